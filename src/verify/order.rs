//! Assertions about several calls at once.

use std::collections::{HashSet, VecDeque};

use super::Excerpt;
use super::assertion::{Finding, Miss, count, nearest};
use super::query::Finder;
use crate::error::Result;
use crate::rule::{Call, Times};
use crate::sandbox::Snapshot;

/// Checks that calls meet the steps in order; if `adjacent`, with no other call between them.
pub(super) fn in_order(steps: &[Finder], adjacent: bool, log: &Snapshot) -> Result<Option<Miss>> {
    let mut found: Vec<Call> = Vec::new();
    let (mut all, mut recent) = (Excerpt::default(), VecDeque::new());
    for call in log.calls()? {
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
    let too_early = log.calls()?.map_while(Result::ok).take_while(|call| call.seq < after).find(is_too_early);
    let nearest = if too_early.is_some() { None } else { nearest(step, log.calls()?, after)? };
    let finding =
        Finding::Order { steps: steps.len(), found, too_early: too_early.map(|call| call.seq), adjacent };
    Ok(Some(Miss { finding, query: step.query.clone(), nearest, calls: all }))
}

/// As in `unittest.mock`, each query takes the first matching call that is still free. One that
/// finds none needed a call more than it has.
pub(super) fn each(finders: &[Finder], log: &Snapshot) -> Result<Option<Miss>> {
    let (all, mut taken) = (log.calls()?.collect::<Result<Vec<_>>>()?, HashSet::new());
    for finder in finders {
        let matching = || all.iter().filter(|call| finder.matches(call));
        if !matching().any(|call| taken.insert(call.seq)) {
            return count(finder, Times { min: matching().count() as u64 + 1, max: None }, log);
        }
    }
    Ok(None)
}
