//! How a process tells that it was started through a shim.

use std::path::Path;

use super::{BIN, Dir, LEDGER, launchers};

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
    // Not `stat`, at which interception would stop the call once more.
    dir.join(LEDGER).symlink_metadata().is_ok().then(|| Dir(dir.into()))
}

/// Whether a path that [`identify`] does not know was a shim until its sandbox was removed, in the
/// instant since the process started.
pub(crate) fn has_vanished(path: &Path) -> bool {
    path.parent().is_some_and(|folder| folder.ends_with(BIN)) && !path.exists() && path.is_absolute()
}

/// Whether running this regular file calls a stub, in any sandbox.
pub(crate) fn is_stub(file: &Path) -> bool {
    identify(file).is_some() || launchers::is_launcher(file)
}
