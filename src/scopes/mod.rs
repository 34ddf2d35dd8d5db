//! A sandbox that several tests or patches share: the changes to its rules, and what is left after its end.
//!
//! Each has a scope, whose stubs end together. [`stack`] knows which stub answers, and which calls are whose.

mod stack;

use std::collections::{BTreeMap, BTreeSet};

use self::stack::Scope;
pub(crate) use self::stack::{Escape, Id, Stack, Stub, View};
use crate::error::{Result, bail};
use crate::fixture::Fixture;
use crate::rule::Call;
use crate::sandbox::{At, Dir, Edit, Snapshot};
use crate::text;

pub(crate) struct Scopes {
    pub dir: Dir,
    pub stack: Stack,
    pub reported: Reported,
    /// After the last scope's end, when the folder is gone or serves another test.
    remains: Option<Result<Snapshot>>,
}

/// What has already failed a test, and so fails no other.
#[derive(Default)]
pub(crate) struct Reported {
    pub calls: BTreeSet<u64>,
    pub rules: BTreeSet<At>,
}

/// Where a new rule goes among a stub's rules.
pub(crate) enum Place {
    Front { keep_default: bool },
    InsteadOf(At),
    Default,
}

impl Scopes {
    pub fn new(dir: Dir) -> Self {
        Self { dir, stack: Stack::default(), reported: Reported::default(), remains: None }
    }

    pub fn has_ended(&self) -> bool {
        self.remains.is_some()
    }

    /// Whether it has ended, with no fault and with no call that may still be running.
    pub fn is_reusable(&self) -> bool {
        let has_ended = |call: &Call| call.exit.is_some();
        matches!(&self.remains, Some(Ok(log)) if log.record.faults.is_empty() && log.held.iter().flatten().all(has_ended))
    }

    /// The log as it is now, or as it was at the end. See [`Snapshot::unchecked`].
    pub fn unchecked_log(&self) -> Result<Snapshot> {
        self.remains.clone().unwrap_or_else(|| Snapshot::unchecked(&self.dir))
    }

    /// Hides the calls so far from the assertions of a scope or a stub.
    pub fn clear(&mut self, id: Id) -> Result<()> {
        let seq = self.unchecked_log()?.seq;
        self.stack.scopes.entry(id).and_modify(|scope| scope.view.clear(seq));
        self.stack.stubs.entry(id).and_modify(|stub| stub.view.clear(seq));
        Ok(())
    }

    /// Frees those of these scopes that have ended.
    pub fn forget(&mut self, ids: &[Id]) {
        let Stack { scopes, stubs } = &mut self.stack;
        scopes.retain(|id, scope| scope.view.is_open() || !ids.contains(id));
        stubs.retain(|_, stub| scopes.contains_key(&stub.scope));
    }

    pub fn begin(&mut self, id: Id) -> Result<()> {
        let seq = if self.stack.scopes.is_empty() { 0 } else { self.unchecked_log()?.seq };
        let mut scope = Scope::default();
        scope.view.set_open(true, seq);
        self.stack.scopes.insert(id, scope);
        Ok(())
    }

    /// Puts a fixture in front, as patches or not. Returns the stub of each command.
    pub fn load(
        &mut self,
        scope: Id,
        fixture: Fixture,
        is_patch: bool,
        mut new_id: impl FnMut() -> Id,
    ) -> Result<BTreeMap<String, Id>> {
        self.change(scope, |stack, edit| {
            let profiled: Vec<_> = fixture.profiles.keys().cloned().collect();
            let mut added = compile(stack, scope, fixture, edit)?;
            let mut profiles = if is_patch { BTreeMap::new() } else { stack.scopes[&scope].profiles.clone() };
            for command in &profiled {
                profiles.extend(edit.rules.profile_id(command).map(|id| (command.clone(), id)));
                if stack.of(command).any(|(_, stub)| stub.scope == scope) {
                    added.entry(command.clone()).or_default();
                }
            }

            let mut stubs = BTreeMap::new();
            for (command, rules) in added {
                let top = stack.of(&command).next();
                let own = top.filter(|(_, top)| top.scope == scope && !top.is_patch && !is_patch);
                let id = own.map_or_else(&mut new_id, |(id, _)| id);
                let new = || Stub { scope, command: command.clone(), is_patch, ..Stub::default() };
                let stub = stack.stubs.entry(id).or_insert_with(new);
                stub.profile = profiles.get(&command).copied();
                if is_patch {
                    stub.default = rules.first().copied();
                } else {
                    stub.rules.splice(..0, rules);
                }
                stubs.insert(command, id);
            }
            for command in stubs.keys().chain(profiled.iter().filter(|name| !stubs.contains_key(*name))) {
                stack.publish(command, edit)?;
            }
            if !is_patch {
                stack.scopes.entry(scope).or_default().profiles = profiles;
            }
            Ok(stubs)
        })
    }

