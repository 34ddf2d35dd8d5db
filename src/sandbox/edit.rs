//! Changes to a sandbox's rules. Calls see all of an edit or none of it.

use std::path::Path;

use super::catalog::{Command, Layer, Row, Status, row};
use super::head::Head;
use super::inventory::Inventory;
use super::launchers::Launcher;
use super::store::{At, Batch, Store};
use super::{Dir, Ledger, Locked, ProfileId, Record, Rules, StoredRule};
use crate::error::{Result, bail};
use crate::fixture::{Entry, Fixture, check_stub_name};
use crate::rule::{Keys, State};
use crate::text;

pub(crate) struct Edit<'a> {
    pub(super) ledger: &'a Ledger,
    pub(super) locked: Locked<'a>,
    /// The rules with the changes so far.
    pub rules: Rules,
    pub(super) inventory: Inventory,
    /// The rules that this edit removes after they took too many calls, each with its command.
    pub(super) exceeded: Vec<(String, At)>,
    pub(super) excuses_damage: bool,
}

impl Dir {
    /// Runs `change` under the lock, and makes it current only if it succeeds.
    pub fn edit<T>(&self, change: impl FnOnce(&mut Edit) -> Result<T>) -> Result<T> {
        let ledger = &Ledger::open(self)?;
        let locked = ledger.lock()?;
        let (rules, before) = (locked.rules()?, locked.head);
        let inventory = rules.store.get(before.inventory)?;
        let mut edit = Edit { ledger, locked, rules, inventory, exceeded: Vec::new(), excuses_damage: false };
        let value = change(&mut edit)?;
        edit.commit(before)?;
        Ok(value)
    }

    /// Puts a command's stub at `path` too, for as long as the command is stubbed.
    pub fn link(&self, command: &str, path: &Path) -> Result<()> {
        let ledger = Ledger::open(self)?;
        let (_guard, head) = ledger.guard()?;
        let rules = Rules::new(Store::open(&ledger.store)?, &head)?;
        require_stubbed(&rules, command)?;
        let mut inventory: Inventory = rules.store.get(head.inventory)?;
        if inventory.launchers.iter().any(|old| old.command == command && old.is_at(path)) {
            return Ok(());
        }
        let mut record = Record::read(&rules.store, &head)?;
        record.add(inventory.launchers.iter().filter_map(|old| old.audit(&rules)));
        let faults = (!record.faults.is_empty()).then(|| Batch::write_one(&ledger.store, &record));
        let head = Head { faults: faults.transpose()?.or(head.faults), ..head };
        let launcher = Launcher::create(self, command, path)?;
        // Any earlier one at this path has been deleted, and must not take the new one for an intruder.
        inventory.launchers.retain(|old| !old.has_path_of(&launcher));
        inventory.launchers.push(launcher.clone());
        let recorded = Batch::write_one(&ledger.store, &inventory)
            .and_then(|inventory| ledger.write_head(&Head { inventory, ..head }));
        recorded.inspect_err(|_| drop(launcher.remove()))
    }
}

fn require_stubbed(rules: &Rules, command: &str) -> Result<()> {
    if !rules.is_stubbed(command) {
        bail!("{} is not stubbed{}", text::value(command), text::suggestion(command, rules.stubbed()));
    }
    Ok(())
}

