//! The check that Bats's `unstub` makes.

use std::collections::BTreeSet;

use super::gate::{Gate, refuse};
use super::verdict::Verification;
use crate::error::Result;
use crate::sandbox::{Fault, Record, Snapshot};
use crate::shim::failure::plan_hint;
use crate::{plan, text};

pub(crate) enum Unstubbed {
    AsPlanned,
    /// With the report.
    Failed(String),
    WasNotStubbed,
}

impl Gate<'_> {
    /// Removes a command, whatever the result, and checks its plan.
    pub fn unstub_plan(&self, command: &str) -> Result<Unstubbed> {
        let mut log = self.settled(&|other| other == command)?;
        log.record.faults.retain(|fault| !matches!(fault, Fault::ShimOfNothing { .. }));
        let is_stubbed = log.rules.is_stubbed(command);
        if is_stubbed {
            self.0.edit(|edit| edit.unstub(command))?;
        }
        refuse(&log.record.faults)?;
        if !is_stubbed {
            return Ok(Unstubbed::WasNotStubbed);
        }
        let Some(report) = failure(&log, command)? else { return Ok(Unstubbed::AsPlanned) };
        // Bats ignores a failure in the middle of `teardown`, so `verify` has to hear of it.
        let note = format!("`unstub {}` failed: {report}", text::quote(command));
        Record::amend(self.0, |record| record.failed_checks.push(note))?;
        Ok(Unstubbed::Failed(report))
    }
}

/// Rules from fixtures go with a command's plan, so this is also the last chance to check those.
fn failure(snapshot: &Snapshot, command: &str) -> Result<Option<String>> {
    let (plans, others): (Vec<_>, Vec<_>) =
        snapshot.rules.all(command)?.into_iter().partition(|stored| plan::is_plan(&stored.rule));
    let mut reports = Vec::new();
    for stored in &plans {
        reports.extend(plan::report(snapshot, command, stored, plan_hint)?);
    }
    if plans.is_empty() || !others.is_empty() {
        let verification = Verification {
            strict: false,
            calls: &|call| call.command == command && !plan::took(call),
            rules: others.into_iter().map(|stored| (command, stored)).collect(),
            known: &BTreeSet::new(),
        };
        reports.extend(verification.run(snapshot)?.failure().map(|verdict| verdict.to_string()));
    }
    Ok((!reports.is_empty()).then(|| reports.join("\n\n")))
}
