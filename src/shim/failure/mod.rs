//! Calls that cannot be answered, and what they say about it.

mod hint;

#[cfg(feature = "cli")]
pub(crate) use self::hint::plan_hint;
pub(crate) use self::hint::{advise, profile_hint, word_with_holes};
use super::{FAILED, Invocation, variable};
use crate::error::{Error, Result};
pub(crate) use crate::process::Stop;
use crate::rule::{Call, Difference, Outcome, Rows, Rule};
use crate::sandbox::{Rules, StoredRule};
use crate::terminal::{self, Printed};
use crate::text;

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
        let report = terminal::fail_and_keep(self.report(call, entry, rules));
        Outcome::Failed { exit: self.exit(), error: self.summary(), report }
    }

    fn report(&self, call: &Invocation, entry: &Call, rules: &Rules) -> Printed {
        if let (Self::NoRule, Ok(report)) = (self, no_rule(call, entry, rules)) {
            return report;
        }
        let mut rows = Rows::new(format_args!("cannot answer call {}: {}", entry.seq, self.summary()));
        rows.learn_call(entry).site(entry).call("called", &call.command, &call.args, None);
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
            rows.line(hint::for_used_up(&rule.rule));
        }
        rows.printed()
    }
}

/// A call that could not even be logged.
pub(super) fn unlogged(line: &str, error: &Error) -> Outcome {
    terminal::fail(
        Rows::new(format_args!("cannot log the call, so it is not answered: {error}")).row("called", line),
    );
    Outcome::Exit(FAILED)
}

fn no_rule(call: &Invocation, entry: &Call, rules: &Rules) -> Result<Printed> {
    let (args, state) = (rules.args(&call.command, &call.args)?, rules.state()?);
    let facts = call.facts(&args, &state);
    let stored = rules.all(&call.command)?;
    let all: Vec<_> = stored.iter().map(|stored| &stored.rule).collect();
    // A rule with no difference can only have passed the call on.
    let passed = |rule: &Rule| Difference::condition(rule.reason_to_pass().unwrap_or_default());
    let differences =
        all.iter().map(|rule| (rule, rule.conditions.difference(&facts).unwrap_or_else(|| passed(rule))));
    let (nearest, nearest_stored) =
        differences.zip(&stored).min_by_key(|((_, difference), _)| difference.distance).unzip();

    let mut rows = Rows::new(format_args!("no rule matches call {}", entry.seq));
    for (name, _) in nearest.iter().flat_map(|(rule, _)| &rule.conditions.env) {
        rows.learn_variable(name, &variable(name).unwrap_or_default());
    }
    rows.learn_call(entry).site(entry).call(
        "called",
        &call.command,
        &call.args,
        nearest.as_ref().map(|nearest| &nearest.1),
    );
    match &nearest {
        Some((rule, difference)) => rows.rule("nearest", &call.command, rule, Some(difference)),
        None => rows.line(format_args!(
            "{} is stubbed with no rules, so any call to it fails",
            text::quote(&call.command)
        )),
    };
    advise(&mut rows, &call.command, &all, nearest.map(|(rule, _)| *rule), &facts);
    let mut report = rows.printed();
    report.nearest = nearest_stored.map(|stored| stored.id.0);
    Ok(report)
}
