//! The flags that turn lines and coverage on.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::{env, fs};

use serde_json::{Value, json};

use super::shell::Shell;
use crate::error::{Context, Result};
use crate::files::Inputs;
use crate::lines::{Lines, Variables};
use crate::rule::Bytes;
use crate::sandbox::Dir;
use crate::text;

#[derive(clap::Args)]
pub(super) struct LineOptions {
    /// Log the line of the script that makes each call
    #[arg(long)]
    lines: bool,
    /// Add the lines of Bash that ran to this LCOV file [default: $CMDSHIM_COVERAGE]
    #[arg(long, value_name = "FILE")]
    coverage: Option<PathBuf>,
}

impl LineOptions {
    /// Keeps coverage apart from the other files of a run.
    pub fn claim(&self, inputs: &mut Inputs) -> Result<()> {
        let Some(file) = &self.coverage else { return Ok(()) };
        inputs.claim(file, "the coverage").context(|| format!("cannot add coverage to {}", text::path(file)))
    }

    /// What to add to CMD's environment.
    pub fn variables(&self, dir: &Dir) -> Result<Variables> {
        Lines::asked(self.lines, self.coverage.as_deref())
            .map_or(Ok(Vec::new()), |lines| lines.variables(dir))
    }

    /// The same for a sandbox that was just made, and is removed if this fails.
    pub fn variables_for_new(&self, dir: &Dir) -> Result<Variables> {
        self.variables(dir).inspect_err(|_| drop(dir.remove()))
    }
}

/// Where `start` keeps the values that `stop` puts back.
const OUTER: &str = "outer.json";

/// Makes the Bash that evaluates it tell its own lines too, unless it has a use for the traps.
const FOLLOW_THIS_SHELL: &str = r#"case ${BASH_VERSION:+bash}:$- in *:*i*) ;; bash:*)
  [ -n "$(trap -p DEBUG RETURN)" ] || CMDSHIM_BASH_ENV= eval ". \"$BASH_ENV\"";;
esac;
"#;

pub(super) fn start_code(shell: Shell, dir: &Dir, variables: &Variables) -> Result<Vec<u8>> {
    if variables.is_empty() {
        return Ok(Vec::new());
    }
    let outer: BTreeMap<_, _> =
        variables.iter().map(|(name, _)| (name, env::var_os(name).map(Bytes::from))).collect();
    fs::write(dir.lines().join(OUTER), json!(outer).to_string()).context(|| "cannot write to the sandbox")?;
    Ok([exports(shell, variables), shell.unless_fish(FOLLOW_THIS_SHELL)].concat())
}

pub(super) fn stop_code(shell: Shell, dir: &Dir) -> Vec<u8> {
    let outer = fs::read(dir.lines().join(OUTER)).unwrap_or_default();
    let outer: BTreeMap<String, Option<Bytes>> = serde_json::from_slice(&outer).unwrap_or_default();
    outer.iter().flat_map(|(name, value)| shell.export(name, value.as_ref().map(Bytes::as_os_str))).collect()
}

pub(super) fn exports(shell: Shell, variables: &Variables) -> Vec<u8> {
    variables.iter().flat_map(|(name, value)| shell.export(name, Some(value))).collect()
}

pub(super) fn as_json(variables: &Variables) -> Value {
    variables.iter().map(|(name, value)| (*name, json!(Bytes::from(value.clone())))).collect()
}
