//! Ways in which a limit on calls can hold only because of how it was written.
//!
//! A name such as `git push`, or a pattern such as `git push ...` for `git`, is nearly always a
//! mistake that lets the forbidden call through. But either can be meant, so neither is refused
//! until the log has been read: one that really is called is left alone.

use std::collections::{BTreeSet, HashSet};

use super::query::{Finder, Fit, Query};
use crate::error::{Error, Result, bail};
use crate::rule::{Call, Conditions, Rows, Rule, Times};
use crate::sandbox::{Flaw, Rules, Snapshot, StoredRule};
use crate::text;

/// Reads calls for a sign that a query which matches none of them was meant to.
pub(super) struct Survey<'a> {
    finder: &'a Finder<'a>,
    /// The query as it may have been meant.
    meant: Option<(Query, Slip)>,
    /// How many calls match `meant`, and the first of them.
    evaders: u64,
    first_evader: Option<Call>,
}

#[derive(PartialEq)]
enum Slip {
    RepeatedName,
    WildcardInList,
}

impl<'a> Survey<'a> {
    pub fn new(finder: &'a Finder<'a>) -> Self {
        Self { finder, meant: as_meant(finder.query), evaders: 0, first_evader: None }
    }

    pub fn see(&mut self, call: &Call) {
        if let Some((meant, _)) = &self.meant
            && self.finder.is_about(call)
            && self.finder.with(meant).fit_either_way(call) != Fit::No
        {
            self.evaders += 1;
            self.first_evader.get_or_insert_with(|| call.clone());
        }
    }

    /// Fails if more than `limit` calls would match, had the pattern been written as it was likely meant.
    pub fn require_at_most(&self, limit: u64) -> Result<()> {
        match self.report(limit, "") {
            Some(report) => bail!("{report}"),
            None => Ok(()),
        }
    }

    fn report(&self, limit: u64, origin: &str) -> Option<String> {
        let call = self.first_evader.as_ref().filter(|_| self.evaders > limit)?;
        let Query { command, conditions } = self.finder.query;
        let (heading, advice) = match self.meant.as_ref()? {
            (_, Slip::RepeatedName) => (
                "the pattern repeats the command's name, so it misses a call",
                r"leave the name out; if it is meant as an argument, put a \ before it".into(),
            ),
            (meant, Slip::WildcardInList) => (
                "a wildcard in a list is literal, so the list misses a call",
                format!(
                    "write the pattern as one string: {}; for the literal, put that in quotes there",
                    text::value(meant.conditions.args.source())
                ),
            ),
        };
        let mut rows = Rows::new(heading);
        rows.call(format_args!("call {}", call.seq), command, &call.args, None);
        rows.pattern("pattern", command, &conditions.args, origin, None);
        rows.line(advice);
        Some(rows.to_string())
    }
}

fn as_meant(query: &Query) -> Option<(Query, Slip)> {
    let shortened = without_name(query);
    let mut meant = shortened.clone().unwrap_or_else(|| query.clone());
    let Some(args) = meant.conditions.args.with_wildcards() else {
        return Some((shortened?, Slip::RepeatedName));
    };
    meant.conditions.args = args;
    Some((meant, if shortened.is_some() { Slip::RepeatedName } else { Slip::WildcardInList }))
}

fn without_name(query: &Query) -> Option<Query> {
    let pattern = &query.conditions.args;
    // A name that is quoted or escaped was put there on purpose.
    if !pattern.source().trim_start().starts_with(&text::quote(&query.command)) {
        return None;
    }
    let (command, args) = pattern.split_command().filter(|(first, _)| *first == query.command)?;
    Some(Query { command, conditions: Conditions { args, ..query.conditions.clone() } })
}

/// Fails for a name such as `git push` that none of the calls has, since that proves nothing of `git`.
pub(super) fn require_plausible_name(log: &Snapshot, command: &str) -> Result<()> {
    if is_doubtful_name(log, command)? {
        bail!("{}", misnamed(command));
    }
    Ok(())
}

/// Whether the real `git` is there to take the calls that a stub named `git push` was meant for.
pub(super) fn leaves_a_command_uncovered(rules: &Rules, command: &str) -> Result<bool> {
    let Some((first_word, _)) = command.trim_start().split_once(char::is_whitespace) else {
        return Ok(false);
    };
    Ok(!rules.is_stubbed(first_word) && is_installed(rules, first_word)?)
}

fn is_doubtful_name(log: &Snapshot, command: &str) -> Result<bool> {
    if !command.contains(|c: char| c.is_whitespace() || c == '*') || is_installed(&log.rules, command)? {
        return Ok(false);
    }
    for call in log.calls()? {
        if call?.command == command {
            return Ok(false);
        }
    }
    Ok(true)
}

fn is_installed(rules: &Rules, command: &str) -> Result<bool> {
    Ok(rules.search_path()?.find_real(command).is_some())
}

fn misnamed(command: &str) -> String {
    let advice = match command.trim().split_once(char::is_whitespace) {
        Some((name, rest)) => {
            format!("stub {}, with the pattern {}", text::value(name), text::value(rest.trim()))
        }
        None => "give the exact name".into(),
    };
    format!("no command is named {}, so its calls were not seen; {advice}", text::value(command))
}

