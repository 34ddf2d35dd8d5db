//! `PATH`: what a sandbox makes of it, and where the real commands are.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::fs::symlink;
use std::path::{self, Path, PathBuf};
use std::{env, fs, io};

use serde::{Deserialize, Serialize};

use super::{BIN_MODE, DIR_VARIABLE, Dir, STAND_INS, basic, copies, links, unless_absent};
use crate::error::{Context, Result, bail};
use crate::fixture::check_command_name;
use crate::rule::Bytes;
use crate::text;

/// What `execvp` searches when `PATH` is unset.
const DEFAULT: &str = "/usr/bin:/bin";

/// Which commands, besides the stubs, a sandbox's `PATH` leads to.
#[derive(Clone, Debug, Default)]
pub(crate) enum Isolation {
    /// All of them.
    #[default]
    Open,
    /// Only those allowed, and if `with_cli`, the running executable as `cmdshim`.
    Hermetic { allow: Vec<String>, with_cli: bool },
    /// All but these.
    Hide(Vec<String>),
}

/// The environment inside a sandbox, and the one that it was started from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SearchPath {
    pub inner: Bytes,
    pub outer: Bytes,
    /// The sandbox that was current, if this one is nested.
    pub outer_dir: Option<Bytes>,
    /// The folder that the sandbox was started in.
    pub start: Option<Bytes>,
    pub is_hermetic: bool,
    /// The commands that are to look uninstalled.
    pub hidden: Vec<String>,
}

/// This process's `PATH`.
pub(crate) fn current() -> OsString {
    env::var_os("PATH").unwrap_or_else(|| DEFAULT.into())
}

/// Every executable of this name on a path, in order.
pub(crate) fn find_all<'a>(name: &'a OsStr, path: &'a OsStr) -> impl Iterator<Item = PathBuf> + 'a {
    let cwd = env::current_dir().unwrap_or_default();
    // `which` would look up the user's home for a `~`, and that crashes a static glibc without HOME.
    let home = env::var_os("HOME").map(PathBuf::from);
    let expand = |entry: PathBuf| match entry.strip_prefix("~") {
        Ok(rest) => home.as_ref().map(|home| home.join(rest)),
        Err(_) => Some(entry),
    };
    let path = join(env::split_paths(path).filter_map(expand));
    which::which_in_all(name, Some(path), cwd).into_iter().flatten()
}

/// The same, less the stubs of any sandbox.
pub(crate) fn find_all_real<'a>(name: &'a str, path: &'a OsStr) -> impl Iterator<Item = PathBuf> + 'a {
    find_all(name.as_ref(), path).filter(|found| !links::is_stub(found))
}

impl SearchPath {
    /// `outer` is the `PATH` that it is made from.
    pub(super) fn create(dir: &Dir, outer: OsString, isolation: &Isolation) -> Result<Self> {
        let rest = match isolation {
            Isolation::Open => env::split_paths(&outer).collect(),
            Isolation::Hermetic { allow, with_cli } => vec![allow_only(dir, &outer, allow, *with_cli)?],
            Isolation::Hide(names) => hide(dir, &outer, names)?,
        };
        // An empty entry means the working directory, so an empty PATH must not become one.
        let rest = rest.into_iter().filter(|entry| !(outer.is_empty() && entry.as_os_str().is_empty()));
        Ok(Self {
            inner: join([dir.bin()].into_iter().chain(rest)).into(),
            outer: outer.into(),
            outer_dir: env::var_os(DIR_VARIABLE).filter(|dir| !dir.is_empty()).map(Bytes::from),
            start: env::current_dir().ok().map(Bytes::from),
            is_hermetic: matches!(isolation, Isolation::Hermetic { .. }),
            hidden: if let Isolation::Hide(names) = isolation { names.clone() } else { Vec::new() },
        })
    }

    /// This process's `PATH`, with the outer one behind it if the sandbox is hermetic. That
    /// restricts the code under test, not the fixture.
    pub fn unrestricted(&self) -> OsString {
        let outer = self.is_hermetic.then(|| self.outer.as_os_str().to_owned());
        join([current()].into_iter().chain(outer))
    }

    /// Where a program is that a hermetic `PATH` lacks. Whoever names it outright means to run it.
    pub fn find_named(&self, program: &OsStr) -> Option<PathBuf> {
        let first = |path: &Bytes| find_all(program, path.as_os_str()).next();
        (self.is_hermetic && first(&self.inner).is_none()).then(|| first(&self.outer)).flatten()
    }

