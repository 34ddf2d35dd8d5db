//! The scopes and stubs of one sandbox: which rules are in force, and which calls are whose.
//!
//! The stubs of a command form a stack. One from a patch hides those below it until its scope ends.
//! One from a fixture goes in front of them, and lets other calls through.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::Result;
use crate::rule::{Call, State};
use crate::sandbox::{At, Edit, ProfileId};

/// Names a scope or a stub. A later one has a higher id.
pub(crate) type Id = u64;

#[derive(Clone, Default)]
pub(crate) struct Stack {
    pub scopes: BTreeMap<Id, Scope>,
    pub stubs: BTreeMap<Id, Stub>,
}

/// Stubs that end together.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// Every call since it began, to any command.
    pub view: View,
    /// A profile may come in one fixture and the command's rules in another.
    pub profiles: BTreeMap<String, ProfileId>,
    pub log_env: BTreeSet<String>,
    /// The state names that its fixtures spell out.
    pub state_names: BTreeSet<String>,
    /// The state before its first fixture that uses any.
    pub state_before: Option<State>,
}

/// One command's rules in one scope.
#[derive(Clone, Default)]
pub(crate) struct Stub {
    pub scope: Id,
    pub command: String,
    pub is_patch: bool,
    pub has_ended: bool,
    /// In the order that they are tried.
    pub rules: Vec<At>,
    /// The rule for any other call.
    pub default: Option<At>,
    pub profile: Option<ProfileId>,
    /// The calls made while no patch hid it.
    pub view: View,
    /// How a call escaped while the command had no rules, until that has failed a test.
    pub forbidden_escape: Option<String>,
}

/// A part of the log.
#[derive(Clone, Default)]
pub(crate) struct View {
    /// Each holds the calls after one `seq`, up to and including another.
    spans: Vec<(u64, Option<u64>)>,
    /// Assertions leave out the calls up to this `seq`. Verification does not.
    cleared: u64,
    escapes: Vec<Escape>,
}

/// The client saw a command start in a way that may have missed its shim.
#[derive(Clone)]
pub(crate) struct Escape {
    pub command: String,
    pub reason: String,
    /// Nothing shows that the program which lacked the shims runs the command.
    pub is_doubt: bool,
    /// Assertions leave it out. Verification does not.
    pub is_cleared: bool,
}

impl Stack {
    pub fn open_scopes(&self) -> impl Iterator<Item = Id> {
        self.scopes.iter().filter(|(_, scope)| scope.view.is_open()).map(|(&id, _)| id)
    }

    /// The variables that these scopes log.
    pub fn log_env(&self, counts: impl Fn(&Scope) -> bool) -> BTreeSet<String> {
        self.scopes.values().filter(|scope| counts(scope)).flat_map(|scope| scope.log_env.clone()).collect()
    }

    /// The command's stubs that have not ended, newest first.
    pub fn of<'a>(&'a self, command: &'a str) -> impl Iterator<Item = (Id, &'a Stub)> {
        let stubs = self.stubs.iter().rev().map(|(&id, stub)| (id, stub));
        stubs.filter(move |(_, stub)| stub.command == command && !stub.has_ended)
    }

    /// Makes the command answer as its stubs now say.
    pub fn publish(&mut self, command: &str, edit: &mut Edit) -> Result<()> {
        let (mut visible, mut rules, mut profile) = (Vec::new(), Vec::new(), None);
        for (id, stub) in self.of(command) {
            visible.push(id);
            rules.extend(stub.rules.iter().chain(&stub.default));
            profile = profile.or(stub.profile);
            if stub.is_patch {
                break;
            }
        }
        if !visible.is_empty() {
            edit.arrange(command, &rules)?;
            edit.rules.use_profile(command, profile);
        } else if edit.rules.is_stubbed(command) {
            edit.unstub(command)?;
        }
        for (id, stub) in self.stubs.iter_mut().filter(|(_, stub)| stub.command == command) {
            stub.view.set_open(visible.contains(id), edit.seq());
        }
        Ok(())
    }

    /// Ends the stubs that `ends` accepts.
    pub fn end_stubs(&mut self, ends: impl Fn(&Stub) -> bool, edit: &mut Edit) -> Result<()> {
        let mut commands = BTreeSet::new();
        for stub in self.stubs.values_mut().filter(|stub| !stub.has_ended && ends(stub)) {
            stub.has_ended = true;
            commands.insert(stub.command.clone());
        }
        commands.iter().try_for_each(|command| self.publish(command, edit))
    }

    /// Tells every view that would have held the call, and every stub that would have failed it.
    pub fn note_escape(&mut self, escape: &Escape) {
        for scope in self.scopes.values_mut().filter(|scope| scope.view.is_open()) {
            scope.view.note(escape.clone());
        }
        let has_rules = self.of(&escape.command).any(|(_, stub)| stub.can_answer());
        for stub in self.stubs.values_mut().filter(|stub| stub.command == escape.command && !stub.has_ended) {
            // A patch takes the calls of a stub that it hides, but does not lift that stub's limits.
            let is_hidden = !stub.view.is_open();
            stub.view.note(Escape { is_cleared: is_hidden, ..escape.clone() });
            if !(has_rules || is_hidden || escape.is_doubt) {
                stub.forbidden_escape.get_or_insert_with(|| escape.reason.clone());
            }
        }
    }
}

impl Stub {
    fn can_answer(&self) -> bool {
        self.view.is_open() && (self.default.is_some() || !self.rules.is_empty())
    }

    /// Whether the call was made to this stub.
    pub fn saw(&self, call: &Call) -> bool {
        call.command == self.command && self.view.spans(call)
    }
}

impl View {
    pub fn is_open(&self) -> bool {
        self.spans.last().is_some_and(|(_, last)| last.is_none())
    }

    /// `seq` is the number of calls so far.
    pub fn set_open(&mut self, open: bool, seq: u64) {
        match self.spans.last_mut() {
            Some((_, last @ None)) if !open => *last = Some(seq),
            Some((_, None)) => {}
            _ if open => self.spans.push((seq, None)),
            _ => {}
        }
    }

    pub fn clear(&mut self, seq: u64) {
        self.cleared = seq;
        self.escapes.iter_mut().for_each(|escape| escape.is_cleared = true);
    }

    /// The number of calls before its first.
    pub fn start(&self) -> u64 {
        self.spans.first().map_or(0, |&(after, _)| after)
    }

    pub fn spans(&self, call: &Call) -> bool {
        self.spans.iter().any(|&(after, last)| call.seq > after && last.is_none_or(|last| call.seq <= last))
    }

    /// Whether assertions see the call.
    pub fn shows(&self, call: &Call) -> bool {
        call.seq > self.cleared && self.spans(call)
    }

    /// Keeps the first of each kind.
    fn note(&mut self, new: Escape) {
        let kind = (&new.command, new.is_doubt, new.is_cleared);
        if !self.escapes.iter().any(|known| (&known.command, known.is_doubt, known.is_cleared) == kind) {
            self.escapes.push(new);
        }
    }

    pub fn escapes(&self) -> &[Escape] {
        &self.escapes
    }
}
