//! Leaves out most rounds of a long loop, so that a sweep's cost follows the script's length.

use std::collections::{BTreeMap, BTreeSet};

use super::fault;
use super::runner::Observed;
use crate::rule::{Call, command_line};

/// A loop with more rounds than this is sampled.
const LONG_LOOP: usize = 5;

/// The calls to leave out: all but the first, second and last round of each long loop, for each `set`.
pub(super) fn skipped(run: &Observed, calls: &[&Call], notes: &mut Vec<String>) -> BTreeSet<u64> {
    let (placed, unplaced): (Vec<&Call>, Vec<_>) = calls.iter().partition(|call| run.usage(call).is_some());
    let mut by_place = BTreeMap::<_, Vec<&Call>>::new();
    for call in placed {
        let options = call.site.shell.map(|shell| (shell.errexit, shell.pipefail));
        by_place.entry((run.place(call), options)).or_default().push(call);
    }
    let mut loops: Vec<_> = by_place.into_values().filter(|rounds| rounds.len() > LONG_LOOP).collect();
    loops.extend(repeats(&unplaced));
    loops.sort_by_key(|rounds| rounds[0].seq);

    let mut skipped = BTreeSet::new();
    for rounds in loops {
        skipped.extend(rounds[2..rounds.len() - 1].iter().map(|call| call.seq));
        notes.push(format!(
            "sampled a loop of {} calls to `{}`: only the first, second and last were failed",
            rounds.len(),
            command_line(&rounds[0].command, &rounds[0].args),
        ));
    }
    skipped
}

/// Without lines, a loop is a call that comes again and again, with calls to the same rules in between.
fn repeats<'a>(calls: &[&'a Call]) -> Vec<Vec<&'a Call>> {
    let mut turns = BTreeMap::<_, Vec<usize>>::new();
    for (index, call) in calls.iter().enumerate() {
        turns.entry((fault::rule_key(call), &call.args)).or_default().push(index);
    }
    let between = |pair: &[usize]| calls[pair[0]..pair[1]].iter().map(|call| fault::rule_key(call));
    let mut loops = Vec::new();
    for turns in turns.values().filter(|turns| turns.len() > LONG_LOOP) {
        let steps: Vec<_> = turns.windows(2).collect();
        for alike in steps.chunk_by(|a, b| between(a).eq(between(b))).filter(|alike| alike.len() >= LONG_LOOP)
        {
            let indices = [alike[0][0]].into_iter().chain(alike.iter().map(|step| step[1]));
            loops.push(indices.map(|index| calls[index]).collect());
        }
    }
    loops
}
