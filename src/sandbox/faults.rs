//! The record of what went wrong that the log cannot show. Only a reset clears it.

use serde::{Deserialize, Serialize};

use super::head::Head;
use super::store::{At, Batch, Store};
use super::{Dir, Ledger};
use crate::error::Result;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Faults {
    /// Reasons to think that the log lacks calls. They fail every check.
    pub gaps: Vec<String>,
    /// Gaps through which no real command could be reached. See [`Edit::excuse_lost_shims`](super::Edit::excuse_lost_shims).
    pub excused: Vec<String>,
    /// Checks that failed on what has since been removed. They fail verification.
    pub failed_checks: Vec<String>,
    /// Rules that took too many calls and were then removed, each with its command. So do they.
    pub exceeded: Vec<(String, At)>,
}

impl Faults {
    pub(super) fn read(store: &Store, head: &Head) -> Result<Self> {
        head.faults.map_or_else(|| Ok(Self::default()), |at| store.get(at))
    }

    pub(super) fn add_gaps(&mut self, gaps: impl IntoIterator<Item = String>) {
        for gap in gaps {
            if !self.gaps.contains(&gap) {
                self.gaps.push(gap);
            }
        }
    }
}

impl Dir {
    /// Notes a reason to think that the log lacks calls, which fails every check until a reset.
    pub fn note_fault(&self, sentence: &str) -> Result<()> {
        self.amend_faults(|faults| faults.add_gaps([sentence.to_owned()]))
    }

    /// Notes that a check failed, which fails verification until a reset.
    pub fn note_failed_check(&self, sentence: &str) -> Result<()> {
        self.amend_faults(|faults| faults.failed_checks.push(sentence.into()))
    }

    fn amend_faults(&self, change: impl FnOnce(&mut Faults)) -> Result<()> {
        let ledger = Ledger::open(self)?;
        let (_guard, head) = ledger.guard()?;
        let mut faults = Faults::read(&Store::open(&ledger.store)?, &head)?;
        change(&mut faults);
        ledger.write_head(&Head { faults: Some(Batch::write_one(&ledger.store, &faults)?), ..head })
    }
}
