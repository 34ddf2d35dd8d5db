//! The first of two passes over a recording: it learns the secrets, and which made-up values come
//! back in which call's answer.

use std::collections::{BTreeMap, BTreeSet};

use super::spots::{Sort, Spots, Value};
use super::{Options, window};
use crate::error::{Error, Result};
use crate::secrets::{Marked, Secrets};
use crate::shim::capture::{Made, Setup, Transcript};

/// The most stdin that is written into a fixture as a condition.
pub(super) const LONGEST_CONDITION: usize = 1 << 20;

/// The keys of [given values](super::spots::Given).
pub(super) type Keys = BTreeSet<Vec<u8>>;

pub(super) struct Survey<'a> {
    pub secrets: Secrets,
    pub spots: Spots<'a>,
    /// Each value that a call was given, its sort, and the number of the first such call.
    pub given: BTreeMap<Vec<u8>, (Sort, u64)>,
    /// For each call's number, the given values that its output or its files hold.
    pub echoes: BTreeMap<u64, Keys>,
}

impl<'a> Survey<'a> {
    pub fn of(calls: &[Transcript], setup: &'a Setup, options: &Options) -> Result<Self> {
        let mut secrets = Secrets::new(&options.redact, &options.not_secret).map_err(Error::new)?;
        let mut spots = Spots::new(setup);
        // These come first, in case there is no room to remember every secret.
        let variables: BTreeSet<_> = calls.iter().flat_map(|call| &call.start.env).collect();
        variables.iter().for_each(|(name, value)| secrets.learn_variable(name, value));
        crate::secrets::in_own_args().for_each(|value| secrets.learn_variable(b"TOKEN", &value));
        calls.iter().for_each(|call| secrets.learn_args(&call.start.command, &call.args()));

        let mut given = BTreeMap::new();
        let mut note = |text: &[u8], seq: u64, with_identifiers| {
            for spot in spots.find(text, with_identifiers) {
                if let Value::Given(value) = spot.value {
                    given.entry(value.key).or_insert((value.sort, seq));
                }
            }
        };
        let mut unseen = variables;
        for call in calls {
            for (_, value) in call.start.env.iter().filter(|variable| unseen.remove(variable)) {
                note(value, call.seq, false);
            }
            call.start.args.iter().chain(&call.start.cwd).for_each(|text| note(text, call.seq, true));
            let marked = Marked::stdin(&call.start.command, &call.args());
            window::scan(&call.stdin, |text| {
                secrets.learn(text, marked.as_ref());
                if options.match_stdin && call.stdin.length <= LONGEST_CONDITION as u64 {
                    note(text, call.seq, true);
                }
            })?;
        }
        let has_identifiers = given.values().any(|(sort, _)| matches!(sort, Sort::Uuid | Sort::Time));

        let mut echoes = BTreeMap::new();
        for call in calls {
            let mut keys = Keys::new();
            let mut echo = |text: &[u8]| {
                for spot in if given.is_empty() { Vec::new() } else { spots.find(text, has_identifiers) } {
                    if let Value::Given(value) = spot.value {
                        keys.extend(given.contains_key(&value.key).then_some(value.key));
                    }
                }
            };
            for effect in &call.effects {
                echo(&effect.path);
                if let Made::Link(target) = &effect.made {
                    echo(target);
                }
            }
            let marked = call.marked();
            for (content, is_marked) in call.contents() {
                window::scan(content, |text| {
                    secrets.learn(text, marked.as_ref().filter(|_| is_marked));
                    echo(text);
                })?;
            }
            let is_first = |key: &&Vec<u8>| matches!(given[*key], (Sort::Uuid, first) if first > call.seq);
            spots.printed.extend(keys.iter().filter(is_first).cloned());
            echoes.insert(call.seq, keys);
        }
        Ok(Self { secrets, spots, given, echoes })
    }
}