impl Edit<'_> {
    /// How many calls the log holds.
    #[cfg(feature = "cli")]
    pub fn seq(&self) -> u64 {
        self.locked.seq()
    }

    pub fn state(&self) -> Result<State> {
        self.rules.store.get(self.locked.head.state)
    }

    pub fn set_state(&mut self, state: &State) -> Result<()> {
        self.locked.head.state = self.append(|_, batch| batch.put(state))?;
        Ok(())
    }

    /// Puts a fixture's rules in front, and returns their ids: by command name, then in order.
    pub fn load(&mut self, fixture: Fixture) -> Result<Vec<At>> {
        let mut ids = Vec::new();
        for (name, entries) in &fixture.commands {
            let rows = self.append(|edit, batch| {
                let patterns: Vec<_> = entries.iter().map(|entry| &entry.rule.conditions.args).collect();
                let compile = |(entry, keys)| {
                    let id = edit.compile(batch, entry)?;
                    ids.push(id);
                    Ok(row(keys, id))
                };
                entries.iter().zip(Keys::of(&patterns)).map(compile).collect()
            })?;
            self.push_layer(name, rows)?;
            self.command(name).has_bans |= entries.iter().any(|entry| entry.rule.is_ban());
            self.command(name).is_function |= fixture.functions.contains(name);
        }
        for (name, profile) in &fixture.profiles {
            let at = self.append(|_, batch| batch.put(&profile.compiled))?;
            self.rules.use_profile(name, Some(ProfileId { at, spec: profile.spec }));
        }
        if !fixture.state.is_empty() {
            self.locked.head.state = self.merged(self.locked.head.state, &fixture.state)?;
            self.rules.catalog.initial_state =
                self.merged(self.rules.catalog.initial_state, &fixture.state)?;
        }
        self.rules.catalog.log_env.extend(fixture.log_env);
        Ok(ids)
    }

    /// Stubs a command with exactly these rules, in this order. A rule that is left out keeps its
    /// id and its count, and can be put back.
    pub fn arrange(&mut self, command: &str, ids: &[At]) -> Result<()> {
        check_stub_name(command)?;
        let rules = ids.iter().map(|&id| self.rules.get(id)).collect::<Result<Vec<_>>>()?;
        let patterns: Vec<_> = rules.iter().map(|stored| &stored.rule.conditions.args).collect();
        let rows = Keys::of(&patterns).into_iter().zip(ids).map(|(keys, &id)| row(keys, id)).collect();
        self.command(command).layers.clear();
        self.command(command).has_bans = rules.iter().any(|stored| stored.rule.is_ban());
        self.push_layer(command, rows)
    }

    /// Puts a rule in the place of another, whose count it takes over.
    #[cfg(feature = "cli")]
    pub fn replace(&mut self, command: &str, old: &StoredRule, entry: &Entry) -> Result<()> {
        let new = self.append(|_, batch| put_rule(batch, entry, old.counter))?;
        let swap = |other: &StoredRule| if other.id == old.id { new } else { other.id };
        let ids: Vec<_> = self.rules.all(command)?.iter().map(swap).collect();
        self.arrange(command, &ids)
    }

    /// Removes a command and its rules. Its profile stays, for assertions on its calls.
    pub fn unstub(&mut self, command: &str) -> Result<()> {
        require_stubbed(&self.rules, command)?;
        for stored in self.rules.all(command)? {
            let taken = self.locked.taken(&stored)?;
            if stored.rule.times.is_some_and(|times| taken > times.min && !times.allows(taken)) {
                self.exceeded.push((command.into(), stored.id));
            }
        }
        let command = self.command(command);
        command.status = Status::Unstubbed;
        command.is_function = false;
        command.layers.clear();
        Ok(())
    }

    fn command(&mut self, name: &str) -> &mut Command {
        self.rules.catalog.commands.entry(name.to_owned()).or_default()
    }

    /// Writes values to the store, and makes them readable.
    fn append<T>(&mut self, put: impl FnOnce(&mut Self, &mut Batch) -> Result<T>) -> Result<T> {
        let mut batch = Batch::new(&self.ledger.store)?;
        let value = put(self, &mut batch)?;
        batch.write()?;
        self.rules.store = Store::open(&self.ledger.store)?;
        Ok(value)
    }

    fn compile(&mut self, batch: &mut Batch, entry: &Entry) -> Result<At> {
        let counter = self.rules.catalog.counters;
        self.rules.catalog.counters += 1;
        put_rule(batch, entry, counter)
    }

    /// A new layer swallows those behind it that are no larger. So n single stubs make log n
    /// layers, and rewrite n log n rows in all.
    fn push_layer(&mut self, name: &str, mut rows: Vec<Row>) -> Result<()> {
        while let Some(layer) = self.command(name).layers.pop_if(|layer| layer.length <= rows.len() as u64) {
            rows.extend(self.rules.store.rows(layer.rows, layer.length)?);
        }
        let at = self.append(|_, batch| Ok(batch.put_rows(&rows)))?;
        let command = self.command(name);
        command.layers.push(Layer { rows: at, length: rows.len() as u64 });
        command.status = Status::Stubbed;
        Ok(())
    }

    fn merged(&mut self, old: At, new: &State) -> Result<At> {
        let mut state: State = self.rules.store.get(old)?;
        state.extend(new.clone());
        self.append(|_, batch| batch.put(&state))
    }
}

fn put_rule(batch: &mut Batch, entry: &Entry, counter: u64) -> Result<At> {
    let mut table = Vec::new();
    for response in &entry.responses {
        table.push(batch.put(response)?.0.to_le_bytes());
    }
    let responses = batch.put_rows(&table);
    batch.put(&StoredRule { id: At::default(), rule: entry.rule.clone(), counter, responses })
}
