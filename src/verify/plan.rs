//! Checks a command against its bats-mock plan, and sets the plan beside the calls.

use super::Verification;
use crate::error::Result;
use crate::rule::{Action, Call, Rows, plan};
use crate::sandbox::{Snapshot, StoredRule};
use crate::text::{self, count};

/// How many turns a report shows, and how many of those may come before the first fault.
const SHOWN: usize = 20;
const LEAD_IN: usize = 5;

/// What is wrong with a command that is about to be unstubbed, if anything.
///
/// Rules from fixtures go with it, so this is also the last chance to check those.
pub(crate) fn failure(snapshot: &Snapshot, command: &str) -> Result<Option<String>> {
    let (plans, others): (Vec<_>, Vec<_>) =
        snapshot.rules.all(command)?.into_iter().partition(|stored| stored.rule.is_plan);
    let mut reports = Vec::new();
    for stored in &plans {
        reports.extend(Progress::of(snapshot, command, stored)?.report()?);
    }
    if plans.is_empty() || !others.is_empty() {
        let plan = plan::rule(0);
        let verification = Verification {
            strict: false,
            calls: &|call| call.command == command && call.rule() != Some(plan.label()),
            rules: others.into_iter().map(|stored| (command, stored)).collect(),
        };
        let verdict = verification.run(snapshot)?;
        reports.extend((!verdict.passed()).then(|| verdict.to_string()));
    }
    Ok((!reports.is_empty()).then(|| reports.join("\n\n")))
}

/// A plan, and the calls that took its turns: call N belongs to line N.
struct Progress<'a> {
    snapshot: &'a Snapshot,
    command: &'a str,
    stored: &'a StoredRule,
    lines: usize,
    calls: Vec<Call>,
}

impl<'a> Progress<'a> {
    fn of(snapshot: &'a Snapshot, command: &'a str, stored: &'a StoredRule) -> Result<Self> {
        let is_planned = |call: &Call| call.command == command && call.rule() == Some(stored.rule.label());
        let calls = snapshot.calls()?.filter(|call| call.as_ref().map_or(true, is_planned));
        let mut calls = calls.collect::<Result<Vec<_>>>()?;
        // The log also holds the calls of any earlier plan for this command.
        calls.drain(..calls.len().saturating_sub(snapshot.taken(stored) as usize));
        let lines = stored.rule.sequence.map_or(0, |sequence| sequence.length as usize);
        Ok(Self { snapshot, command, stored, lines, calls })
    }

    /// `None` if every line was used and every call admitted.
    fn report(&self) -> Result<Option<String>> {
        let turns = self.lines.max(self.calls.len());
        let is_fault = |turn: &usize| self.calls.get(*turn).is_none_or(|call| call.error.is_some());
        let Some(first_fault) = (0..turns).find(is_fault) else { return Ok(None) };
        let from = if turns > SHOWN { first_fault.saturating_sub(LEAD_IN) } else { 0 };
        let to = turns.min(from + SHOWN);

        let mut rows = Rows::new(self.heading());
        if from > 0 {
            rows.row("", format_args!("[{} as planned]", count(from as u64, "call")));
        }
        (from..to).try_for_each(|turn| self.show(&mut rows, turn))?;
        if to < turns {
            rows.row("", format_args!("[{} more]", turns - to));
        }
        Ok(Some(rows.to_string()))
    }

    fn heading(&self) -> String {
        let wrong = self.calls.iter().take(self.lines).filter(|call| call.error.is_some()).count();
        let faults = [
            (wrong, "wrong call"),
            (self.calls.len().saturating_sub(self.lines), "extra call"),
            (self.lines.saturating_sub(self.calls.len()), "unused line"),
        ];
        let faults: Vec<_> =
            faults.iter().filter(|fault| fault.0 > 0).map(|&(n, noun)| count(n as u64, noun)).collect();
        format!("the calls to {} do not follow its plan: {}", text::quote(self.command), faults.join(", "))
    }

    fn show(&self, rows: &mut Rows, turn: usize) -> Result<()> {
        let call = self.calls.get(turn);
        // Only the call itself knew what the variables in its line's pattern were.
        let report = call.and_then(|call| self.snapshot.report(call));
        if let Some((_heading, own_rows)) = report.as_ref().and_then(|report| report.split_once('\n')) {
            rows.append(format_args!("\n{own_rows}"));
            return Ok(());
        }
        if let Some(call) = call {
            rows.call("called", self.command, &call.args, None);
        }
        if turn < self.lines
            && let Action::Plan(line) = self.snapshot.rules.response(self.stored, turn as u64)?.action
        {
            rows.row(plan::label(turn as u64), line.shown(self.command));
        }
        match call.map(Call::error) {
            None => rows.append("    never called"),
            Some(None) => rows.append("    ok"),
            Some(Some(error)) => rows.row("but", text::escape(error)),
        };
        Ok(())
    }
}
