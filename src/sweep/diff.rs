//! Compares the calls of two runs.

use std::mem::discriminant;

use super::runner::Observed;
use crate::diff::{Edit, align};
use crate::rule::{Call, command_line};
use crate::secrets::volatile;
use crate::text;

/// A script in an endless loop makes more calls than can be compared in good time.
pub(super) const COMPARED: usize = 500;
/// A longer stretch of calls that are alike in their mark is shortened.
const STRETCH: usize = 6;
const LINES: usize = 30;

/// A call without what differs from run to run: temporary names, times, and the place of a copy.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Shape {
    command: String,
    args: Vec<Vec<u8>>,
    stdin: Option<Vec<u8>>,
}

impl Shape {
    pub fn of(call: &Call, run: &Observed) -> Self {
        let steady = |text: &[u8]| {
            let mut text = text.to_vec();
            let copy = run.copy.as_ref().map(|copy| copy.as_os_str().as_encoded_bytes());
            while let Some((start, copy)) =
                copy.and_then(|copy| Some((memchr::memmem::find(&text, copy)?, copy)))
            {
                text.splice(start..start + copy.len(), [b'.']);
            }
            for (range, _) in volatile::find(&text).into_iter().rev() {
                text.splice(range, [0]);
            }
            if !run.usage(call).is_some_and(|usage| usage.has_chance_numbers) {
                return text;
            }
            let stretches = text.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
            stretches.flat_map(|digits| if digits.len() > 2 { &[0][..] } else { digits }).copied().collect()
        };
        let args = call.args.iter().map(|arg| steady(arg)).collect();
        Self { command: call.command.clone(), args, stdin: call.stdin.as_deref().map(steady) }
    }

    /// Whether the two are the same command line, whatever each read.
    pub fn has_line_of(&self, other: &Self) -> bool {
        (&self.command, &self.args) == (&other.command, &other.args)
    }

    /// Whether this is `whole` with some arguments left out, or with one stretch cut out of each.
    pub fn is_part_of(&self, whole: &Self) -> bool {
        let is_cut = |part: &[u8], whole: &[u8]| {
            let start = text::common_start(part, whole);
            whole[start..].ends_with(&part[start..])
        };
        let mut wholes = whole.args.iter();
        self.command == whole.command && self.args.iter().all(|part| wholes.any(|whole| is_cut(part, whole)))
    }
}

/// The first call after `hit` that is a call of the good run with a piece missing, as an empty
/// variable leaves it. No script means to make such a call, so it is the surest sign of a bug.
pub(super) fn damaged<'a>(good: &Observed, seq: u64, run: &'a Observed, hit: u64) -> Option<&'a Call> {
    let planned: Vec<_> = good.calls.iter().map(|call| Shape::of(call, good)).collect();
    run.calls[hit as usize..].iter().take(COMPARED).find(|call| {
        let shape = Shape::of(call, run);
        !planned.iter().any(|other| other.has_line_of(&shape))
            && planned[seq as usize..].iter().any(|whole| shape.is_part_of(whole))
    })
}

/// The calls of `run` after its call `hit`, against those of the good run after its call `seq`.
/// `-` marks a call of the good run alone, and `+` one of this run alone.
pub(super) fn lines(good: &Observed, seq: u64, run: &Observed, hit: u64) -> Vec<String> {
    let shapes = |run: &Observed, calls: &[Call]| -> Vec<Shape> {
        calls.iter().take(COMPARED).map(|call| Shape::of(call, run)).collect()
    };
    let (old, new) = (&good.calls[seq as usize..], &run.calls[hit as usize..]);
    let (old_shapes, new_shapes) = (shapes(good, old), shapes(run, new));
    let mut lines = Vec::new();
    let edits = align(old_shapes.len(), new_shapes.len(), |old, new| old_shapes[old] == new_shapes[new]);
    for change in edits.chunk_by(|a, b| a.is_change() == b.is_change()) {
        let side = |edit: &Edit| match *edit {
            Edit::Keep { new: at, .. } => (' ', &new[at], &new_shapes[at]),
            Edit::Remove { old: at } => ('-', &old[at], &old_shapes[at]),
            Edit::Add { new: at } => ('+', &new[at], &new_shapes[at]),
        };
        for stretch in change.chunk_by(|a, b| discriminant(a) == discriminant(b)) {
            let shown = if stretch.len() > STRETCH { STRETCH - 2 } else { stretch.len() };
            for (mark, call, shape) in stretch[..shown].iter().map(side) {
                let has_twin =
                    change.iter().map(side).any(|other| other.0 != mark && other.2.has_line_of(shape));
                let stdin = call.stdin.as_ref().filter(|_| has_twin);
                let stdin =
                    stdin.map(|stdin| format!("    (stdin: {})", text::count(stdin.len() as u64, "byte")));
                lines.push(format!(
                    "{mark} {}{}",
                    command_line(&call.command, &call.args),
                    stdin.unwrap_or_default()
                ));
            }
            if shown < stretch.len() {
                lines.push(format!("{} ... and {} more", side(&stretch[0]).0, stretch.len() - shown));
            }
        }
    }
    if lines.len() > LINES || new.len() > COMPARED {
        lines.truncate(LINES);
        lines.push(format!("  ... {} in all", text::count(new.len() as u64, "call")));
    }
    lines
}
