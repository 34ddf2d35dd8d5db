//! Pairs what a pattern asks for with what a call holds.

use std::borrow::Cow;

use super::Reading;
use super::grammar::Arity;
use super::line::{Line, Stranger, Use};
use super::route::Route;
use super::token::Token;
use crate::rule::pattern::align;
use crate::rule::{Bytes, Captures, Glob, Matcher, Word};

/// What a switch is set to when it stands alone.
pub(super) const ON: &[u8] = b"true";

pub(super) struct Pairing<'r, 'a> {
    pub call: &'r Reading<'a>,
    pub words: &'r [Word],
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

/// The words and arguments whose order counts, each with its index in the pattern or the call.
pub(super) struct Ordered<'r> {
    pub words: Vec<Word>,
    pub word_indices: Vec<usize>,
    pub args: Vec<&'r [u8]>,
    pub arg_indices: Vec<usize>,
}

impl<'r, 'a> Pairing<'r, 'a> {
    pub fn new(call: &'r Reading<'a>, words: &'r [Word]) -> Self {
        let tokens: Vec<_> = words.iter().map(Token::of).collect();
        // With no wildcard to settle, a pattern is read as a call is, so that a call matches itself.
        let guide = tokens.iter().any(|token| !matches!(token, Token::Text(_))).then_some(&call.line.route);
        let route = Route::find(call.profile.grammar, call.profile.root, &tokens, guide);
        let mut pairing = Self {
            call,
            words,
            pattern: Line::read(route, &tokens),
            claims: vec![None; call.line.flags.len() + call.line.strangers.len()],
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

    pub fn captures(&self) -> Option<Captures> {
        if !self.missing.is_empty() || !self.unmet.is_empty() || self.extra().next().is_some() {
            return None;
        }
        let Ordered { words, args, .. } = self.ordered();
        let places = align(&words, &args, |matcher, arg| matcher.matches(arg))?;
        let mut captures = Captures::new();
        for (matcher, place) in words.iter().filter_map(Word::matcher).zip(places) {
            matcher.capture(args[place], &mut captures);
        }
        for (slot, claim) in self.claims.iter().enumerate() {
            match *claim {
                Some(Claim::Flag(index)) => {
                    let value = self.call.value(&self.call.line.flags[slot]);
                    if let Some((matcher, value)) = self.wanted(&self.pattern.flags[index]).zip(value) {
                        matcher.capture(value, &mut captures);
                    }
                }
                Some(Claim::Vague(word)) => {
                    self.words[word].matcher()?.capture(&self.spelling_for(word, slot)?, &mut captures);
                }
                None => {}
            }
        }
        Some(captures)
    }

    /// The known flags of the call that nothing took.
    pub fn unclaimed(&self) -> impl Iterator<Item = &'r Use<'a>> {
        let flags = self.call.line.flags.iter().zip(&self.claims);
        flags.filter(|(_, claim)| claim.is_none()).map(|(flag, _)| flag)
    }

    /// Those of them that the pattern does not permit.
    pub fn extra(&self) -> impl Iterator<Item = &'r Use<'a>> {
        self.unclaimed().filter(|_| !self.pattern.is_open)
    }

    /// What the value of one of the pattern's flags must be, or `None` if it must have none.
    pub fn wanted(&self, flag: &Use) -> Option<Cow<'r, Matcher>> {
        let Some((word, offset)) = flag.value else {
            return (flag.flag.arity == Arity::Switch).then(|| Cow::Owned(Matcher::Literal(ON.into())));
        };
        Some(match self.words[word].matcher() {
            None => Cow::Owned(Matcher::any()),
            Some(Matcher::Literal(text)) if offset > 0 => Cow::Owned(Matcher::Literal(text[offset..].into())),
            Some(Matcher::Glob(Glob { head, holes })) if offset > 0 => {
                Cow::Owned(Matcher::Glob(Glob { head: head[offset..].into(), holes: holes.clone() }))
            }
            Some(matcher) => Cow::Borrowed(matcher),
        })
    }

    /// Tells whether a flag of the call is what `wanted` asks for.
    pub fn fits(&self, wanted: &Use<'a>) -> impl Fn(&Use<'a>) -> bool {
        let (flag, matcher) = (wanted.flag, self.wanted(wanted));
        move |given| {
            let is_equal = match (&matcher, self.call.value(given)) {
                (Some(matcher), Some(value)) => matcher.matches(value),
                (matcher, value) => matcher.is_none() && value.is_none(),
            };
            is_equal && flag.is(given.flag)
        }
    }

    pub fn ordered(&self) -> Ordered<'r> {
        let mut word_indices = self.pattern.ordered.clone();
        let mut arg_indices = self.call.line.ordered.clone();
        let mut respelt = Vec::new();
        let steps = self.pattern.route.steps.iter().zip(&self.call.line.route.steps);
        for (wanted, given) in steps.filter(|(a, b)| a.level.index == b.level.index) {
            match (wanted.at, given.at) {
                // One subcommand under two names.
                (Some(word), Some(arg)) => {
                    if let Token::Text(name) = Token::of(&self.words[word]) {
                        respelt.push((arg, name));
                    }
                }
                // One side took a shortcut past this level.
                (word, arg) => {
                    word_indices.retain(|&index| Some(index) != word);
                    arg_indices.retain(|&index| Some(index) != arg);
                }
            }
        }
        for slot in (0..self.claims.len()).filter(|&slot| self.claims[slot].is_some()) {
            if let Some(arg) = self.unknown_flag(slot) {
                arg_indices.retain(|&index| index != arg);
            }
        }
        let text = |&index: &usize| match respelt.iter().find(|(arg, _)| *arg == index) {
            Some(&(_, name)) => name,
            None => &*self.call.args[index],
        };
        Ordered {
            words: word_indices.iter().map(|&index| self.words[index].clone()).collect(),
            args: arg_indices.iter().map(text).collect(),
            word_indices,
            arg_indices,
        }
    }

