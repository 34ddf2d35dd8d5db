//! A compiled profile, as a call reads it.

use serde::Deserialize;

use super::definition::{Arity, Habits, Syntax, Traits};
use super::table::Table;

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Grammar<'a> {
    pub syntax: Syntax,
    #[serde(borrow)]
    levels: Table<'a>,
}

/// A compiled [`Definition`](super::Definition).
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Level<'a> {
    pub index: usize,
    pub parent: Option<usize>,
    pub habits: Habits,
    /// Every word that some way of writing this subcommand uses.
    pub words: &'a str,
    pub subcommands: Table<'a>,
    pub global_flags: Table<'a>,
    pub flags: Table<'a>,
}

/// A compiled [`FlagDefinition`](super::FlagDefinition).
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Entry<'a> {
    pub names: &'a str,
    pub arity: Arity,
    pub traits: Traits,
    pub groups: u64,
    pub groups_by_value: Table<'a>,
}

impl<'a> Grammar<'a> {
    pub fn level(self, index: usize) -> Option<Level<'a>> {
        self.levels.get(index)
    }

    pub fn subcommand(self, of: &Level<'a>, name: &[u8]) -> Option<Level<'a>> {
        self.level(of.subcommands.find(name)?)
    }
}
