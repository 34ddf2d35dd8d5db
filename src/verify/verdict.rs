//! Checks a whole sandbox: every call was answered, and every rule was called as it expects.

use std::collections::{BTreeSet, HashSet};

use super::assertion::{Nearest, nearest};
use super::excerpt::without_contents;
use super::{Excerpt, Query, loophole};
use crate::error::Result;
use crate::fixture;
use crate::rule::{Call, Rule};
use crate::sandbox::{At, Fault, Flaw, Rules, Snapshot, StoredRule};
use crate::terminal::Printed;

/// How many failed calls, and how many unmet rules, a verdict keeps to show.
const SHOWN: usize = 10;
/// How many failed calls have their reports read, to find those that repeat another.
const COMPARED: u64 = 1000;

/// What to check: the calls that `calls` accepts, and these rules, each with its command.
pub(super) struct Verification<'a> {
    pub calls: &'a dyn Fn(&Call) -> bool,
    pub rules: Vec<(&'a str, StoredRule)>,
    /// Whether unused rules and unfinished sequences fail too.
    pub strict: bool,
    /// What has been reported already, and is left out.
    pub known: &'a BTreeSet<Flaw>,
}

#[derive(Default)]
pub(crate) struct Verdict {
    /// All that it found, shown or not.
    pub(super) flaws: Vec<Flaw>,
    /// The reports of the flaws that are neither a failed call nor an unmet rule.
    pub(super) faults: Vec<String>,
    pub(super) failed: Vec<FailedCall>,
    pub(super) unmet: Vec<Unmet>,
    /// How many of each there were, shown or not.
    pub(super) failed_total: u64,
    pub(super) unmet_total: u64,
}

pub(super) struct FailedCall {
    pub call: Call,
    /// What it printed, unless it was killed first.
    pub report: Option<Printed>,
    /// How many later calls were the same and failed in the same way.
    pub repeats: u64,
}

pub(super) struct Unmet {
    pub id: At,
    pub command: String,
    pub rule: Rule,
    pub taken: u64,
    pub shortfall: Shortfall,
    /// The calls that it took if those were too many, and otherwise all the command's.
    pub calls: Excerpt,
    /// How many calls fit its pattern, whichever rule took them.
    pub fitting: u64,
    /// The first of those that went to a rule of another label: its number, and that label.
    pub rival: Option<(u64, String)>,
    pub nearest: Option<Nearest>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shortfall {
    TooFew,
    TooMany,
    Unused,
    Unfinished,
}

impl Verdict {
    pub fn passed(&self) -> bool {
        self.flaws.is_empty()
    }

    /// Itself, unless it passed.
    pub fn failure(self) -> Option<Self> {
        (!self.passed()).then_some(self)
    }

    /// Takes note of a flaw, unless it is known. Says whether it did.
    fn add(&mut self, flaw: Flaw, known: &BTreeSet<Flaw>) -> bool {
        let is_new = !known.contains(&flaw);
        self.flaws.extend(is_new.then_some(flaw));
        is_new
    }

    pub(super) fn add_fault(&mut self, flaw: Flaw, report: impl ToString, known: &BTreeSet<Flaw>) {
        if self.add(flaw, known) {
            self.faults.push(report.to_string());
        }
    }
}

impl Verification<'_> {
    pub fn run(mut self, snapshot: &Snapshot) -> Result<Verdict> {
        let mut verdict = Verdict::default();
        for fault in snapshot.faults().chain(removed_links(snapshot).filter(|_| self.strict)) {
            verdict.add_fault(Flaw::Fault(fault.clone()), fault, self.known);
        }
        for (flaw, report) in loophole::in_rules(snapshot, &self.rules, self.calls)? {
            verdict.add_fault(flaw, report, self.known);
        }
        let overridden = if self.strict { overridden(&snapshot.rules)? } else { HashSet::new() };
        for (command, stored) in std::mem::take(&mut self.rules) {
            let is_strict = self.strict && !overridden.contains(&stored.id);
            let taken = snapshot.taken(&stored);
            let Some(shortfall) = shortfall(&stored.rule, taken, is_strict) else { continue };
            if !verdict.add(Flaw::UnmetRule { id: stored.id, taken }, self.known) {
                continue;
            }
            verdict.unmet_total += 1;
            if verdict.unmet.len() < SHOWN {
                let (command, calls) = (command.into(), Excerpt::default());
                verdict.unmet.push(Unmet {
                    id: stored.id,
                    command,
                    rule: stored.rule,
                    taken,
                    shortfall,
                    calls,
                    fitting: 0,
                    rival: None,
                    nearest: None,
                });
            }
        }
        let queries: Vec<_> = verdict.unmet.iter().map(Unmet::query).collect();
        let finders =
            queries.iter().map(|query| query.finder(&snapshot.rules)).collect::<Result<Vec<_>>>()?;
        for call in snapshot.calls()? {
            let call = call?;
            if !(self.calls)(&call) {
                continue;
            }
            for (unmet, finder) in
                verdict.unmet.iter_mut().zip(&finders).filter(|(unmet, _)| unmet.is_shown_by(&call))
            {
                if finder.matches(&call) {
                    unmet.add_fitting(&call);
                }
                unmet.calls.push(call.clone());
            }
            if call.error.is_some() && verdict.add(Flaw::FailedCall { seq: call.seq }, self.known) {
                verdict.add_failed(call, snapshot);
            }
        }
        for (unmet, finder) in verdict.unmet.iter_mut().zip(&finders).filter(|(unmet, _)| unmet.fitting == 0)
        {
            unmet.nearest = nearest(finder, unmet.calls.iter().cloned().map(Ok), 0)?;
        }
        Ok(verdict)
    }
}