    /// The command that would run if no sandbox at all were on `PATH`.
    pub fn find_real(&self, name: &str) -> Option<PathBuf> {
        find_all_real(name, &self.unrestricted()).next()
    }

    /// This process's `PATH` with the sandbox taken out, and any later additions kept.
    #[cfg(feature = "cli")]
    pub fn restored(&self, dir: &Dir) -> OsString {
        let split = |path: &OsStr| env::split_paths(path).collect::<Vec<_>>();
        let (mut now, inner) = (split(&current()), split(self.inner.as_os_str()));
        if let Some(at) = now.windows(inner.len()).position(|entries| entries == inner) {
            now.splice(at..at + inner.len(), split(self.outer.as_os_str()));
        } else if now.iter().any(|entry| entry.starts_with(dir.0.join(STAND_INS))) {
            now = split(self.outer.as_os_str());
        }
        join(now.into_iter().filter(|entry| *entry != dir.bin()))
    }
}

pub(crate) fn join(entries: impl IntoIterator<Item = impl Into<OsString>>) -> OsString {
    entries.into_iter().map(Into::into).collect::<Vec<_>>().join(OsStr::new(":"))
}

/// Makes a folder that holds only the allowed commands.
fn allow_only(dir: &Dir, outer: &OsStr, allow: &[String], with_cli: bool) -> Result<PathBuf> {
    let mut commands = HashMap::new();
    for name in allow {
        if name == basic::NAME {
            // No machine has them all.
            let found = |name: &str| Some((name.into(), find_all(name.as_ref(), outer).next()?));
            commands.extend(basic::programs().filter_map(found));
            continue;
        }
        check_command_name(name)?;
        let Some(found) = find_all(name.as_ref(), outer).next() else {
            bail!("cannot allow {}: it is not on PATH", text::value(name));
        };
        commands.insert(OsString::from(name), found);
    }
    if with_cli {
        commands
            .insert("cmdshim".into(), copies::executable().context(|| "cannot find the running executable")?);
    }
    stand_in(dir, "allowed", commands)
}

/// Replaces each folder that holds a hidden command with one that holds everything else.
fn hide(dir: &Dir, outer: &OsStr, names: &[String]) -> Result<Vec<PathBuf>> {
    names.iter().try_for_each(|name| check_command_name(name))?;
    let mut made = HashMap::new();
    let replace = |folder: PathBuf| {
        let real = Path::new(".").join(&folder).canonicalize().unwrap_or_default();
        if !names.iter().any(|name| folder.join(name).exists()) {
            return Ok(folder);
        }
        if !made.contains_key(&real) {
            let listing = fs::read_dir(&real).and_then(Iterator::collect::<io::Result<Vec<_>>>);
            let listing = listing.context(|| format!("cannot list {}", text::path(&folder)))?;
            let entries = listing.iter().map(|entry| (entry.file_name(), entry.path()));
            let shown = entries.filter(|(name, _)| !names.iter().any(|hidden| **hidden == *name));
            made.insert(real.clone(), stand_in(dir, &made.len().to_string(), shown)?);
        }
        Ok(made[&real].clone())
    };
    env::split_paths(outer).map(replace).collect()
}

pub(super) fn stand_in(
    dir: &Dir,
    name: &str,
    commands: impl IntoIterator<Item = (OsString, PathBuf)>,
) -> Result<PathBuf> {
    let folder = dir.0.join(STAND_INS).join(name);
    let link = |(name, target): (OsString, PathBuf)| symlink(path::absolute(target)?, folder.join(name));
    dir.create_folder(STAND_INS, BIN_MODE)?;
    dir.create_folder(&folder, BIN_MODE)?;
    let filled = commands.into_iter().try_for_each(link);
    filled.context(|| format!("cannot create {}", text::path(&folder)))?;
    Ok(folder)
}

/// cmdshim puts only symlinks there. A program that a script has installed among them stays.
pub(super) fn remove_stand_ins(dir: &Dir) -> io::Result<()> {
    let parent = dir.0.join(STAND_INS);
    for folder in fs::read_dir(&parent).into_iter().flatten().flatten() {
        if !folder.file_type()?.is_dir() {
            continue;
        }
        for entry in fs::read_dir(folder.path())?.flatten() {
            if entry.file_type()?.is_symlink() {
                unless_absent(fs::remove_file(entry.path()))?;
            }
        }
        let _ = fs::remove_dir(folder.path());
    }
    let _ = fs::remove_dir(parent);
    Ok(())
}
