//! Claims about the log.

use std::time::Duration;

use super::excerpt::without_contents;
use super::loophole::{self, Survey};
use super::query::{Finder, Fit, Unlogged};
use super::{Excerpt, Query, SnapshotFile, order};
use crate::error::{Result, bail};
use crate::rule::{Call, Difference, Times};
use crate::sandbox::{Fault, Snapshot};
use crate::terminal::Printed;

#[derive(Clone, Debug)]
pub(crate) enum Assertion {
    Count(Query, Times),
    /// The last call to the command matches.
    Last(Query),
    /// The command's call with this number, counted from 1, matches.
    Nth(Query, u64),
    /// Calls that match come in this order, with any others between them.
    InOrder(Vec<Query>),
    /// The same, with no others between them.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    Consecutive(Vec<Query>),
    /// Each is met by a call of its own, in any order.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    Each(Vec<Query>),
    /// The calls are exactly the lines of a file.
    Snapshot(SnapshotFile),
}

/// Why an assertion does not hold.
pub(crate) struct Refutation {
    pub(super) reason: Reason,
    pub(super) waited: Duration,
    /// The calls that a binding saw go round their stubs, which may be the cause.
    pub(super) escapes: Vec<Fault>,
}

pub(super) enum Reason {
    Miss(Box<Miss>),
    Snapshot(Printed),
}

/// A query that the calls do not meet.
pub(super) struct Miss {
    pub finding: Finding,
    pub query: Query,
    pub nearest: Option<Nearest>,
    /// The calls that bear on it.
    pub calls: Excerpt,
}

pub(super) enum Finding {
    Count {
        wanted: Times,
        got: u64,
        /// Whether it counts a call that the profile does not match.
        as_written: bool,
    },
    Last,
    Nth(u64),
    /// `found` holds the calls that met the steps before this one.
    Order {
        steps: usize,
        found: Vec<Call>,
        too_early: Option<u64>,
        adjacent: bool,
    },
}

/// The call that came closest to a query.
pub(super) struct Nearest {
    pub call: Call,
    pub difference: Difference,
    pub hint: Option<String>,
    unlogged: Option<Unlogged>,
}

impl Assertion {
    /// Whether a call to `command` that is missing from the log could make this pass wrongly.
    pub(super) fn needs_every_call(&self, command: &str) -> bool {
        match self {
            Self::Count(query, times) => times.max.is_some() && query.command == command,
            Self::Last(query) | Self::Nth(query, _) => query.command == command,
            Self::Consecutive(queries) => queries.len() > 1,
            Self::InOrder(_) | Self::Each(_) => false,
            Self::Snapshot(_) => true,
        }
    }

    /// Whether there is no use in waiting for more calls.
    pub(super) fn is_final(&self, refutation: Option<&Refutation>) -> bool {
        let miss = match refutation.map(|refutation| &refutation.reason) {
            Some(Reason::Snapshot(_)) => return false,
            Some(Reason::Miss(miss)) => Some(&**miss),
            None => None,
        };
        match (self, miss) {
            // A limit is not met until the wait is over without one call too many.
            (Self::Count(_, Times { min, max: Some(max) }), None) => *min > 0 && min == max,
            (_, None) => true,
            (_, Some(Miss { finding: Finding::Count { wanted, got, .. }, .. })) => *got > wanted.min,
            (_, Some(Miss { finding: Finding::Nth(n), calls, .. })) => calls.total() >= *n,
            (_, Some(_)) => false,
        }
    }

    pub(super) fn find_reason(&self, log: &Snapshot) -> Result<Option<Reason>> {
        self.require_substance()?;
        let finders = self.queries().iter().map(|query| query.finder(&log.rules));
        let finders = finders.collect::<Result<Vec<_>>>()?;
        let miss = match self {
            Self::Count(query, times) => {
                if times.min == 0 {
                    loophole::require_plausible_name(log, &query.command)?;
                }
                count(&finders[0], *times, log)
            }
            Self::Last(_) => one_call(&finders[0], None, log.calls()?),
            Self::Nth(_, n) => one_call(&finders[0], Some(*n), log.calls()?),
            Self::InOrder(_) => order::in_order(&finders, false, log),
            Self::Consecutive(_) => order::in_order(&finders, true, log),
            Self::Each(_) => order::each(&finders, log),
            Self::Snapshot(file) => {
                for command in log.rules.stubbed() {
                    if loophole::leaves_a_command_uncovered(&log.rules, command)? {
                        loophole::require_plausible_name(log, command)?;
                    }
                }
                let calls = log.calls()?.map(|call| call.map(without_contents));
                return Ok(file.compare(&log.rules, calls.collect::<Result<_>>()?)?.map(Reason::Snapshot));
            }
        };
        Ok(miss?.map(|miss| Reason::Miss(Box::new(miss))))
    }

    fn queries(&self) -> &[Query] {
        match self {
            Self::Count(query, _) | Self::Last(query) | Self::Nth(query, _) => std::slice::from_ref(query),
            Self::InOrder(queries) | Self::Consecutive(queries) | Self::Each(queries) => queries,
            Self::Snapshot(_) => &[],
        }
    }

