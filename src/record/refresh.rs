//! `--check` and `--update`: the real calls beside the fixture's answers.
//!
//! The sandbox has the fixture's own rules, so calls are matched and answers are rendered exactly as
//! in a replay. But each response runs the real command, and only notes what it would have said.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use serde_json::Value;

use super::compare::{Comparer, Difference};
use super::document::{self, Refresh};
use super::entries::{Entry, name_holes};
use super::portable::Known;
use super::response::Response;
use super::rules::{Builder, in_turn};
use super::spots;
use super::summary::{Findings, count};
use super::volatile::Volatile;
use crate::error::Result;
use crate::fixture::{self, Fixture};
use crate::rule::{self, Action, Bytes, Rule, Then, Turn};
use crate::shim::capture::{Expected, Transcript, Would};
use crate::text;

/// How many calls a check reports in full.
const SHOWN_CALLS: usize = 20;

/// Makes `entries` run the real command, unless they are bans. Each is named by its number, for the transcript.
pub(super) fn intercept(entries: &mut [fixture::Entry]) {
    for (number, fixture::Entry { rule, responses }) in entries.iter_mut().enumerate() {
        if rule.is_ban() {
            continue;
        }
        rule.name = Some(number.to_string());
        for response in responses.iter_mut() {
            let old = std::mem::replace(response, Action::Passthrough.into());
            let (set, folders) = (old.set.clone(), old.folders.clone());
            *response = rule::Response { set, folders, ..Action::Compare(old.into()).into() };
        }
        // A call past the end of a sequence has to run too.
        if let Some(sequence) = rule.sequence.as_mut().filter(|sequence| sequence.then == Then::Fail) {
            (sequence.length, sequence.then) = (sequence.length + 1, Then::Repeat);
            responses.push(Action::Compare(Box::new(Action::Capture.into())).into());
        }
    }
}

/// A real call, and how the fixture would have done.
pub(super) struct Judged<'a> {
    pub call: &'a Transcript,
    /// The rule that took it, and that rule's number among its command's.
    pub rule: Option<(usize, &'a Rule, &'a Expected)>,
    /// Empty if the fixture is right.
    differences: Vec<Difference>,
}

impl Judged<'_> {
    pub fn is_stale(&self) -> bool {
        !self.differences.is_empty()
    }
}

pub(super) fn judge<'a>(
    calls: &'a [Transcript],
    fixture: &'a Fixture,
    volatile: &Volatile,
    builder: &Builder,
) -> Result<Vec<Judged<'a>>> {
    let mut judged = Vec::new();
    for call in calls {
        let rule = call.expected.as_deref().and_then(|expected| {
            let number: usize = expected.rule.parse().ok()?;
            Some((number, &fixture.commands.get(&call.start.command)?.get(number)?.rule, expected))
        });
        let comparer = Comparer { call, survey: builder.survey, stage: &builder.bodies.stage, volatile };
        let differences = match rule.map(|(.., expected)| &expected.would) {
            None => vec![Difference::plain(["no rule matches it"])],
            Some(Would::Fail) => vec![Difference::plain(["its rule has no response left"])],
            Some(Would::Compute) => {
                vec![Difference::plain(["its answer cannot be compared: a script or a tree gives it"])]
            }
            Some(Would::RunIt) => Vec::new(),
            Some(Would::Give(answer)) => comparer.differences(answer)?,
        };
        judged.push(Judged { call, rule, differences });
    }
    Ok(judged)
}

fn entry<'a>(call: &'a Transcript, builder: &Builder) -> Result<Entry<'a>> {
    Entry::new(call, builder.survey, false, &mut Findings::default())
}

/// The call as a recording would spell it; or as its rule does, if that hides more of it.
fn label(judged: &Judged, builder: &Builder) -> Result<String> {
    let mut entries = [entry(judged.call, builder)?];
    name_holes(&mut entries);
    let pattern = judged.rule.map_or("", |(_, rule, _)| rule.conditions.args.source());
    if pattern.matches('*').count() > entries[0].pattern().matches('*').count() {
        return Ok(format!("{} {pattern}", text::quote(&judged.call.start.command)));
    }
    Ok(entries[0].label())
}

