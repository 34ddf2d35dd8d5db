//! bats-mock's plans: lines of `PATTERN : COMMAND`, each for one call.
//!
//! To the core, a plan is one rule that takes every call and expects as many as the plan has
//! lines. Its one response is [`Action::Delegate`], whose bytes only this module reads. A shim that
//! meets such a response asks [`judge`] what to do.

mod judge;
mod line;
pub(crate) mod rbenv;
mod report;
pub(crate) mod runner;
mod words;

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use self::judge::{Bash, Caller, Expansions, Ruling, judge};
use self::line::Line;
pub(crate) use self::report::report;
use crate::error::{Context, Result, bail};
use crate::fixture::{Entry, Fixture};
use crate::rule::{Action, Bytes, Call, Origin, Rule, Tag, Times};
use crate::sandbox::{Edit, Rules, StoredRule};

/// Which bats-mock a plan is written for.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
pub(crate) enum Dialect {
    /// The one from buildkite-plugins
    #[default]
    Buildkite,
    /// The one on npm, and the stubs of rbenv, nodenv and pyenv
    Rbenv,
}

#[derive(Default, Serialize, Deserialize)]
struct Plan {
    /// The Bash that runs the test. The caller's `PATH` may lead to a stub, or to none.
    bash: Bytes,
    dialect: Dialect,
    /// Whether each call takes the first line that admits it, as after `stub_repeated`.
    repeats: bool,
    lines: Vec<Line>,
}

impl Plan {
    fn decode(bytes: &[u8]) -> Result<Self> {
        postcard::from_bytes(bytes).context(|| "cannot read the plan")
    }

    fn of(rules: &Rules, stored: &StoredRule) -> Result<Self> {
        match rules.response(stored, 0)?.action {
            Action::Delegate(bytes) => Self::decode(&bytes),
            _ => bail!("cannot read the plan"),
        }
    }

    fn entry(&self) -> Result<Entry> {
        let rule = Rule {
            name: Some("Bats plan".into()),
            tag: Some(Tag::Plan),
            times: Some(Times::from(self.lines.len() as u64..)),
            ..Rule::catch_all(Origin("stub".into()))
        };
        let bytes = postcard::to_stdvec(self).context(|| "cannot store the plan")?;
        Ok(Entry { rule, responses: vec![Action::Delegate(bytes.into()).into()] })
    }
}

/// Adds lines to the end of a command's plan, which is made if there is none.
pub(crate) fn append<'a>(
    edit: &mut Edit,
    command: &str,
    bash: Bytes,
    dialect: Dialect,
    repeats: bool,
    lines: impl IntoIterator<Item = &'a [u8]>,
) -> Result<()> {
    let stored = edit.rules.all(command)?.into_iter().find(|stored| is_plan(&stored.rule));
    let mut plan =
        stored.as_ref().map(|stored| Plan::of(&edit.rules, stored)).transpose()?.unwrap_or_default();
    (plan.bash, plan.dialect) = (bash, dialect);
    // A suite's own `stub_repeated` exports this variable, and then calls `stub`.
    let is_asked =
        std::env::var_os(line::variable(command, "NOINDEX")).is_some_and(|value| !value.is_empty());
    plan.repeats |= dialect == Dialect::Rbenv && (repeats || is_asked);
    let lines = lines.into_iter().filter(|line| dialect == Dialect::Buildkite || !line.is_empty());
    plan.lines.extend(lines.map(Line::parse));
    match stored {
        Some(stored) => edit.replace(command, &stored, &plan.entry()?),
        None => edit.load(Fixture::of(command, vec![plan.entry()?])?).map(drop),
    }
}

pub(crate) fn is_plan(rule: &Rule) -> bool {
    rule.tag == Some(Tag::Plan)
}

/// Whether a plan took the call.
pub(crate) fn took(call: &Call) -> bool {
    call.tag == Some(Tag::Plan)
}
