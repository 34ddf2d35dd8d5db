//! How many made-up secrets a recording removes, and how many look-alikes it leaves alone.
//!
//! A line of a corpus is `CALL`, `=> OUTPUT` or both. `«a12»` is a value that is made at run time:
//! 12 letters and digits; with `x` hex, `l` small letters, `U` capitals and `d` digits. `«w»` is a
//! word with a number, and `«p»` has punctuation. A line starts with `! ` if cmdshim gets it wrong.

use std::collections::BTreeSet;

use regex::{Captures, Regex};
use serde_json::Value;

use crate::record::{Recording, made_up};
use crate::support::Scratch;

const COMMANDS: [&str; 10] = ["aws", "curl", "docker", "env", "gh", "git", "kubectl", "ssh", "sudo", "tool"];

struct Case {
    line: &'static str,
    call: String,
    output: String,
    values: Vec<String>,
}

fn value(case: usize, form: &str) -> String {
    let length: usize = form[1..].parse().unwrap_or(0);
    let random = made_up((case * 1000 + length) as u64, length.max(12));
    let spelled = |digits: &[u8], length: usize| -> String {
        random.bytes().take(length).map(|b| char::from(digits[usize::from(b) % digits.len()])).collect()
    };
    let small = b"abcdefghijklmnopqrstuvwxyz";
    match &form[..1] {
        "a" => random[..length].into(),
        "x" => spelled(b"0123456789abcdef", length),
        "d" => spelled(b"0123456789", length),
        "l" => spelled(small, length),
        "U" => spelled(small, length).to_uppercase(),
        "w" => format!("walrus{}", 100 + case),
        "p" => format!("{}%{}+{}", &random[..4], &random[4..8], &random[8..]),
        _ => panic!("no such form: {form}"),
    }
}

fn cases(corpus: &'static str) -> Vec<Case> {
    let form = Regex::new("«(.*?)»").unwrap();
    let mut cases = Vec::new();
    for (number, line) in corpus.lines().filter(|line| !line.starts_with('#')).enumerate() {
        let mut values = Vec::new();
        let filled = form.replace_all(line.trim_start_matches("! "), |groups: &Captures| {
            values.push(value(number, &groups[1]));
            values[values.len() - 1].clone()
        });
        let (call, output) = filled.split_once("=> ").unwrap_or((&filled, ""));
        let call = if call.is_empty() { format!("tool {number}") } else { call.into() };
        let output = output.replace(r"\n", "\n").replace(r"\t", "\t").replace(r"\e", "\x1b");
        cases.push(Case { line, call, output, values });
    }
    cases
}

/// Records all the cases at once, and returns the script. No two of them share a value.
fn record(t: &Scratch, cases: &[Case]) -> String {
    let mut script = String::new();
    for (number, case) in cases.iter().enumerate() {
        t.write(format!("../real.{number}"), &case.output);
        script += &format!("CASE={number} {} >../got.{number}\n", case.call);
    }
    for command in COMMANDS {
        t.install(command, "cat ../real.$CASE");
    }
    t.record(&[&["-c"], &COMMANDS[..]].concat(), &script).success();
    script
}

/// Checks that the `wrong` lines are exactly those marked so, and returns the rate as the manual has it.
#[track_caller]
fn rate(cases: &[Case], wrong: BTreeSet<&str>) -> String {
    let marked = cases.iter().map(|case| case.line).filter(|line| line.starts_with("! ")).collect();
    let surprises: Vec<_> = wrong.symmetric_difference(&marked).collect();
    assert!(surprises.is_empty(), "{} of {} are wrong; surprises: {surprises:#?}", wrong.len(), cases.len());
    format!("{} of {}", cases.len() - wrong.len(), cases.len())
}

fn removed(corpus: &'static str) -> String {
    let (t, cases) = (Scratch::new(), cases(corpus));
    record(&t, &cases);
    let written = String::from_utf8(t.written().into_values().flatten().collect()).unwrap();
    let is_written = |value: &String| {
        let width = value.len().min(9);
        (0..=value.len() - width).any(|at| written.contains(&value[at..at + width]))
    };
    let leaked = cases.iter().filter(|case| case.values.iter().any(is_written));
    rate(&cases, leaked.map(|case| case.line).collect())
}

fn left_alone(corpus: &'static str) -> String {
    let (t, cases) = (Scratch::new(), cases(corpus));
    let script = record(&t, &cases);
    t.replay(&script).success();
    // A rule without a wildcard has a pattern that the shell reads as the call's own words.
    let fixture: Value = serde_json::from_str(&t.read("f.json")).unwrap();
    let mut patterns = String::from("set -f\n");
    for (command, rules) in fixture["commands"].as_object().unwrap() {
        for pattern in rules.as_object().unwrap().keys() {
            patterns += &format!("echo {command} {pattern}\n");
        }
    }
    let patterns = t.bash(&patterns).success().out();
    let variable = Regex::new(r"^\w+=\S+ ").unwrap();
    let calls: String =
        cases.iter().map(|case| format!("echo {}\n", variable.replace(&case.call, ""))).collect();
    let calls = t.bash(&calls).success().out();

    let mut changed = BTreeSet::new();
    for (number, (case, call)) in cases.iter().zip(calls.lines()).enumerate() {
        if t.read(format!("../got.{number}")) != case.output || !patterns.lines().any(|line| line == call) {
            changed.insert(case.line);
        }
    }
    rate(&cases, changed)
}

#[track_caller]
fn assert_stated(rate: &str) {
    assert!(include_str!("../../../docs/recording.md").contains(rate), "the manual does not say {rate}");
}

#[test]
fn secrets_are_removed_at_the_stated_rate() {
    assert_stated(&removed(include_str!("secrets.txt")));
}

#[test]
fn look_alikes_are_left_alone_at_the_stated_rate() {
    assert_stated(&left_alone(include_str!("harmless.txt")));
}

#[test]
fn held_out_secrets_are_removed_at_the_stated_rate() {
    assert_stated(&removed(include_str!("held-out-secrets.txt")));
}

#[test]
fn held_out_look_alikes_are_left_alone_at_the_stated_rate() {
    assert_stated(&left_alone(include_str!("held-out-harmless.txt")));
}
