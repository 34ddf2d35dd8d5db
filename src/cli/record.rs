use std::ffi::OsString;
use std::path::PathBuf;

use super::Status;
use crate::error::{Context, Result};
use crate::fixture::Fixture;
use crate::lines::coverage;
use crate::process::{self, Ended, FAILED, Launch, Tree};
use crate::record::{Ending, Mode, Options, Recorder};
use crate::rule::Outcome;
use crate::sandbox::{Dir, Isolation};
use crate::secrets::{self, Regex};
use crate::shim::capture;
use crate::verify::{Gate, Verdict};
use crate::{intercept, terminal, text};

/// Run a command against the real tools, and write the fixture that replays them
///
/// Exits 125 if set-up, a call or the writing fails, 126 or 127 if CMD cannot start, 1 if --check
/// finds a difference, and otherwise as CMD did.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim record -o cluster.json -c kubectl -- ./deploy.sh")]
pub(super) struct Record {
    /// The fixture to write
    #[arg(short, long, value_name = "FIXTURE")]
    output: PathBuf,
    /// The commands to record; with --check or --update, by default all that the fixture has
    #[arg(short, long = "command", value_name = "NAME", num_args = 1.., value_delimiter = ',')]
    #[arg(required_unless_present_any = ["check", "update"])]
    commands: Vec<String>,
    /// Replay the calls that the fixture knows, and add the others to it
    #[arg(long, group = "mode")]
    append: bool,
    /// Replace the fixture if it exists, unless the run fails
    #[arg(long, group = "mode")]
    force: bool,
    /// Run every call for real, refresh the fixture's answers, and add the rules that it lacks
    #[arg(long, group = "mode")]
    update: bool,
    /// Run every call for real, write nothing, and show where the fixture would answer differently
    #[arg(long, group = "mode")]
    check: bool,
    /// Also treat what this matches as a secret; or only its group named `secret`, if it has one
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, value_parser = checked_regex)]
    redact: Vec<String>,
    /// Leave names and values that this matches as they are
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, value_parser = secrets::regex)]
    not_secret: Vec<Regex>,
    /// Let text that this matches, or a file whose path it matches, differ under --check; the fixture remembers it
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, value_parser = checked_regex)]
    volatile: Vec<String>,
    /// Make the stdin that a call read a condition of its rule
    #[arg(long)]
    stdin: bool,
    #[command(flatten)]
    interception: super::exec::Interception,
    #[command(flatten)]
    lines: super::lines::LineOptions,
    /// The command to run, and its arguments
    #[arg(value_name = "CMD", required = true, last = true)]
    line: Vec<OsString>,
}

fn checked_regex(source: &str) -> Result<String, String> {
    secrets::regex(source).map(|_| source.into())
}

impl Record {
    pub fn run(self) -> Status {
        let modes = [
            (self.append, Mode::Append),
            (self.force, Mode::Replace),
            (self.update, Mode::Update),
            (self.check, Mode::Check),
        ];
        let interception = self.interception.options();
        let options = Options {
            fixture: self.output,
            mode: modes
                .into_iter()
                .find_map(|(is_given, mode)| is_given.then_some(mode))
                .unwrap_or(Mode::New),
            commands: self.commands.into_iter().collect(),
            redact: self.redact,
            not_secret: self.not_secret,
            volatile: self.volatile,
            match_stdin: self.stdin,
            is_intercepted: interception.is_some(),
        };
        let claimed =
            super::run::inputs_of(&Fixture::default(), &self.line).claim(&options.fixture, "the recording");
        claimed.context(|| format!("cannot record to {}", text::path(&options.fixture)))?;
        let recorder = Recorder::new(&options)?;
        let fixture = recorder.fixture()?;
        process::relay_signals();
        let (dir, search_path) = Dir::create(None, &Isolation::Open, fixture)?;

        let launch =
            Launch::of(&self.line).inside(&dir, &search_path).with(&self.lines.variables_for_new(&dir)?);
        let mut survivors = None;
        let ended = script(&dir, launch, interception)
            .and_then(|script| record(recorder, &dir, &script, &mut survivors));
        let removed = coverage::collect(&dir).and(super::run::clean_up(&dir, survivors));
        match (ended, process::received_signal()) {
            // A shell has to see its Ctrl-C.
            (Err(error), Some(number)) => {
                terminal::fail(error);
                process::end_as(&Outcome::Signal(number))
            }
            (ended, _) => process::end_as(&ended.and_then(|outcome| removed.map(|()| outcome))?),
        }
    }
}

/// `intercept::run` would take this process over, in which a thread has to watch for changed files.
fn script(dir: &Dir, mut launch: Launch, interception: Option<intercept::Options>) -> Result<Launch> {
    launch.env.insert(capture::NESTED_VARIABLE.into(), None);
    match interception {
        Some(options) => intercept::supervised(dir, &options, launch),
        None => Ok(launch),
    }
}

fn record(recorder: Recorder, dir: &Dir, script: &Launch, survivors: &mut Option<Tree>) -> Result<Outcome> {
    let setup = capture::prepare(dir, &recorder.own_paths())?;
    let outcome;
    Ended { outcome, survivors: *survivors } = match Tree::run(script) {
        Ok(ended) => ended,
        Err(stop) => return Ok(stop.announce()),
    };
    // The counts in a fixture that is being added to may be meant for another script.
    let verdict = Gate(dir).verify_calls();
    let is_verified = verdict.as_ref().is_ok_and(Verdict::passed);
    let has_succeeded = outcome == Outcome::Exit(0);
    let outcome = match recorder.finish(dir, &setup, !has_succeeded || !is_verified)? {
        Ending::Done(summary) => {
            terminal::note(summary);
            outcome
        }
        Ending::Stale(report) => {
            terminal::fail(report);
            Outcome::Exit(1)
        }
        Ending::Refused(summary) => {
            terminal::fail(summary);
            if has_succeeded { Outcome::Exit(FAILED) } else { outcome }
        }
    };
    if is_verified {
        return Ok(outcome);
    }
    terminal::fail(verdict?);
    Ok(Outcome::Exit(FAILED))
}
