//! Pairs the items of an old list with those of a new one.
//!
//! This is Myers's greedy search for the fewest edits. A diff library needs items that are equal or
//! not, but a snapshot's line with a wildcard fits many calls, and a call may fit many lines.

/// Past this many edits the search stops, and what is left is paired by position.
const MOST_EDITS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Edit {
    Keep {
        old: usize,
        new: usize,
    },
    /// No new item is left for this old item.
    Remove {
        old: usize,
    },
    /// No old item is left for this new item.
    Add {
        new: usize,
    },
}

impl Edit {
    pub fn is_change(&self) -> bool {
        !matches!(self, Self::Keep { .. })
    }
}

/// Every item of both lists once, in order. Between two that are kept, removals come first.
pub(crate) fn align(olds: usize, news: usize, fits: impl Fn(usize, usize) -> bool) -> Vec<Edit> {
    let (mut edits, mut next) = (Vec::new(), (0, 0));
    let kept = most_pairs(olds, news, &fits)
        .unwrap_or_else(|| (0..olds.min(news)).map(|at| (at, at)).filter(|&(a, b)| fits(a, b)).collect());
    for (old, new) in kept.into_iter().chain([(olds, news)]) {
        edits.extend((next.0..old).map(|old| Edit::Remove { old }));
        edits.extend((next.1..new).map(|new| Edit::Add { new }));
        edits.extend((old < olds).then_some(Edit::Keep { old, new }));
        next = (old + 1, new + 1);
    }
    edits
}

/// The furthest point that some number of removals and additions reaches.
#[derive(Clone, Copy)]
struct Reach {
    /// How many old items are behind it before, and after, the run of pairs that ends it.
    start: usize,
    end: usize,
    after_removal: bool,
}

/// The longest list of old items and new items that fit and keep their order.
fn most_pairs(olds: usize, news: usize, fits: impl Fn(usize, usize) -> bool) -> Option<Vec<(usize, usize)>> {
    // `rounds[edits][removed]`. With `old` old items behind it, a point has `old + added - removed` new items.
    let mut rounds: Vec<Vec<Reach>> = Vec::new();
    for edits in 0..=MOST_EDITS {
        let mut round = Vec::with_capacity(edits + 1);
        for removed in 0..=edits {
            let before = |removed: usize| Some(rounds.last()?.get(removed)?.end);
            let (by_adding, by_removing) = (before(removed), removed.checked_sub(1).and_then(before));
            let start = by_adding.max(by_removing.map(|end| end + 1)).unwrap_or(0);
            let new_at = |old: usize| old + (edits - removed) - removed;
            let is_pair = |&old: &usize| old < olds && new_at(old) < news && fits(old, new_at(old));
            let end = start + (start..).take_while(is_pair).count();
            round.push(Reach { start, end, after_removal: by_adding != Some(start) });
            if end == olds && new_at(end) == news {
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
        pairs.extend((start..end).rev().map(|old| (old, old + (edits - removed) - removed)));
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
            olds in vec(0_u8..8, 0..9),
            news in vec(0_u8..3, 0..9),
        ) {
            // Each bit of a old item says whether it fits one kind of new item.
            let fits = |old: usize, new: usize| olds[old] >> news[new] & 1 == 1;
            let (mut next_old, mut next_new, mut kept) = (0, 0, 0);
            for edit in align(olds.len(), news.len(), fits) {
                if let Edit::Keep { old, .. } | Edit::Remove { old } = edit {
                    prop_assert_eq!(old, next_old);
                    next_old += 1;
                }
                if let Edit::Keep { new, .. } | Edit::Add { new } = edit {
                    prop_assert_eq!(new, next_new);
                    next_new += 1;
                }
                if let Edit::Keep { old, new } = edit {
                    prop_assert!(fits(old, new));
                    kept += 1;
                }
            }
            prop_assert_eq!((next_old, next_new), (olds.len(), news.len()));

            let mut most = vec![vec![0; news.len() + 1]; olds.len() + 1];
            for old in 0..olds.len() {
                for new in 0..news.len() {
                    let paired = most[old][new] + usize::from(fits(old, new));
                    most[old + 1][new + 1] = paired.max(most[old][new + 1]).max(most[old + 1][new]);
                }
            }
            prop_assert_eq!(kept, most[olds.len()][news.len()]);
        }
    }

    #[test]
    fn past_the_limit_on_edits_lines_are_paired_by_position() {
        let edits = align(3 * MOST_EDITS, 3 * MOST_EDITS, |old, new| old == new && old % 2 == 0);
        assert_eq!(edits.iter().filter(|edit| matches!(edit, Edit::Keep { .. })).count(), 3 * MOST_EDITS / 2);
    }
}
