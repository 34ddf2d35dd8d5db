//! The sandbox's folder: shims, compiled rules, state and the log. The only code that locks.
//!
//! | path | holds |
//! |---|---|
//! | `bin/NAME` | a shim for each stubbed command ([`shims`]) |
//! | `calls.jsonl` | the log ([`log`]) |
//! | `cmdshim.ledger` | the lock, the counters, and which part of the store is current ([`ledger`]) |
//! | `cmdshim.shim` | the copy of the binary that the shims are links to ([`copies`]) |
//! | `cmdshim.marks/` | calls that have started and are not logged ([`marks`]), and their scratch files |
//! | `cmdshim.store` | rules, state, reports, the [`inventory`] and the [`faults`], only ever appended to ([`store`]) |
//! | `cmdshim.outcomes` | how calls ended, where that was known only after they were logged |
//! | `cmdshim.path/` | folders that stand in for `PATH` entries ([`search_path`]) |
//! | `cmdshim.channel` | the socket to a test's callbacks, if it has any ([`channel`]) |
//! | `cmdshim.lines/` | the code that Bash reads, the list of [`functions`], parsed scripts, and the commands that ran |
//! | `cmdshim.captures/` | what real commands did, while recording |

mod bans;
pub(crate) mod basic;
mod catalog;
pub(crate) mod channel;
mod commit;
pub(crate) mod copies;
mod edit;
mod faults;
mod functions;
mod head;
mod inventory;
mod launchers;
mod ledger;
mod lifecycle;
pub(crate) mod links;
mod log;
mod marks;
#[cfg(feature = "cli")]
mod reuse;
pub(crate) mod search_path;
mod shells;
mod shims;
mod stamp;
mod store;
mod users;

use std::io;
use std::path::{Path, PathBuf};

pub(crate) use self::catalog::{ProfileId, Rules, StoredRule};
pub(crate) use self::edit::Edit;
pub(crate) use self::faults::{Fault, Flaw, Record};
pub(crate) use self::ledger::{Ledger, Locked};
pub(crate) use self::lifecycle::lock_folder;
#[cfg(feature = "cli")]
pub(crate) use self::log::Calls;
pub(crate) use self::log::Snapshot;
pub(crate) use self::marks::await_calls;
pub(crate) use self::search_path::{Isolation, SearchPath};
#[cfg(feature = "cli")]
pub(crate) use self::shells::{HASH_VARIABLE, SHELL_VARIABLE, is_wrapper};
pub(crate) use self::store::At;
use crate::error::Result;
use crate::fixture::Fixture;
use crate::secrets::volatile::OWN_TMPDIR;

/// The variable that names the current sandbox.
pub(crate) const DIR_VARIABLE: &str = "CMDSHIM_DIR";

const BIN: &str = "bin";
const BIN_MODE: u32 = 0o755;
const COPY: &str = "cmdshim.shim";
const MARKS: &str = "cmdshim.marks";
const LOG: &str = "calls.jsonl";
const LEDGER: &str = "cmdshim.ledger";
const STORE: &str = "cmdshim.store";
const OUTCOMES: &str = "cmdshim.outcomes";
const STAND_INS: &str = "cmdshim.path";
const CHANNEL: &str = "cmdshim.channel";
const LINES: &str = "cmdshim.lines";
const CAPTURES: &str = "cmdshim.captures";

/// A sandbox on disk. This is only its path: dropping it removes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dir(PathBuf);

impl Dir {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn bin(&self) -> PathBuf {
        self.0.join(BIN)
    }

    pub fn log(&self) -> PathBuf {
        self.0.join(LOG)
    }

    /// Where a call may keep a file while it runs, whichever user it is. The sandbox empties it at the end.
    pub fn scratch(&self) -> PathBuf {
        self.0.join(MARKS)
    }

    pub fn scratch_file(&self) -> io::Result<std::fs::File> {
        tempfile::tempfile_in(self.scratch())
    }

    /// The `TMPDIR` of confined runs.
    pub fn create_temporary(&self) -> Result<PathBuf> {
        self.create_folder(OWN_TMPDIR, 0o1777).map(|_| self.0.join(OWN_TMPDIR))
    }

    /// A folder that is made when lines are first asked for, and that the sandbox removes.
    pub fn lines(&self) -> PathBuf {
        self.0.join(LINES)
    }

    pub fn create_lines(&self) -> Result<PathBuf> {
        self.create_folder(LINES, BIN_MODE).map(|_| self.lines())
    }

    /// A folder that `record` creates and the sandbox removes.
    #[cfg(feature = "cli")]
    pub fn captures(&self) -> PathBuf {
        self.0.join(CAPTURES)
    }

    /// Puts a fixture's rules in front of those already loaded.
    pub fn load(&self, fixture: Fixture) -> Result<()> {
        self.edit(|edit| edit.load(fixture).map(drop))
    }
}

fn unless_absent(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}
