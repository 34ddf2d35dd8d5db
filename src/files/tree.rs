//! Folders with all that they hold. No link is followed.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::error::{Context, Result, bail};
use crate::text;

/// Everything below a folder, by relative path, each folder before what it holds. What `is_wanted`
/// turns down, by its whole path, is left out with all below it.
pub(crate) fn list(root: &Path, is_wanted: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let (mut names, mut folders) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        let path = root.join(&folder);
        for entry in entries(&path).context(|| format!("cannot list {}", text::path(&path)))? {
            if is_wanted(&entry.path()) {
                let name = folder.join(entry.file_name());
                folders.extend(entry.file_type().is_ok_and(|kind| kind.is_dir()).then(|| name.clone()));
                names.push(name);
            }
        }
    }
    Ok(names)
}

/// Removes a file or a tree if it is there, even where its folders are read-only. A mount stays, with
/// all that it holds, and is an error once the rest is gone.
pub(crate) fn remove(path: &Path) -> Result<()> {
    let failed = || format!("cannot remove {}", text::path(path));
    let is_folder = path.symlink_metadata().is_ok_and(|file| file.is_dir());
    // A bind mount has the device number of its surroundings. But `rmdir` tells every mount from a
    // folder that is only full, so it is tried first.
    let Err(cause) = (if is_folder { fs::remove_dir(path) } else { fs::remove_file(path) }) else {
        return Ok(());
    };
    match cause.kind() {
        ErrorKind::NotFound => Ok(()),
        ErrorKind::ResourceBusy => bail!("{}: something is mounted there", failed()),
        ErrorKind::DirectoryNotEmpty | ErrorKind::AlreadyExists => {
            let _ = fs::set_permissions(path, Permissions::from_mode(0o700));
            let mut emptied = Ok(());
            for entry in entries(path).context(failed)? {
                emptied = emptied.and(remove(&entry.path()));
            }
            emptied.and_then(|()| fs::remove_dir(path).context(failed))
        }
        _ => Err(cause).context(failed),
    }
}

fn entries(folder: &Path) -> io::Result<Vec<fs::DirEntry>> {
    fs::read_dir(folder)?.collect()
}