    /// Refuses an assertion that no log could fail, or that none could pass.
    fn require_substance(&self) -> Result<()> {
        match self {
            Self::Count(_, Times { min: 0, max: None }) => {
                bail!("any number of calls is at least 0, so this assertion cannot fail")
            }
            Self::Count(_, Times { min, max: Some(max) }) if min > max => {
                bail!("no number of calls is at least {min} and at most {max}")
            }
            Self::Nth(_, 0) => bail!("calls are counted from 1"),
            Self::InOrder(steps) if steps.is_empty() => bail!("an order of no steps cannot fail"),
            _ => self.queries().iter().try_for_each(Query::require_substance),
        }
    }
}

impl Refutation {
    /// Fails if the nearest call would match or not, depending on what the log does not hold.
    pub(super) fn proved(self) -> Result<Self> {
        if let Reason::Miss(miss) = &self.reason
            && let Some(Nearest { unlogged: Some(unlogged), .. }) = &miss.nearest
            && unlogged.voids_a_failure
        {
            bail!("{unlogged}");
        }
        Ok(self)
    }

    /// Has the report name the time that was waited, if more might have helped.
    pub(super) fn after(self, assertion: &Assertion, waited: Duration) -> Self {
        if assertion.is_final(Some(&self)) { self } else { Self { waited, ..self } }
    }
}

/// The lower bound counts the calls that surely match, and the upper bound all that may.
pub(super) fn count(finder: &Finder, wanted: Times, log: &Snapshot) -> Result<Option<Miss>> {
    let (mut all, mut matching, mut either_way) =
        (Excerpt::default(), Excerpt::default(), Excerpt::default());
    let (mut unknown, mut first_unknown, mut survey) = (0, None, Survey::new(finder));
    for call in log.calls()? {
        let call = call?;
        if !finder.is_about(&call) {
            continue;
        }
        survey.see(&call);
        match finder.fit_for_a_limit(&call) {
            Fit::Yes => {
                if !finder.has_profile() || finder.matches(&call) {
                    matching.push(call.clone());
                }
                either_way.push(call.clone());
            }
            Fit::Unknown(unlogged) => {
                unknown += 1;
                first_unknown.get_or_insert(unlogged);
            }
            Fit::No => {}
        }
        all.push(call);
    }

    let miss = |got, as_written, nearest, calls| {
        let finding = Finding::Count { wanted, got, as_written };
        Ok(Some(Miss { finding, query: finder.query.clone(), nearest, calls }))
    };
    let limit = wanted.max.unwrap_or(u64::MAX);
    if either_way.total() > limit {
        return miss(either_way.total(), either_way.total() > matching.total(), None, either_way);
    }
    match matching.total() {
        0 if wanted.min > 0 => return miss(0, false, nearest(finder, log.calls()?, 0)?, all),
        got if got < wanted.min => return miss(got, false, None, matching),
        0 => survey.require_at_most(limit)?,
        _ => {}
    }
    match first_unknown {
        Some(unlogged) if either_way.total() + unknown > limit => bail!("{unlogged}"),
        _ => Ok(None),
    }
}

/// Checks the command's `nth` call, or else its last.
fn one_call(
    finder: &Finder,
    nth: Option<u64>,
    calls: impl Iterator<Item = Result<Call>>,
) -> Result<Option<Miss>> {
    let (mut all, mut chosen) = (Excerpt::default(), None);
    for call in calls {
        let call = call?;
        if finder.is_about(&call) {
            all.push(call.clone());
            if nth.is_none_or(|nth| nth == all.total()) {
                chosen = Some(call);
            }
        }
    }
    if chosen.as_ref().is_some_and(|call| finder.matches(call)) {
        return Ok(None);
    }
    let nearest = nearest(finder, chosen.into_iter().map(Ok), 0)?;
    let finding = nth.map_or(Finding::Last, Finding::Nth);
    Ok(Some(Miss { finding, query: finder.query.clone(), nearest, calls: all }))
}

/// Of the calls after `seq` that do not match, the one that is closest.
pub(super) fn nearest(
    finder: &Finder,
    calls: impl Iterator<Item = Result<Call>>,
    seq: u64,
) -> Result<Option<Nearest>> {
    let mut best: Option<(Call, Difference)> = None;
    for call in calls {
        let call = call?;
        if call.seq > seq
            && finder.is_about(&call)
            && let Some(difference) = finder.difference(&call)
            && best.as_ref().is_none_or(|best| difference.distance < best.1.distance)
        {
            best = Some((call, difference));
        }
    }
    Ok(best.map(|(call, difference)| {
        let unlogged = match finder.fit(&call) {
            Fit::Unknown(unlogged) => Some(unlogged),
            Fit::Yes | Fit::No => None,
        };
        Nearest { hint: finder.profile_hint(&call), call, difference, unlogged }
    }))
}
