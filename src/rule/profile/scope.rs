//! Reads the flags in one argument: `--a`, `--a=b`, `-a`, `-ab`, `-abc=d`, `-5`.

use std::borrow::Cow;

use super::definition::{Arity, DIGITS, Equals, Habits, OtherFlags, Parser, Syntax};
use super::flag::{Flag, Owner, opposite};
use super::grammar::Level;
use super::table::Table;
use super::token::Token;

/// A flag in an argument, and the offset of its value if that is in the same argument.
pub(super) type Piece<'a> = (Flag<'a>, Option<usize>);

/// The flags that may stand at one place in a call, the nearest definitions first.
pub(super) struct Scope<'a> {
    syntax: Syntax,
    /// Those of the nearest level.
    pub habits: Habits,
    /// Each with the owner of its flags, and the level that it is part of.
    tables: Vec<(Table<'a>, Owner, usize)>,
}

impl<'a> Scope<'a> {
    /// The `flags` of the levels in `own`, then the `global_flags` of those in `outer`.
    pub fn new(syntax: Syntax, own: &[Level<'a>], outer: impl IntoIterator<Item = Level<'a>>) -> Self {
        let habits = own.iter().max_by_key(|level| level.index).map(|level| level.habits).unwrap_or_default();
        let own = own.iter().map(|level| {
            let keeps_them = syntax.parser == Parser::Nested || level.parent.is_none();
            (level.flags, if keeps_them { Owner::Level(level.index) } else { Owner::Shared }, level.index)
        });
        let global = outer.into_iter().map(|level| (level.global_flags, Owner::Shared, level.index));
        let tables = own.chain(global).filter(|(table, ..)| !table.is_empty()).collect();
        Self { syntax, habits, tables }
    }

    /// Every name of every flag, opposites too.
    pub fn names(&self) -> impl Iterator<Item = Cow<'a, str>> {
        let listed = self.tables.iter().flat_map(|(table, ..)| table.names());
        let flags = listed.filter_map(|name| self.listed(name));
        flags.flat_map(|flag| flag.names().chain(flag.negated().into_iter().flat_map(Flag::names)))
    }

    /// The flag that a whole name stands for.
    pub fn find(&self, name: &'a [u8]) -> Option<Flag<'a>> {
        self.listed(name).or_else(|| self.respelt(str::from_utf8(name).ok()?)).or_else(|| {
            let is_open = self.habits.other_flags == OtherFlags::List;
            Flag::unlisted(name).filter(|_| is_open)
        })
    }

    /// The flags in `token`, or `None` unless all are known.
    pub fn split(&self, token: Token<'a>) -> Option<Vec<Piece<'a>>> {
        let one = |piece| vec![piece];
        self.long(token).map(one).or_else(|| self.bundle(token)).or_else(|| self.number(token).map(one))
    }

    /// Whether the argument after `token` is a flag's value, or `None` if `token` is unknown.
    pub fn takes_next(&self, token: Token<'a>) -> Option<bool> {
        let (flag, value) = *self.split(token)?.last()?;
        Some(matches!(flag.arity(), Arity::Value | Arity::Trailing) && value.is_none())
    }

    fn listed(&self, name: impl AsRef<[u8]>) -> Option<Flag<'a>> {
        self.tables.iter().enumerate().find_map(|(index, &(table, owner, level))| {
            let flag = Flag::listed(table.find(name.as_ref())?, owner, level);
            // In Cobra, a nearer flag with the same long name hides the short name as well.
            let is_hidden = self.syntax.parser == Parser::Cobra
                && self.tables[..index]
                    .iter()
                    .any(|nearer| nearer.0.find::<()>(flag.key.as_bytes()).is_some());
            (!is_hidden).then_some(flag)
        })
    }

    /// A long name that the profile does not list in this spelling.
    fn respelt(&self, name: &str) -> Option<Flag<'a>> {
        let opposite = opposite(name)?;
        if self.syntax.underscores && name.contains('_') {
            return self.listed(name.replace('_', "-"));
        }
        self.listed(opposite).and_then(Flag::negated).or_else(|| self.abbreviated(name))
    }

    /// The one flag that has a name which starts so.
    fn abbreviated(&self, start: &str) -> Option<Flag<'a>> {
        if !self.habits.abbreviations || start == "--" {
            return None;
        }
        let mut found: Option<Flag> = None;
        for &(table, owner, level) in &self.tables {
            for (index, name) in table.names().enumerate() {
                let is_opposite = opposite_starts_with(name, start);
                if !is_opposite && !name.starts_with(start) {
                    continue;
                }
                let flag = Flag::listed(table.get::<(&str, _)>(index)?.1, owner, level);
                let forms = [name.starts_with(start).then_some(flag), flag.negated().filter(|_| is_opposite)];
                for flag in forms.into_iter().flatten().filter(|flag| !flag.traits().exact) {
                    let first = *found.get_or_insert(flag);
                    if !first.is(flag) || first.is_negated != flag.is_negated {
                        return None;
                    }
                }
            }
        }
        found
    }

    /// `--name`, or the `-name` that some tools have.
    fn long(&self, token: Token<'a>) -> Option<Piece<'a>> {
        let (name, value) = match (token, token.before_equals()) {
            (_, Some(name)) if self.syntax.equals != Equals::Never => (name, Some(name.len() + 1)),
            (Token::Text(name), _) => (name, None),
            _ => return None,
        };
        let flag = self.find(Some(name).filter(|name| name.len() > 2)?)?;
        let takes_none = self.syntax.equals == Equals::Values && flag.arity() == Arity::Switch;
        (value.is_none() || !takes_none).then_some((flag, value))
    }

    fn bundle(&self, token: Token) -> Option<Vec<Piece<'a>>> {
        let text = token.text();
        let is_whole = matches!(token, Token::Text(_));
        let mut pieces = Vec::new();
        for (index, &letter) in text.iter().enumerate().skip(1) {
            let flag = self.listed([b'-', letter])?;
            if flag.traits().exact && !token.is_one_name() {
                return None;
            }
            let value = match text.get(index + 1) {
                Some(b'=') if self.syntax.equals == Equals::Always => Some(index + 2),
                None if is_whole => None,
                _ if matches!(flag.arity(), Arity::Switch | Arity::OptionalLong) => None,
                _ => Some(index + 1),
            };
            pieces.push((flag, value));
            if value.is_some() {
                return Some(pieces);
            }
        }
        is_whole.then_some(pieces)
    }

    fn number(&self, token: Token) -> Option<Piece<'a>> {
        let Token::Text([b'-', digits @ ..]) = token else { return None };
        digits.iter().all(u8::is_ascii_digit).then(|| Some((self.listed(DIGITS)?, Some(1))))?
    }
}

/// Whether the [`opposite`] of `name` starts so. It does not build that name, as a call asks this often.
fn opposite_starts_with(name: &str, start: &str) -> bool {
    let (Some(stem), Some(start)) = (name.strip_prefix("--"), start.strip_prefix("--")) else { return false };
    match (stem.strip_prefix("no-"), start.strip_prefix("no-")) {
        (Some(stem), _) => stem.starts_with(start),
        (None, Some(start)) => stem.starts_with(start),
        (None, None) => "no-".starts_with(start),
    }
}
