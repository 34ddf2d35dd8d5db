//! Reads the flags in one argument: `--a`, `--a=b`, `-a`, `-ab`, `-abc=d`.

use super::grammar::{Arity, Equals, Level};
use super::table::Table;
use super::token::Token;

#[derive(Clone, Copy)]
pub(super) struct Flag<'a> {
    names: &'a str,
    pub arity: Arity,
    /// `docker --config` is not `docker service create --config`.
    is_the_tools: bool,
}

impl<'a> Flag<'a> {
    pub fn name(self) -> &'a str {
        self.names().next().unwrap_or_default()
    }

    pub fn names(self) -> impl Iterator<Item = &'a str> {
        self.names.split(' ')
    }

    /// Several levels may each define one flag: `kubectl create -o yaml job` has the job's.
    pub fn is(self, other: Self) -> bool {
        self.is_the_tools == other.is_the_tools && self.name() == other.name()
    }
}

/// A flag in an argument, and the offset of its value if that is in the same argument.
pub(super) type Piece<'a> = (Flag<'a>, Option<usize>);

/// The flags that may stand at one place in a call, the nearest definitions first.
pub(super) struct Scope<'a> {
    equals: Equals,
    tables: Vec<(Table<'a>, bool)>,
}

impl<'a> Scope<'a> {
    /// The `flags` of the levels in `own`, then the `global_flags` of those in `outer`.
    pub fn new(
        equals: Equals,
        own: impl IntoIterator<Item = Level<'a>>,
        outer: impl IntoIterator<Item = Level<'a>>,
    ) -> Self {
        let own = own.into_iter().map(|level| (level.flags, level.parent.is_none()));
        let global = outer.into_iter().map(|level| (level.global_flags, false));
        let tables = own.chain(global).filter(|(table, _)| !table.is_empty()).collect();
        Self { equals, tables }
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.tables.iter().flat_map(|(table, _)| table.names())
    }

    pub fn find(&self, name: &[u8]) -> Option<Flag<'a>> {
        self.tables.iter().find_map(|&(table, is_the_tools)| {
            let (names, arity) = table.find(name)?;
            Some(Flag { names, arity, is_the_tools })
        })
    }

    /// The flags in `token`, or `None` unless all are known.
    pub fn split(&self, token: Token) -> Option<Vec<Piece<'a>>> {
        match self.long(token) {
            Some(piece) => Some(vec![piece]),
            None => self.bundle(token),
        }
    }

    /// Whether the argument after `token` is a flag's value, or `None` if `token` is unknown.
    pub fn takes_next(&self, token: Token) -> Option<bool> {
        let (flag, value) = *self.split(token)?.last()?;
        Some(flag.arity == Arity::Value && value.is_none())
    }

    /// `--name`, or the `-name` that some tools have.
    fn long(&self, token: Token) -> Option<Piece<'a>> {
        let (name, value) = match (token, token.before_equals()) {
            (_, Some(name)) if self.equals != Equals::Never => (name, Some(name.len() + 1)),
            (Token::Text(name), _) => (name, None),
            _ => return None,
        };
        (name.len() > 2).then(|| Some((self.find(name)?, value)))?
    }

    fn bundle(&self, token: Token) -> Option<Vec<Piece<'a>>> {
        let text = token.text();
        let is_whole = matches!(token, Token::Text(_));
        let mut pieces = Vec::new();
        for (index, &letter) in text.iter().enumerate().skip(1) {
            let flag = self.find(&[b'-', letter])?;
            let value = match text.get(index + 1) {
                Some(b'=') if self.equals == Equals::Always => Some(index + 2),
                None if is_whole => None,
                _ if flag.arity == Arity::Switch => None,
                _ => Some(index + 1),
            };
            pieces.push((flag, value));
            if value.is_some() {
                return Some(pieces);
            }
        }
        is_whole.then_some(pieces)
    }
}
