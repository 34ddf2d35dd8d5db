//! Sets a plan beside its calls.

use super::line::{self, Line};
use super::{Dialect, Plan, took};
use crate::error::Result;
use crate::rule::{Bytes, Call, Rows};
use crate::sandbox::{Snapshot, StoredRule};
use crate::text::{self, count};

/// How many turns a report shows, and how many of those may come before the first fault.
const SHOWN: usize = 20;
const LEAD_IN: usize = 5;

/// Says which line would answer a call.
type Hint = fn(&str, &[Bytes]) -> String;

/// `None` if every line of this plan was used, and every call admitted.
pub(crate) fn report(
    snapshot: &Snapshot,
    command: &str,
    stored: &StoredRule,
    hint: Hint,
) -> Result<Option<String>> {
    let is_planned = |call: &Call| call.command == command && took(call);
    let calls = snapshot.calls()?.filter(|call| call.as_ref().map_or(true, is_planned));
    let mut calls = calls.collect::<Result<Vec<_>>>()?;
    // The log also holds the calls of any earlier plan for this command.
    calls.drain(..calls.len().saturating_sub(snapshot.taken(stored) as usize));
    let Plan { lines, dialect, repeats, .. } = Plan::of(&snapshot.rules, stored)?;
    if repeats {
        let (got, wanted) = (count(calls.len() as u64, "call"), count(lines.len() as u64, "line"));
        let report = format!("{} got {got}, and its repeated plan has {wanted}", text::quote(command));
        return Ok((calls.len() < lines.len()).then_some(report));
    }
    Ok(Progress { snapshot, command, dialect, lines, calls }.report(hint))
}

/// A plan, and the calls that took its turns: call N belongs to line N.
struct Progress<'a> {
    snapshot: &'a Snapshot,
    command: &'a str,
    dialect: Dialect,
    lines: Vec<Line>,
    calls: Vec<Call>,
}

impl Progress<'_> {
    fn report(&self, hint: Hint) -> Option<String> {
        let turns = self.lines.len().max(self.calls.len());
        let is_fault = |turn: &usize| self.calls.get(*turn).is_none_or(|call| call.error.is_some());
        let first_fault = (0..turns).find(is_fault)?;
        let from = if turns > SHOWN { first_fault.saturating_sub(LEAD_IN) } else { 0 };
        let to = turns.min(from + SHOWN);

        let mut rows = Rows::new(self.heading());
        if from > 0 {
            rows.row("", format_args!("[{} as planned]", count(from as u64, "call")));
        }
        for turn in from..to {
            self.show(&mut rows, turn);
        }
        if to < turns {
            rows.row("", format_args!("[{} more]", turns - to));
        }
        if let Some(extra) = self.calls.get(self.lines.len()) {
            // The hint quotes for Bash, and rbenv's patterns have no quotes.
            if self.dialect == Dialect::Buildkite
                || extra.args.iter().all(|arg| *text::quote(arg).as_bytes() == **arg)
            {
                rows.clean_line(hint(self.command, &extra.args));
            }
            if self.calls.iter().filter(|call| call.args == extra.args).count() > 1 {
                rows.line("if this is a polling loop, use `cmdshim stub`: its rules never run out");
            }
        }
        Some(rows.to_string())
    }

    fn heading(&self) -> String {
        let wrong = self.calls.iter().take(self.lines.len()).filter(|call| call.error.is_some()).count();
        let faults = [
            (wrong, "wrong call"),
            (self.calls.len().saturating_sub(self.lines.len()), "extra call"),
            (self.lines.len().saturating_sub(self.calls.len()), "unused line"),
        ];
        let faults: Vec<_> =
            faults.iter().filter(|fault| fault.0 > 0).map(|&(n, noun)| count(n as u64, noun)).collect();
        format!("the calls to {} do not follow its plan: {}", text::quote(self.command), faults.join(", "))
    }

    fn show(&self, rows: &mut Rows, turn: usize) {
        let call = self.calls.get(turn);
        if let Some(call) = call {
            rows.site(call);
        }
        // Only the call itself knew what the variables in its line's pattern were.
        if let Some(report) = call.and_then(|call| self.snapshot.report(call)) {
            rows.append(report.rows);
            return;
        }
        if let Some(call) = call {
            rows.call("called", self.command, &call.args, None);
        }
        if let Some(line) = self.lines.get(turn) {
            rows.row(line::label(turn as u64), line.shown(self.command));
        }
        match call.map(Call::error) {
            None => rows.append("    never called"),
            Some(None) => rows.append("    ok"),
            Some(Some(error)) => rows.sentence("but", text::escape(error)),
        };
    }
}