/// The links that went with their folders, and whose commands have a limit. Nothing tells a test that
/// has cleaned up from a script that ran another program there first, so only a strict check fails.
pub(super) fn removed_links(log: &Snapshot) -> impl Iterator<Item = &Fault> {
    let spoils_a_limit =
        |fault: &&Fault| matches!(fault, Fault::LinkRemoved { command, .. } if log.rules.has_limit(command));
    log.record.faults.iter().filter(spoils_a_limit)
}

fn shortfall(rule: &Rule, taken: u64, strict: bool) -> Option<Shortfall> {
    let is_unfinished = rule.sequence.is_some_and(|sequence| taken < sequence.length);
    match rule.times {
        Some(times) if taken < times.min => Some(Shortfall::TooFew),
        Some(times) if !times.allows(taken) => Some(Shortfall::TooMany),
        // A rule whose `times` allows no calls is meant to go unused.
        Some(_) if taken == 0 => None,
        _ if strict && taken == 0 => Some(Shortfall::Unused),
        _ => (strict && is_unfinished).then_some(Shortfall::Unfinished),
    }
}

/// The rules whose every call a later layer takes. Within one fixture that is a mistake instead.
fn overridden(rules: &Rules) -> Result<HashSet<At>> {
    let mut found = HashSet::new();
    for command in rules.stubbed() {
        let all = rules.all(command)?;
        let in_order: Vec<_> = all.iter().map(|stored| &stored.rule).collect();
        for (hidden, by) in all.iter().zip(fixture::hiders(&in_order, rules.profile(command)?)) {
            let Some(by) = by.map(|index| &all[index]) else { continue };
            if by.is_later_than(hidden) {
                found.insert(hidden.id);
            }
        }
    }
    Ok(found)
}

impl Verdict {
    fn add_failed(&mut self, call: Call, snapshot: &Snapshot) {
        self.failed_total += 1;
        if self.failed_total > COMPARED {
            return;
        }
        // A report's heading has the call's number in it.
        let body = |report: &Option<Printed>| report.as_ref().map(|report| report.rows.clone());
        let new = FailedCall { report: snapshot.report(&call), call: without_contents(call), repeats: 0 };
        let is_same = |old: &&mut FailedCall| {
            (&old.call.args, &old.call.error, &old.call.command)
                == (&new.call.args, &new.call.error, &new.call.command)
                && body(&old.report) == body(&new.report)
        };
        if let Some(first) = self.failed.iter_mut().find(is_same) {
            first.repeats += 1;
        } else if self.failed.len() < SHOWN {
            self.failed.push(new);
        }
    }
}

impl Unmet {
    /// The rule's pattern alone, since the log does not hold all that its other conditions ask.
    fn query(&self) -> Query {
        Query::of_pattern(&self.command, self.rule.conditions.args.clone())
    }

    fn add_fitting(&mut self, call: &Call) {
        self.fitting += 1;
        if let Some(label) = call.rule().filter(|&label| self.rival.is_none() && label != self.rule.label()) {
            self.rival = Some((call.seq, label.into()));
        }
    }

    fn is_shown_by(&self, call: &Call) -> bool {
        call.command == self.command
            && match self.shortfall {
                Shortfall::TooMany => call.rule.as_deref() == Some(self.rule.label()),
                Shortfall::TooFew => true,
                Shortfall::Unused | Shortfall::Unfinished => false,
            }
    }
}
