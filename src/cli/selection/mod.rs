//! The arguments that say which calls to a command are meant.

mod keys;
mod misread;

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};

use serde_json::json;
use serde_json::value::RawValue;

pub(super) use self::keys::Keys;
use crate::error::{Context, Error, Result, ensure};
use crate::fixture::built_conditions;
use crate::rule::{Bytes, Matcher, Origin, Pattern};
use crate::text;
use crate::verify::Query;

/// Which calls to a command are meant.
#[derive(clap::Args)]
#[group(id = "selection", multiple = true)]
pub(super) struct Selection {
    /// The arguments, as one pattern [default: any]
    #[arg(allow_hyphen_values = true)]
    pattern: Option<String>,
    /// Literal arguments, instead of a pattern
    #[arg(last = true, value_name = "ARG", conflicts_with = "pattern")]
    literal: Vec<OsString>,
    /// Only calls with exactly this stdin
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    stdin: Option<OsString>,
    /// Only calls whose stdin holds this text
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "stdin")]
    stdin_contains: Option<String>,
    /// Only calls whose stdin is JSON or YAML that contains this value
    #[arg(long, value_name = "JSON", allow_hyphen_values = true, conflicts_with_all = ["stdin", "stdin_contains"])]
    stdin_has: Option<String>,
    /// Only calls where the file that <NAME> captures holds this text
    #[arg(long, value_name = "NAME=TEXT", value_parser = assignment)]
    input_contains: Vec<(String, String)>,
    /// Only calls where that file is JSON or YAML that contains this value
    #[arg(long, value_name = "NAME=JSON", value_parser = assignment)]
    input_has: Vec<(String, String)>,
    /// Only calls from this folder
    #[arg(long, value_name = "DIR")]
    cwd: Option<PathBuf>,
    /// Only calls with this variable
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    env: Vec<(String, String)>,
}

/// PATTERN, or the arguments after `--`.
enum Arguments<'a> {
    Pattern(&'a str),
    Literal(&'a [OsString]),
}

impl Selection {
    fn arguments(&self) -> Arguments<'_> {
        match &self.pattern {
            Some(pattern) => {
                misread::warn_if_mistyped_option(pattern);
                Arguments::Pattern(pattern)
            }
            None if !self.literal.is_empty() || misread::ends_in_dashes() => {
                Arguments::Literal(&self.literal)
            }
            None => Arguments::Pattern("..."),
        }
    }

    /// Whether it asks about more than the arguments.
    pub fn has_conditions(&self) -> bool {
        let has_input = !self.input_contains.is_empty() || !self.input_has.is_empty();
        has_input || !self.keys().is_ok_and(|keys| keys.is_empty())
    }

    /// The conditions as the keys of a rule, besides `args` and `inputs`.
    fn keys(&self) -> Result<Keys> {
        let mut keys = Keys::default();
        keys.put("cwd", self.cwd.as_deref().map(resolve).map(Bytes::from))?;
        keys.put("stdin", self.stdin.clone().map(Bytes::from))?;
        keys.put("stdin", self.stdin_contains.as_ref().map(|part| json!({ "contains": part })))?;
        keys.put("stdin", self.stdin_has.as_ref().map(|json| has("stdin-has", json)).transpose()?)?;
        keys.pairs("env", "env", &self.env)?;
        Ok(keys)
    }

    /// Each input's name and matcher. An assertion may have several for one name.
    fn inputs(&self) -> Result<Vec<(&str, Keys)>> {
        let mut inputs = Vec::new();
        for (name, part) in &self.input_contains {
            inputs.push((name.as_str(), Keys::of("contains", part)?));
        }
        for (name, json) in &self.input_has {
            inputs.push((name, has("input-has", json)?));
        }
        Ok(inputs)
    }

    /// All the conditions, for a rule that also reads the inputs named in `read`.
    pub fn rule(&self, read: &[String]) -> Result<Keys> {
        let mut keys = self.keys()?;
        let args = match self.arguments() {
            Arguments::Pattern(source) => json!(source),
            Arguments::Literal(args) => args.iter().map(|arg| json!(Bytes::from(arg.clone()))).collect(),
        };
        keys.put("args", Some(args))?;
        let mut inputs = Keys::default();
        for (name, matcher) in self.inputs()? {
            let is_first = !inputs.contains(name);
            ensure!(is_first, "a rule has one condition for each input, and {} has two", text::value(name));
            inputs.put(name, Some(matcher))?;
        }
        for name in read {
            inputs.put(name, (!inputs.contains(name)).then(|| json!({ "any": true })))?;
        }
        keys.put("inputs", (!inputs.is_empty()).then_some(inputs))?;
        Ok(keys)
    }

    pub fn query(&self, command: &str) -> Result<Query> {
        let read = |keys: Keys| {
            let json = serde_json::to_string(&keys).context(|| "cannot write the conditions as JSON")?;
            built_conditions(json, Origin(Origin::COMMAND_LINE.into())).map_err(Error::without_place)
        };
        let mut conditions = read(self.keys()?)?;
        conditions.args = match self.arguments() {
            Arguments::Pattern(source) => Pattern::parse(source)
                .map_err(|fault| Error::new(format!("bad pattern {}: {fault}", text::value(source))))?,
            Arguments::Literal(args) => Pattern::literal(args.iter().cloned().map(Bytes::from)),
        };
        for (name, matcher) in self.inputs()? {
            conditions.inputs.extend(read(Keys::of("inputs", Keys::of(name, matcher)?)?)?.inputs);
        }
        Ok(Query { command: command.into(), conditions })
    }
}

/// The matcher for the value of this option.
fn has(option: &str, json: &str) -> Result<Keys> {
    let bad = |fault: String| Error::new(format!("bad JSON for --{option}: {fault}"));
    Matcher::has(json).map_err(bad)?;
    Keys::of("has", RawValue::from_string(json.into()).map_err(|fault| bad(fault.to_string()))?)
}

/// A call logs its folder with symlinks resolved, so this is resolved too, as far as it exists.
fn resolve(folder: &Path) -> PathBuf {
    let folder = path::absolute(folder).unwrap_or_else(|_| folder.into());
    let through = |existing: &Path| {
        let missing = folder.strip_prefix(existing).ok()?.components();
        let mut resolved = existing.canonicalize().ok()?;
        for part in missing {
            if part == path::Component::ParentDir {
                resolved.pop();
            } else {
                resolved.push(part);
            }
        }
        Some(resolved)
    };
    folder.ancestors().find_map(through).unwrap_or_else(|| folder.clone())
}

pub(super) fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("it needs an = between name and value")?;
    Ok((name.into(), value.into()))
}