/// The report of `--check`, if there is anything to report.
pub(super) fn report(judged: &[Judged], name: &str, builder: &Builder) -> Result<Option<String>> {
    let stale: Vec<&Judged> = judged.iter().filter(|judged| judged.is_stale()).collect();
    if stale.is_empty() {
        return Ok(None);
    }
    let mut report = format!(
        "{name} is stale in {} of {} (- fixture, + real)\n",
        stale.len(),
        count(judged.len(), "call")
    );
    for judged @ Judged { rule, differences, .. } in stale.iter().take(SHOWN_CALLS) {
        let origin = rule.map(|(_, rule, _)| format!("   ({})", rule.origin)).unwrap_or_default();
        let _ = writeln!(report, "\n{}{origin}", label(judged, builder)?);
        for line in differences.iter().flat_map(|difference| &difference.lines).chain(&advice(differences)) {
            let _ = writeln!(report, "  {line}");
        }
    }
    if stale.len() > SHOWN_CALLS {
        let _ = writeln!(report, "\nand {} more", stale.len() - SHOWN_CALLS);
    }
    Ok(Some(report + "\nTo take the real answers, run this again with --update in place of --check."))
}

/// The flags that would accept all of a call's `differences`, if there are such.
fn advice(differences: &[Difference]) -> Option<String> {
    let mut regexes = BTreeSet::new();
    for difference in differences {
        regexes.extend(difference.remedy.as_ref()?);
    }
    let flags = regexes.into_iter().flat_map(|regex| ["--volatile", regex]);
    Some(format!("if this differs in every run, add {}", text::quote_all(flags)))
}

/// The changes to the rules in `text` that answer wrongly, and how many rules those are.
pub(super) fn refreshes(
    judged: &[Judged],
    text: &str,
    builder: &mut Builder,
) -> Result<(Vec<Refresh>, usize)> {
    let mut by_rule = BTreeMap::<_, Vec<usize>>::new();
    for (at, judged) in judged.iter().enumerate() {
        if let Some((number, ..)) = judged.rule {
            by_rule.entry((&judged.call.start.command, number)).or_default().push(at);
        }
    }
    let (commands, mut refreshes, mut rules) = (document::commands(text)?, Vec::new(), 0);
    for ((command, number), calls) in by_rule {
        let Some(stale) = calls.iter().map(|at| &judged[*at]).find(|judged| judged.is_stale()) else {
            continue;
        };
        let old = match &commands[command] {
            Value::Object(rules) => rules.values().nth(number),
            rules => rules.get(number),
        };
        let answers = match old {
            Some(old) => refresh(judged, &calls, old, builder)?,
            None => Err("it is in an included fixture"),
        };
        match answers {
            Ok(answers) => {
                rules += 1;
                let refresh = |(slot, keys)| Refresh { command: command.clone(), number, slot, keys };
                refreshes.extend(answers.into_iter().map(refresh));
            }
            Err(reason) => {
                let origin = stale.rule.map(|(_, rule, _)| rule.origin.to_string()).unwrap_or_default();
                let warning = format!("the rule at {origin} is left as it is: {reason}");
                builder.findings.warn(&label(stale, builder)?, &warning);
            }
        }
    }
    Ok((refreshes, rules))
}

/// New keys for places in a sequence, or with `None` for the whole rule; or why there can be none.
type Answers = Result<Vec<(Option<usize>, Response)>, &'static str>;

