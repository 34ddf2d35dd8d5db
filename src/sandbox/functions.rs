//! The list of the commands that are stubbed as functions. It is a plain file, since shells read it.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use super::{Dir, Fault, Rules, unless_absent};
use crate::error::{Context, Result};
use crate::text;

const LIST: &str = "functions";
/// Each Bash that reads the list creates this, where any user may.
const READ: &str = "functions-read";

impl Dir {
    /// Writes a file that any user's shell may be about to read, in one step.
    pub fn put_for_shells(&self, name: &str, contents: &str) -> Result<PathBuf> {
        let folder = self.create_lines()?;
        let path = folder.join(name);
        let failed = || format!("cannot create {}", text::path(&path));
        let mut draft = tempfile::NamedTempFile::new_in(&folder).context(failed)?;
        draft.write_all(contents.as_bytes()).context(failed)?;
        draft.as_file().set_permissions(Permissions::from_mode(0o644)).context(failed)?;
        draft.persist(&path).map_err(|failure| failure.error).context(failed)?;
        Ok(path)
    }

    pub fn functions(&self) -> Vec<String> {
        fs::read_to_string(self.lines().join(LIST)).unwrap_or_default().lines().map(String::from).collect()
    }

    pub(super) fn list_functions(&self, rules: &Rules) -> Result<()> {
        let list: String = rules.functions().flat_map(|name| [name, "\n"]).collect();
        let failed = || "cannot list the functions in the sandbox";
        if list.is_empty() {
            // The folder may go on to serve another test.
            unless_absent(fs::remove_file(self.scratch().join(READ))).context(failed)?;
        }
        self.put_for_shells(LIST, &list).map(drop)
    }

    /// If no Bash has read the list, then an empty log shows nothing.
    pub(super) fn audit_functions(&self, rules: &Rules) -> Result<Vec<Fault>> {
        let mut faults = Vec::new();
        for name in rules.functions().filter(|_| !self.scratch().join(READ).exists()) {
            let reason = "no Bash has run with it, and other shells keep their own functions".into();
            let fault = Fault::Function { name: name.into(), reason };
            let is_banned = rules.all(name)?.iter().any(|stored| stored.rule.is_ban());
            let doubt = Fault::Escape { command: name.into(), reason: fault.to_string(), is_doubt: true };
            faults.push(if is_banned { fault } else { doubt });
        }
        Ok(faults)
    }
}
