//! A flag, whichever of its names was written.

use std::borrow::Cow;

use super::definition::{Arity, Traits};
use super::grammar::Entry;
use super::table::Table;

#[derive(Clone, Copy)]
pub(super) struct Flag<'a> {
    entry: Entry<'a>,
    /// What tells it from the other flags of its owner.
    pub key: &'a str,
    pub owner: Owner,
    /// The level that defines it. Groups of different levels have nothing to do with each other.
    pub level: usize,
    /// Whether this is the opposite of what the profile lists: `--no-tags` for `--tags`.
    pub is_negated: bool,
}

/// Flags of one name are one flag only if they have one owner.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    /// Several levels may each define such a flag: `kubectl create -o yaml job` has the job's.
    Shared,
    /// One level keeps it to itself: `docker --config` is not `docker service create --config`.
    Level(usize),
    /// The profile does not list it, and knows only its shape.
    Unlisted,
}

impl<'a> Flag<'a> {
    pub fn listed(entry: Entry<'a>, owner: Owner, level: usize) -> Self {
        let key = entry.names.split(' ').next().unwrap_or_default();
        Self { entry, key, owner, level, is_negated: false }
    }

    /// `None` unless `name` is a long one.
    pub fn unlisted(name: &'a [u8]) -> Option<Self> {
        let names = str::from_utf8(name).ok().filter(|name| !name.contains(' '))?;
        let stem = names.strip_prefix("--")?;
        let traits = Traits { last: true, ..Traits::default() };
        let entry = Entry { names, arity: Arity::List, traits, groups: 0, groups_by_value: Table::default() };
        let key = stem.strip_prefix("no-").unwrap_or(stem);
        Some(Self { entry, key, owner: Owner::Unlisted, level: 0, is_negated: key != stem })
    }

    /// The flag's opposite, if it has one.
    pub fn negated(self) -> Option<Self> {
        self.traits().negatable.then_some(Self { is_negated: true, ..self })
    }

    pub fn arity(self) -> Arity {
        if self.has_other_names() { Arity::Switch } else { self.entry.arity }
    }

    pub fn traits(self) -> Traits {
        self.entry.traits
    }

    /// The name that reports use.
    pub fn name(self) -> Cow<'a, str> {
        self.names().next().unwrap_or_default()
    }

    pub fn names(self) -> impl Iterator<Item = Cow<'a, str>> {
        let respell = move |name: &'a str| {
            if self.has_other_names() { opposite(name).map(Cow::Owned) } else { Some(name.into()) }
        };
        self.entry.names.split(' ').filter_map(respell)
    }

    /// Whether they are one flag, or opposites.
    pub fn is(self, other: Self) -> bool {
        self.owner == other.owner && self.key == other.key
    }

    /// Whether this use makes the tool forget an `earlier` one.
    pub fn overrides(self, earlier: Self) -> bool {
        // After `--no-x --x=a` a list holds only `a`, and after `--x=a` also what the user's settings add.
        let may_add =
            matches!(self.arity(), Arity::Value | Arity::OptionalNext | Arity::Trailing | Arity::List);
        self.is(earlier) && (self.traits().last || self.is_negated != earlier.is_negated && !may_add)
    }

    /// The groups that a use with this value is in.
    pub fn groups(self, value: &[u8]) -> u64 {
        let mut groups = self.entry.groups;
        for (start, group) in self.entry.groups_by_value.all::<(&[u8], u64)>() {
            if value.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start)) {
                groups |= group;
            }
        }
        groups
    }

    fn has_other_names(self) -> bool {
        self.is_negated && self.owner != Owner::Unlisted
    }
}

/// A long name with `no-` added or taken away.
pub(super) fn opposite(name: &str) -> Option<String> {
    let stem = name.strip_prefix("--")?;
    Some(stem.strip_prefix("no-").map_or_else(|| format!("--no-{stem}"), |stem| format!("--{stem}")))
}
