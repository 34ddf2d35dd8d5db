//! Checks of a sandbox that has scopes, each over the calls that are its own.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::Query;
use super::gate::{Gate, Matters, Source, refuse};
use super::verdict::Verification;
use crate::error::Result;
use crate::rule::Call;
use crate::sandbox::{Fault, Flaw, Snapshot, StoredRule};
use crate::scopes::{Escape, Id, Scopes, Stack, Stub, View};

/// The part of the log that a scope's or a stub's assertions see.
pub(crate) struct Part<'a> {
    pub scopes: &'a Scopes,
    pub id: Id,
    /// The last call to count, if later ones are left out.
    pub through: Option<u64>,
}

impl Part<'_> {
    /// The command, if this is a stub's part.
    pub fn command(&self) -> Option<&str> {
        self.stub().map(|stub| stub.command.as_str())
    }

    fn stub(&self) -> Option<&Stub> {
        self.scopes.stack.stubs.get(&self.id)
    }

    fn view(&self) -> &View {
        self.stub().map_or_else(|| &self.scopes.stack.scopes[&self.id].view, |stub| &stub.view)
    }
}

impl Source for Part<'_> {
    fn settle(&self, matters: Matters) -> Option<Fault> {
        settle(self.scopes, &[self.id], matters)
    }

    fn read(&self) -> Result<Snapshot> {
        let (mut log, view) = (self.scopes.unchecked_log()?, self.view());
        // A scope that has ended logs no more, but its calls still hold what it logged.
        log.rules.set_log_env(self.scopes.stack.log_env(|_| true));
        if let Some(stub) = self.stub() {
            log.rules.use_profile(&stub.command, stub.profile);
        }
        log.retain(|call| {
            self.command().is_none_or(|command| command == call.command)
                && view.shows(call)
                && self.through.is_none_or(|through| call.seq <= through)
        })?;
        for escape in view.escapes().iter().filter(|escape| !escape.is_cleared) {
            let Escape { command, reason, is_doubt, .. } = escape.clone();
            log.record.add([Fault::Escape { command, reason, is_doubt }]);
        }
        Ok(log)
    }
}

/// Waits for the calls to these stubs, or to the stubs of these scopes.
fn settle(scopes: &Scopes, ids: &[Id], matters: Matters) -> Option<Fault> {
    let is_meant = |command: &str| {
        scopes.stack.of(command).any(|(id, stub)| ids.contains(&id) || ids.contains(&stub.scope))
    };
    scopes.dir.settle(&|command| matters(command) && is_meant(command))
}

impl Gate<'_, Part<'_>> {
    /// The calls so far that meet a query, for a caller that knows that there may be more.
    pub fn some_calls(&self, query: Option<&Query>) -> Result<Vec<Call>> {
        let log = self.trusted(&|_| false)?;
        match query {
            Some(query) => select(&log, query, log.calls()?),
            None => log.calls()?.collect(),
        }
    }

    /// Whether one call, which the caller got earlier, meets a query.
    pub fn matches(&self, call: &Call, query: &Query) -> Result<bool> {
        Ok(!select(&self.0.read()?, query, [Ok(call.clone())].into_iter())?.is_empty())
    }

    /// The calls for a person to read. This is no check, so it works whatever has gone wrong.
    pub fn list(&self) -> Result<String> {
        let calls = self.0.read()?.held.into_iter().flatten();
        Ok(calls.map(|call| format!("{:>3}  {call}", call.seq)).collect::<Vec<_>>().join("\n"))
    }
}

fn select(log: &Snapshot, query: &Query, calls: impl Iterator<Item = Result<Call>>) -> Result<Vec<Call>> {
    let mut matching = Vec::new();
    query.finder(&log.rules)?.each_match(calls, |call| {
        matching.push(call);
        Ok(())
    })?;
    Ok(matching)
}

/// What to verify.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Due {
    pub scopes: Vec<Id>,
    /// The scopes whose rules must have met their `times` by now; by default, all.
    pub times: Option<Vec<Id>>,
    #[serde(default)]
    pub strict: bool,
}

/// The report of what is wrong, and has not been reported before.
pub(crate) fn verify_scopes(scopes: &mut Scopes, due: &Due) -> Result<Option<String>> {
    refuse(&settle(scopes, &due.scopes, &|_| true))?;
    verify(scopes, due)
}

/// Ends these scopes, whatever is wrong with them, and reports on that.
pub(crate) fn end_scopes(scopes: &mut Scopes, due: &Due) -> Result<Option<String>> {
    let settled = refuse(&settle(scopes, &due.scopes, &|_| true));
    // Which rules are overridden, and so may go unused, shows only while they are in force.
    let strict_report = if due.strict { verify(scopes, due) } else { Ok(None) };
    match scopes.end(&due.scopes).and(settled).and(strict_report)? {
        None => verify(scopes, &Due { strict: false, ..due.clone() }),
        report => Ok(report),
    }
}

