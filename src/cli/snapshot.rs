//! The `--snapshot` option of `run`.

use std::path::PathBuf;
use std::time::Duration;

use crate::error::Result;
use crate::sandbox::Dir;
use crate::verify::{Assertion, Gate, Refutation, SnapshotFile};

#[derive(clap::Args)]
pub(super) struct SnapshotOption {
    /// The calls must be exactly this file's lines; CMDSHIM_UPDATE=1 writes it
    #[arg(long, value_name = "FILE")]
    snapshot: Option<PathBuf>,
}

impl SnapshotOption {
    /// Before CMD runs: fails for a file that is missing or malformed.
    pub fn prepare(&self) -> Result<()> {
        self.snapshot.as_ref().map_or(Ok(()), |path| SnapshotFile::new(path).require_usable())
    }

    /// After CMD has run, and its calls have been verified.
    pub fn check(&self, dir: &Dir) -> Result<Option<Refutation>> {
        let Some(path) = &self.snapshot else { return Ok(None) };
        Gate(dir).assert(&Assertion::Snapshot(SnapshotFile::new(path)), Duration::ZERO)
    }
}
