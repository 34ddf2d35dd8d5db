//! Pairs the flags that a pattern asks for with those that a call holds.

use super::Reading;
use super::definition::Arity;
use super::line::{Line, Unknown, Use};
use super::ordered::Ordered;
use super::route::Route;
use super::token::Token;
use crate::rule::pattern::{self, align};
use crate::rule::{Bytes, Capture, Captures, Glob, Matcher, Word};

/// What a switch is set to when it stands alone.
pub(super) const ON: &[u8] = b"true";

pub(super) struct Pairing<'a> {
    pub call: &'a Reading<'a>,
    pub words: &'a [Word],
    pub pattern: Line<'a>,
    /// For each flag of the call, who took it. Unknown flags follow the known ones.
    pub claims: Vec<Option<Claim>>,
    /// The pattern's flags that the call lacks, as indices into `pattern.flags`.
    pub missing: Vec<usize>,
    /// The pattern's vague words that fit no flag.
    pub unmet: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Claim {
    /// An index into the pattern's flags.
    Flag(usize),
    /// The index of a vague word.
    Vague(usize),
}

impl<'a> Pairing<'a> {
    /// `is_wide` is [`Route::is_wide`].
    pub fn new(call: &'a Reading<'a>, words: &'a [Word], is_wide: bool) -> Self {
        let tokens: Vec<_> = words.iter().map(Token::of).collect();
        let (profile, guide) = (call.profile, Some(&call.line.route));
        let route = Route::find(profile.grammar, profile.root, &tokens, guide, is_wide);
        let mut pairing = Self {
            call,
            words,
            pattern: Line::read(route, &tokens),
            claims: vec![None; call.line.flags.len() + call.line.unknowns.len()],
            missing: Vec::new(),
            unmet: Vec::new(),
        };
        pairing.claim_flags();
        for word in pairing.pattern.vague.clone() {
            if !pairing.claim_vaguely(word, &mut vec![false; pairing.claims.len()]) {
                pairing.unmet.push(word);
            }
        }
        pairing
    }

    /// The other way to read the pattern, if it has one.
    pub fn second_reading(&self) -> Option<Self> {
        let has_one = self.pattern.is_open && self.pattern.route.leaves_doubt();
        has_one.then(|| Self::new(self.call, self.words, true))
    }

    pub fn captures(&self) -> Option<Captures> {
        let has_extra = !self.pattern.is_open && self.unclaimed().next().is_some();
        if has_extra || !self.missing.is_empty() || !self.unmet.is_empty() {
            return None;
        }
        let Ordered { words, args, .. } = self.ordered();
        let mut captures = pattern::captures(&words, &args)?;
        if self.call.line.end_of_flags.is_some() && self.pattern.end_of_flags.is_none() {
            // The `--` in `sudo -- ls` is the tool's own, like its flags.
            for capture in captures.values_mut() {
                if let Some((first, rest)) = capture.words().and_then(<[_]>::split_first)
                    && **first == *b"--"
                {
                    *capture = Capture::list(rest.to_vec());
                }
            }
        }
        for (slot, claim) in self.claims.iter().enumerate() {
            match *claim {
                Some(Claim::Flag(index)) => {
                    let (wanted, given) = (&self.pattern.flags[index], &self.call.line.flags[slot]);
                    for (name, mut capture) in
                        pattern::captures(&self.wanted(wanted), &self.call.values(given))?
                    {
                        // In `-n <rest...>` the list holds the value, and the positionals after it.
                        if let Some((values, rest)) =
                            capture.words().zip(captures.get(&name).and_then(Capture::words))
                        {
                            capture = Capture::list([values, rest].concat());
                        }
                        captures.insert(name, capture);
                    }
                }
                Some(Claim::Vague(word)) => {
                    self.words[word].matcher()?.capture(&self.spelling_for(word, slot)?, &mut captures);
                }
                None => {}
            }
        }
        // A list that could take only flags is empty.
        for name in self.words.iter().filter_map(Word::list_name) {
            captures.entry(name.into()).or_insert_with(|| Capture::list(Vec::new()));
        }
        Some(captures)
    }

    /// Whether the call fits, once the flags and the `--` that stand before its wrapped command are
    /// taken out. In `sudo -n rm -r a`, the `...` of the pattern `rm ...` is rm's, and cannot take `-n`.
    pub fn fits_but_for_the_wrapper(&self) -> bool {
        let (pattern, call) = (&self.pattern, &self.call.line);
        let ends_open = matches!(self.words.last(), Some(Word::Rest | Word::List(_)));
        let wraps =
            call.route.subcommand().habits.stop_after.is_some() || call.end_of_flags.is_some() && ends_open;
        let names_it = pattern.ordered.iter().any(|&at| at >= pattern.route.after());
        if !wraps || !names_it || !self.missing.is_empty() || !self.unmet.is_empty() {
            return false;
        }
        let mut own: Vec<_> = (0..self.claims.len()).filter_map(|slot| self.unknown_flag(slot)).collect();
        own.extend(call.end_of_flags.filter(|_| pattern.end_of_flags.is_none()));
        let Ordered { words, args, arg_indices, .. } = self.ordered();
        let kept: Vec<_> =
            args.iter().zip(arg_indices).filter(|(_, at)| !own.contains(at)).map(|it| it.0).collect();
        let has_more = kept.len() < args.len() || self.unclaimed().next().is_some();
        has_more && pattern::captures(&words, &kept).is_some()
    }

