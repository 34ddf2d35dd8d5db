use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;

use super::Status;
use super::options::Place;
use super::selection::Selection;
use crate::rule::Call;
use crate::sandbox;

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
        let snapshot;
        let (calls, finder) = if let Some(path) = &self.log {
            (sandbox::Calls::saved(path)?, query.finder_as_written())
        } else {
            snapshot = self.place.open()?.snapshot()?;
            let finder = match self.command {
                Some(_) => query.finder(&snapshot.rules)?,
                None => query.require_logged(&snapshot.rules).map(|()| query.finder_as_written())?,
            };
            (snapshot.calls()?, finder)
        };

        let mut stdout = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        let mut count = 0_u64;
        for call in calls {
            let call = call?;
            if (self.command.is_none() || finder.is_about(&call)) && finder.fits(&call) {
                count += 1;
                self.show(&mut stdout, &call).context("cannot write to stdout")?;
            }
        }
        let counted = if self.count { writeln!(stdout, "{count}") } else { Ok(()) };
        counted.and_then(|()| stdout.flush()).context("cannot write to stdout")?;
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
