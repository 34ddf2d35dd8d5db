//! Keeps a command that outlives its sandbox from the real tools.
//!
//! A copy of `PATH` can outlive its sandbox, in a `Command` or in a background process, and a search
//! of it would go on to the real tool. So the entry after the shims is a folder that does not exist
//! yet. As the sandbox ends, that folder gets a script under each stubbed name, which refuses the
//! call. These folders stay until the test process exits.

use std::ffi::{OsStr, OsString};
use std::fs::{DirBuilder, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, process};

use super::lock;
use crate::error::{Context, Result};
use crate::{files, text};

const SCRIPT_NAME: &str = "refuse";
const SCRIPT: &str = r#"#!/bin/sh
echo "cmdshim: ${0##*/} was called after its sandbox was dropped; keep the Sandbox in a variable until the command has ended" >&2
exit 125
"#;

/// The folders that hold the guards; the last is in use.
static HOMES: Mutex<Vec<Home>> = Mutex::new(Vec::new());

struct Home {
    path: PathBuf,
    /// A forked child must not remove its parent's.
    owner: u32,
    guards: u64,
}

#[derive(Debug)]
pub(super) struct Guard(PathBuf);

impl Guard {
    pub fn new() -> Result<Self> {
        let mut homes = lock(&HOMES);
        let home = match homes.pop_if(|home| home.owner == process::id() && home.path.exists()) {
            Some(home) => home,
            None => Home::create()
                .context(|| format!("cannot create a sandbox in {}", text::path(env::temp_dir())))?,
        };
        let guard = Self(home.path.join(home.guards.to_string()));
        homes.push(Home { guards: home.guards + 1, ..home });
        Ok(guard)
    }

    /// The sandbox's `PATH`, with this guard after its first entry.
    pub fn add_to(&self, path: &OsStr) -> OsString {
        let path = path.as_encoded_bytes();
        let (shims, rest) = path.split_at(memchr::memchr(b':', path).unwrap_or(path.len()));
        OsString::from_vec([shims, b":", self.0.as_os_str().as_encoded_bytes(), rest].concat())
    }

    /// Has to come before the shims go, so that no search falls between the two.
    pub fn refuse<'a>(&self, commands: impl Iterator<Item = &'a str>) -> Result<()> {
        let failed = || format!("cannot create {}", text::path(&self.0));
        DirBuilder::new().recursive(true).mode(0o755).create(&self.0).context(failed)?;
        for command in commands {
            symlink(Path::new("..").join(SCRIPT_NAME), self.0.join(command)).context(failed)?;
        }
        Ok(())
    }
}

impl Home {
    fn create() -> io::Result<Self> {
        // Other users may search it, since a sandbox may answer their calls. They cannot add to it.
        let folder = tempfile::Builder::new()
            .prefix("cmdshim-")
            .permissions(Permissions::from_mode(0o711))
            .tempdir_in(env::temp_dir().canonicalize()?)?;
        let script = folder.path().join(SCRIPT_NAME);
        OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o755)
            .open(script)?
            .write_all(SCRIPT.as_bytes())?;
        // SAFETY: the handler lives as long as the process, and does not unwind.
        unsafe { nix::libc::atexit(remove_homes) };
        Ok(Self { path: folder.keep(), owner: process::id(), guards: 0 })
    }
}

extern "C" fn remove_homes() {
    // Another thread may hold the lock for ever, if this process is a fork.
    let Ok(homes) = HOMES.try_lock() else { return };
    for home in homes.iter().filter(|home| home.owner == process::id()) {
        let _ = files::remove(&home.path);
    }
}
