//! The one way to check a log. The command line, the bridge and the Rust API only translate to it.
//!
//! What judges calls is private to this folder, so no check can go round the gate. For each one it
//! waits for the calls that are under way, reads the log, and refuses if a [`Fault`] spoils the proof.

use std::collections::BTreeSet;
use std::thread;
use std::time::{Duration, Instant};

use super::verdict::{Verification, removed_links};
use super::{Assertion, Query, Refutation, SnapshotFile, Verdict, loophole};
use crate::error::{Error, Result};
use crate::rule::Call;
use crate::sandbox::{self, Dir, Fault, Flaw, Record, Snapshot};
use crate::terminal;

/// How often a waiting assertion looks at the log.
const POLL: Duration = Duration::from_millis(10);

/// Whether a missing call to the command of this name could make a check pass wrongly.
pub(super) type Matters<'a> = &'a dyn Fn(&str) -> bool;

/// What a gate judges: a whole sandbox, or one test's part of it.
pub(crate) trait Source {
    /// Waits a moment for the calls that matter and are not logged yet, and names one that still is not.
    fn settle(&self, matters: Matters) -> Option<Fault>;

    fn read(&self) -> Result<Snapshot>;
}

impl Source for Dir {
    fn settle(&self, matters: Matters) -> Option<Fault> {
        sandbox::await_calls(self, matters)
    }

    fn read(&self) -> Result<Snapshot> {
        Snapshot::unchecked(self)
    }
}

pub(crate) struct Gate<'a, S = Dir>(pub &'a S);

impl<S: Source> Gate<'_, S> {
    /// Judges the log again and again, for up to `wait`, until no later call could change the result.
    pub fn assert(&self, assertion: &Assertion, wait: Duration) -> Result<Option<Refutation>> {
        let start = Instant::now();
        if matches!(assertion, Assertion::Snapshot(SnapshotFile { update: true, .. })) {
            // Nothing says how many calls are still to come.
            thread::sleep(wait);
        }
        while start.elapsed() < wait {
            let refutation = judge(assertion, &self.trusted(&|_| false)?)?;
            if assertion.is_final(refutation.as_ref()) {
                match refutation {
                    Some(refutation) => return refutation.proved().map(Some),
                    // It still has to hold with the calls that are under way.
                    None => break,
                }
            }
            thread::sleep(POLL);
        }
        let refutation = self.assert_all(std::slice::from_ref(assertion))?;
        Ok(refutation.map(|refutation| refutation.after(assertion, wait)))
    }

    /// Judges them all on one reading of the log, and refutes the first that is false.
    pub fn assert_all(&self, assertions: &[Assertion]) -> Result<Option<Refutation>> {
        let log = self.trusted(&|command| assertions.iter().any(|each| each.needs_every_call(command)))?;
        for assertion in assertions {
            if let Some(refutation) = judge(assertion, &log)? {
                return refutation.proved().map(Some);
            }
        }
        Ok(None)
    }

    /// Gives `take` the calls that meet a query, or all. It is an error if the list could lack one.
    pub fn each_call(&self, query: Option<&Query>, mut take: impl FnMut(Call) -> Result<()>) -> Result<()> {
        query.map_or(Ok(()), Query::require_substance)?;
        let matters = |command: &str| query.is_none_or(|query| command == query.command);
        let log = self.whole(&matters)?;
        let mut is_empty = true;
        let mut take = |call| {
            is_empty = false;
            take(call)
        };
        if let Some(query) = query {
            let finder = query.finder(&log.rules)?;
            loophole::require_plausible_name(&log, &query.command)?;
            finder.each_match(log.calls()?, take)?;
        } else {
            log.calls()?.try_for_each(|call| take(call?))?;
        }
        // An empty list is a claim of absence.
        refuse(escapes(&log, &matters, is_empty))
    }

    /// The same, as a list.
    pub fn calls(&self, query: Option<&Query>) -> Result<Vec<Call>> {
        let mut calls = Vec::new();
        self.each_call(query, |call| {
            calls.push(call);
            Ok(())
        })?;
        Ok(calls)
    }

    /// The log once the calls that matter are in it, with a fault for one that is not.
    pub(super) fn settled(&self, matters: Matters) -> Result<Snapshot> {
        let waiting = self.0.settle(matters);
        let mut log = self.0.read()?;
        log.record.add(waiting);
        Ok(log)
    }

    /// The same, unless it has a fault. A partial one is left for the check to weigh.
    pub(super) fn trusted(&self, matters: Matters) -> Result<Snapshot> {
        let log = self.settled(matters)?;
        refuse(log.faults())?;
        Ok(log)
    }

    /// The log, if it surely holds every call that matters.
    pub fn whole(&self, matters: Matters) -> Result<Snapshot> {
        let log = self.trusted(matters)?;
        refuse(escapes(&log, matters, false))?;
        Ok(log)
    }
}

