use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use crate::record::{Existing, Options, Recorder};
use crate::rule::Outcome;
use crate::sandbox::{Dir, Isolation, SearchPath};
use crate::secrets::{self, Regex};
use crate::shim::{FAILED, capture, child};
use crate::terminal;
use crate::verify::Verification;

/// Run a command against the real tools, and write the fixture that replays them
///
/// Exits 125 if set-up, a call or the writing fails, 126 or 127 if CMD cannot start, and otherwise as CMD did.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim record -o cluster.json -c kubectl -- ./deploy.sh")]
pub(super) struct Record {
    /// The fixture to write
    #[arg(short, long, value_name = "FIXTURE")]
    output: PathBuf,
    /// The commands to record
    #[arg(short, long = "command", value_name = "NAME", required = true, num_args = 1.., value_delimiter = ',')]
    commands: Vec<String>,
    /// Replay the calls that the fixture knows, and add the others to it
    #[arg(long, conflicts_with = "force")]
    append: bool,
    /// Replace the fixture if it exists
    #[arg(long)]
    force: bool,
    /// Also treat what this matches as a secret; or only its group named `secret`, if it has one
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, value_parser = secrets::regex)]
    redact: Vec<Regex>,
    /// Make the stdin that a call read a condition of its rule
    #[arg(long)]
    stdin: bool,
    /// The command to run, and its arguments
    #[arg(value_name = "CMD", required = true, last = true)]
    line: Vec<OsString>,
}

impl Record {
    pub fn run(self) -> Status {
        let options = Options {
            fixture: self.output,
            existing: match (self.append, self.force) {
                (true, _) => Existing::Append,
                (_, true) => Existing::Replace,
                _ => Existing::Refuse,
            },
            commands: self.commands.into_iter().collect(),
            redact: self.redact,
            match_stdin: self.stdin,
        };
        let recorder = Recorder::new(&options)?;
        let fixture = recorder.fixture()?;
        child::relay_signals();
        let (dir, search_path) = Dir::create(None, &Isolation::Open, fixture)?;

        let ended = record(recorder, &dir, &search_path, &self.line);
        let removed = super::stop::remove(&dir);
        match (ended, child::received_signal()) {
            // A shell has to see its Ctrl-C.
            (Err(error), Some(number)) => {
                terminal::fail(error);
                child::end_as(&Outcome::Signal(number))
            }
            (ended, _) => child::end_as(&ended.and_then(|outcome| removed.map(|()| outcome))?),
        }
    }
}

fn record(recorder: Recorder, dir: &Dir, search_path: &SearchPath, line: &[OsString]) -> Result<Outcome> {
    capture::prepare(dir)?;
    let mut script = super::run::inside(dir, search_path, line);
    let outcome = match child::spawn(script.env_remove(capture::NESTED_VARIABLE)) {
        Ok(running) => running.wait()?,
        Err(stop) => {
            terminal::fail(stop.error);
            return Ok(Outcome::Exit(stop.exit));
        }
    };
    terminal::note(recorder.finish(dir)?);
    // The counts in a fixture that is being added to may be meant for another script.
    let calls_only = Verification { strict: false, calls: &|_| true, rules: Vec::new() };
    let verdict = calls_only.run(&dir.snapshot()?)?;
    if verdict.passed() {
        return Ok(outcome);
    }
    terminal::fail(verdict);
    Ok(Outcome::Exit(FAILED))
}
