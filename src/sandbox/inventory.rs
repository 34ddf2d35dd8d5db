//! The record of what a sandbox has made. Clean-up removes what is in it, and nothing else.

use serde::{Deserialize, Serialize};

use super::launchers::Launcher;
use super::shims::Shims;
use super::stamp::Stamp;
use super::{BIN, Dir, Fault, Rules};

/// The `cmdshim.*` files are not listed: a sandbox is made only where none of those names is taken.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Inventory {
    pub made_folder: bool,
    pub made_bin: bool,
    pub log: Stamp,
    pub shims: Shims,
    pub launchers: Vec<Launcher>,
}

impl Inventory {
    /// What someone has done to these files that makes the log unreliable.
    pub fn audit(&self, dir: &Dir, rules: &Rules) -> Vec<Fault> {
        let mut faults = self.shims.audit(dir, rules.stubbed());
        faults.extend(self.launchers.iter().filter_map(|launcher| launcher.audit(rules)));
        if !self.log.fate(&dir.log()).is_same_file() {
            faults.push(Fault::LogReplaced { path: dir.log().into() });
        }
        faults
    }

    pub fn seal(&mut self, dir: &Dir) {
        let folders = [(self.made_folder, "."), (self.made_bin, BIN)];
        let made: Vec<_> = folders.iter().filter(|(made, _)| *made).map(|(_, name)| *name).collect();
        self.shims.seal(dir, &made);
    }
}
