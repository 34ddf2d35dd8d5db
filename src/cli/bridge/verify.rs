//! Verification of some of a sandbox's scopes.

use serde::Deserialize;

use super::sandbox::{Log, Reported, Sandbox};
use super::stack::{Id, Stack, Stub};
use crate::error::Result;
use crate::rule::{Call, Conditions};
use crate::sandbox::StoredRule;
use crate::verify::{Query, Verification};

/// What to verify.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Due {
    pub scopes: Vec<Id>,
    /// The scopes whose rules must have met their `times` by now; by default, all.
    pub times: Option<Vec<Id>>,
    #[serde(default)]
    pub strict: bool,
}

impl Sandbox {
    /// The report of what is wrong, and has not been reported before.
    pub fn verify(&mut self, due: &Due) -> Result<Option<String>> {
        let mut reported = std::mem::take(&mut self.reported);
        let report = self.with_log(|log, stack| verify(log, stack, due, &mut reported));
        self.reported = reported;
        report
    }
}

fn verify(log: &mut Log, stack: &Stack, due: &Due, reported: &mut Reported) -> Result<Option<String>> {
    let (mut rules, mut findings, mut unmet) = (Vec::new(), Vec::new(), Vec::new());
    let counted = due.times.as_ref().unwrap_or(&due.scopes);
    for stub in stack.stubs.values().filter(|stub| counted.contains(&stub.scope)) {
        log.snapshot.rules.use_profile(&stub.command, stub.profile);
        let own = stub.rules.iter().map(|&id| log.snapshot.rules.get(id)).collect::<Result<Vec<_>>>()?;
        for (index, stored) in
            own.iter().enumerate().filter(|(_, stored)| !reported.rules.contains(&stored.id))
        {
            if stored.rule.times.is_some_and(|times| !times.allows(log.snapshot.taken(stored))) {
                unmet.push(stored.id);
            } else if let Some(finding) = unproved_limit(log, stack, stub, stored, &own[..index])? {
                unmet.push(stored.id);
                findings.push(finding);
            }
        }
        let unreported = own.into_iter().filter(|stored| !reported.rules.contains(&stored.id));
        rules.extend(unreported.map(|stored| (stub.command.as_str(), stored)));
    }

    let is_due = |call: &Call| !reported.calls.contains(&call.seq) && is_about(stack, &due.scopes, call);
    let verdict = Verification { calls: &is_due, rules, strict: due.strict }.run(&log.snapshot)?;
    if !verdict.passed() {
        findings.insert(0, verdict.to_string().trim_end().to_owned());
    }
    let failed = log.calls.iter().filter(|call| call.error.is_some() && is_due(call));
    let failed: Vec<_> = failed.map(|call| call.seq).collect();
    reported.calls.extend(failed);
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
    log: &Log,
    stack: &Stack,
    stub: &Stub,
    stored: &StoredRule,
    in_front: &[StoredRule],
) -> Result<Option<String>> {
    let Some((times, max)) = stored.rule.times.and_then(|times| Some((times, times.max?))) else {
        return Ok(None);
    };
    let rule = format!("{} {} ({})", stub.command, stored.rule.conditions.args.source(), stored.rule.origin);
    if let Some(escape) = stub.view.escapes().first() {
        return Ok(Some(format!("{rule} expects {times}, and a call may be missing: {}", escape.reason)));
    }

    // The log does not hold all that other conditions ask. So a hidden call counts against this
    // rule if it fits the pattern, unless a rule in front would surely have taken it.
    let fits = |stored: &StoredRule, call: &Call| -> Result<bool> {
        let query = Query { command: stub.command.clone(), conditions: pattern_alone(stored) };
        Ok(query.finder(&log.snapshot.rules)?.matches(call))
    };
    let is_hidden = |call: &&Call| {
        call.command == stub.command
            && call.seq > stub.view.start()
            && stack.scopes[&stub.scope].view.spans(call)
            && !stub.saw(call)
    };
    let mut hidden = Vec::new();
    'calls: for call in log.calls.iter().filter(is_hidden) {
        for other in in_front.iter().filter(|other| other.rule.conditions == pattern_alone(other)) {
            if fits(other, call)? {
                continue 'calls;
            }
        }
        if fits(stored, call)? {
            hidden.push(format!("\n  {:>3}  {call}", call.seq));
        }
    }
    let is_over = log.snapshot.taken(stored) + hidden.len() as u64 > max;
    Ok(is_over
        .then(|| format!("{rule} expects {times}, but a patch hid it and answered:{}", hidden.concat())))
}

fn pattern_alone(stored: &StoredRule) -> Conditions {
    Conditions { args: stored.rule.conditions.args.clone(), ..Conditions::default() }
}
