//! The check that Bats's `unstub` makes.

use super::Verification;
use crate::error::Result;
use crate::plan;
use crate::sandbox::Snapshot;
use crate::shim::failure::plan_hint;

/// What is wrong with a command that is about to be unstubbed, if anything.
///
/// Rules from fixtures go with its plan, so this is also the last chance to check those.
pub(crate) fn failure(snapshot: &Snapshot, command: &str) -> Result<Option<String>> {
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
        };
        let verdict = verification.run(snapshot)?;
        reports.extend((!verdict.passed()).then(|| verdict.to_string()));
    }
    Ok((!reports.is_empty()).then(|| reports.join("\n\n")))
}
