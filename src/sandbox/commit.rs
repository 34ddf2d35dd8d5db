//! Makes an edit current, together with its shims; and resets a sandbox.

use std::collections::BTreeSet;
use std::fs;

use super::faults::{Fault, Record};
use super::head::Head;
use super::inventory::Inventory;
use super::stamp::{Fate, Stamp};
use super::store::{Batch, Store};
use super::{BIN, Dir, Edit, LOG, Ledger, MARKS, Rules, marks, shells, unless_absent};
use crate::error::{Context, Result, bail};
use crate::text;

impl Edit<'_> {
    /// For a command that is being stubbed again because the test deleted its shim, as Bats suites
    /// do. If that laid no real command open, a check may choose to overlook the fault.
    #[cfg(feature = "cli")]
    pub fn excuse_lost_shims(&mut self, command: &str) -> Result<()> {
        let search_path = self.rules.search_path()?;
        let fate = |name| self.inventory.shims.fate(&self.ledger.dir, name);
        let is_harmless = |name| fate(name) == Fate::Gone && search_path.find_real(name).is_none();
        self.excuses_damage = self.rules.is_stubbed(command)
            && is_harmless(command)
            && self.rules.stubbed().all(|name| fate(name) == Fate::Intact || is_harmless(name));
        Ok(())
    }

    /// Shims come before the rules and go after them. A process killed in between leaves a command
    /// that fails, never one that runs for real. `old` is the head from before the edit.
    pub(super) fn commit(mut self, mut old: Head) -> Result<()> {
        let (dir, store) = (&self.ledger.dir, &self.ledger.store);
        let old_rules = Rules::new(Store::open(store)?, &old)?;
        let (before, after) = (stubbed(&old_rules), stubbed(&self.rules));
        let added: Vec<_> = after.difference(&before).collect();
        added.iter().try_for_each(|name| shells::refuse_if_remembered(dir, name))?;
        if !old_rules.functions().eq(self.rules.functions()) {
            dir.list_functions(&self.rules)?;
        }

        // What is about to be mended must not be forgotten.
        let damage = self.inventory.audit(dir, &old_rules);
        let changes_shims = before != after || !damage.is_empty() || self.inventory.shims.names != after;
        let mut record = Record::read(&self.rules.store, &old)?;
        if !damage.is_empty() {
            record.add(damage.into_iter().map(|fault| match fault {
                Fault::Shim { path, .. } if self.excuses_damage => Fault::ShimOfNothing { path },
                fault => fault,
            }));
            old.faults = Some(Batch::write_one(store, &record)?);
        }
        let catalog = Batch::write_one(store, &self.rules.catalog)?;
        let mut new = Head { catalog, faults: old.faults, ..self.locked.head };
        if !self.exceeded.is_empty() {
            record.exceeded.append(&mut self.exceeded);
            new.faults = Some(Batch::write_one(store, &record)?);
        }
        if !changes_shims {
            return self.locked.save(new);
        }

        self.inventory.shims.prepare(dir, &after)?;
        new.inventory = Batch::write_one(store, &self.inventory)?;
        self.locked.save(Head { inventory: new.inventory, ..old })?;
        let made = self.inventory.create_shims(dir, &before, &after).and_then(|()| self.locked.save(new));
        let (head, kept) = if made.is_ok() { (new, &after) } else { (old, &before) };
        self.inventory.keep_only(dir, kept)?;
        let sealed = Batch::write_one(store, &self.inventory);
        made.and(sealed.and_then(|inventory| self.locked.save(Head { inventory, ..head })))?;

        drop(self.locked);
        for name in added.into_iter().filter(|name| self.rules.functions().all(|other| other != *name)) {
            shells::warn_if_builtin(name);
            shells::warn_if_exported(name);
        }
        Ok(())
    }
}

fn stubbed(rules: &Rules) -> BTreeSet<String> {
    rules.stubbed().map(str::to_owned).collect()
}

impl Inventory {
    /// A file that has taken the place of an old shim is a fault already, and stays.
    fn create_shims(&self, dir: &Dir, old: &BTreeSet<String>, all: &BTreeSet<String>) -> Result<()> {
        dir.create_folder(BIN, super::BIN_MODE)?;
        for name in all {
            if !old.contains(name) || self.shims.fate(dir, name) == Fate::Gone {
                self.shims.create(dir, name)?;
            }
        }
        Ok(())
    }

    fn keep_only(&mut self, dir: &Dir, commands: &BTreeSet<String>) -> Result<()> {
        for launcher in self.launchers.iter().rev().filter(|launcher| !commands.contains(&launcher.command)) {
            launcher.remove()?;
        }
        self.launchers.retain(|launcher| commands.contains(&launcher.command));
        self.shims.keep_only(dir, commands)?;
        self.seal(dir);
        Ok(())
    }
}

impl Dir {
    /// Clears the log, the counters, the state and the faults, mends the shims, and keeps the rules.
    pub fn reset(&self) -> Result<()> {
        let ledger = Ledger::open(self)?;
        let (_guard, mut head) = ledger.guard()?;
        let rules = Rules::new(Store::open(&ledger.store)?, &head)?;
        let mut inventory: Inventory = rules.store.get(head.inventory)?;
        if !inventory.audit(self, &rules).is_empty() {
            self.mend(&ledger, &mut inventory, &stubbed(&rules))?;
            head.inventory = Batch::write_one(&ledger.store, &inventory)?;
        }
        self.create_folder(MARKS, marks::FOLDER_MODE)?;
        marks::erase_all(self)?;
        ledger.start_over(head, rules.catalog.initial_state)?;
        if let Some(name) = rules.stubbed().find(|name| inventory.shims.fate(self, name) != Fate::Intact) {
            bail!("{} is not cmdshim's shim; remove it, and reset again", text::path(self.bin().join(name)));
        }
        Ok(())
    }

    fn mend(&self, ledger: &Ledger, inventory: &mut Inventory, commands: &BTreeSet<String>) -> Result<()> {
        if !inventory.log.fate(&self.log()).is_same_file() {
            // Emptying it would follow a symlink, or empty a file that has another name too.
            let failed = || format!("cannot empty the log {}", text::path(self.log()));
            unless_absent(fs::remove_file(self.log())).context(failed)?;
            let log = self.create_file(LOG)?;
            log.set_permissions(ledger.permissions()?).context(failed)?;
            inventory.log = Stamp::of(&log.metadata().context(failed)?);
        }
        inventory.launchers.retain(|launcher| launcher.fate().is_disposable());
        inventory.shims.prepare(self, commands)?;
        inventory.create_shims(self, commands, commands)?;
        inventory.keep_only(self, commands)
    }
}
