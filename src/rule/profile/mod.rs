//! Flag grammars, and matching by meaning.
//!
//! One parser reads both a call and a pattern: it finds the subcommand (`route`), then sorts the
//! words into flags and those whose order counts (`line`). The two results are compared in
//! `pairing` and `ordered`.

mod definition;
mod explain;
mod flag;
mod grammar;
mod line;
mod ordered;
mod pairing;
mod refusal;
mod route;
mod scope;
mod table;
mod token;

#[cfg(test)]
mod properties;

pub(crate) use self::definition::{
    Arity, Definition, Equals, FlagDefinition, Habits, OtherFlags, PINNED, Parser, Syntax, Traits, compile,
};
use self::grammar::{Grammar, Level};
use self::line::{Line, Use};
use self::ordered::Ordered;
use self::pairing::{ON, Pairing};
use self::route::Route;
use self::token::Token;
use super::difference::{first_edit, rank};
use super::{Bytes, Captures, Difference, Pattern};

/// A compiled profile. It borrows its bytes and decodes only the levels that a call visits.
#[derive(Clone, Copy)]
pub(crate) struct Profile<'a> {
    grammar: Grammar<'a>,
    root: Level<'a>,
}

/// A call's arguments as a profile reads them.
pub(crate) struct Reading<'a> {
    profile: Profile<'a>,
    args: &'a [Bytes],
    line: Line<'a>,
}

impl<'a> Profile<'a> {
    /// `None` if the bytes are damaged.
    pub fn new(compiled: &'a [u8]) -> Option<Self> {
        let grammar: Grammar = postcard::from_bytes(compiled).ok()?;
        Some(Self { grammar, root: grammar.level(0)? })
    }

    pub fn read(&self, args: &'a [Bytes]) -> Reading<'a> {
        let tokens: Vec<_> = args.iter().map(|arg| Token::Text(arg)).collect();
        let route = Route::find(self.grammar, self.root, &tokens, None, false);
        Reading { profile: *self, args, line: Line::read(route, &tokens) }
    }
}

impl<'a> Reading<'a> {
    /// What the pattern captures, if it means what the call does.
    pub fn captures(&self, pattern: &Pattern) -> Option<Captures> {
        let pairing = Pairing::new(self, pattern.words(), false);
        pairing.captures().or_else(|| pairing.second_reading()?.captures())
    }

    /// `None` if the pattern matches.
    pub fn difference(&self, pattern: &Pattern) -> Option<Difference> {
        let pairing = Pairing::new(self, pattern.words(), false);
        let first = pairing.difference()?;
        let Some(pairing) = pairing.second_reading() else { return Some(first) };
        pairing.difference().map(|second| if second.distance < first.distance { second } else { first })
    }

    /// Whether only what stands before a wrapped command keeps the pattern from matching.
    pub fn fits_but_for_the_wrapper(&self, pattern: &Pattern) -> bool {
        Pairing::new(self, pattern.words(), false).fits_but_for_the_wrapper()
    }

    /// How far the call is from a pattern that it misses by `edits`, wherever their flags stand.
    pub fn rank(&self, pattern: &Pattern, edits: u32) -> u32 {
        let pairing = Pairing::new(self, pattern.words(), false);
        let Ordered { words, args, .. } = pairing.ordered();
        let args: Vec<_> = args.into_iter().map(Bytes::from).collect();
        let flags = pairing.claims.iter().flatten().count();
        let by_meaning =
            Pattern::from_words(words).map_or(edits, |ordered| rank(&ordered, &args, edits, flags));
        // A rule that is written much like the call is near, whatever the profile makes of the two.
        let as_written =
            first_edit(pattern.words(), self.args).map(|(_, edits)| rank(pattern, self.args, edits, 0));
        by_meaning.min(as_written.unwrap_or(u32::MAX))
    }

    /// The words that a matching pattern may hold although no argument does: values that share an
    /// argument with their flag, and the subcommand's other names.
    pub fn implied_words(&self) -> Vec<&[u8]> {
        let attached = self.line.flags.iter().filter(|flag| flag.focus() == flag.at);
        let names = self.line.route.steps.iter().flat_map(|step| step.level.words.split(' '));
        attached.flat_map(|flag| self.values(flag)).chain(names.map(str::as_bytes)).collect()
    }

    fn values(&self, flag: &Use) -> Vec<&'a [u8]> {
        if flag.values.is_empty() && flag.flag.arity() == Arity::Switch {
            return vec![ON];
        }
        flag.values.iter().map(|&(arg, offset)| &self.args[arg][offset..]).collect()
    }
}
