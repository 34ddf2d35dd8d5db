//! Calls that cannot be answered, and what they say about it.

use super::{FAILED, Invocation};
use crate::error::{Error, Result};
use crate::fixture::profile;
use crate::rule::{Args, Bytes, Call, Check, Difference, Facts, Outcome, Rows, Rule};
use crate::sandbox::{Rules, StoredRule};
use crate::{terminal, text};

/// How long a pattern may be for a report to offer it whole.
const OFFER_WIDTH: usize = 110;

pub(super) enum Failure {
    NoRule,
    UsedUp {
        rule: StoredRule,
        taken: u64,
    },
    /// The real tool would refuse the arguments.
    Spec(String),
    NotStubbed,
    /// No rule could be chosen, as when stdin is past its limit.
    Obstacle(Error),
    /// The rule's response could not be given.
    Broken {
        rule: StoredRule,
        stop: Stop,
    },
}

/// An error, and the status that it ends the process with.
pub(crate) struct Stop {
    pub exit: u8,
    pub error: Error,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self { exit: FAILED, error }
    }
}

impl Stop {
    pub(super) fn of(self, rule: StoredRule) -> Failure {
        Failure::Broken { rule, stop: self }
    }
}

impl Failure {
    pub fn exit(&self) -> u8 {
        match self {
            Self::Broken { stop, .. } => stop.exit,
            _ => FAILED,
        }
    }

    /// The rule that took the call.
    pub fn rule(&self) -> Option<&StoredRule> {
        match self {
            Self::UsedUp { rule, .. } | Self::Broken { rule, .. } => Some(rule),
            _ => None,
        }
    }

    /// One line, for the log.
    pub fn summary(&self) -> String {
        match self {
            Self::NoRule => "no rule matches".into(),
            Self::UsedUp { .. } => "the sequence is used up".into(),
            Self::Spec(fault) => fault.clone(),
            Self::NotStubbed => {
                "the command is not stubbed: it was just removed, or its load was interrupted".into()
            }
            Self::Obstacle(error) | Self::Broken { stop: Stop { error, .. }, .. } => error.to_string(),
        }
    }

    /// Prints the report, and says how the call ends.
    pub fn announce(&self, call: &Invocation, entry: &Call, rules: &Rules) -> Outcome {
        let report: terminal::Printed = self.report(call, entry, rules);
        terminal::fail(&report);
        Outcome::Failed { exit: self.exit(), error: self.summary(), report }
    }

    pub fn report(&self, call: &Invocation, entry: &Call, rules: &Rules) -> String {
        if let (Self::NoRule, Ok(report)) = (self, no_rule(call, entry, rules)) {
            return report;
        }
        let mut rows = Rows::new(format_args!("cannot answer call {}: {}", entry.seq, self.summary()));
        rows.call("called", &call.command, &call.args, None);
        if let Some(StoredRule { rule, .. }) = self.rule() {
            rows.rule("rule", &call.command, rule, None);
        }
        if let Self::UsedUp { rule, taken } = self {
            let length = rule.rule.sequence.map_or(0, |sequence| sequence.length);
            rows.line(format_args!(
                "it has {}, and this is its call {}",
                text::count(length, "response"),
                taken + 1
            ));
            rows.line(r#"to answer it, add a response, or set "then" to "repeat", "cycle" or "next""#);
        }
        rows.to_string()
    }
}

/// A call that could not even be logged.
pub(super) fn unlogged(line: &str, error: &Error) -> Outcome {
    terminal::fail(
        Rows::new(format_args!("cannot log the call, so it is not answered: {error}")).row("called", line),
    );
    Outcome::Exit(FAILED)
}

fn no_rule(call: &Invocation, entry: &Call, rules: &Rules) -> Result<String> {
    let (args, state) = (rules.args(&call.command, &call.args)?, rules.state()?);
    let facts = call.facts(&args, &state);
    let all = rules.all(&call.command)?;
    let all: Vec<_> = all.iter().map(|stored| &stored.rule).collect();
    // A rule with no difference can only have passed the call on.
    let passed = || Difference::condition(r#"its sequence is used up, and "then" is "next""#.into());
    let differences =
        all.iter().map(|rule| (rule, rule.conditions.difference(&facts).unwrap_or_else(passed)));
    let nearest = differences.min_by_key(|(_, difference)| difference.distance);

    let mut rows = Rows::new(format_args!("no rule matches call {}", entry.seq));
    rows.call("called", &call.command, &call.args, nearest.as_ref().map(|nearest| &nearest.1));
    match &nearest {
        Some((rule, difference)) => rows.rule("nearest", &call.command, rule, Some(difference)),
        None => rows.line(format_args!(
            "{} is stubbed with no rules, so any call to it fails",
            text::quote(&call.command)
        )),
    };
    advise(&mut rows, &call.command, &all, &facts);
    Ok(rows.to_string())
}

/// Ends a report with what would answer a call that none of `rules` does.
pub(crate) fn advise(rows: &mut Rows, command: &str, rules: &[&Rule], facts: &Facts) {
    let name = serde_json::Value::from(text::escape(command));
    if rules.iter().any(|rule| facts.args.captures(&rule.conditions.args).is_some()) {
        rows.line(format_args!(
            "to answer it, change that rule, or add another under {name} with the same \"args\""
        ));
        return;
    }
    let matches = |args: &Args| {
        rules.iter().any(|rule| !matches!(rule.conditions.check(&Facts { args, ..*facts }), Check::Fails))
    };
    if let Some(hint) = profile_hint(command, facts.args, matches) {
        rows.line(hint);
    }
    let pattern = serde_json::Value::from(offer(facts.args.list));
    rows.line(format_args!(r#"to answer it, add under {name}:  {pattern}: {{ "stdout": "" }}"#));
}

/// What to say if the arguments have no profile, and would match with the built-in one.
pub(crate) fn profile_hint(command: &str, args: &Args, matches: impl Fn(&Args) -> bool) -> Option<String> {
    let compiled = profile::builtin(command).filter(|_| args.reading.is_none())?.ok()?;
    matches(&Args::new(args.list, Some(&compiled))).then(|| {
        format!(r#"only the flags' spelling or order differs; it would match with  "profiles": {{ "{command}": "{command}" }}"#)
    })
}

/// A pattern for these arguments, which ends in `...` where they run long.
fn offer(args: &[Bytes]) -> String {
    let mut words = Vec::new();
    let mut width = 0;
    for word in args.iter().map(text::quote) {
        width += word.len() + 1;
        if width > OFFER_WIDTH {
            words.push("...".into());
            break;
        }
        words.push(word);
    }
    words.join(" ")
}
