//! Says which rule would answer a call, and why the others would not.

use std::collections::BTreeMap;
use std::fs;

use crate::error::{Result, bail};
use crate::fixture::Fixture;
use crate::rule::{Args, Bytes, Check, Difference, Facts, Inputs, Rows, Rule};
use crate::shim::{failure, variable};
use crate::text;

/// How many rules besides the one that answers are shown; in a larger fixture, the nearest.
const SHOWN: usize = 20;

pub(crate) struct Explanation {
    pub is_answered: bool,
    pub text: String,
}

/// Judges a first call, made from this folder and environment. Nothing is run, and only inputs are read.
pub(crate) fn explain(
    fixture: &Fixture,
    command: &str,
    list: &[Bytes],
    stdin: Option<&[u8]>,
) -> Result<Explanation> {
    let Some(entries) = fixture.commands.get(command) else {
        let known = fixture.commands.keys().map(String::as_str);
        bail!("the fixture does not stub {}{}", text::value(command), text::suggestion(command, known));
    };
    let profile = fixture.profiles.get(command);
    let args = Args::new(list, profile.map(|profile| &*profile.compiled));
    let checked = args.reading.as_ref().filter(|_| profile.is_some_and(|profile| profile.spec));
    if let Some(fault) = checked.and_then(|reading| reading.unknown()) {
        let text = Rows::new(format_args!("no rule would answer: {fault}"))
            .call("called", command, list, None)
            .to_string();
        return Ok(Explanation { is_answered: false, text });
    }

    let cwd = std::env::current_dir().ok().map(Bytes::from);
    let facts =
        Facts { cwd: cwd.as_deref(), stdin, env: &variable, state: &fixture.state, ..Facts::new(&args) };
    let rules: Vec<_> = entries.iter().map(|entry| &entry.rule).collect();
    let inputs = read_inputs(&rules, &facts);
    let facts = Facts { inputs: Inputs::Read(&inputs), ..facts };
    let mut judged: Vec<_> = rules.iter().map(|rule| difference(rule, &facts)).enumerate().collect();
    let matching: Vec<_> =
        judged.iter().filter(|(_, difference)| difference.is_none()).map(|it| it.0).collect();
    let compiled = profile.map(|profile| &*profile.compiled);
    let is_standing_ban = |&ban: &usize| {
        let mut in_front = matching.iter().take_while(|&&index| index < ban);
        rules[ban].is_ban() && !in_front.any(|&index| rules[index].lifts(rules[ban], compiled))
    };
    let answering = matching.iter().copied().find(is_standing_ban).or(matching.first().copied());
    judged.sort_by_key(|(_, difference)| difference.as_ref().map(|difference| difference.distance));
    judged.truncate(SHOWN + 1);
    judged.sort_by_key(|(index, _)| *index);

    let mut rows = Rows::new(match answering {
        Some(index) => format!("the rule at {} would answer", rules[index].origin),
        None => "no rule would answer".into(),
    });
    rows.call("called", command, list, None);
    for (index, difference) in &judged {
        let rule = rules[*index];
        if let (Check::Holds(captures), None) = (rule.conditions.check(&facts), difference) {
            if Some(*index) != answering {
                let why = if Some(*index) < answering {
                    "it is too wide to lift a ban"
                } else {
                    "an earlier rule answers first"
                };
                rows.rule("skipped", command, rule, None).row("but", why);
                continue;
            }
            rows.rule("answers", command, rule, None);
            for (name, value) in captures {
                rows.sentence("with", format_args!("{name} = {}", text::value(value)));
            }
        } else {
            rows.rule("skipped", command, rule, difference.as_ref());
        }
    }
    if rules.len() > judged.len() {
        rows.row("", format_args!("[{}]", text::count((rules.len() - judged.len()) as u64, "more rule")));
    }
    if answering.is_none() {
        failure::advise(&mut rows, command, &rules, None, &facts);
    }
    Ok(Explanation { is_answered: answering.is_some(), text: rows.to_string() })
}

/// The files that the rules ask about, by path. A pipe is left alone, since reading it could block.
fn read_inputs(rules: &[&Rule], facts: &Facts) -> BTreeMap<Bytes, Bytes> {
    let mut inputs = BTreeMap::new();
    for rule in rules {
        while let Check::NeedsInput { path, .. } =
            rule.conditions.check(&Facts { inputs: Inputs::Read(&inputs), ..facts.clone() })
            && path.as_path().is_file()
            && let Ok(contents) = fs::read(path.as_path())
        {
            inputs.insert(path, Bytes::from(contents));
        }
    }
    inputs
}

fn difference(rule: &Rule, facts: &Facts) -> Option<Difference> {
    let reason = match rule.conditions.check(facts) {
        Check::Fails | Check::Broken(_) => return rule.conditions.difference(facts),
        Check::NeedsStdin => "it depends on stdin; give that with --stdin".into(),
        Check::NeedsInput { path, .. } => {
            format!("it depends on {}, which is no readable file", text::value(path))
        }
        Check::Holds(_) => rule.nth.filter(|nth| nth.number() > 1).and_then(|_| rule.reason_to_pass())?,
    };
    Some(Difference::condition(reason))
}
