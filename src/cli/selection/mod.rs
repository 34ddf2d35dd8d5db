//! The arguments that say which calls to a command are meant.

mod misread;

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};

use serde_json::{Map, Value, json};

use crate::error::{Error, Result, ensure};
use crate::rule::{Bytes, Conditions, Matcher, Pattern};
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
    pub stdin: Option<OsString>,
    /// Only calls whose stdin holds this text
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "stdin")]
    pub stdin_contains: Option<String>,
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
    pub env: Vec<(String, String)>,
}

/// PATTERN, or the arguments after `--`.
pub(super) enum Arguments<'a> {
    Pattern(&'a str),
    Literal(&'a [OsString]),
}

impl Selection {
    pub fn arguments(&self) -> Arguments<'_> {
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

    pub fn cwd(&self) -> Option<PathBuf> {
        self.cwd.as_deref().map(resolve)
    }

    /// Whether it asks about more than the arguments.
    pub fn has_conditions(&self) -> bool {
        let has_stdin = self.stdin.is_some() || self.stdin_contains.is_some() || self.stdin_has.is_some();
        let lists = [&self.env, &self.input_contains, &self.input_has];
        has_stdin || self.cwd.is_some() || lists.iter().any(|list| !list.is_empty())
    }

    /// The conditions as the keys of a rule in a fixture.
    pub fn conditions_json(&self) -> Result<Map<String, Value>> {
        let mut keys = Map::new();
        let args = match self.arguments() {
            Arguments::Pattern(source) => json!(source),
            Arguments::Literal(args) => args.iter().map(|arg| json!(Bytes::from(arg.clone()))).collect(),
        };
        keys.insert("args".into(), args);
        if let Some(cwd) = self.cwd() {
            keys.insert("cwd".into(), json!(Bytes::from(cwd)));
        }
        let exact = self.stdin.clone().map(|stdin| json!(Bytes::from(stdin)));
        let part = self.stdin_contains.as_ref().map(|part| json!({ "contains": part }));
        let data = self.stdin_has.as_deref().map(|json| has_json("stdin-has", json)).transpose()?;
        if let Some(stdin) = exact.or(part).or(data) {
            keys.insert("stdin".into(), stdin);
        }
        let mut inputs = Map::new();
        let parts = self.input_contains.iter().map(|(name, part)| (name, Ok(json!({ "contains": part }))));
        for (name, matcher) in
            parts.chain(self.input_has.iter().map(|(name, json)| (name, has_json("input-has", json))))
        {
            let is_first = inputs.insert(name.clone(), matcher?).is_none();
            ensure!(is_first, "a rule has one condition for each input, and {} has two", text::value(name));
        }
        if !inputs.is_empty() {
            keys.insert("inputs".into(), inputs.into());
        }
        if !self.env.is_empty() {
            keys.insert("env".into(), self.env.iter().cloned().collect());
        }
        Ok(keys)
    }

    pub fn query(&self, command: &str) -> Result<Query> {
        let args = match self.arguments() {
            Arguments::Pattern(source) => Pattern::parse(source)
                .map_err(|fault| Error::new(format!("bad pattern {}: {fault}", text::value(source))))?,
            Arguments::Literal(args) => Pattern::literal(args.iter().cloned().map(Bytes::from)),
        };
        for (name, value) in &self.env {
            let has_one_value = self.env.iter().all(|other| other.0 != *name || other.1 == *value);
            ensure!(has_one_value, "--env gives {} two values, so no call can match", text::value(name));
        }
        let exact = self.stdin.clone().map(|stdin| Matcher::Literal(stdin.into()));
        let part = self.stdin_contains.as_deref().map(|part| Matcher::Contains(part.into()));
        let variable =
            |(name, value): &(String, String)| (name.clone(), Some(Matcher::Literal(value[..].into())));
        let data = self.stdin_has.as_deref().map(|json| has("stdin-has", json)).transpose()?;
        let mut inputs = Vec::new();
        for (name, part) in &self.input_contains {
            inputs.push((name.clone(), Matcher::Contains(part[..].into())));
        }
        for (name, json) in &self.input_has {
            inputs.push((name.clone(), has("input-has", json)?));
        }
        let conditions = Conditions {
            args,
            cwd: self.cwd().map(|folder| Matcher::Literal(folder.into())),
            stdin: exact.or(part).or(data),
            inputs,
            env: self.env.iter().map(variable).collect(),
            ..Conditions::default()
        };
        Ok(Query { command: command.into(), conditions })
    }
}

/// The matcher for the value of this option.
fn has(option: &str, json: &str) -> Result<Matcher> {
    Matcher::has(json).map_err(|fault| Error::new(format!("bad JSON for --{option}: {fault}")))
}

/// The same, as a fixture writes it.
fn has_json(option: &str, json: &str) -> Result<Value> {
    let value: Value = serde_json::from_str(json)
        .map_err(|fault| Error::new(format!("bad JSON for --{option}: {fault}")))?;
    Ok(json!({ "has": value }))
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
