//! What a failure did to the calls that came after it, where their lines are known.

use std::collections::HashSet;

use super::diff::{COMPARED, Shape};
use super::runner::Observed;
use crate::rule::Call;

/// They only log or wait, so a script may lose their failure, and call them with anything.
const LOGGERS: [&str; 7] = ["logger", "systemd-cat", "notify-send", "tput", "echo", "printf", "sleep"];

#[derive(Clone, Debug, Default)]
pub(super) struct Changes {
    /// Those from a place of the good run first.
    pub made: Vec<Change>,
    /// The first call of the good run that the script left out.
    pub skipped: Option<Call>,
}

/// A call that the good run did not make, and that is no part of reporting the failure.
#[derive(Clone, Debug)]
pub(super) struct Change {
    pub call: Call,
    /// What the good run called from the same place.
    pub was: Option<Call>,
    /// It is that call with a piece missing, as an empty variable leaves it.
    pub is_damaged: bool,
}

impl Changes {
    /// Compares the calls of `run` after its call `hit` with those of the good run after its call `seq`.
    pub fn of(good: &Observed, seq: u64, run: &Observed, hit: u64) -> Self {
        let later = || run.after(hit).iter().take(COMPARED).filter(|call| !only_logs(call, run));
        let mut planned: HashSet<_> = good.calls.iter().map(|call| Shape::of(call, good)).collect();
        let made: HashSet<_> =
            run.calls.iter().take(hit as usize + COMPARED).map(|call| Shape::of(call, run)).collect();
        let mut left_out = good.after(seq).iter().filter(|call| !made.contains(&Shape::of(call, good)));

        let mut changes = Vec::new();
        // A call that comes again, as a second try does, is one change.
        for call in later().filter(|call| planned.insert(Shape::of(call, run))) {
            let is_from_there = |other: &&Call| good.place(other) == run.place(call);
            let was = left_out.clone().find(is_from_there).or_else(|| good.calls.iter().find(is_from_there));
            let is_damaged = was.is_some_and(|was| Shape::of(call, run).is_part_of(&Shape::of(was, good)));
            let is_recovery =
                run.usage(call).is_none_or(|usage| usage.is_in_trap || usage.gives_up && was.is_none());
            if is_damaged || !is_recovery || run.usage(call).is_none() && call.site.under {
                changes.push(Change { call: call.clone(), was: was.cloned(), is_damaged });
            }
        }
        changes.sort_by_key(|change| change.was.is_none());
        Self { made: changes, skipped: left_out.find(|call| !only_logs(call, good)).cloned() }
    }
}

pub(super) fn only_logs(call: &Call, run: &Observed) -> bool {
    let is_logger = LOGGERS.contains(&&*call.command);
    run.usage(call).is_some_and(|usage| usage.is_output_logged || is_logger && !usage.is_output_read)
}
