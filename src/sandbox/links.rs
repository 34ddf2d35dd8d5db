//! The links in `bin/`, and how a process tells that it was started through one.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use nix::unistd::{AccessFlags, access};

use super::{BIN, Dir, LEDGER};
use crate::error::{Context, Result, bail};
use crate::{terminal, text};

/// Names that the common shells answer themselves, without a look at `PATH`.
const BUILTINS: [&str; 29] = [
    ":", "[", "alias", "cd", "command", "echo", "eval", "exec", "exit", "export", "false", "getopts", "hash",
    "kill", "printf", "pwd", "read", "set", "shift", "source", "test", "time", "trap", "true", "type",
    "ulimit", "umask", "unset", "wait",
];

/// The sandbox and the command that a path stands for, if it is a shim or a symlink to one.
pub(crate) fn identify(path: &Path) -> Option<(Dir, String)> {
    let mut path = path.to_owned();
    for _ in 0..40 {
        let (folder, name) = (path.parent()?, path.file_name()?);
        // Nearly every call comes by the plain path, and is spared resolving it.
        let plain = owner(folder).filter(|_| folder.is_absolute());
        if let Some(dir) = plain.or_else(|| owner(&Path::new(".").join(folder).canonicalize().ok()?)) {
            return Some((dir, name.to_str()?.to_owned()));
        }
        path = folder.join(path.read_link().ok()?);
    }
    None
}

/// The sandbox whose `bin` this folder is.
pub(crate) fn owner(folder: &Path) -> Option<Dir> {
    let dir = folder.parent().filter(|_| folder.ends_with(BIN))?;
    dir.join(LEDGER).exists().then(|| Dir(dir.into()))
}

/// Whether a path that [`identify`] does not know was a shim until its sandbox was removed, in the
/// instant since the process started.
pub(crate) fn has_vanished(path: &Path) -> bool {
    path.parent().is_some_and(|folder| folder.ends_with(BIN)) && !path.exists() && path.is_absolute()
}

/// Links a command to the running executable. A link, unlike a fresh copy, is never open for
/// writing in a process that another thread has just forked, so it never gives ETXTBSY.
pub(super) fn create(dir: &Dir, name: &str) -> Result<()> {
    let (executable, link) = (executable()?, dir.bin().join(name));
    match fs::hard_link(&executable, &link).or_else(|_| std::os::unix::fs::symlink(&executable, &link)) {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists && is_ours(&link) => {}
        linked => linked.context(|| format!("cannot create the shim {}", text::path(&link)))?,
    }
    // A shell skips what it cannot execute, and would go on to the real command.
    if let Err(cause) = access(&link, AccessFlags::X_OK) {
        remove(dir, name)?;
        bail!(
            "the shim {} cannot be executed: {}; if that folder is mounted noexec, set TMPDIR to another",
            text::path(&link),
            cause.desc()
        );
    }
    Ok(())
}

pub(super) fn remove(dir: &Dir, name: &str) -> Result<()> {
    let link = dir.bin().join(name);
    match fs::remove_file(&link) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.context(|| format!("cannot remove the shim {}", text::path(&link))),
    }
}

/// Whether [`create`] could have made this entry, as it has if a killed `load` left it behind.
pub(super) fn is_ours(link: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| path.symlink_metadata().map(|file| (file.dev(), file.ino())).ok();
    executable().is_ok_and(|ours| {
        link.read_link().is_ok_and(|target| target == ours) || identity(link) == identity(&ours)
    })
}

pub(super) fn warn_if_builtin(name: &str) {
    if BUILTINS.contains(&name) {
        terminal::warn(format_args!(
            "{name} is a shell builtin, so a shell will not reach its stub unless the script runs `env {name}`"
        ));
    }
}

pub(super) fn executable() -> Result<PathBuf> {
    env::current_exe().context(|| "cannot find the running executable")
}