/// `calls` are the places in `judged` of the calls that the `old` rule took.
fn refresh(judged: &[Judged], calls: &[usize], old: &Value, builder: &mut Builder) -> Result<Answers> {
    let sequence = old.as_array().or(old["sequence"].as_array());
    let counted = builder.findings.redacted.clone();
    // Each call's place in the sequence, whether it is stale, and its response as it would be recorded.
    let mut turns = Vec::new();
    for &at in calls {
        let Some((_, rule, expected)) = judged[at].rule else { continue };
        if matches!(expected.would, Would::Compute | Would::RunIt) {
            return Ok(Err("a script, a tree or the real command gives its answer"));
        }
        let slot = match rule.turn(expected.count.saturating_sub(1)) {
            Turn::Answer(slot) => Some(slot as usize),
            _ => None,
        };
        let before =
            sequence.map_or(old, |sequence| slot.and_then(|slot| sequence.get(slot)).unwrap_or(&Value::Null));
        let Some(response) = respond(&judged[..at], &judged[at], before, builder)? else {
            builder.findings.redacted = counted;
            return Ok(Err("its answer would need both a template and placeholders"));
        };
        builder.bodies.inherit(&response.clone().into(), before);
        turns.push((slot, judged[at].is_stale(), response, before));
    }

    let mut slots = BTreeMap::new();
    let fits = turns
        .iter()
        .all(|(slot, _, response, _)| slot.is_some() && *slots.entry(*slot).or_insert(response) == response);
    if fits {
        let stale = turns.iter().filter(|(_, is_stale, ..)| *is_stale);
        let stale: BTreeMap<_, _> = stale
            .map(|(slot, _, response, _)| (slot.filter(|_| sequence.is_some()), response.clone()))
            .collect();
        return Ok(Ok(stale.into_iter().collect()));
    }
    let first = judged[calls[0]].call;
    if sequence.is_none() && calls.iter().any(|at| judged[*at].call.start.args != first.start.args) {
        let warning = "its rule took other calls too, and now answers them by their order; give each a rule";
        builder.findings.warn(&label(&judged[calls[0]], builder)?, warning);
    }
    let with_kept = |(_, _, mut response, before): (_, _, Response, &Value)| {
        response.extend(
            ["delay", "set"].into_iter().filter_map(|key| Some((key.into(), before.get(key)?.clone()))),
        );
        response
    };
    Ok(Ok(vec![(None, in_turn(turns.into_iter().map(with_kept).collect()))]))
}

/// Whether the `old` response prints `placeholder`. Its successor then should, to fit other calls too.
fn is_used(old: &Value, placeholder: &str) -> bool {
    let mut printed = ["stdout", "stderr", "json", "stream"].into_iter().map(|key| old[key].to_string());
    old["placeholders"] == true && printed.any(|text| text.contains(placeholder))
}

/// The response for a call, spelled with the captures and the state that its rule has.
fn respond(
    earlier: &[Judged],
    judged: &Judged,
    before: &Value,
    builder: &mut Builder,
) -> Result<Option<Response>> {
    let mut names = BTreeMap::<&String, &Bytes>::new();
    for (name, value) in
        earlier.iter().filter_map(|judged| judged.rule).flat_map(|(.., expected)| &expected.set)
    {
        match value {
            Some(value) => names.insert(name, value),
            None => names.remove(name),
        };
    }
    let captures = judged.rule.iter().flat_map(|(.., expected)| &expected.captures);
    let mut entry = entry(judged.call, builder)?;
    for (name, value) in names.into_iter().chain(captures.map(|(name, value)| (name, value))) {
        let placeholder = format!("<${name}>");
        let mut spots = builder.survey.spots.find(value, true);
        spots.retain(|spot| matches!(spot.value, spots::Value::Given(_)));
        let mut named = judged.call.effects.iter().filter(|effect| effect.is_named);
        let names_a_file = named.any(|effect| effect.path.as_path().ends_with(value.as_path()));
        let Known { by_key, by_text, in_paths, .. } = &mut entry.known;
        match spots.pop().map(|spot| (spot.range, spot.value)) {
            Some((range, spots::Value::Given(given))) if range.len() == value.len() => {
                by_key.insert(given.key, placeholder);
            }
            Some(_) => by_text.push((value.to_vec(), placeholder)),
            None if value.is_empty() => {}
            None if is_used(before, &placeholder) => by_text.push((value.to_vec(), placeholder)),
            None if names_a_file => in_paths.push((value.to_vec(), placeholder)),
            None => {}
        }
    }
    // The rule's `set` stays, and has to be rendered as it was.
    let is_kept = |key: &str| before.get("set").is_some() && before[key] == true;
    let mut response = builder.response(&entry, is_kept("template"))?;
    response.extend(is_kept("placeholders").then(|| ("placeholders".into(), true.into())));
    Ok(Some(response)
        .filter(|response| !(response.contains_key("template") && response.contains_key("placeholders"))))
}
