//! Claims about the log.

use std::collections::{HashSet, VecDeque};
use std::thread;
use std::time::{Duration, Instant};

use super::query::Finder;
use super::{Excerpt, Query};
use crate::error::{Result, bail};
use crate::rule::{Call, Difference, Times};
use crate::sandbox::{Dir, Rules, Snapshot};

/// How often a waiting assertion looks at the log.
const POLL: Duration = Duration::from_millis(10);

#[derive(Clone, Debug)]
pub(crate) enum Assertion {
    Count(Query, Times),
    /// The last call to the command matches.
    Last(Query),
    /// Calls that match come in this order, with any others between them.
    InOrder(Vec<Query>),
    /// The same, with no others between them.
    Consecutive(Vec<Query>),
    /// Each is met by a call of its own, in any order.
    Each(Vec<Query>),
}

/// Why an assertion does not hold.
pub(crate) struct Refutation {
    pub(super) finding: Finding,
    /// The query that was not met.
    pub(super) query: Query,
    pub(super) nearest: Option<Nearest>,
    /// The calls that bear on it.
    pub(super) calls: Excerpt,
    pub(super) waited: Duration,
}

pub(super) enum Finding {
    Count {
        wanted: Times,
        got: u64,
    },
    Last,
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
}

impl Assertion {
    /// Checks the sandbox's log, again and again for up to `wait` until the assertion holds.
    pub fn check(&self, dir: &Dir, wait: Duration) -> Result<Option<Refutation>> {
        let start = Instant::now();
        loop {
            let snapshot = dir.snapshot()?;
            let refutation = self.judge(&snapshot, || snapshot.calls())?;
            // A limit on calls is not met until the wait is over without one too many.
            let is_settled = match (&refutation, self) {
                (None, Self::Count(_, Times { min: 0, max: Some(_) })) => false,
                (None, _) => true,
                (Some(Refutation { finding: Finding::Count { wanted, got }, .. }), _) => *got > wanted.min,
                (Some(_), _) => false,
            };
            if is_settled || start.elapsed() >= wait {
                return Ok(refutation.map(|refutation| Refutation {
                    waited: if is_settled { Duration::ZERO } else { wait },
                    ..refutation
                }));
            }
            thread::sleep(POLL);
        }
    }

    /// `calls` reads the calls to judge. It is used again to explain a failure.
    pub fn judge<I>(&self, snapshot: &Snapshot, calls: impl Fn() -> Result<I>) -> Result<Option<Refutation>>
    where
        I: Iterator<Item = Result<Call>>,
    {
        if let Some(fault) = snapshot.faults.first() {
            bail!("the log cannot be relied on: {fault}");
        }
        let rules = &snapshot.rules;
        match self {
            Self::Count(query, times) => count(&query.finder(rules)?, *times, calls),
            Self::Last(query) => last(&query.finder(rules)?, calls()?),
            Self::InOrder(queries) | Self::Consecutive(queries) => {
                let steps = queries.iter().map(|query| query.finder(rules)).collect::<Result<Vec<_>>>()?;
                order(&steps, matches!(self, Self::Consecutive(_)), calls)
            }
            Self::Each(queries) => each(queries, rules, calls),
        }
    }
}

fn count<I>(finder: &Finder, wanted: Times, calls: impl Fn() -> Result<I>) -> Result<Option<Refutation>>
where
    I: Iterator<Item = Result<Call>>,
{
    let (mut matching, mut all, mut undecided) = (Excerpt::default(), Excerpt::default(), None);
    for call in calls()? {
        let call = call?;
        if finder.matches(&call) {
            matching.push(call.clone());
        } else if finder.is_undecided(&call) {
            undecided.get_or_insert(call.seq);
        }
        if finder.is_about(&call) {
            all.push(call);
        }
    }
    let got = matching.total();
    if wanted.allows(got) {
        return match undecided.filter(|_| wanted.min == 0) {
            Some(seq) => bail!(r#"the stdin of call {seq} is not logged; give its rule "read_stdin": true"#),
            None => Ok(None),
        };
    }
    let (nearest, calls) = if got == 0 { (nearest(finder, calls()?, 0)?, all) } else { (None, matching) };
    Ok(Some(Refutation {
        finding: Finding::Count { wanted, got },
        query: finder.query.clone(),
        nearest,
        calls,
        waited: Duration::ZERO,
    }))
}

/// As in `unittest.mock`, each query takes the first matching call that is still free. One that
/// finds none needed a call more than it has.
fn each<I>(queries: &[Query], rules: &Rules, calls: impl Fn() -> Result<I>) -> Result<Option<Refutation>>
where
    I: Iterator<Item = Result<Call>>,
{
    let (all, mut taken) = (calls()?.collect::<Result<Vec<_>>>()?, HashSet::new());
    for query in queries {
        let finder = query.finder(rules)?;
        let matching = || all.iter().filter(|call| finder.matches(call));
        if !matching().any(|call| taken.insert(call.seq)) {
            return count(&finder, Times { min: matching().count() as u64 + 1, max: None }, calls);
        }
    }
    Ok(None)
}

fn last(finder: &Finder, calls: impl Iterator<Item = Result<Call>>) -> Result<Option<Refutation>> {
    let (mut all, mut last) = (Excerpt::default(), None);
    for call in calls {
        let call = call?;
        if finder.is_about(&call) {
            all.push(call.clone());
            last = Some(call);
        }
    }
    if last.as_ref().is_some_and(|call| finder.matches(call)) {
        return Ok(None);
    }
    let nearest = nearest(finder, last.into_iter().map(Ok), 0)?;
    Ok(Some(Refutation {
        finding: Finding::Last,
        query: finder.query.clone(),
        nearest,
        calls: all,
        waited: Duration::ZERO,
    }))
}

fn order<I>(steps: &[Finder], adjacent: bool, calls: impl Fn() -> Result<I>) -> Result<Option<Refutation>>
where
    I: Iterator<Item = Result<Call>>,
{
    let mut found: Vec<Call> = Vec::new();
    let (mut all, mut recent) = (Excerpt::default(), VecDeque::new());
    for call in calls()? {
        let (call, Some(step)) = (call?, steps.get(found.len())) else { break };
        if adjacent {
            // The longest start of the steps that the latest calls meet can grow only by one.
            recent.push_back(call.clone());
            recent.drain(..recent.len().saturating_sub(found.len() + 1));
            if recent.len() > found.len() && recent.iter().zip(steps).all(|(call, step)| step.matches(call)) {
                found = recent.iter().cloned().collect();
            }
        } else if step.matches(&call) {
            found.push(call.clone());
        }
        if steps.iter().any(|step| step.is_about(&call)) {
            all.push(call);
        }
    }
    let Some(step) = steps.get(found.len()) else { return Ok(None) };
    let after = found.last().map_or(0, |call| call.seq);
    let is_too_early = |call: &Call| step.matches(call) && found.iter().all(|used| used.seq != call.seq);
    let too_early = calls()?.map_while(Result::ok).take_while(|call| call.seq < after).find(is_too_early);
    let nearest = if too_early.is_some() { None } else { nearest(step, calls()?, after)? };
    let finding =
        Finding::Order { steps: steps.len(), found, too_early: too_early.map(|call| call.seq), adjacent };
    Ok(Some(Refutation { finding, query: step.query.clone(), nearest, calls: all, waited: Duration::ZERO }))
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
    Ok(best.map(|(call, difference)| Nearest { hint: finder.profile_hint(&call), call, difference }))
}
