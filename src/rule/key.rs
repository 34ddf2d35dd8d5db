//! Lets a call skip most rules without reading them.
//!
//! A rule's key is the hash of one thing that every matching call must hold: a whole argument, or
//! the start or end of one. A call hashes all such things that it holds into a Bloom filter. The
//! filter may admit a rule that then fails to match, but never turns away one that would match.

use std::collections::HashMap;

use super::{Args, Matcher, Pattern, Word};

/// The most bytes of a start or an end that a key covers.
const REACH: usize = 48;

const WHOLE: u32 = 0x811c_9dc5;
const START: u32 = 0x2545_f491;
const END: u32 = 0x9e37_79b9;

/// The key of a rule that any call may match.
const NONE: u32 = 0;

/// A rule's keys. It has two since its command may gain a profile after the rule is loaded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Keys {
    pub as_written: u32,
    pub by_meaning: u32,
}

impl Keys {
    /// For each pattern, the keys that best tell it from the others.
    pub fn of(patterns: &[&Pattern]) -> Vec<Self> {
        let (written, meant) = (rarest(patterns, false), rarest(patterns, true));
        let pairs = written.into_iter().zip(meant);
        pairs.map(|(as_written, by_meaning)| Self { as_written, by_meaning }).collect()
    }

    pub fn choose(self, by_meaning: bool) -> u32 {
        if by_meaning { self.by_meaning } else { self.as_written }
    }

    /// Visits the key of every rule that these arguments might match.
    pub fn each_held_by(args: &Args, mut visit: impl FnMut(u32)) {
        visit(NONE);
        let implied = args.reading.as_ref().map(|reading| reading.implied_words()).unwrap_or_default();
        for word in args.list.iter().map(AsRef::as_ref).chain(implied.iter().map(AsRef::as_ref)) {
            let value = after_equals(word).filter(|_| args.reading.is_some());
            for text in [word].into_iter().chain(value) {
                visit(text.iter().fold(WHOLE, step));
                starts(text).chain(ends(text)).for_each(&mut visit);
            }
        }
    }
}

fn rarest(patterns: &[&Pattern], by_meaning: bool) -> Vec<u32> {
    let keys_of = |pattern: &&Pattern| -> Vec<u32> {
        let matchers = pattern.words().iter().filter_map(Word::matcher);
        matchers.flat_map(|matcher| candidates(matcher, by_meaning)).collect()
    };
    let choices: Vec<_> = patterns.iter().map(keys_of).collect();
    let mut uses = HashMap::<u32, u32>::new();
    for &key in choices.iter().flatten() {
        *uses.entry(key).or_default() += 1;
    }
    // On a tie take the last word: a command's patterns tend to start alike.
    let choose = |keys: &Vec<u32>| keys.iter().rev().copied().min_by_key(|key| uses[key]);
    choices.iter().map(|keys| choose(keys).unwrap_or(NONE)).collect()
}

fn candidates(matcher: &Matcher, by_meaning: bool) -> Vec<u32> {
    let (mut head, tail): (&[u8], _) = match matcher {
        Matcher::Literal(text) => (text, None),
        Matcher::Glob(glob) => (&glob.head, glob.literals().last()),
        Matcher::Regex(_) | Matcher::Contains(_) | Matcher::Data(_) | Matcher::OneOf { .. } => {
            return Vec::new();
        }
    };
    if by_meaning && head.starts_with(b"-") {
        // A flag has many spellings, so only its value is sure to be there. A switch's is not.
        match after_equals(head) {
            Some(value) if !b"true".starts_with(value) => head = value,
            _ => return Vec::new(),
        }
    }
    let Some(tail) = tail else {
        return vec![head.iter().fold(WHOLE, step)];
    };
    starts(head).last().into_iter().chain(ends(tail).last()).collect()
}

/// The keys that one call holds.
pub(crate) struct KeyFilter {
    bits: [u64; 128],
    by_meaning: bool,
}

impl KeyFilter {
    pub fn new(args: &Args) -> Self {
        let mut filter = Self { bits: [0; 128], by_meaning: args.reading.is_some() };
        Keys::each_held_by(args, |key| {
            for (slot, bit) in probes(key) {
                filter.bits[slot] |= bit;
            }
        });
        filter
    }

    pub fn admits(&self, keys: Keys) -> bool {
        probes(keys.choose(self.by_meaning)).iter().all(|&(slot, bit)| self.bits[slot] & bit != 0)
    }
}

fn probes(key: u32) -> [(usize, u64); 2] {
    [key, key >> 16].map(|half| ((half >> 6) as usize % 128, 1 << (half % 64)))
}

/// FNV-1a, which yields the hash of every start of a text on the way to its end.
fn step(hash: u32, byte: &u8) -> u32 {
    (hash ^ u32::from(*byte)).wrapping_mul(0x0100_0193)
}

fn running<'a>(seed: u32, bytes: impl Iterator<Item = &'a u8>) -> impl Iterator<Item = u32> {
    bytes.take(REACH).scan(seed, |hash, byte| {
        *hash = step(*hash, byte);
        Some(*hash)
    })
}

fn starts(text: &[u8]) -> impl Iterator<Item = u32> {
    running(START, text.iter())
}

fn ends(text: &[u8]) -> impl Iterator<Item = u32> {
    running(END, text.iter().rev())
}

fn after_equals(text: &[u8]) -> Option<&[u8]> {
    Some(&text[text.iter().position(|&byte| byte == b'=')? + 1..])
}
