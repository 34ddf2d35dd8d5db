//! Stubs at fixed paths, such as `./gradlew`. Each is a short script, so `sh ./gradlew` works too.

use std::fs;
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{self, Path};

use serde::{Deserialize, Serialize};

use super::stamp::{Fate, Stamp};
use super::{Dir, Fault, Rules, copies, unless_absent};
use crate::error::{Context, Result};
use crate::rule::Bytes;
use crate::text;

const START: &[u8] = b"#!/bin/sh\n# Made by `cmdshim link`, and removed when its sandbox ends.\nexec ";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Launcher {
    pub command: String,
    path: Bytes,
    stamp: Stamp,
    /// How many of the folders above it were made for it.
    folders: usize,
}

impl Launcher {
    pub fn create(dir: &Dir, command: &str, path: &Path) -> Result<Self> {
        let failed = || format!("cannot link {} at {}", text::quote(command), text::path(path));
        let path = path::absolute(path).context(failed)?;
        let folders =
            path.ancestors().skip(1).take_while(|folder| folder.symlink_metadata().is_err()).count();
        let mut launcher =
            Self { command: command.into(), path: path.clone().into(), stamp: Stamp::default(), folders };
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&path))?;
            copies::write_executable(&path, 0o755, |file| file.write_all(&script(&dir.bin().join(command))))?;
            path.metadata()
        };
        let written =
            write().inspect_err(|_| launcher.remove_folders()).map_err(|cause| match cause.kind() {
                io::ErrorKind::AlreadyExists => {
                    "a file is already there, and `link` never replaces one".into()
                }
                _ => cause.to_string(),
            });
        launcher.stamp = Stamp::of(&written.context(failed)?);
        Ok(launcher)
    }

    pub fn is_at(&self, path: &Path) -> bool {
        path::absolute(path).is_ok_and(|path| path == self.path.as_path()) && self.fate().is_disposable()
    }

    pub fn has_path_of(&self, other: &Self) -> bool {
        self.path == other.path
    }

    /// Scripts run `chmod +x gradlew`, which leads to no real command. But nothing shows what was in
    /// the place of a link that is gone, so no limit on its command can be proved any more.
    pub fn audit(&self, rules: &Rules) -> Option<Fault> {
        let (command, path, fate) = (self.command.clone(), self.path.clone(), self.fate());
        // A test often removes its whole working folder before its rules are verified.
        let spoils_a_rule =
            || self.path.as_path().parent().is_some_and(Path::is_dir) && rules.has_limit(&self.command);
        match fate {
            Fate::Intact | Fate::ModeChanged => None,
            Fate::Gone if !spoils_a_rule() => Some(Fault::LinkRemoved { command, path }),
            _ => Some(Fault::Link { command, path, fate }),
        }
    }

    pub fn remove(&self) -> Result<()> {
        let path = self.path.as_path();
        if self.fate().is_disposable() {
            unless_absent(fs::remove_file(path)).context(|| format!("cannot remove {}", text::path(path)))?;
        }
        self.remove_folders();
        Ok(())
    }

    /// Those that hold something else by now stay.
    fn remove_folders(&self) {
        for folder in self.path.as_path().ancestors().skip(1).take(self.folders) {
            let _ = fs::remove_dir(folder);
        }
    }

    pub fn fate(&self) -> Fate {
        self.stamp.fate(self.path.as_path())
    }
}

fn script(shim: &Path) -> Vec<u8> {
    [START, &text::quote_for_sh(shim.as_os_str().as_bytes()), b" \"$@\"\n"].concat()
}

pub(super) fn is_launcher(file: &Path) -> bool {
    let mut start = [0; START.len()];
    fs::File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == START
}