impl Gate<'_> {
    /// Checks every call, every rule that is in force, and the record of faults.
    pub fn verify(&self, strict: bool) -> Result<Verdict> {
        let log = self.settled(&|_| true)?;
        for fault in removed_links(&log).filter(|_| !strict) {
            terminal::warn(format_args!("a limit on calls is not proved: {fault}"));
        }
        verify(&log, strict, &BTreeSet::new())
    }

    /// The same, for a test that asked. What this finds, [`unreported`](Self::unreported) leaves out.
    pub fn report(&self, strict: bool) -> Result<Verdict> {
        let verdict = self.verify(strict)?;
        if !verdict.passed() {
            // In a sandbox that cannot be written to, the test is merely told twice.
            let _ = Record::amend(self.0, |record| record.reported.extend(verdict.flaws.iter().cloned()));
        }
        Ok(verdict)
    }

    /// The log of a run that its caller judges, with every reason to think that it hides a call or a
    /// broken ban. A run that was cut short is not waited for: its calls may never be logged.
    pub fn observe(&self, has_ended: bool) -> Result<(Snapshot, Vec<String>)> {
        let log = self.settled(&|_| has_ended)?;
        let mut doubts: Vec<_> = log.faults().map(ToString::to_string).collect();
        for (flaw, report) in loophole::in_rules(&log, &log.rules.in_force()?, &|_| true)? {
            if let Flaw::Loophole { id } = flaw
                && log.rules.get(id)?.rule.is_ban()
            {
                doubts.push(report);
            }
        }
        Ok((log, doubts))
    }

    /// What is wrong that nobody has been told of.
    pub fn unreported(&self) -> Result<Verdict> {
        let log = self.settled(&|_| true)?;
        verify(&log, false, &log.record.reported)
    }
}

fn verify(log: &Snapshot, strict: bool, known: &BTreeSet<Flaw>) -> Result<Verdict> {
    let mut rules = log.rules.in_force()?;
    for (command, id) in &log.record.exceeded {
        rules.push((command, log.rules.get(*id)?));
    }
    let mut verdict = Verification { calls: &|_| true, rules, strict, known }.run(log)?;
    for (index, report) in log.record.failed_checks.iter().enumerate() {
        verdict.add_fault(Flaw::FailedCheck { index }, report, known);
    }
    Ok(verdict)
}

/// A call that escaped can only add to the log, so it is held against an assertion that passes.
fn judge(assertion: &Assertion, log: &Snapshot) -> Result<Option<Refutation>> {
    let claims_absence = matches!(assertion, Assertion::Count(_, times) if times.max == Some(0));
    let spoiled = refuse(escapes(log, &|command| assertion.needs_every_call(command), claims_absence));
    if matches!(assertion, Assertion::Snapshot(_)) {
        // Written from a log that lacks a call, the file would be wrong for good.
        spoiled.clone()?;
    }
    match assertion.find_reason(log)? {
        Some(reason) => {
            Ok(Some(Refutation { reason, waited: Duration::ZERO, escapes: log.record.faults.clone() }))
        }
        None => spoiled.map(|()| None),
    }
}

fn escapes<'a>(
    log: &'a Snapshot,
    matters: Matters<'a>,
    with_doubts: bool,
) -> impl Iterator<Item = &'a Fault> {
    log.record.faults.iter().filter(move |fault| match fault {
        Fault::Escape { command, is_doubt, .. } => matters(command) && (with_doubts || !is_doubt),
        Fault::LinkRemoved { command, .. } => matters(command),
        _ => false,
    })
}

/// Fails for the first of these faults.
pub(super) fn refuse<'a>(faults: impl IntoIterator<Item = &'a Fault>) -> Result<()> {
    let Some(fault) = faults.into_iter().next() else { return Ok(()) };
    Err(Error::new(match fault {
        Fault::Waiting { .. } => fault.to_string(),
        _ if fault.is_partial() => {
            format!("this check cannot be proved, since a call may be missing: {fault}")
        }
        _ => format!("the log cannot be trusted: {fault}"),
    }))
}