    /// The known flags of the call that are in force, and that nothing took.
    pub fn unclaimed(&self) -> impl Iterator<Item = &'a Use<'a>> {
        let flags = self.call.line.flags.iter().zip(&self.claims);
        flags.filter(|(flag, claim)| claim.is_none() && !flag.is_overridden).map(|(flag, _)| flag)
    }

    /// What the values of one of the pattern's flags must be.
    pub fn wanted(&self, flag: &Use) -> Vec<Word> {
        if flag.values.is_empty() && flag.flag.arity() == Arity::Switch {
            return vec![Word::One(Matcher::Literal(ON.into()))];
        }
        let from = |&(word, offset): &(usize, usize)| match &self.words[word] {
            Word::One(Matcher::Literal(text)) => Word::One(Matcher::Literal(text[offset..].into())),
            Word::One(Matcher::Glob(glob)) => {
                Word::One(Matcher::Glob(Glob { head: glob.head[offset..].into(), ..glob.clone() }))
            }
            word => word.clone(),
        };
        flag.values.iter().map(from).collect()
    }

    /// Tells whether a flag of the call is what `wanted` asks for.
    pub fn fits(&self, wanted: &Use<'a>) -> impl Fn(&Use<'a>) -> bool {
        let (flag, is_overridden, words) = (wanted.flag, wanted.is_overridden, self.wanted(wanted));
        move |given| {
            flag.is(given.flag)
                && (flag.is_negated, is_overridden) == (given.flag.is_negated, given.is_overridden)
                && align(&words, &self.call.values(given), |matcher, value| matcher.matches(value)).is_some()
        }
    }

    /// The argument that `slot` stands for, if it is an unknown flag.
    pub fn unknown_flag(&self, slot: usize) -> Option<usize> {
        match self.call.line.unknowns.get(slot.checked_sub(self.call.line.flags.len())?)? {
            Unknown::Flag(arg) | Unknown::Unchecked(arg) | Unknown::LacksValue(arg) => Some(*arg),
            Unknown::Subcommand(_) => None,
        }
    }

    /// Each flag takes the first that fits, after all those taken so far that it may not pass.
    fn claim_flags(&mut self) {
        let given = &self.call.line.flags;
        let mut taken: Vec<usize> = Vec::new();
        for (index, wanted) in self.pattern.flags.iter().enumerate() {
            // An overridden value is still asked for: it may be captured, or be the rule's key.
            if wanted.is_overridden && wanted.values.is_empty() {
                continue;
            }
            let previous = taken.iter().rfind(|&&slot| given[slot].flag.is(wanted.flag));
            let is_in_order = |slot: usize| {
                !taken.iter().any(|&other| other > slot && given[other].keeps_order_with(&given[slot]))
            };
            let mut slots = previous.map_or(0, |slot| slot + 1)..given.len();
            let found = {
                let fits = self.fits(wanted);
                slots.find(|&slot| fits(&given[slot]) && is_in_order(slot))
            };
            match found {
                Some(slot) => {
                    self.claims[slot] = Some(Claim::Flag(index));
                    taken.push(slot);
                }
                None => self.missing.push(index),
            }
        }
    }

    /// Finds `word` a flag, if need be by moving another vague word on to one that it also fits.
    fn claim_vaguely(&mut self, word: usize, tried: &mut [bool]) -> bool {
        let fitting: Vec<_> =
            (0..tried.len()).filter(|&slot| self.spelling_for(word, slot).is_some()).collect();
        let free = fitting.iter().copied().find(|&slot| self.claims[slot].is_none());
        let slot = free.or_else(|| {
            fitting.into_iter().find(|&slot| match self.claims[slot] {
                Some(Claim::Vague(other)) if !tried[slot] => {
                    tried[slot] = true;
                    self.claim_vaguely(other, tried)
                }
                _ => false,
            })
        });
        slot.inspect(|&slot| self.claims[slot] = Some(Claim::Vague(word))).is_some()
    }

    /// A way to write the flag in `slot` as one argument that the vague `word` matches.
    fn spelling_for(&self, word: usize, slot: usize) -> Option<Bytes> {
        let given = self.call.line.flags.get(slot).filter(|given| !given.is_overridden);
        let mut spellings = given.map_or_else(Vec::new, |given| spellings(given, &self.call.values(given)));
        spellings.extend(self.unknown_flag(slot).map(|arg| self.call.args[arg].to_vec()));
        let matcher = self.words[word].matcher()?;
        spellings.into_iter().find(|spelling| matcher.matches(spelling)).map(Bytes)
    }
}

/// The ways to write a use as one argument.
fn spellings(given: &Use, values: &[&[u8]]) -> Vec<Vec<u8>> {
    let value = match *values {
        [] => None,
        [value] => Some(value),
        _ => return Vec::new(),
    };
    let stands_alone = value.is_none() || given.flag.arity() == Arity::Switch && value == Some(ON);
    let mut spellings = Vec::new();
    spellings.extend(value.filter(|_| given.flag.traits().digits).map(|value| [b"-", value].concat()));
    for name in given.flag.names() {
        let name = name.as_bytes();
        spellings.extend(stands_alone.then(|| name.to_vec()));
        spellings.extend(value.map(|value| [name, b"=", value].concat()));
        spellings
            .extend(value.filter(|_| name.len() == 2 && !stands_alone).map(|value| [name, value].concat()));
    }
    spellings
}
