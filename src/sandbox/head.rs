//! The start of the ledger: a few numbers that say what is current.

use std::fs::File;
use std::os::unix::fs::FileExt;

use serde::{Deserialize, Serialize};

use super::Dir;
use super::store::{At, damaged};
use crate::error::{Context, Result, bail};
use crate::text;

const MAGIC: [u8; 8] = *b"cmdshim\0";
/// Changes whenever any private file does, including the compiled form of a rule.
const LAYOUT: u64 = 3;

/// The room that the head has. Its numbers take at most ten bytes each.
pub(super) const SIZE: usize = 16 + 144;

/// Small enough that one write replaces it whole.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Head {
    pub search_path: At,
    pub catalog: At,
    pub state: At,
    pub inventory: At,
    pub faults: Option<At>,
    /// How many calls came before the last reset. Counters of an earlier epoch read as zero.
    pub epoch: u64,
    /// How many calls the log holds, and how many bytes they take.
    pub seq: u64,
    pub log_length: u64,
    /// How many calls failed because they could not be logged.
    pub unlogged: u64,
    pub intent: Intent,
}

/// The effects of a call whose line may or may not be in the log.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Intent {
    /// The log's length with the line; 0 when no call is under way.
    pub log_length: u64,
    pub state: At,
    /// The counter to set, unless `count` is 0.
    pub counter: u64,
    pub count: u64,
}

impl Head {
    pub fn read(ledger: &File, dir: &Dir) -> Result<Self> {
        let mut bytes = [0; SIZE];
        let length = ledger
            .read_at(&mut bytes, 0)
            .context(|| format!("cannot read the sandbox {}", text::path(dir.path())))?;
        match postcard::take_from_bytes(&bytes[..length])
            .map(|((magic, layout), rest)| (magic, u64::from_le_bytes(layout), rest))
        {
            Ok((MAGIC, LAYOUT, rest)) => postcard::from_bytes(rest).map_err(|_| damaged()),
            Ok((MAGIC, layout, _)) => bail!(
                "the sandbox {} has format version {layout}, and this cmdshim uses version {LAYOUT}; start a new sandbox",
                text::path(dir.path())
            ),
            _ => Err(damaged()),
        }
    }

    pub fn write(&self, ledger: &File, dir: &Dir) -> Result<()> {
        let failed = || format!("cannot write to the sandbox {}", text::path(dir.path()));
        let mut bytes = [0; SIZE];
        postcard::to_slice(&(MAGIC, LAYOUT.to_le_bytes(), self), &mut bytes).context(failed)?;
        ledger.write_all_at(&bytes, 0).context(failed)
    }
}
