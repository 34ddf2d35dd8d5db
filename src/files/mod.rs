//! The one way to write or remove a file of the user's.
//!
//! A path is first [claimed](Inputs::claim), which refuses the run's own inputs. Then it is
//! [replaced](replace) in one step. A tree is [removed](remove) without crossing a mount.

mod draft;
mod inputs;
#[cfg(feature = "cli")]
mod sources;
mod tree;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path, PathBuf};

#[cfg(feature = "cli")]
pub(crate) use self::draft::Draft;
pub(crate) use self::draft::replace;
pub(crate) use self::inputs::Inputs;
pub(crate) use self::tree::{list, remove};

/// The folder that holds a path, which is `.` for a bare name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether both paths lead to one file that exists, by any kind of link.
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()));
    identity(one).is_some_and(|it| Some(it) == identity(other))
}

/// Such as `/dev/stdout`: a link that has to stay, and that means another file to each process.
pub(crate) fn is_device_name(path: &Path) -> bool {
    folder_of(path) == Path::new("/dev") || path.starts_with("/dev/fd") || path.starts_with("/proc")
}

/// The absolute path of the file that a write to `path` would reach, whether or not it exists yet.
pub(crate) fn destination(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(target);
    }
    match (folder_of(&path).canonicalize(), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path::absolute(&path).unwrap_or(path),
    }
}
