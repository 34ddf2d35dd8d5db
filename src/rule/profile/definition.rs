//! What a profile says, and how that is compiled into the form in `grammar`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::table::TableWriter;

/// The name under which a level's table holds the flag that `-5` stands for. No flag can have it.
pub(super) const DIGITS: &str = "=";

/// The group of the flags that keep their place among the positionals.
pub(crate) const PINNED: u64 = 1;

/// Whether a flag takes a value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Arity {
    Switch,
    /// One in the same argument, or else the next argument.
    Value,
    /// Only one in the same argument.
    Optional,
    /// Only one after a long name and `=`. A short name is a switch.
    OptionalLong,
    /// One in the same argument, or else the next argument if that is no flag.
    OptionalNext,
    /// As `Value`, but it needs none as the last argument.
    Trailing,
    /// One in the same argument, or else all arguments up to the next flag.
    List,
}

/// What a flag may have besides its arity.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Traits {
    /// Only its last use counts.
    pub last: bool,
    /// Each long name has an opposite, with `no-` added or taken away.
    pub negatable: bool,
    /// `-5` gives it the value 5.
    pub digits: bool,
    /// Nothing moves past it.
    pub fence: bool,
    /// It is never bundled or abbreviated, and a short name's value is the next argument.
    pub exact: bool,
}

/// After which names a `=` introduces the value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Equals {
    Always,
    #[default]
    Long,
    /// As `Long`, but not after a switch.
    Values,
    Never,
}

/// Where the flags of a subcommand may stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Parser {
    /// Before its name too, unless the tool keeps that place for flags of its own.
    #[default]
    Loose,
    /// Anywhere, but before its name they are all taken to have a value.
    Cobra,
    /// Only after its name, and before that of the next subcommand.
    Nested,
}

/// What a level makes of a flag that it does not list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum OtherFlags {
    #[default]
    Refused,
    AsWritten,
    /// A long one is a negatable list whose last use counts.
    List,
}

/// What holds for the whole tool.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Syntax {
    pub equals: Equals,
    pub parser: Parser,
    /// Whether `_` stands for `-` in a long name.
    pub underscores: bool,
}

/// How one level reads its arguments.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Habits {
    pub stop_after: Option<usize>,
    /// Whether a word that names none of its subcommands is a positional.
    pub positionals: bool,
    pub abbreviations: bool,
    pub other_flags: OtherFlags,
}

pub(crate) struct FlagDefinition {
    pub names: String,
    pub arity: Arity,
    pub traits: Traits,
    /// [`PINNED`], and a bit for each of the level's groups of flags that keep their order.
    pub groups: u64,
    /// The groups that a use is in only if its value starts with this text.
    pub groups_by_value: Vec<(String, u64)>,
}

/// The tool itself or one of its subcommands, as written. Names are separated by single spaces,
/// and levels refer to each other by their index in a list that starts with the tool.
#[derive(Default)]
pub(crate) struct Definition {
    pub parent: Option<usize>,
    pub habits: Habits,
    pub flags: Vec<FlagDefinition>,
    pub global_flags: Vec<FlagDefinition>,
    /// A shortcut is a subcommand whose level has another parent.
    pub subcommands: Vec<(String, usize)>,
}

/// The bytes that [`Profile::new`](super::Profile::new) reads.
pub(crate) fn compile(syntax: Syntax, definitions: &[Definition]) -> postcard::Result<Vec<u8>> {
    let mut levels = TableWriter::default();
    for (index, (level, words)) in definitions.iter().zip(words(definitions)).enumerate() {
        let subcommands = level.subcommands.iter();
        let subcommands =
            subcommands.flat_map(|(names, level)| names.split(' ').map(move |name| (name, level)));
        levels.push(&(
            index,
            level.parent,
            level.habits,
            Vec::from_iter(words).join(" "),
            TableWriter::by_name(subcommands.collect())?,
            flag_table(&level.global_flags)?,
            flag_table(&level.flags)?,
        ))?;
    }
    postcard::to_stdvec(&(syntax, levels))
}

/// An [`Entry`](super::grammar::Entry) under each name of each flag.
fn flag_table(flags: &[FlagDefinition]) -> postcard::Result<TableWriter> {
    let mut records = Vec::new();
    for flag in flags {
        for name in flag.names.split(' ').chain(flag.traits.digits.then_some(DIGITS)) {
            let mut by_value = TableWriter::default();
            for group in &flag.groups_by_value {
                by_value.push(group)?;
            }
            records.push((name, (&flag.names, flag.arity, flag.traits, flag.groups, by_value)));
        }
    }
    TableWriter::by_name(records)
}

/// For each level, every word that some way of writing it uses.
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
