//! Git repositories, which an index and branches from another day would damage.

use std::path::Path;
use std::time::SystemTime;

/// Whether git would take `folder` for a repository, bare or not. A worktree's `.git` file counts.
pub(super) fn is_repository(folder: &Path) -> bool {
    let has_parts =
        || folder.join("HEAD").is_file() && folder.join("objects").is_dir() && folder.join("refs").is_dir();
    has_parts() || (folder.ends_with(".git") && folder.is_file())
}

/// `path` and the folders above it, short of the work tree that it is in. A work tree is no part of a
/// repository, even of a bare one around it.
pub(super) fn candidates(path: &Path) -> impl Iterator<Item = &Path> {
    path.ancestors().take_while(|above| !above.join(".git").exists())
}

/// The outermost repository, or `.git` of any kind, that `path` is or is in.
#[cfg(feature = "cli")]
pub(super) fn holding(path: &Path) -> Option<&Path> {
    candidates(path).filter(|above| above.ends_with(".git") || is_repository(above)).last()
}

/// When the repository was made, if the file system tells. Its own folder may have been there before.
pub(super) fn birth(folder: &Path) -> Option<SystemTime> {
    let first_part = folder.join("objects").symlink_metadata().or_else(|_| folder.symlink_metadata());
    first_part.ok()?.created().ok()
}

/// Whether `path` is in a `.git` folder but is none of git's own data, as a hook or another tool's
/// notes. Fixtures that are written by hand put these there.
pub(super) fn is_add_on(repository: &Path, path: &Path) -> bool {
    const OWN: &str = "branches commondir config config.worktree description gitdir index info logs modules \
        objects packed-refs refs reftable rr-cache sequencer shallow worktrees";
    let first = path.strip_prefix(repository).ok().and_then(|inner| inner.iter().next()?.to_str());
    let is_own = |name: &str| {
        OWN.split_whitespace().any(|own| own == name)
            || !name.contains(char::is_lowercase)
            || name.starts_with("rebase-")
    };
    let is_sample = path.extension().is_some_and(|extension| extension == "sample");
    repository.ends_with(".git") && !is_sample && first.is_some_and(|name| !is_own(name))
}
