//! Where the engine's sandboxes are. One that a test left in order is renewed for another.

use std::collections::HashMap;
use std::fs::{self, DirBuilder};
use std::hash::{BuildHasher, RandomState};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use crate::error::{Context, Result};
use crate::fixture::Fixture;
use crate::sandbox::{Dir, Isolation};
use crate::text;

/// How many sandboxes may wait for a test.
const SPARES: usize = 4;

#[derive(Default)]
pub(super) struct Folders {
    /// The shared sandbox's path in each temporary folder. It is used again and again, since a
    /// worker process or a cached lookup keeps the `PATH` of an earlier test.
    shared: HashMap<PathBuf, PathBuf>,
    /// Moved out of their tests' reach, and not yet renewed.
    used: Vec<Dir>,
    spare: Vec<Dir>,
}

impl Folders {
    /// An empty sandbox in `temp`.
    pub fn open(&mut self, temp: &Path, shared: bool) -> Result<Dir> {
        let failed = || format!("cannot create a sandbox in {}", text::path(temp));
        let temp = temp.canonicalize().context(failed)?;
        // A folder that someone else has put at the old path is never taken over.
        let old = self.shared.get(&temp).filter(|path| shared && path.symlink_metadata().is_err());
        let path = old.cloned().unwrap_or_else(|| unused_path(&temp));

        let spare = self.spare.iter().position(|dir| dir.path().parent() == Some(&temp));
        let spare = spare.map(|index| self.spare.remove(index));
        let dir = match spare.and_then(|spare| spare.move_to(&path).inspect_err(|_| remove(&spare)).ok()) {
            Some(dir) => dir,
            None => {
                DirBuilder::new().mode(0o700).create(&path).context(failed)?;
                let created = Dir::create(Some(&path), &Isolation::Open, Fixture::default());
                created.inspect_err(|_| drop(fs::remove_dir(&path)))?.0
            }
        };
        if shared {
            self.shared.insert(temp, path);
        }
        Ok(dir)
    }

    /// Takes the sandbox away from its path.
    pub fn close(&mut self, dir: &Dir, is_reusable: bool) {
        let temp = dir.path().parent().filter(|_| is_reusable);
        match temp.and_then(|temp| dir.move_to(&unused_path(temp)).ok()) {
            Some(moved) => self.used.push(moved),
            None => remove(dir),
        }
    }

    /// The work that no reply has to wait for.
    pub fn tidy(&mut self) {
        for dir in self.used.drain(..) {
            if dir.renew().unwrap_or(false) {
                self.spare.push(dir);
            } else {
                remove(&dir);
            }
        }
        while self.spare.len() > SPARES {
            remove(&self.spare.remove(0));
        }
    }

    pub fn remove_all(&mut self) {
        self.used.drain(..).chain(self.spare.drain(..)).for_each(|dir| remove(&dir));
    }
}

/// Verification has reported a sandbox that is damaged. Files of the test's own stay.
fn remove(dir: &Dir) {
    let _ = dir.remove();
    let _ = fs::remove_dir(dir.path());
}

fn unused_path(temp: &Path) -> PathBuf {
    temp.join(format!("cmdshim-{:012x}", RandomState::new().hash_one(()) >> 16))
}
