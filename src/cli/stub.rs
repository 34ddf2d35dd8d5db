use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use serde_json::value::RawValue;

use super::options::Place;
use super::selection::{Keys, Selection, assignment};
use super::{Status, shell};
use crate::error::{Context, Error, Result};
use crate::fixture::Fixture;
use crate::rule::Origin;

/// Add one rule, in front of the command's others
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim stub kubectl 'config current-context' --stdout dev --times 1")]
pub(super) struct Stub {
    /// The command
    #[arg(value_name = "NAME")]
    command: String,
    #[command(flatten)]
    selection: Selection,
    /// Only calls while this piece of state has this value
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    state: Vec<(String, String)>,
    /// Read and log the file whose path the pattern captures as NAME
    #[arg(long, value_name = "NAME")]
    input: Vec<String>,
    /// Only the Nth call that meets the other conditions
    #[arg(long, value_name = "N")]
    nth: Option<u64>,
    /// Expect exactly N calls, which `verify` checks
    #[arg(long, value_name = "N")]
    times: Option<u64>,
    /// Read stdin to its end and log it
    #[arg(long)]
    read_stdin: bool,
    /// Let a sweep accept that the script goes on after this call fails
    #[arg(long)]
    may_fail: bool,
    /// Also answer the Bash function or builtin of this name
    #[arg(long)]
    function: bool,
    /// A label for the log and for reports
    #[arg(long, value_name = "LABEL")]
    name: Option<String>,
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    response: ResponseFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Response")]
struct ResponseFlags {
    /// Print this text, with no newline added
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    stdout: Option<OsString>,
    /// Print this file
    #[arg(long, value_name = "FILE")]
    stdout_file: Option<PathBuf>,
    /// Print this JSON value and a newline
    #[arg(long, value_name = "JSON", allow_hyphen_values = true, value_parser = raw_json)]
    json: Option<Box<RawValue>>,
    /// Print this text to stderr
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    stderr: Option<OsString>,
    /// Print this file to stderr
    #[arg(long, value_name = "FILE")]
    stderr_file: Option<PathBuf>,
    /// Print these outputs in order, each with its own delay
    #[arg(long, value_name = "JSON", value_parser = raw_json)]
    stream: Option<Box<RawValue>>,
    /// Give one of these responses to each call
    #[arg(long, value_name = "JSON", value_parser = raw_json)]
    sequence: Option<Box<RawValue>>,
    /// What follows the last of them: fail, repeat, cycle or next [default: fail]
    #[arg(long, value_name = "WORD")]
    then: Option<String>,
    /// Exit with this status [default: 0]
    #[arg(long, value_name = "N")]
    exit: Option<u8>,
    /// Die of this signal, such as TERM
    #[arg(long, value_name = "NAME")]
    signal: Option<String>,
    /// After the output, wait until killed or until the sandbox is gone
    #[arg(long)]
    hang: bool,
    /// Wait this long first, such as 250ms
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    delay: Option<Duration>,
    /// Create a file, or a folder if PATH ends in /
    #[arg(long, value_name = "PATH=TEXT", value_parser = assignment)]
    file: Vec<(String, String)>,
    /// Set a piece of state
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Render the response's text and paths with MiniJinja
    #[arg(long)]
    template: bool,
    /// Fill in the start folder, HOME and captures where the response has placeholders
    #[arg(long)]
    placeholders: bool,
    /// Pipe stdout through this script, whose output and status are the call's
    #[arg(long, value_name = "SCRIPT", allow_hyphen_values = true)]
    filter: Option<String>,
    /// Run the arguments that the pattern captures as a list under NAME, as sudo would
    #[arg(long, value_name = "NAME")]
    forward: Option<String>,
    /// Answer with a /bin/sh script, which gets the arguments as $1 and on
    #[arg(long, value_name = "SCRIPT", allow_hyphen_values = true)]
    run: Option<String>,
    /// Run the real command
    #[arg(long, conflicts_with = "run")]
    passthrough: bool,
}

impl Stub {
    pub fn run(self) -> Status {
        self.selection.refuse_misread_pattern(self.times)?;
        let dir = self.place.open()?;
        let mut keys = self.selection.rule(&self.input)?;
        keys.pairs("state", "state", &self.state)?;
        keys.put("nth", self.nth)?;
        keys.put("times", self.times)?;
        keys.put("name", self.name)?;
        keys.switch("read_stdin", self.read_stdin)?;
        keys.switch("may_fail", self.may_fail)?;
        self.response.add_to(&mut keys)?;

        let mut root = Keys::default();
        root.put("functions", self.function.then_some([&self.command]))?;
        root.put("commands", Some(BTreeMap::from([(&self.command, [keys])])))?;
        let json = serde_json::to_string(&root).context(|| "cannot write the rule")?;
        let fixture =
            Fixture::built(json, Origin(Origin::COMMAND_LINE.into())).map_err(Error::without_place)?;
        shell::load(&dir, fixture)?;
        Ok(ExitCode::SUCCESS)
    }
}

impl ResponseFlags {
    fn add_to(self, keys: &mut Keys) -> Result<()> {
        keys.output("stdout", self.stdout)?;
        keys.output("stderr", self.stderr)?;
        keys.put("stdout_file", self.stdout_file)?;
        keys.put("stderr_file", self.stderr_file)?;
        keys.put("json", self.json)?;
        keys.put("exit", self.exit)?;
        keys.put("signal", self.signal)?;
        keys.switch("hang", self.hang)?;
        keys.put("delay", self.delay.map(|delay| humantime::format_duration(delay).to_string()))?;
        keys.pairs("files", "file", &self.file)?;
        keys.pairs("set", "set", &self.set)?;
        keys.put("stream", self.stream)?;
        keys.put("sequence", self.sequence)?;
        keys.put("then", self.then)?;
        keys.switch("template", self.template)?;
        keys.switch("placeholders", self.placeholders)?;
        keys.put("filter", self.filter)?;
        keys.put("run", self.run)?;
        keys.put("forward", self.forward)?;
        keys.switch("passthrough", self.passthrough)
    }
}

fn raw_json(text: &str) -> serde_json::Result<Box<RawValue>> {
    serde_json::from_str(text)
}
