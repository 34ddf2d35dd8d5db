//! Where the engine's sandboxes are.

use std::collections::HashMap;
use std::fs::{self, DirBuilder, Permissions};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::error::{Context, Result};
use crate::fixture::Fixture;
use crate::sandbox::{Dir, Isolation};
use crate::text;

#[derive(Default)]
pub(super) struct Folders {
    /// The shared sandbox's path in each temporary folder. It is used again and again, since a
    /// worker process or a cached lookup keeps the `PATH` of an earlier test.
    shared: HashMap<PathBuf, PathBuf>,
}

impl Folders {
    /// An empty sandbox in `temp`.
    pub fn open(&mut self, temp: &Path, shared: bool) -> Result<Dir> {
        // A folder that someone else has put at the old path is never taken over.
        let is_free = |path: &&PathBuf| DirBuilder::new().mode(0o700).create(path).is_ok();
        let path = match self.shared.get(temp).filter(|_| shared).filter(is_free) {
            Some(path) => path.clone(),
            None => new_folder(temp)?,
        };
        let created = Dir::create(Some(&path), &Isolation::Open, Fixture::default());
        let (dir, _) = created.inspect_err(|_| drop(fs::remove_dir(&path)))?;
        if shared {
            self.shared.insert(temp.into(), path);
        }
        Ok(dir)
    }

    /// Takes the sandbox away from its path.
    pub fn close(&mut self, dir: &Dir) {
        // Verification has reported a sandbox that is damaged. Files of the test's own stay.
        let _ = dir.remove();
        let _ = fs::remove_dir(dir.path());
    }
}

fn new_folder(temp: &Path) -> Result<PathBuf> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("cmdshim-").permissions(Permissions::from_mode(0o700));
    let made = temp.canonicalize().and_then(|temp| builder.tempdir_in(temp));
    Ok(made.context(|| format!("cannot create a sandbox in {}", text::path(temp)))?.keep())
}
