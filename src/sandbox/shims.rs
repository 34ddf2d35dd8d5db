//! The shims in `bin/`: making them, removing them, and noticing that one was tampered with.
//!
//! They are all links to one file, the source. Under the `cmdshim` binary that is a copy of it
//! ([`copies`]). In a Rust test it is the test's own executable, which Cargo can build again.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access};
use serde::{Deserialize, Serialize};

use super::copies::{self, Binary};
use super::stamp::{Fate, Stamp, Time};
use super::{COPY, Dir, Fault, unless_absent, users};
use crate::error::{Context, Result, bail};
use crate::rule::Bytes;
use crate::text;

const NOEXEC: &str = "if that folder is mounted noexec, set TMPDIR to another";

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Shims {
    source: Option<Source>,
    /// The shims that may exist. A name is put here before its shim is made.
    pub names: BTreeSet<String>,
    /// Paths within the sandbox, each with its `ctime`. Nothing can set that time back, so it gives
    /// away a shim that was moved or lost its mode for a while, and was then put right.
    seals: Vec<(String, Time)>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Source {
    place: Place,
    stamp: Stamp,
}

#[derive(Clone, Serialize, Deserialize)]
enum Place {
    /// The sandbox's own copy, of this build.
    Inside(u64),
    /// A file that other sandboxes use too.
    Shared(Bytes),
}

impl Source {
    fn get(dir: &Dir) -> io::Result<Self> {
        let place = if copies::is_executable_protected() {
            let binary = Binary::open()?;
            match binary.lend(&dir.0.join(COPY)) {
                Ok(()) => Place::Inside(binary.build),
                Err(cause) => Place::Shared(binary.share().map_err(|_| cause)?.into()),
            }
        } else {
            Place::Shared(copies::executable()?.into())
        };
        Ok(Self { stamp: Stamp::of(&place.path(dir).metadata()?), place })
    }

    /// What has become of a shim. A symlink outlives a shared source, and is no less ours.
    fn fate(&self, dir: &Dir, shim: &Path) -> Fate {
        match self.stamp.fate(shim) {
            Fate::Replaced if shim.read_link().is_ok_and(|to| to == self.place.path(dir)) => {
                Fate::ModeChanged
            }
            fate => fate,
        }
    }
}

impl Place {
    fn path(&self, dir: &Dir) -> PathBuf {
        match self {
            Self::Inside(_) => dir.0.join(COPY),
            Self::Shared(path) => path.as_path().into(),
        }
    }
}

impl Shims {
    /// What is wrong with the shims of these commands.
    pub fn audit<'a>(&self, dir: &Dir, commands: impl Iterator<Item = &'a str>) -> Vec<Fault> {
        let mut faults = Vec::new();
        for command in commands {
            let fate = self.fate(dir, command);
            if fate != Fate::Intact {
                faults.push(Fault::Shim { path: dir.bin().join(command).into(), fate });
            }
        }
        if faults.is_empty() && self.seals.iter().any(|(name, time)| was_touched(&dir.0.join(name), *time)) {
            faults.push(Fault::ShimsTouched { bin: dir.bin().into() });
        }
        faults
    }

    pub fn fate(&self, dir: &Dir, command: &str) -> Fate {
        self.source.as_ref().map_or(Fate::Gone, |source| source.fate(dir, &dir.bin().join(command)))
    }

    /// The first step of a change: gets a sound source, and takes note of the names to come.
    pub fn prepare(&mut self, dir: &Dir, commands: &BTreeSet<String>) -> Result<()> {
        self.seals.clear();
        if self
            .source
            .as_ref()
            .is_some_and(|source| source.stamp.fate(&source.place.path(dir)) != Fate::Intact)
        {
            self.remove_all(dir, Fate::is_same_file)?;
        }
        if self.source.is_none() && !commands.is_empty() {
            let source = Source::get(dir).map_err(|cause| match cause.kind() {
                io::ErrorKind::PermissionDenied => format!("{}; {NOEXEC}", crate::error::plain(&cause)),
                _ => cause.to_string(),
            });
            self.source =
                Some(source.context(|| format!("cannot create shims in {}", text::path(dir.bin())))?);
        }
        self.names.extend(commands.iter().cloned());
        Ok(())
    }

    /// Makes a command's shim, unless it is there. It never replaces a file.
    pub fn create(&self, dir: &Dir, command: &str) -> Result<()> {
        let shim = dir.bin().join(command);
        let Some(source) = self.source.as_ref().filter(|source| source.fate(dir, &shim) != Fate::Intact)
        else {
            return Ok(());
        };
        let target = source.place.path(dir);
        let made = fs::hard_link(&target, &shim).or_else(|_| symlink(&target, &shim));
        made.context(|| format!("cannot create the shim {}", text::path(&shim)))?;
        if let Err(cause) = access(&shim, AccessFlags::X_OK) {
            let _ = fs::remove_file(&shim);
            bail!("the shim {} cannot be executed: {}; {NOEXEC}", text::path(&shim), cause.desc());
        }
        if dir.admits_other_users() {
            users::require_reachable(&shim)?;
        }
        Ok(())
    }

    /// Removes the shims of all other commands. A file that has taken a shim's place stays.
    pub fn keep_only(&mut self, dir: &Dir, commands: &BTreeSet<String>) -> Result<()> {
        self.remove(dir, self.names.difference(commands), Fate::is_disposable)?;
        self.names.retain(|name| commands.contains(name));
        Ok(())
    }

    /// The last step of a change. `folders` are those of the sandbox that nobody else has a reason to touch.
    pub fn seal(&mut self, dir: &Dir, folders: &[&str]) {
        // Other systems change this time by themselves, as when they note that a file was run.
        if self.names.is_empty() || !cfg!(target_os = "linux") {
            return;
        }
        let is_own = matches!(self.source, Some(Source { place: Place::Inside(_), .. }));
        for &name in folders.iter().chain(is_own.then_some(&COPY)) {
            if let Ok(file) = dir.0.join(name).metadata() {
                self.seals.push((name.into(), (file.ctime(), file.ctime_nsec())));
            }
        }
    }

    /// Removes the shims whose fate is `unwanted`, and lets go of the source.
    pub fn remove_all(&mut self, dir: &Dir, unwanted: fn(Fate) -> bool) -> Result<()> {
        self.remove(dir, self.names.iter(), unwanted)?;
        if let Some(Source { place: Place::Inside(build), stamp }) = self.source.take() {
            let copy = dir.0.join(COPY);
            if stamp.fate(&copy) == Fate::Intact {
                copies::give_back(&copy, build);
            }
            unless_absent(fs::remove_file(&copy))
                .context(|| format!("cannot remove {}", text::path(&copy)))?;
        }
        Ok(())
    }

    fn remove<'a>(
        &self,
        dir: &Dir,
        commands: impl Iterator<Item = &'a String>,
        unwanted: fn(Fate) -> bool,
    ) -> Result<()> {
        for command in commands.filter(|command| unwanted(self.fate(dir, command))) {
            let shim = dir.bin().join(command);
            let removed = unless_absent(fs::remove_file(&shim));
            removed.context(|| format!("cannot remove the shim {}", text::path(&shim)))?;
        }
        Ok(())
    }
}

/// A new entry in a folder is harmless, and moves both of its times together.
fn was_touched(path: &Path, sealed: Time) -> bool {
    !path.metadata().is_ok_and(|file| {
        let changed = (file.ctime(), file.ctime_nsec());
        changed == sealed || changed == (file.mtime(), file.mtime_nsec())
    })
}
