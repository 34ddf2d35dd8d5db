//! The readings of a log that only the command line offers.

use std::collections::BTreeSet;
use std::path::Path;

use super::verdict::Verification;
use super::{Gate, Query, Verdict};
use crate::error::Result;
use crate::rule::Call;
use crate::sandbox::{Calls, Snapshot};

impl Gate<'_> {
    /// Like [`each_call`](Self::each_call), for the calls to any command that meet the query's conditions.
    pub fn each_fitting(&self, query: &Query, take: impl FnMut(Call) -> Result<()>) -> Result<()> {
        query.require_substance()?;
        let log = self.whole(&|_| true)?;
        query.require_logged(&log.rules)?;
        each_fitting(query, log.calls()?, take)
    }

    /// The whole log with its faults, for a person, who needs it most when something has gone wrong.
    /// An empty one may be taken as proof, so that needs a sandbox with no fault.
    pub fn show(&self) -> Result<Snapshot> {
        let log = self.settled(&|_| true)?;
        if log.seq == 0 {
            super::gate::refuse(&log.record.faults)?;
        }
        Ok(log)
    }

    /// Like [`verify`](Self::verify), without the rules' counts. A ban still holds.
    pub fn verify_calls(&self) -> Result<Verdict> {
        let (log, known) = (self.settled(&|_| true)?, &BTreeSet::new());
        let mut rules = log.rules.in_force()?;
        rules.retain(|(_, stored)| stored.rule.is_ban());
        Verification { strict: false, calls: &|_| true, rules, known }.run(&log)
    }
}

/// Picks from a log that was saved, and has no sandbox. A query with no command is about them all.
pub(crate) fn each_saved(path: &Path, query: &Query, take: impl FnMut(Call) -> Result<()>) -> Result<()> {
    query.require_substance()?;
    if query.command.is_empty() {
        return each_fitting(query, Calls::saved(path)?, take);
    }
    query.finder_as_written().each_match(Calls::saved(path)?, take)
}

fn each_fitting(
    query: &Query,
    calls: impl Iterator<Item = Result<Call>>,
    mut take: impl FnMut(Call) -> Result<()>,
) -> Result<()> {
    for call in calls {
        let call = call?;
        if query.finder_as_written().fits(&call)? {
            take(call)?;
        }
    }
    Ok(())
}
