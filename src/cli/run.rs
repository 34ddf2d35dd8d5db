use std::ffi::OsString;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use super::exec::{Confine, Interception};
use super::lines::LineOptions;
use super::options::Setup;
use super::snapshot::SnapshotOption;
use super::{Status, hidden};
use crate::error::{Context, Result};
use crate::files::Inputs;
use crate::fixture::Fixture;
use crate::lines::coverage;
use crate::process::{self, Ended, FAILED, Launch, Tree};
use crate::rule::Outcome;
use crate::sandbox::{Dir, SearchPath, Snapshot, search_path};
use crate::verify::Gate;
use crate::{functions, intercept, terminal, text};

/// Run a command in a fresh sandbox, verify its calls, and clean up
///
/// Exits 125 if set-up or verification fails, 126 or 127 if CMD cannot start, and otherwise as CMD did.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim run -f cluster.json -- python3 report.py")]
pub(super) struct Run {
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    interception: Interception,
    #[command(flatten)]
    confine: Confine,
    #[command(flatten)]
    snapshot: SnapshotOption,
    #[command(flatten)]
    lines: LineOptions,
    /// Save the log here, after a failure too
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Also fail for unused rules and unfinished sequences
    #[arg(long)]
    strict: bool,
    /// Keep the sandbox, and say where it is
    #[arg(long)]
    keep: bool,
    /// The command to run, and its arguments
    #[arg(value_name = "CMD", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Run {
    pub fn run(self) -> Status {
        let fixture = Fixture::read(&self.setup.fixtures)?;
        let mut inputs = inputs_of(&fixture, &self.command);
        self.snapshot.prepare(&mut inputs)?;
        self.lines.claim(&mut inputs)?;
        // Opened now, so that a bad path does not cost a whole run.
        let log = self.log.as_ref().map(|path| inputs.create(path, "the log")).transpose()?;
        process::relay_signals();
        let (dir, search_path) = self.setup.create(None, fixture)?;

        let launch = self.launch(&dir, &search_path).inspect_err(|_| drop(dir.remove()))?;
        let (ended, survivors) = match intercept::run(&dir, self.interception.options().as_ref(), &launch) {
            Ok(Ended { outcome, survivors }) => (self.verify(&dir, outcome), survivors),
            Err(stop) => (Ok(stop.announce()), None),
        };
        let saved = log.map_or(Ok(()), |file| save(&dir, file)).context(|| self.cannot_save());
        let saved = coverage::collect(&dir).and(saved);
        let removed = if self.keep {
            terminal::note(format_args!("the sandbox is kept at {}", text::path(dir.path())));
            Ok(())
        } else {
            clean_up(&dir, survivors)
        };
        process::end_as(&ended.and_then(|outcome| saved.and(removed).map(|()| outcome))?)
    }

    fn launch(&self, dir: &Dir, search_path: &SearchPath) -> Result<Launch> {
        let launch = Launch::of(&self.command).inside(dir, search_path).with(&self.lines.variables(dir)?);
        hidden::warn_of_hidden_stubs(&self.command, dir);
        functions::enter(launch, dir)?.confined(dir, self.confine.writable())
    }

    fn verify(&self, dir: &Dir, outcome: Outcome) -> Result<Outcome> {
        // A run that was cut short could not make all its calls, and a shell has to see its Ctrl-C.
        let was_interrupted =
            process::received_signal().is_some_and(|number| outcome == Outcome::Signal(number));
        let verdict = Gate(dir).verify(self.strict)?;
        if !verdict.passed() {
            terminal::fail(verdict.without_repeats());
            return Ok(if was_interrupted { outcome } else { Outcome::Exit(FAILED) });
        }
        if !was_interrupted && let Some(refutation) = self.snapshot.check(dir, &outcome)? {
            terminal::fail(refutation);
            return Ok(Outcome::Exit(FAILED));
        }
        Ok(outcome)
    }

    fn cannot_save(&self) -> String {
        format!("cannot save the log to {}", text::path(self.log.as_deref().unwrap_or("".as_ref())))
    }
}

/// What a run of this command line reads.
pub(super) fn inputs_of(fixture: &Fixture, line: &[OsString]) -> Inputs {
    let mut inputs = fixture.inputs.clone();
    let found = search_path::find_all(&line[0], &search_path::current()).next();
    inputs.add_command(found.as_deref().unwrap_or(line[0].as_ref()), line);
    inputs
}

/// Removes the sandbox: now, or after the processes that outlived CMD.
pub(super) fn clean_up(dir: &Dir, survivors: Option<Tree>) -> Result<()> {
    match survivors {
        Some(tree) => tree.leave(dir),
        None => super::stop::remove(dir),
    }
}

fn save(dir: &Dir, file: File) -> Result<()> {
    let mut file = BufWriter::new(file);
    for call in Snapshot::unchecked(dir)?.calls()? {
        super::calls::write_json(&mut file, &call?).context(|| "cannot write")?;
    }
    file.flush().context(|| "cannot write")
}
