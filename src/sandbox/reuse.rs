//! Lets one sandbox serve test after test, each with its own `PATH` and logged variables.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::catalog::Catalog;
use super::head::Head;
use super::store::{Batch, Store};
use super::{CHANNEL, Dir, Isolation, Ledger, MARKS, Rules, STAND_INS, SearchPath, search_path};
use crate::error::{Context, Result};
use crate::rule::State;
use crate::text;

/// The store only grows, so past this size a new sandbox is better.
const MAX_STORE: u64 = 1 << 20;

impl Dir {
    /// Gives the sandbox a new `PATH`, made from `outer`. With `allow` it is hermetic. A name in
    /// `hide` is left out even if it is stubbed; its shim then answers only those who know its path.
    pub fn isolate(&self, outer: &OsStr, allow: Option<&[String]>, hide: &[String]) -> Result<SearchPath> {
        let ledger = Ledger::open(self)?;
        let (_guard, head) = ledger.guard()?;
        let rules = Rules::new(Store::open(&ledger.store)?, &head)?;
        let isolation = match allow {
            Some(allow) => {
                let allow = allow.iter().filter(|name| !hide.contains(name)).cloned().collect();
                Isolation::Hermetic { allow, with_cli: false }
            }
            None if hide.is_empty() => Isolation::Open,
            None => Isolation::Hide(hide.to_vec()),
        };
        if !matches!(isolation, Isolation::Open) {
            search_path::remove_stand_ins(self).context(|| "cannot change the sandbox's PATH")?;
        }
        let mut path = SearchPath::create(self, outer.into(), &isolation)?;
        if hide.iter().any(|name| rules.is_stubbed(name)) {
            let shown = rules.stubbed().filter(|name| !hide.iter().any(|hidden| hidden == name));
            let bin =
                search_path::stand_in(self, "bin", shown.map(|name| (name.into(), self.bin().join(name))))?;
            let rest: Vec<PathBuf> = env::split_paths(path.inner.as_os_str()).skip(1).collect();
            path.inner = search_path::join([bin].into_iter().chain(rest)).into();
        }
        ledger.write_head(&Head { search_path: Batch::write_one(&ledger.store, &path)?, ..head })?;
        Ok(path)
    }

    /// Moves a sandbox that has no stubs. Nothing in it then holds its path.
    pub fn move_to(&self, path: &Path) -> Result<Self> {
        fs::rename(&self.0, path).context(|| format!("cannot move the sandbox to {}", text::path(path)))?;
        Ok(Self(path.into()))
    }

    /// Makes a sandbox with no stubs as good as new, which costs far less than a new one. Returns
    /// `false`, and changes nothing, if anything unusual was done in it.
    pub fn renew(&self) -> Result<bool> {
        let ledger = Ledger::open(self)?;
        let (_guard, head) = ledger.guard()?;
        let is_empty =
            |folder: PathBuf| fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none());
        let is_plain = head.faults.is_none()
            && ledger
                .store
                .metadata()
                .is_ok_and(|store| store.len() < MAX_STORE && store.mode() & 0o077 == 0)
            && is_empty(self.bin())
            && is_empty(self.0.join(MARKS))
            && [CHANNEL, STAND_INS].iter().all(|name| self.0.join(name).symlink_metadata().is_err());
        if !is_plain {
            return Ok(false);
        }
        let mut batch = Batch::new(&ledger.store)?;
        let state = batch.put(&State::new())?;
        let catalog = batch.put(&Catalog { initial_state: state, ..Catalog::default() })?;
        batch.write()?;
        ledger.start_over(Head { catalog, ..head }, state).map(|()| true)
    }
}

impl Rules {
    /// Has calls log these variables, and no others. It changes this copy of the rules alone.
    pub fn set_log_env(&mut self, names: BTreeSet<String>) {
        self.catalog.log_env = names;
    }
}
