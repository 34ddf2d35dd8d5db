//! The method `sweep`. Its options are the flags of `cmdshim sweep` and are read by the same parser,
//! so a new flag needs no code here.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::{ContextKind, ErrorKind};
use clap::{Args, FromArgMatches, ValueEnum};
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use crate::cli::sweep::Sweep;
use crate::error::{Context, Error, Result, bail};
use crate::fixture::Source;
use crate::process;
use crate::rule::{Bytes, Origin, Outcome};
use crate::sweep::{Format, SweepRun};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Params {
    command: Vec<Bytes>,
    #[serde(default)]
    fixtures: Vec<Given>,
    #[serde(default)]
    options: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Given {
    file: Option<Bytes>,
    fixture: Option<Box<RawValue>>,
    origin: Option<String>,
}

pub(super) fn run(mut params: Params) -> Result<Value> {
    let format = format(params.options.remove("format"))?;
    // With `--json`, the script's own output goes to stderr, which the client passes on.
    let mut line = Vec::from(["sweep", "--json"].map(OsString::from));
    for (name, value) in &params.options {
        line.extend(flags(name, value)?);
    }
    let mut sources = Vec::new();
    for given in params.fixtures {
        let (name, source) = given.read()?;
        line.extend(["-f".into(), name.into()]);
        sources.push(source);
    }
    line.push("--".into());
    line.extend(params.command.iter().map(|word| word.as_os_str().into()));

    let parser = Sweep::augment_args(clap::Command::new("sweep")).disable_help_flag(true);
    let parsed = parser.try_get_matches_from(&line).and_then(|found| Sweep::from_arg_matches(&found));
    let report = parsed.map_err(|error| bad_option(&error))?.report(line, sources);
    if let Some(signal) = process::received_signal() {
        process::end_as(&Outcome::Signal(signal));
    }
    let Some(report) = report? else { bail!("the sweep was interrupted") };
    let runs: Vec<_> = report.runs().iter().map(SweepRun::to_json).collect();
    let text = format.map_or_else(|| report.to_string(), |format| report.render(format));
    Ok(json!({ "runs": runs, "report": text, "passed": report.findings().is_empty() }))
}

/// This option is not passed on, since the engine's stdout is for replies.
fn format(name: Option<Value>) -> Result<Option<Format>> {
    let Some(name) = name.filter(|name| !name.is_null()) else { return Ok(None) };
    match Format::from_str(name.as_str().unwrap_or_default(), false) {
        Ok(format) => Ok(Some(format)),
        Err(_) => bail!("invalid value {name} for --format"),
    }
}

impl Given {
    /// Its name on a command line, and its text.
    fn read(self) -> Result<(PathBuf, Source)> {
        match (self.file, self.fixture) {
            (Some(file), None) => Ok((file.as_path().into(), Source::read(file.as_path())?)),
            (None, Some(fixture)) => {
                let origin = Origin(self.origin.unwrap_or_else(|| "the fixture".into()));
                Ok(("-".into(), Source::built(fixture.get().into(), origin)))
            }
            _ => bail!(r#"give either "file" or "fixture""#),
        }
    }
}

fn flags(name: &str, value: &Value) -> Result<Vec<OsString>> {
    let flag = format!("--{}", name.replace('_', "-"));
    Ok(match value {
        _ if flag == "--fixture" => bail!(r#"give fixtures in "fixtures""#),
        Value::Null | Value::Bool(false) => Vec::new(),
        Value::Bool(true) => vec![flag.into()],
        // An empty list of programs is still a limit.
        Value::Array(items) if items.is_empty() && name == "only" => vec!["--only=".into()],
        Value::Array(items) => {
            items.iter().map(|item| flags(name, item)).collect::<Result<Vec<_>>>()?.concat()
        }
        Value::Number(number) => vec![format!("{flag}={number}").into()],
        Value::String(_) | Value::Object(_) => {
            let text = Bytes::deserialize(value).context(|| format!("bad value of {flag}"))?;
            vec![[flag.as_ref(), text.as_os_str()].join("=".as_ref())]
        }
    })
}

/// The parser's first paragraph. The others are about the command line.
fn bad_option(error: &clap::Error) -> Error {
    if let (ErrorKind::UnknownArgument, Some(flag)) = (error.kind(), error.get(ContextKind::InvalidArg)) {
        return Error::new(format!("unknown option {flag}"));
    }
    let text = error.to_string();
    Error::new(text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: "))
}
