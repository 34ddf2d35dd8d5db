use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use super::Status;
use super::options::Place;
use super::selection::Selection;
use crate::error::{Context, Result};
use crate::rule::Call;
use crate::sandbox::{self, Snapshot};
use crate::terminal;
use crate::verify::{self, Finder};

/// Show the calls so far, shell-quoted
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim calls kubectl 'apply ...' --json")]
pub(super) struct Calls {
    /// The command [default: all]
    #[arg(value_name = "NAME")]
    command: Option<String>,
    #[command(flatten)]
    selection: Selection,
    /// Print the log's JSON lines
    #[arg(long)]
    json: bool,
    /// Print only how many there are
    #[arg(long, conflicts_with = "json")]
    count: bool,
    /// Read a log that `run --log` saved, instead of a sandbox's
    #[arg(long, value_name = "FILE", conflicts_with = "dir")]
    log: Option<PathBuf>,
    #[command(flatten)]
    place: Place,
}

impl Calls {
    pub fn run(self) -> Status {
        let query = self.selection.query(self.command.as_deref().unwrap_or_default())?;
        query.require_substance()?;
        if let Some(path) = &self.log {
            return self.list(&query.finder_as_written(), || Ok(sandbox::Calls::saved(path)?));
        }
        let snapshot = self.open()?;
        let finder = match &self.command {
            Some(command) => {
                let finder = query.finder(&snapshot.rules)?;
                verify::require_plausible_name(&snapshot.rules, command, || snapshot.calls())?;
                finder
            }
            None => query.require_logged(&snapshot.rules).map(|()| query.finder_as_written())?,
        };
        self.list(&finder, || Ok(snapshot.calls()?))
    }

    /// A list of some calls, or an empty one, may be taken as proof, so it needs a sandbox with no
    /// fault. The whole log is for a person, who needs it most when something has gone wrong.
    fn open(&self) -> Result<Snapshot> {
        let dir = self.place.open()?;
        if self.command.is_none() && !self.selection.has_conditions() {
            let snapshot = dir.inspect()?;
            if snapshot.seq > 0 {
                snapshot.faults.iter().for_each(terminal::warn);
                return Ok(snapshot);
            }
        }
        Ok(dir.snapshot()?)
    }

    fn list<'a>(&self, finder: &Finder, calls: impl Fn() -> Result<sandbox::Calls<'a>>) -> Status {
        let mut stdout = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        let mut count = 0_u64;
        let mut take = |call: Call| {
            count += 1;
            self.show(&mut stdout, &call).context(|| "cannot write to stdout")
        };
        if let Some(command) = &self.command {
            // A pipe cannot be read twice.
            if self.log.as_ref().is_none_or(|path| path.is_file()) {
                self.selection.refuse_misread_query(command, &calls)?;
            }
            finder.each_match(calls()?, take)?;
        } else {
            for call in calls()? {
                let call = call?;
                if finder.fits(&call)? {
                    take(call)?;
                }
            }
        }
        let counted = if self.count { writeln!(stdout, "{count}") } else { Ok(()) };
        counted.and_then(|()| stdout.flush()).context(|| "cannot write to stdout")?;
        Ok(ExitCode::SUCCESS)
    }

    fn show(&self, stdout: &mut impl Write, call: &Call) -> io::Result<()> {
        match (self.count, self.json) {
            (true, _) => Ok(()),
            (_, true) => write_json(stdout, call),
            _ => writeln!(stdout, "{call}"),
        }
    }
}

pub(super) fn write_json(to: &mut impl Write, call: &Call) -> io::Result<()> {
    serde_json::to_writer(&mut *to, call)?;
    to.write_all(b"\n")
}