/// What keeps these rules from proving what they say, each in a report. `rules` are in the order
/// that they are tried, and `is_due` picks the calls that they answer for.
pub(super) fn in_rules(
    snapshot: &Snapshot,
    rules: &[(&str, StoredRule)],
    is_due: &dyn Fn(&Call) -> bool,
) -> Result<Vec<(Flaw, String)>> {
    let mut reports = misnamed_stubs(snapshot, rules)?;
    for (index, (command, stored)) in rules.iter().enumerate() {
        let limit = limit_of(&stored.rule);
        let conditions =
            Conditions { state: Vec::new(), state_templates: Vec::new(), ..stored.rule.conditions.clone() };
        let query = Query { command: (*command).into(), conditions };
        let finder = query.finder_of_rule(&snapshot.rules)?;
        let mut survey = Survey::new(&finder);
        let limit_at_risk = limit.filter(|_| finder.can_be_evaded());
        // A rule with no limit proves nothing, and may well be there for a literal `*`.
        survey.meant.take_if(|(_, slip)| *slip == Slip::WildcardInList && limit.is_none());
        if survey.meant.is_none() && limit_at_risk.is_none() {
            continue;
        }

        // A call that went to a rule in front was allowed on purpose, unless that rule is too wide to
        // lift a ban. The log names a rule by its label, which proves it only if no other has it too.
        let profile = snapshot.rules.profile(command)?;
        let (mut allowing, mut others) = (HashSet::new(), HashSet::new());
        for (at, (_, other)) in rules.iter().enumerate().filter(|(_, (other, _))| other == command) {
            let allows = at <= index && (!stored.rule.is_ban() || other.lifts(stored, profile));
            if allows { &mut allowing } else { &mut others }.insert(other.rule.label());
        }
        let in_front = &allowing - &others;
        let (mut taken, origin) = (snapshot.taken(stored), stored.rule.origin.to_string());
        let was_used = taken > 0;
        for call in snapshot.calls()? {
            let call = call?;
            let went_behind = call.rule().is_some_and(|label| !in_front.contains(label));
            if !finder.is_about(&call) || !is_due(&call) || !went_behind {
                continue;
            }
            survey.see(&call);
            if let Some(limit) = limit_at_risk
                && let Some(why) = counts_although_missed(&finder, &call)
            {
                taken += 1;
                if taken == limit + 1 {
                    reports
                        .push((Flaw::Loophole { id: stored.id }, over_the_limit(&call, &stored.rule, &why)));
                }
            }
        }
        if !was_used {
            let report = survey.report(limit.unwrap_or(0), &origin);
            reports.extend(report.map(|report| (Flaw::Loophole { id: stored.id }, report)));
        }
    }
    Ok(reports)
}

/// The most calls that a rule allows, if it is also content with none.
fn limit_of(rule: &Rule) -> Option<u64> {
    rule.times.filter(|times| times.min == 0).and_then(|Times { max, .. }| max)
}

/// The stubs with a doubtful name that forbid calls, or that leave a real command uncovered.
fn misnamed_stubs(snapshot: &Snapshot, rules: &[(&str, StoredRule)]) -> Result<Vec<(Flaw, String)>> {
    let checked: BTreeSet<_> = rules.iter().map(|(command, _)| *command).collect();
    let mut reports = Vec::new();
    for command in snapshot.rules.stubbed() {
        if !is_doubtful_name(snapshot, command)? {
            continue;
        }
        let is_uncovered = leaves_a_command_uncovered(&snapshot.rules, command)?;
        let has_limit =
            rules.iter().any(|(other, stored)| *other == command && limit_of(&stored.rule).is_some());
        let refuses_all = snapshot.rules.all(command)?.is_empty();
        if has_limit || refuses_all || is_uncovered && checked.contains(command) {
            reports.push((Flaw::Misnamed { command: command.into() }, misnamed(command)));
        }
    }
    Ok(reports)
}

/// Why a call that a rule did not take still counts against its limit.
fn counts_although_missed(finder: &Finder, call: &Call) -> Option<String> {
    match finder.fit_for_a_limit(call) {
        Fit::Unknown(unlogged) if unlogged.is_a_guess => Some(unlogged.to_string()),
        _ => finder.matches_only_as_written(call).then(|| AS_WRITTEN.into()),
    }
}

fn over_the_limit(call: &Call, rule: &Rule, why: &str) -> String {
    let mut rows = Rows::new(format_args!("call {} is one more than a rule allows", call.seq));
    rows.site(call).call("called", &call.command, &call.args, None).rule("rule", &call.command, rule, None);
    rows.line(why).to_string()
}

/// For a list of calls that is empty only because of a profile.
pub(super) fn only_as_written(call: &Call, query: &Query) -> Error {
    let mut rows = Rows::new("no call matches as the profile reads it, but one matches as it is written");
    rows.call(format_args!("call {}", call.seq), &call.command, &call.args, None);
    Error::new(rows.pattern("pattern", &query.command, &query.conditions.args, "", None).to_string())
}

/// Explains a call that is over a limit although it does not match by meaning.
pub(super) const AS_WRITTEN: &str =
    "a limit counts a call that matches as it is written, even if the profile reads it otherwise";
