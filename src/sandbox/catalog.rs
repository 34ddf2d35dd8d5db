//! The compiled rules, laid out so that a call reads only those that it might match.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::SearchPath;
use super::head::Head;
use super::store::{At, Store, damaged};
use crate::error::{Result, bail};
use crate::rule::{Args, Bytes, KeyFilter, Keys, Outcome, Response, Rule, State};
use crate::text;

/// The root of the rules. An edit writes a new one and points the ledger at it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Catalog {
    pub commands: BTreeMap<String, Command>,
    pub log_env: BTreeSet<String>,
    /// The state that a reset goes back to.
    pub initial_state: At,
    /// How many counters have been handed out.
    pub counters: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Command {
    pub status: Status,
    /// The index of its rules, in parts. The last part is tried first.
    pub layers: Vec<Layer>,
    pub profile: Option<ProfileId>,
    /// False only if none of its rules is a ban, so that a call need not look for one.
    pub has_bans: bool,
    /// Whether its rules answer the shell function or builtin of its name too.
    pub is_function: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Status {
    /// It has only a profile.
    #[default]
    NeverStubbed,
    Stubbed,
    Unstubbed,
}

/// Names a command's profile and its `spec`, so that they can be given back later.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ProfileId {
    pub(super) at: At,
    pub(super) spec: bool,
}

/// Rows of the index, in the order that their rules are tried.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Layer {
    pub rows: At,
    pub length: u64,
}

/// A row of the index: a rule's keys, and its address.
pub(super) type Row = [u8; 16];

pub(super) fn row(keys: Keys, rule: At) -> Row {
    (u128::from(rule.0) << 64 | u128::from(keys.by_meaning) << 32 | u128::from(keys.as_written)).to_le_bytes()
}

fn unpack(row: &Row) -> (Keys, At) {
    let bits = u128::from_le_bytes(*row);
    (Keys { as_written: bits as u32, by_meaning: (bits >> 32) as u32 }, At((bits >> 64) as u64))
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredRule {
    /// Its address, which names it for as long as the sandbox lasts.
    #[serde(skip)]
    pub id: At,
    pub rule: Rule,
    pub(super) counter: u64,
    /// A table of its responses' addresses.
    pub(super) responses: At,
}

/// The rules and the state as they were at one instant. They stay readable without the lock.
#[derive(Clone)]
pub(crate) struct Rules {
    pub(super) store: Store,
    pub(super) catalog: Catalog,
    state: At,
    search_path: At,
}

impl Rules {
    pub(super) fn new(store: Store, head: &Head) -> Result<Self> {
        Ok(Self {
            catalog: store.get(head.catalog)?,
            store,
            state: head.state,
            search_path: head.search_path,
        })
    }

    pub fn state(&self) -> Result<State> {
        self.store.get(self.state)
    }

    pub fn search_path(&self) -> Result<SearchPath> {
        self.store.get(self.search_path)
    }

    pub fn log_env(&self) -> &BTreeSet<String> {
        &self.catalog.log_env
    }

    pub fn stubbed(&self) -> impl Iterator<Item = &str> {
        self.catalog.commands.keys().map(String::as_str).filter(|name| self.is_stubbed(name))
    }

    pub fn functions(&self) -> impl Iterator<Item = &str> {
        self.catalog.commands.iter().filter(|(_, command)| command.is_function).map(|(name, _)| name.as_str())
    }

    pub fn is_stubbed(&self, command: &str) -> bool {
        self.command(command).is_some_and(|command| command.status == Status::Stubbed)
    }

    /// Refuses a command that was never stubbed, since a check of it could prove nothing.
    pub fn require_known(&self, command: &str) -> Result<()> {
        let is_known =
            |name: &&str| self.command(name).is_some_and(|command| command.status != Status::NeverStubbed);
        if !is_known(&command) {
            let known = self.catalog.commands.keys().map(String::as_str).filter(is_known);
            bail!(
                "{} was never stubbed in this sandbox{}",
                text::value(command),
                text::suggestion(command, known)
            );
        }
        Ok(())
    }

    /// The command's compiled profile.
    pub fn profile(&self, command: &str) -> Result<Option<&[u8]>> {
        self.profile_id(command).map(|id| self.store.get(id.at)).transpose()
    }

    pub fn profile_id(&self, command: &str) -> Option<ProfileId> {
        self.command(command)?.profile
    }

    /// Changes this copy of the rules alone.
    pub fn use_profile(&mut self, command: &str, id: Option<ProfileId>) {
        self.catalog.commands.entry(command.to_owned()).or_default().profile = id;
    }

    pub fn has_spec(&self, command: &str) -> bool {
        self.profile_id(command).is_some_and(|id| id.spec)
    }

    /// Arguments as the command's profile, if any, reads them.
    pub fn args<'a>(&'a self, command: &str, list: &'a [Bytes]) -> Result<Args<'a>> {
        Ok(Args::new(list, self.profile(command)?))
    }

    /// The command's rules, in the order that they are tried.
    pub fn all(&self, command: &str) -> Result<Vec<StoredRule>> {
        self.index(command)?.map(|(_, id)| self.get(id)).collect()
    }

    /// The same, less most of those that cannot match these arguments.
    pub fn candidates(&self, command: &str, args: &Args) -> Result<impl Iterator<Item = Result<StoredRule>>> {
        let filter = KeyFilter::new(args);
        Ok(self.index(command)?.filter(move |(keys, _)| filter.admits(*keys)).map(|(_, id)| self.get(id)))
    }

    pub fn get(&self, id: At) -> Result<StoredRule> {
        Ok(StoredRule { id, ..self.store.get(id)? })
    }

    pub fn response(&self, rule: &StoredRule, index: u64) -> Result<Response> {
        let address = self.response_table(rule)?.get(index as usize).ok_or_else(damaged)?;
        self.store.get(At(u64::from_le_bytes(*address)))
    }

    pub(super) fn response_table(&self, rule: &StoredRule) -> Result<&[[u8; 8]]> {
        self.store.rows(rule.responses, rule.rule.sequence.map_or(1, |sequence| sequence.length))
    }

    pub(super) fn outcome(&self, at: At) -> Result<Outcome> {
        self.store.get(at)
    }

    fn command(&self, name: &str) -> Option<&Command> {
        self.catalog.commands.get(name)
    }

    fn index(&self, command: &str) -> Result<impl Iterator<Item = (Keys, At)>> {
        let layers = self.command(command).map_or(&[][..], |command| &command.layers);
        let parts = layers.iter().rev().map(|layer| self.store.rows(layer.rows, layer.length));
        Ok(parts.collect::<Result<Vec<_>>>()?.into_iter().flatten().map(unpack))
    }
}