fn verify(scopes: &mut Scopes, due: &Due) -> Result<Option<String>> {
    let mut log = scopes.unchecked_log()?;
    let Scopes { stack, reported, .. } = scopes;
    let (mut rules, mut findings, mut unmet) = (Vec::new(), Vec::new(), Vec::new());
    for stub in stack.stubs.values_mut().filter(|stub| due.scopes.contains(&stub.scope)) {
        if let Some(reason) = stub.forbidden_escape.take() {
            findings.push(format!("{} has no rules, so it must not run, but {reason}", stub.command));
        }
    }
    let counted = due.times.as_ref().unwrap_or(&due.scopes);
    for stub in stack.stubs.values().filter(|stub| counted.contains(&stub.scope)) {
        log.rules.use_profile(&stub.command, stub.profile);
        let own = stub.rules.iter().map(|&id| log.rules.get(id)).collect::<Result<Vec<_>>>()?;
        for (index, stored) in
            own.iter().enumerate().filter(|(_, stored)| !reported.rules.contains(&stored.id))
        {
            if stored.rule.times.is_some_and(|times| !times.allows(log.taken(stored))) {
                unmet.push(stored.id);
            } else if let Some(finding) = unproved_limit(&log, stack, stub, stored, &own[..index])? {
                unmet.push(stored.id);
                findings.push(finding);
            }
        }
        let unreported = own.into_iter().filter(|stored| !reported.rules.contains(&stored.id));
        rules.extend(unreported.map(|stored| (stub.command.as_str(), stored)));
    }

    let is_due = |call: &Call| !reported.calls.contains(&call.seq) && is_about(stack, &due.scopes, call);
    let known = &BTreeSet::new();
    let verdict = Verification { calls: &is_due, rules, strict: due.strict, known }.run(&log)?;
    if !verdict.passed() {
        findings.insert(0, verdict.to_string().trim_end().to_owned());
    }
    for flaw in verdict.flaws {
        if let Flaw::FailedCall { seq } = flaw {
            reported.calls.insert(seq);
        }
    }
    reported.rules.extend(unmet);
    Ok(Some(findings.join("\n\n")).filter(|report| !report.is_empty()))
}

/// A call that no stub saw, such as a program that `--only` refused, belongs to every open scope.
fn is_about(stack: &Stack, scopes: &[Id], call: &Call) -> bool {
    let mut owners = stack.stubs.values().filter(|stub| stub.saw(call)).peekable();
    if owners.peek().is_none() {
        return scopes.iter().any(|id| stack.scopes[id].view.spans(call));
    }
    owners.any(|stub| scopes.contains(&stub.scope))
}

/// Why a rule's upper limit cannot be said to hold, although its own count is within it.
fn unproved_limit(
    log: &Snapshot,
    stack: &Stack,
    stub: &Stub,
    stored: &StoredRule,
    in_front: &[StoredRule],
) -> Result<Option<String>> {
    let Some((times, max)) = stored.rule.times.and_then(|times| Some((times, times.max?))) else {
        return Ok(None);
    };
    let rule = format!("{} {} ({})", stub.command, stored.rule.conditions.args.source(), stored.rule.origin);
    if let Some(escape) = stub.view.escapes().iter().find(|escape| max == 0 || !escape.is_doubt) {
        return Ok(Some(format!("{rule} expects {times}, and a call may be missing: {}", escape.reason)));
    }

    // The log does not hold all that other conditions ask. So a hidden call counts against this
    // rule if it fits the pattern, unless a rule in front would surely have taken it.
    let fits = |stored: &StoredRule, call: &Call| -> Result<bool> {
        let query = Query::of_pattern(&stub.command, stored.rule.conditions.args.clone());
        Ok(query.finder(&log.rules)?.matches(call))
    };
    let is_hidden = |call: &Call| {
        call.command == stub.command
            && call.seq > stub.view.start()
            && stack.scopes[&stub.scope].view.spans(call)
            && !stub.saw(call)
    };
    let mut hidden = Vec::new();
    'calls: for call in log.calls()? {
        let call = &call?;
        if !is_hidden(call) {
            continue;
        }
        for other in in_front.iter().filter(|other| other.rule.conditions.subjects().next().is_none()) {
            if fits(other, call)? {
                continue 'calls;
            }
        }
        if fits(stored, call)? {
            hidden.push(format!("\n  {:>3}  {call}", call.seq));
        }
    }
    let is_over = log.taken(stored) + hidden.len() as u64 > max;
    Ok(is_over
        .then(|| format!("{rule} expects {times}, but a patch hid it and answered:{}", hidden.concat())))
}