    /// Gives a stub the fixture's one rule, or none. Returns that rule's id.
    pub fn put_rule(&mut self, id: Id, fixture: Fixture, place: Place) -> Result<Option<At>> {
        let Stub { scope, command, has_ended, .. } = self.stack.stubs[&id].clone();
        if has_ended {
            bail!("the stub of {} has ended", text::value(&command));
        }
        if let Place::InsteadOf(old) = place {
            self.require_unused(id, old)?;
        }
        self.change(scope, |stack, edit| {
            let rule = compile(stack, scope, fixture, edit)?.into_values().flatten().next();
            let stub = stack.stubs.entry(id).or_default();
            match place {
                Place::Default => stub.default = rule,
                Place::Front { keep_default } => {
                    stub.rules.splice(..0, rule);
                    stub.default = stub.default.filter(|_| keep_default);
                }
                Place::InsteadOf(old) => {
                    stub.rules =
                        stub.rules.iter().filter_map(|&id| if id == old { rule } else { Some(id) }).collect();
                }
            }
            stack.publish(&command, edit)?;
            Ok(rule)
        })
    }

    /// A rule that takes another's place starts its sequence and its count afresh.
    fn require_unused(&self, stub: Id, rule: At) -> Result<()> {
        if !self.stack.stubs[&stub].rules.contains(&rule) {
            bail!("stub {stub} has no rule {}", rule.0);
        }
        let snapshot = self.unchecked_log()?;
        if snapshot.taken(&snapshot.rules.get(rule)?) > 0 {
            bail!("this rule has answered a call, so it is too late to add to it; write a new rule");
        }
        Ok(())
    }

    pub fn unstub(&mut self, scope: Id, command: &str) -> Result<()> {
        self.change(scope, |stack, edit| {
            if !stack.of(command).any(|(_, stub)| stub.scope == scope) {
                bail!("{} is not stubbed", text::value(command));
            }
            stack.end_stubs(|stub| stub.scope == scope && stub.command == command, edit)
        })
    }

    /// Ends these scopes, and undoes what they did. They end even if the sandbox is damaged.
    pub fn end(&mut self, ids: &[Id]) -> Result<()> {
        let stack = &mut self.stack;
        let undone = self.dir.edit(|edit| {
            stack.end_stubs(|stub| ids.contains(&stub.scope), edit)?;
            for (_, scope) in stack.scopes.iter_mut().filter(|(id, _)| ids.contains(id)) {
                scope.view.set_open(false, edit.seq());
            }
            for (_, scope) in stack.scopes.iter().rev().filter(|(id, _)| ids.contains(id)) {
                restore_state(stack, scope, edit)?;
            }
            edit.rules.set_log_env(stack.log_env(|scope| scope.view.is_open()));
            Ok(())
        });
        if undone.is_err() {
            for (_, scope) in stack.scopes.iter_mut().filter(|(id, _)| ids.contains(id)) {
                scope.view.set_open(false, u64::MAX);
            }
            stack
                .stubs
                .values_mut()
                .filter(|stub| ids.contains(&stub.scope))
                .for_each(|stub| stub.has_ended = true);
        }
        if stack.open_scopes().next().is_none() {
            self.remains = Some(undone.clone().and_then(|()| read_for_good(&self.dir)));
        }
        undone
    }

    /// Changes the sandbox and the stack together: both, or neither.
    fn change<T>(&mut self, scope: Id, change: impl FnOnce(&mut Stack, &mut Edit) -> Result<T>) -> Result<T> {
        self.require_open(scope)?;
        let mut stack = self.stack.clone();
        let value = self.dir.edit(|edit| change(&mut stack, edit))?;
        self.stack = stack;
        Ok(value)
    }

    pub fn require_open(&self, scope: Id) -> Result<()> {
        if !self.stack.scopes[&scope].view.is_open() {
            bail!("these stubs have ended");
        }
        Ok(())
    }
}

/// A snapshot that outlasts the sandbox's folder.
fn read_for_good(dir: &Dir) -> Result<Snapshot> {
    let mut log = Snapshot::unchecked(dir)?;
    log.retain(|_| true)?;
    Ok(log)
}

/// Loads a fixture for a scope, and returns its rules by command. The caller must publish those.
fn compile(
    stack: &mut Stack,
    scope: Id,
    fixture: Fixture,
    edit: &mut Edit,
) -> Result<BTreeMap<String, Vec<At>>> {
    let scope = stack.scopes.entry(scope).or_default();
    let mut responses = fixture.commands.values().flatten().flat_map(|entry| &entry.responses);
    let uses_state = !fixture.state.is_empty() || responses.any(|response| !response.set.is_empty());
    if scope.state_before.is_none() && uses_state {
        scope.state_before = Some(edit.state()?);
    }
    scope.state_names.extend(fixture.state_names().chain(fixture.state.keys().cloned()));
    scope.log_env.extend(fixture.log_env.iter().cloned());

    let counts: Vec<_> =
        fixture.commands.iter().map(|(name, entries)| (name.clone(), entries.len())).collect();
    let mut ids = edit.load(fixture)?.into_iter();
    Ok(counts.into_iter().map(|(command, count)| (command, ids.by_ref().take(count).collect())).collect())
}

/// Gives each name the value that it had before the scope, unless it is only an open scope's name.
fn restore_state(stack: &Stack, scope: &Scope, edit: &mut Edit) -> Result<()> {
    let (Some(before), mut state) = (&scope.state_before, edit.state()?) else { return Ok(()) };
    if **before == *state {
        return Ok(());
    }
    let is_kept = |name: &String| {
        let mut open = stack.scopes.values().filter(|other| other.view.is_open());
        !scope.state_names.contains(name) && open.any(|other| other.state_names.contains(name))
    };
    state.retain(|name, _| is_kept(name));
    for (name, value) in before.iter().filter(|(name, _)| !is_kept(name)) {
        state.insert(name.clone(), value.clone());
    }
    edit.set_state(&state)
}
