use std::ffi::OsString;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::Command;

use super::Status;
use super::exec::Interception;
use super::options::Setup;
use super::snapshot::SnapshotOption;
use crate::error::{Context, Result, ensure};
use crate::fixture::Fixture;
use crate::rule::Outcome;
use crate::sandbox::{DIR_VARIABLE, Dir, SearchPath, Snapshot};
use crate::shim::{FAILED, child};
use crate::verify::Gate;
use crate::{intercept, terminal, text};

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
    snapshot: SnapshotOption,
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
        let log_path = self.log.as_ref().and_then(|log| log.canonicalize().ok()).filter(|log| log.is_file());
        let is_log = |fixture: &PathBuf| log_path.is_some() && fixture.canonicalize().ok() == log_path;
        ensure!(!self.setup.fixtures.iter().any(is_log), "{}: it is one of the fixtures", self.cannot_save());
        self.snapshot.prepare()?;
        // Opened now, so that a bad path does not cost a whole run.
        let log = self.log.as_ref().map(File::create).transpose().context(|| self.cannot_save())?;
        child::relay_signals();
        let (dir, search_path) = self.setup.create(None, fixture)?;

        let ended = self.run_and_verify(&dir, &search_path);
        let saved = log.map_or(Ok(()), |file| save(&dir, file)).context(|| self.cannot_save());
        let removed = if self.keep {
            terminal::note(format_args!("the sandbox is kept at {}", text::path(dir.path())));
            Ok(())
        } else {
            super::stop::remove(&dir)
        };
        child::end_as(&ended.and_then(|outcome| saved.and(removed).map(|()| outcome))?)
    }

    fn run_and_verify(&self, dir: &Dir, search_path: &SearchPath) -> Result<Outcome> {
        let mut command = inside(dir, search_path, &self.command);
        let outcome = match intercept::run(dir, self.interception.options().as_ref(), &mut command) {
            Ok(outcome) => outcome,
            Err(stop) => {
                terminal::fail(stop.error);
                return Ok(Outcome::Exit(stop.exit));
            }
        };
        // A run that was cut short could not make all its calls, and a shell has to see its Ctrl-C.
        let was_interrupted =
            child::received_signal().is_some_and(|number| outcome == Outcome::Signal(number));
        let verdict = Gate(dir).verify(self.strict)?;
        if !verdict.passed() {
            terminal::fail(verdict.without_repeats());
            return Ok(if was_interrupted { outcome } else { Outcome::Exit(FAILED) });
        }
        if !was_interrupted && let Some(refutation) = self.snapshot.check(dir)? {
            terminal::fail(refutation);
            return Ok(Outcome::Exit(FAILED));
        }
        Ok(outcome)
    }

    fn cannot_save(&self) -> String {
        format!("cannot save the log to {}", text::path(self.log.as_deref().unwrap_or("".as_ref())))
    }
}

/// CMD and its arguments, to be run inside the sandbox.
pub(super) fn inside(dir: &Dir, search_path: &SearchPath, line: &[OsString]) -> Command {
    let (program, args) = (&line[0], &line[1..]);
    let mut command =
        Command::new(search_path.find_named(program).as_ref().map_or(&**program, AsRef::as_ref));
    command.args(args).env("PATH", search_path.inner.as_os_str()).env(DIR_VARIABLE, dir.path());
    command
}

fn save(dir: &Dir, file: File) -> Result<()> {
    let mut file = BufWriter::new(file);
    for call in Snapshot::unchecked(dir)?.calls()? {
        super::calls::write_json(&mut file, &call?).context(|| "cannot write")?;
    }
    file.flush().context(|| "cannot write")
}
