//! What a profile says, and the compiled form in which a call reads it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::table::{Table, TableWriter};

/// Whether a flag takes a value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Arity {
    Switch,
    /// One in the same argument, or else the next argument.
    Value,
    /// Only one in the same argument.
    Optional,
}

/// After which names a `=` introduces the value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Equals {
    Always,
    Long,
    Never,
}

/// The tool itself or one of its subcommands, as written. Names are separated by single spaces,
/// and levels refer to each other by their index in a list that starts with the tool.
#[derive(Default)]
pub(crate) struct Definition {
    pub parent: Option<usize>,
    pub stop_after: Option<usize>,
    pub flags: Vec<(String, Arity)>,
    pub global_flags: Vec<(String, Arity)>,
    /// A shortcut is a subcommand whose level has another parent.
    pub subcommands: Vec<(String, usize)>,
}

/// A compiled profile.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Grammar<'a> {
    pub equals: Equals,
    #[serde(borrow)]
    levels: Table<'a>,
}

/// A compiled [`Definition`].
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Level<'a> {
    pub index: usize,
    pub parent: Option<usize>,
    pub stop_after: Option<usize>,
    /// Every word that some way of writing this subcommand uses.
    pub words: &'a str,
    pub subcommands: Table<'a>,
    pub global_flags: Table<'a>,
    pub flags: Table<'a>,
}

impl<'a> Grammar<'a> {
    pub fn level(self, index: usize) -> Option<Level<'a>> {
        self.levels.get(index)
    }

    pub fn subcommand(self, of: &Level<'a>, name: &[u8]) -> Option<Level<'a>> {
        self.level(of.subcommands.find(name)?)
    }
}

/// The bytes that [`Profile::new`](super::Profile::new) reads.
pub(crate) fn compile(equals: Equals, definitions: &[Definition]) -> postcard::Result<Vec<u8>> {
    let mut levels = TableWriter::default();
    for (index, (level, words)) in definitions.iter().zip(words(definitions)).enumerate() {
        levels.push(&(
            index,
            level.parent,
            level.stop_after,
            Vec::from_iter(words).join(" "),
            by_each_name(&level.subcommands, |_, &level| level)?,
            by_each_name(&level.global_flags, |names, &arity| (names, arity))?,
            by_each_name(&level.flags, |names, &arity| (names, arity))?,
        ))?;
    }
    postcard::to_stdvec(&(equals, levels))
}

fn by_each_name<'a, T, R: Serialize>(
    entries: &'a [(String, T)],
    record: impl Fn(&'a str, &T) -> R,
) -> postcard::Result<TableWriter> {
    let mut records = Vec::new();
    for (names, entry) in entries {
        records.extend(names.split(' ').map(|name| (name, record(names, entry))));
    }
    TableWriter::by_name(records)
}

/// [`Level::words`] for each level.
fn words(definitions: &[Definition]) -> Vec<BTreeSet<&str>> {
    let mut words = vec![BTreeSet::new(); definitions.len()];
    // Parents come before their children, so a level knows its own names by its turn.
    for (index, level) in definitions.iter().enumerate() {
        let way_here = words[index].clone();
        for (names, target) in &level.subcommands {
            words[*target].extend(names.split(' ').chain(way_here.iter().copied()));
        }
    }
    words
}
