//! What the Bats helper calls. The helper is saved in users' projects, so these arguments have to
//! keep working even though they are hidden.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};

use super::{FAILED_CHECK, Status, conclude};
use crate::fixture::{Entry, Fixture, check_stub_name};
use crate::rule::{Action, Bytes, Response, plan};
use crate::sandbox::Dir;
use crate::{text, verify};

/// The variable in which the helper names the folder that becomes a sandbox on first use.
const DIR_VARIABLE: &str = "CMDSHIM_BATS_DIR";

/// The workings of `stub` and `unstub` in Bats
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim init bats")]
pub(super) struct Bats {
    /// The test's folder
    #[arg(long)]
    dir: PathBuf,
    #[command(subcommand)]
    function: Function,
}

#[derive(clap::Subcommand)]
enum Function {
    /// Append the lines on stdin to a command's plan
    #[command(override_usage = "stub NAME [LINE]...")]
    Stub {
        /// The Bash that runs the lines
        #[arg(long)]
        bash: OsString,
        /// The command
        name: String,
    },
    /// Check a command's plan, and remove the command
    #[command(override_usage = "unstub [--allow-missing] NAME")]
    Unstub {
        /// Succeed if the command is not stubbed
        #[arg(long)]
        allow_missing: bool,
        /// The command
        name: String,
        /// bats-mock ignores these, so suites have them
        #[arg(hide = true, allow_hyphen_values = true)]
        _rest: Vec<OsString>,
    },
}

impl Bats {
    pub fn run(self) -> Status {
        let dir = Dir::open_or_create(&self.dir)?;
        match self.function {
            Function::Stub { bash, name } => stub(&dir, &name, read_lines(&bash.into())?),
            Function::Unstub { allow_missing, name, .. } => unstub(&dir, &name, allow_missing),
        }
    }
}

/// Makes the sandbox at `path` on its first use, if the Bats helper named that folder.
pub(super) fn prepare(path: &Path) -> Result<()> {
    if std::env::var_os(DIR_VARIABLE).is_some_and(|named| named == path) {
        Dir::open_or_create(path)?;
    }
    Ok(())
}

/// Each line ends in a newline, and the helper's here-string adds one more.
fn read_lines(bash: &Bytes) -> Result<Vec<Response>> {
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input).context("cannot read the plan")?;
    input.pop();
    let lines = input.split_inclusive(|byte| *byte == b'\n').filter_map(|line| line.strip_suffix(b"\n"));
    Ok(lines.map(|line| Action::Plan(plan::Line::parse(line, bash.clone())).into()).collect())
}

fn stub(dir: &Dir, name: &str, lines: Vec<Response>) -> Status {
    check_stub_name(name)?;
    dir.edit(|edit| {
        if !edit.rules().is_stubbed(name) {
            // A file of the suite's own gives way. If it will not, making the link says so.
            let _ = fs::remove_file(dir.bin().join(name));
        }
        match edit.rules().all(name)?.into_iter().find(|stored| stored.rule.is_plan) {
            Some(stored) => edit.extend(name, stored, &lines),
            None => {
                let entry = Entry { rule: plan::rule(lines.len() as u64), responses: lines };
                edit.load(Fixture::of(name, vec![entry])?).map(drop)
            }
        }
    })?;
    Ok(ExitCode::SUCCESS)
}

fn unstub(dir: &Dir, name: &str, allow_missing: bool) -> Status {
    let snapshot = dir.snapshot()?;
    if snapshot.rules.is_stubbed(name) {
        dir.edit(|edit| edit.unstub(name))?;
        conclude(verify::plan::failure(&snapshot, name)?)
    } else if allow_missing {
        Ok(ExitCode::SUCCESS)
    } else {
        // Suites compare this text, so it has no prefix.
        writeln!(io::stderr(), "{} is not stubbed", text::escape(name))?;
        Ok(FAILED_CHECK.into())
    }
}