    /// Each flag takes the first that fits after the one that its previous use took.
    fn claim_flags(&mut self) {
        let given = &self.call.line.flags;
        let mut resume: Vec<(Use, usize)> = Vec::new();
        for (index, wanted) in self.pattern.flags.iter().enumerate() {
            let previous = resume.iter().rfind(|(other, _)| other.flag.is(wanted.flag));
            let from = previous.map_or(0, |&(_, from)| from);
            let slot = given[from..].iter().position(self.fits(wanted)).map(|offset| from + offset);
            match slot {
                Some(slot) => {
                    self.claims[slot] = Some(Claim::Flag(index));
                    resume.push((*wanted, slot + 1));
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
        let mut spellings = Vec::new();
        if let Some(given) = self.call.line.flags.get(slot) {
            let value = self.call.value(given);
            let stands_alone = value.is_none() || given.flag.arity == Arity::Switch && value == Some(ON);
            for name in given.flag.names().map(str::as_bytes) {
                spellings.extend(stands_alone.then(|| name.to_vec()));
                spellings.extend(value.map(|value| [name, b"=", value].concat()));
                spellings.extend(
                    value.filter(|_| name.len() == 2 && !stands_alone).map(|value| [name, value].concat()),
                );
            }
        }
        spellings.extend(self.unknown_flag(slot).map(|arg| self.call.args[arg].to_vec()));
        let matcher = self.words[word].matcher()?;
        spellings.into_iter().find(|spelling| matcher.matches(spelling)).map(Bytes)
    }

    /// The argument that `slot` stands for, if it is an unknown flag.
    fn unknown_flag(&self, slot: usize) -> Option<usize> {
        match self.call.line.strangers.get(slot.checked_sub(self.call.line.flags.len())?)? {
            Stranger::Flag(arg) | Stranger::LacksValue(arg) => Some(*arg),
            Stranger::Subcommand(_) => None,
        }
    }
}
