//! Calls by users other than the sandbox's owner, as after `su`, `runuser` or `setpriv`.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use nix::unistd::geteuid;

use super::{CHANNEL, Dir, LEDGER, LOG, OUTCOMES, STORE, marks, unless_absent};
use crate::error::{Context, Error, Result, bail};
use crate::text;

impl Dir {
    /// Lets every user's calls be answered. A call writes to the log and reads the rules, so every
    /// user can then do both.
    pub fn admit_other_users(&self) -> Result<()> {
        let is_closed =
            |folder: &&std::path::Path| folder.metadata().is_ok_and(|folder| folder.mode() & 1 == 0);
        if let Some(closed) = self.bin().ancestors().find(is_closed) {
            bail!(
                "other users cannot reach the stubs, since they may not enter {}; set TMPDIR to a folder that they can",
                text::path(closed)
            );
        }
        for name in [CHANNEL, LOG, OUTCOMES, STORE, LEDGER] {
            let path = self.0.join(name);
            let opened = unless_absent(fs::set_permissions(&path, Permissions::from_mode(0o666)));
            opened.context(|| format!("cannot let other users open {}", text::path(&path)))?;
        }
        Ok(())
    }

    /// If the sandbox is closed to this user, leaves word of the call and says why it is refused.
    pub(super) fn refuse_other_user(&self, command: &str) -> Option<Error> {
        let (ledger, user) = (self.0.join(LEDGER).metadata().ok()?, geteuid());
        if ledger.uid() == user.as_raw() || user.is_root() || ledger.mode() & 0o006 != 0 {
            return None;
        }
        marks::leave_for_other_user(self, command);
        Some(Error::new(format!(
            "this is user {user}, and the sandbox belongs to user {}; start it with --any-user to answer such calls",
            ledger.uid()
        )))
    }
}
