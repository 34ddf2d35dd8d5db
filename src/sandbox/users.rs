//! Calls by users other than the sandbox's owner, as after `su`, `runuser` or `setpriv`.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use nix::unistd::geteuid;

use super::{CHANNEL, Dir, LEDGER, LOG, OUTCOMES, STORE, marks, unless_absent};
use crate::error::{Context, Error, Result, bail};
use crate::text;

impl Dir {
    /// Lets every user's calls be answered. A call writes to the log and reads the rules, so every
    /// user can then do both.
    pub fn admit_other_users(&self) -> Result<()> {
        require_reachable(&self.bin())?;
        for shim in fs::read_dir(self.bin()).into_iter().flatten().flatten() {
            require_reachable(&shim.path())?;
        }
        for name in [CHANNEL, LOG, OUTCOMES, STORE, LEDGER] {
            let path = self.0.join(name);
            let opened = unless_absent(fs::set_permissions(&path, Permissions::from_mode(0o666)));
            opened.context(|| format!("cannot let other users open {}", text::path(&path)))?;
        }
        Ok(())
    }

    pub(super) fn admits_other_users(&self) -> bool {
        self.0.join(LEDGER).metadata().is_ok_and(|ledger| ledger.mode() & 0o006 != 0)
    }

    /// If the sandbox is closed to this user, leaves word of the call and says why it is refused.
    pub(super) fn refuse_other_user(&self, command: &str) -> Option<Error> {
        let (ledger, user) = (self.0.join(LEDGER).metadata().ok()?, geteuid());
        if ledger.uid() == user.as_raw() || user.is_root() || self.admits_other_users() {
            return None;
        }
        marks::leave_for_other_user(self, command);
        Some(Error::new(format!(
            "this is user {user}, and the sandbox belongs to user {}; start it with --any-user to answer such calls",
            ledger.uid()
        )))
    }
}

/// A shell skips a shim that it may not execute, or reach, and goes on to the real command.
pub(super) fn require_reachable(path: &Path) -> Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let is_closed = |part: &&Path| part.metadata().is_ok_and(|part| part.mode() & 1 == 0);
    if let Some(closed) = target.ancestors().find(is_closed) {
        bail!(
            "other users cannot reach the stubs, since they may not enter {}; set TMPDIR to a folder that they can",
            text::path(closed)
        );
    }
    Ok(())
}
