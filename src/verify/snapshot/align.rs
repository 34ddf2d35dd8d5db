//! Pairs a snapshot's lines with calls.
//!
//! This is Myers's greedy search for the fewest edits. A diff library needs items that are equal or
//! not, but a line with a wildcard fits many calls, and a call may fit many lines.

/// Past this many edits the search stops, and what is left is paired by position.
const MOST_EDITS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Edit {
    Keep {
        line: usize,
        call: usize,
    },
    /// No call is left for this line.
    Remove {
        line: usize,
    },
    /// No line is left for this call.
    Add {
        call: usize,
    },
}

/// Every line and every call once, in order. Between two kept lines, removals come first.
pub(super) fn align(lines: usize, calls: usize, fits: impl Fn(usize, usize) -> bool) -> Vec<Edit> {
    let (mut edits, mut next) = (Vec::new(), (0, 0));
    let kept = most_pairs(lines, calls, &fits)
        .unwrap_or_else(|| (0..lines.min(calls)).map(|at| (at, at)).filter(|&(a, b)| fits(a, b)).collect());
    for (line, call) in kept.into_iter().chain([(lines, calls)]) {
        edits.extend((next.0..line).map(|line| Edit::Remove { line }));
        edits.extend((next.1..call).map(|call| Edit::Add { call }));
        edits.extend((line < lines).then_some(Edit::Keep { line, call }));
        next = (line + 1, call + 1);
    }
    edits
}

/// The furthest point that some number of removals and additions reaches.
#[derive(Clone, Copy)]
struct Reach {
    /// How many lines are behind it before, and after, the run of pairs that ends it.
    start: usize,
    end: usize,
    after_removal: bool,
}

/// The longest list of lines and calls that fit and keep their order.
fn most_pairs(
    lines: usize,
    calls: usize,
    fits: impl Fn(usize, usize) -> bool,
) -> Option<Vec<(usize, usize)>> {
    // `rounds[edits][removed]`. With `line` lines behind it, a point has `line + added - removed` calls.
    let mut rounds: Vec<Vec<Reach>> = Vec::new();
    for edits in 0..=MOST_EDITS {
        let mut round = Vec::with_capacity(edits + 1);
        for removed in 0..=edits {
            let before = |removed: usize| Some(rounds.last()?.get(removed)?.end);
            let (by_adding, by_removing) = (before(removed), removed.checked_sub(1).and_then(before));
            let start = by_adding.max(by_removing.map(|end| end + 1)).unwrap_or(0);
            let call_at = |line: usize| line + (edits - removed) - removed;
            let is_pair = |&line: &usize| line < lines && call_at(line) < calls && fits(line, call_at(line));
            let end = start + (start..).take_while(is_pair).count();
            round.push(Reach { start, end, after_removal: by_adding != Some(start) });
            if end == lines && call_at(end) == calls {
                rounds.push(round);
                return Some(retrace(&rounds, removed));
            }
        }
        rounds.push(round);
    }
    None
}

fn retrace(rounds: &[Vec<Reach>], mut removed: usize) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for (edits, round) in rounds.iter().enumerate().rev() {
        let Reach { start, end, after_removal } = round[removed];
        pairs.extend((start..end).rev().map(|line| (line, line + (edits - removed) - removed)));
        removed = removed.saturating_sub(usize::from(after_removal));
    }
    pairs.reverse();
    pairs
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::rule::properties::seeded(500))]

        #[test]
        fn an_alignment_is_whole_in_order_and_keeps_the_most_lines(
            lines in vec(0_u8..8, 0..9),
            calls in vec(0_u8..3, 0..9),
        ) {
            // Each bit of a line says whether it fits one kind of call.
            let fits = |line: usize, call: usize| lines[line] >> calls[call] & 1 == 1;
            let (mut next_line, mut next_call, mut kept) = (0, 0, 0);
            for edit in align(lines.len(), calls.len(), fits) {
                if let Edit::Keep { line, .. } | Edit::Remove { line } = edit {
                    prop_assert_eq!(line, next_line);
                    next_line += 1;
                }
                if let Edit::Keep { call, .. } | Edit::Add { call } = edit {
                    prop_assert_eq!(call, next_call);
                    next_call += 1;
                }
                if let Edit::Keep { line, call } = edit {
                    prop_assert!(fits(line, call));
                    kept += 1;
                }
            }
            prop_assert_eq!((next_line, next_call), (lines.len(), calls.len()));

            let mut most = vec![vec![0; calls.len() + 1]; lines.len() + 1];
            for line in 0..lines.len() {
                for call in 0..calls.len() {
                    let paired = most[line][call] + usize::from(fits(line, call));
                    most[line + 1][call + 1] = paired.max(most[line][call + 1]).max(most[line + 1][call]);
                }
            }
            prop_assert_eq!(kept, most[lines.len()][calls.len()]);
        }
    }

    #[test]
    fn past_the_limit_on_edits_lines_are_paired_by_position() {
        let edits = align(3 * MOST_EDITS, 3 * MOST_EDITS, |line, call| line == call && line % 2 == 0);
        assert_eq!(edits.iter().filter(|edit| matches!(edit, Edit::Keep { .. })).count(), 3 * MOST_EDITS / 2);
    }
}
