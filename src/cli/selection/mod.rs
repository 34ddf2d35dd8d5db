//! The arguments that say which calls to a command are meant.

mod misread;

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use serde_json::{Map, Value, json};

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

    pub fn has_conditions(&self) -> bool {
        self.stdin.is_some() || self.stdin_contains.is_some() || self.cwd.is_some() || !self.env.is_empty()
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
        if let Some(stdin) = exact.or(part) {
            keys.insert("stdin".into(), stdin);
        }
        if !self.env.is_empty() {
            keys.insert("env".into(), self.env.iter().cloned().collect());
        }
        Ok(keys)
    }

    pub fn query(&self, command: &str) -> Result<Query> {
        let args = match self.arguments() {
            Arguments::Pattern(source) => Pattern::parse(source)
                .map_err(|fault| anyhow!("bad pattern {}: {fault}", text::value(source)))?,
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
        let conditions = Conditions {
            args,
            cwd: self.cwd().map(|folder| Matcher::Literal(folder.into())),
            stdin: exact.or(part),
            env: self.env.iter().map(variable).collect(),
            ..Conditions::default()
        };
        Ok(Query { command: command.into(), conditions })
    }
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
