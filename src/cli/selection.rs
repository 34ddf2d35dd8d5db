//! The arguments that say which calls to a command are meant.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, anyhow};

use crate::rule::{Bytes, Conditions, Matcher, Pattern};
use crate::verify::Query;
use crate::{terminal, text};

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
    /// Only calls from this directory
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
        // The parser does not tell a `--` with nothing after it, which means no arguments, from none.
        let has_dashes =
            !self.literal.is_empty() || env::args_os().next_back().is_some_and(|last| last == "--");
        match &self.pattern {
            Some(pattern) => {
                warn_if_mistyped_option(pattern);
                Arguments::Pattern(pattern)
            }
            None if has_dashes => Arguments::Literal(&self.literal),
            None => Arguments::Pattern("..."),
        }
    }

    /// A call logs its directory with symlinks resolved, so this is resolved too.
    pub fn cwd(&self) -> Option<PathBuf> {
        let resolve = |dir: &PathBuf| {
            dir.canonicalize().or_else(|_| std::path::absolute(dir)).unwrap_or_else(|_| dir.clone())
        };
        self.cwd.as_ref().map(resolve)
    }

    pub fn query(&self, command: &str) -> Result<Query> {
        let args = match self.arguments() {
            Arguments::Pattern(source) => Pattern::parse(source)
                .map_err(|fault| anyhow!("bad pattern {}: {fault}", text::value(source)))?,
            Arguments::Literal(args) => Pattern::literal(args.iter().cloned().map(Bytes::from)),
        };
        let exact = self.stdin.clone().map(|stdin| Matcher::Literal(stdin.into()));
        let conditions = Conditions {
            args,
            cwd: self.cwd().map(|dir| Matcher::Literal(dir.into())),
            stdin: exact.or(self.stdin_contains.clone().map(|part| Matcher::Contains(part.into()))),
            env: self
                .env
                .iter()
                .map(|(name, value)| (name.clone(), Some(Matcher::Literal(value.as_str().into()))))
                .collect(),
            ..Conditions::default()
        };
        Ok(Query { command: command.into(), conditions })
    }
}

/// A pattern may begin with `-`, so a mistyped option would quietly become one.
fn warn_if_mistyped_option(pattern: &str) {
    let Some(name) = pattern.strip_prefix("--").filter(|name| name.len() > 3) else { return };
    let cli = <super::Cli as clap::CommandFactory>::command();
    let subcommand = env::args_os().nth(1).and_then(|name| cli.find_subcommand(name));
    let mut options =
        subcommand.into_iter().flat_map(|command| command.get_arguments().filter_map(clap::Arg::get_long));
    if let Some(option) = options.find(|option| strsim::damerau_levenshtein(name, option) <= option.len() / 4)
    {
        terminal::warn(format_args!(
            "{} is read as a pattern; did you mean the option --{option}?",
            text::quote(pattern)
        ));
    }
}

pub(super) fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("it needs an = between name and value")?;
    Ok((name.into(), value.into()))
}
