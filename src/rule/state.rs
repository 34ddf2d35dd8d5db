//! What calls change besides the log.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use super::Bytes;

/// The named values that responses set and conditions read, shared by all commands of a sandbox.
///
/// The counts of `nth` are kept here too. One call may advance several of them, and the state is
/// replaced in one step with the writing of the log's line.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    values: BTreeMap<String, Bytes>,
    /// For each command that has a rule with `nth`: such a rule's id, and the calls it has counted.
    tallies: BTreeMap<String, BTreeMap<u64, u64>>,
}

impl State {
    pub const fn new() -> Self {
        Self { values: BTreeMap::new(), tallies: BTreeMap::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty() && self.tallies.is_empty()
    }

    pub fn with(mut self, name: &str, value: Bytes) -> Self {
        self.values.insert(name.into(), value);
        self
    }

    /// Adds a fixture's initial state. Counts that are under way go on.
    pub fn extend(&mut self, initial: Self) {
        self.values.extend(initial.values);
        for command in initial.tallies.keys() {
            self.start_tallies(command);
        }
    }

    /// Notes that one of the command's rules counts even the calls that another rule takes.
    pub fn start_tallies(&mut self, command: &str) {
        self.tallies.entry(command.to_owned()).or_default();
    }

    pub fn has_tallies(&self, command: &str) -> bool {
        self.tallies.contains_key(command)
    }

    pub fn tally(&self, command: &str, rule: u64) -> u64 {
        self.tallies.get(command).and_then(|tallies| tallies.get(&rule)).copied().unwrap_or(0)
    }

    pub fn add_to_tally(&mut self, command: &str, rule: u64) {
        *self.tallies.entry(command.to_owned()).or_default().entry(rule).or_default() += 1;
    }
}

impl Deref for State {
    type Target = BTreeMap<String, Bytes>;

    fn deref(&self) -> &Self::Target {
        &self.values
    }
}

impl DerefMut for State {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.values
    }
}

impl FromIterator<(String, Bytes)> for State {
    fn from_iter<I: IntoIterator<Item = (String, Bytes)>>(values: I) -> Self {
        Self { values: values.into_iter().collect(), ..Self::new() }
    }
}
