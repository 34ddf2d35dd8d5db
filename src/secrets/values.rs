//! The values that are known to be secret, and a search for all of them at once.
//!
//! An automaton would take dozens of bytes for each byte of a value. This keeps only the values,
//! sorted, and a filter on their first bytes that rules out nearly every place in a text.

use std::collections::btree_map::{BTreeMap, Entry};
use std::ops::Bound;
use std::rc::Rc;

use super::{Secret, encodings, names};

/// A value this long is a secret wherever it occurs; a shorter one only as a whole word.
const DISTINCTIVE: usize = 8;
/// How much memory the values may take, with [`OVERHEAD`] bytes counted for each.
const BUDGET: usize = 12 << 20;
const OVERHEAD: usize = 96;
/// A longer value is kept in pieces, since each place in a text may be compared with all of one.
const PIECE: usize = 1024;
const FILTER_BITS: u32 = 18;

#[derive(Default)]
pub(super) struct Values {
    /// Each value, and what a summary calls it.
    kinds: BTreeMap<Vec<u8>, Rc<str>>,
    /// Which [`slot`]s a value starts with. Empty until there is one.
    filter: Vec<bool>,
    size: usize,
}

impl Values {
    /// A value shorter than this is a secret only where it was found.
    pub const SHORTEST: usize = 4;

    pub fn contains(&self, value: &[u8]) -> bool {
        self.kinds.contains_key(value)
    }

    pub fn is_full(&self) -> bool {
        self.size > BUDGET
    }

    /// Adds `value`, and its spellings in a form and within base64.
    pub fn add(&mut self, value: &[u8], kind: &str) {
        if self.is_full() {
            return;
        }
        self.filter.resize(1 << FILTER_BITS, false);
        let kind = Rc::<str>::from(kind);
        let in_a_form = value.iter().map(|b| if *b == b' ' { b'+' } else { *b }).collect();
        let in_base64 = encodings::base64_forms(value).filter(|form| form.len() >= DISTINCTIVE);
        for form in [value.to_vec(), in_a_form].into_iter().chain(in_base64) {
            // The pieces overlap, so that they are found as one secret.
            let last = form.len().saturating_sub(PIECE);
            for start in (0..last).step_by(PIECE - 1).chain([last]) {
                let piece = &form[start..form.len().min(start + PIECE)];
                self.filter[slot(piece)] = true;
                if let Entry::Vacant(entry) = self.kinds.entry(piece.to_vec()) {
                    entry.insert(kind.clone());
                    self.size += piece.len() + OVERHEAD;
                }
            }
        }
    }

    /// Two values may overlap.
    pub fn find(&self, text: &[u8]) -> Vec<Secret> {
        let mut found: Vec<Secret> = Vec::new();
        if self.kinds.is_empty() {
            return found;
        }
        for start in 0..text.len().saturating_sub(Self::SHORTEST - 1) {
            if !self.filter[slot(&text[start..])] {
                continue;
            }
            let mut values = std::iter::successors(self.longest_at(&text[start..]), |(value, _)| {
                self.longest_at(&value[..value.len() - 1])
            });
            let Some((value, kind)) = values.find(|(value, _)| counts_at(text, start, value)) else {
                continue;
            };
            let end = start + value.len();
            match found.last_mut() {
                // A value such as `aaaa` would otherwise be copied once for each byte of a long run.
                Some(last) if start < last.range.end && (value.len() == PIECE || last.value == value) => {
                    last.range.end = end.max(last.range.end);
                }
                _ => found.push(Secret::new(text, start..end, kind)),
            }
        }
        found
    }

    /// The longest value that `text` starts with.
    fn longest_at(&self, mut text: &[u8]) -> Option<(&[u8], &str)> {
        while text.len() >= Self::SHORTEST {
            let (value, kind) =
                self.kinds.range::<[u8], _>((Bound::Unbounded, Bound::Included(text))).next_back()?;
            if text.starts_with(value) {
                return Some((value, kind));
            }
            // Any value that fits also starts the nearest one.
            text = &text[..value.iter().zip(text).take_while(|(a, b)| a == b).count()];
        }
        None
    }
}

/// Whether `value` is a secret at `start`, rather than a part of another word.
fn counts_at(text: &[u8], start: usize, value: &[u8]) -> bool {
    let in_word = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
    let is_alone = !in_word(text[..start].last()) && !in_word(text.get(start + value.len()));
    is_alone || value.len() == PIECE || (value.len() >= DISTINCTIVE && !names::is_like_a_name(value))
}

/// A hash of the first [`Values::SHORTEST`] bytes.
fn slot(text: &[u8]) -> usize {
    let head = u32::from_le_bytes([text[0], text[1], text[2], text[3]]);
    (head.wrapping_mul(0x9e37_79b1) >> (32 - FILTER_BITS)) as usize
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_long_value_is_found_whole_though_no_comparison_is_longer_than_a_piece() {
        let value: String = (0..2000).map(|n| format!("{n};")).collect();
        let mut known = Values::default();
        known.add(value.as_bytes(), "");
        assert!(known.kinds.keys().all(|piece| piece.len() <= PIECE));
        let found = known.find(format!("a {value} b").as_bytes());
        assert_eq!(
            Vec::from_iter(found.into_iter().map(|secret| (secret.range.start, secret.range.len()))),
            [(2, value.len())]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn the_search_covers_exactly_what_trying_every_value_everywhere_does(
            values in prop::collection::vec("[.:]{4,7}", 1..8),
            text in "[.:]{0,40}",
        ) {
            let mut known = Values::default();
            values.iter().for_each(|value| known.add(value.as_bytes(), ""));
            let found = known.find(text.as_bytes());
            for at in 0..text.len() {
                let covers = |value: &String| (0..=at).any(|start| start + value.len() > at && text[start..].starts_with(value));
                prop_assert_eq!(found.iter().any(|secret| secret.range.contains(&at)), values.iter().any(covers));
            }
        }
    }
}
