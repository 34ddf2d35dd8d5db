//! The `--snapshot` option of `run`.

use std::path::PathBuf;
use std::time::Duration;

use crate::error::{Context, Result};
use crate::files::Inputs;
use crate::rule::Outcome;
use crate::sandbox::Dir;
use crate::verify::{Assertion, Gate, Refutation, SnapshotFile};
use crate::{process, terminal, text};

const ROLE: &str = "the snapshot";

#[derive(clap::Args)]
pub(super) struct SnapshotOption {
    /// The calls must be exactly this file's lines; CMDSHIM_UPDATE=1 writes it
    #[arg(long, value_name = "FILE")]
    snapshot: Option<PathBuf>,
}

impl SnapshotOption {
    /// Before CMD runs: fails for a file that is missing or malformed, or that is to be written and is an input.
    pub fn prepare(&self, inputs: &mut Inputs) -> Result<()> {
        let Some(file) = self.snapshot.as_ref().map(SnapshotFile::new) else { return Ok(()) };
        file.require_usable()?;
        if file.update {
            let claimed = inputs.claim(&file.path, ROLE);
            return claimed.context(|| format!("cannot write {ROLE} {}", text::path(&file.path)));
        }
        inputs.add(&file.path, ROLE);
        Ok(())
    }

    /// After CMD has run, and its calls have been verified.
    pub fn check(&self, dir: &Dir, outcome: &Outcome) -> Result<Option<Refutation>> {
        let Some(mut file) = self.snapshot.as_ref().map(SnapshotFile::new) else { return Ok(None) };
        if file.update
            && let Some(reason) = reason_to_keep(&file, dir, outcome)?
        {
            terminal::note(format_args!("{ROLE} {} was not written, since {reason}", text::path(&file.path)));
            if *outcome != Outcome::Exit(0) {
                return Ok(None);
            }
            // A run that passes has to agree with its snapshot.
            file.update = false;
        }
        Gate(dir).assert(&Assertion::Snapshot(file), Duration::ZERO)
    }
}

/// Why the calls of this run must not take the place of the file's. A failure after a call may be
/// the very path that the test is about.
fn reason_to_keep(file: &SnapshotFile, dir: &Dir, outcome: &Outcome) -> Result<Option<&'static str>> {
    if process::received_signal().is_some() || matches!(outcome, Outcome::Signal(_)) {
        return Ok(Some("the command was interrupted"));
    }
    let never_began = *outcome != Outcome::Exit(0) && Gate(dir).calls(None)?.is_empty();
    Ok((never_began && file.path.exists()).then_some("the command failed before its first call"))
}
