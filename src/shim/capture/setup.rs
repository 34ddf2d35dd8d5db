//! What `record` knew when it began, which every call needs.

use std::collections::BTreeSet;
use std::ops::Range;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, fs, io};

use serde::{Deserialize, Serialize};

use super::wiring::Streams;
use crate::rule::Bytes;
use crate::secrets::volatile;

/// The file, among the transcripts, that holds it.
const FILE: &str = "setup";

#[derive(Serialize, Deserialize)]
pub(crate) struct Setup {
    /// Where the script starts, and `HOME`, with links resolved.
    pub start: Option<Bytes>,
    pub home: Option<Bytes>,
    /// The folders in which temporary names are made up, longest first.
    pub temporary_folders: Vec<Vec<u8>>,
    /// The names that were in those already.
    old_names: BTreeSet<Bytes>,
    /// The sandbox, the fixture and its bodies.
    own: Vec<Bytes>,
    /// The streams of `record` itself.
    pub(super) streams: Streams,
    /// By the file system's clock, which can be a few milliseconds behind the system's.
    pub(super) began: SystemTime,
    /// The mode that a new file gets.
    pub(super) file_mode: u32,
}

impl Setup {
    /// Creates `folder` and saves the set-up in it. What changes in the `own` paths is no effect
    /// of a call.
    pub fn create(folder: &Path, own: &[PathBuf]) -> io::Result<Self> {
        // It is going to hold raw output and environments.
        fs::DirBuilder::new().mode(0o700).create(folder)?;
        let new_file = fs::File::create_new(folder.join(FILE))?.metadata()?;
        let temporary_folders = volatile::temporary_folders();
        let entries =
            temporary_folders.iter().flat_map(|folder| fs::read_dir(Bytes(folder.clone()).as_path()));
        let setup = Self {
            start: env::current_dir().ok().map(Bytes::from),
            home: env::var_os("HOME").and_then(|home| fs::canonicalize(home).ok()).map(Bytes::from),
            old_names: entries.flatten().flatten().map(|entry| entry.file_name().into()).collect(),
            temporary_folders,
            own: own.iter().map(|path| resolve(path).into()).collect(),
            streams: Streams::current()?,
            began: new_file.modified()?,
            file_mode: new_file.mode() & 0o777,
        };
        fs::write(folder.join(FILE), postcard::to_stdvec(&setup).map_err(io::Error::other)?)?;
        Ok(setup)
    }

    pub(super) fn read(folder: &Path) -> io::Result<Self> {
        postcard::from_bytes(&fs::read(folder.join(FILE))?).map_err(io::Error::other)
    }

    /// Each temporary file or folder of the script that `text` names, and the offset of its name.
    pub fn temporary_paths(&self, text: &[u8]) -> Vec<(Range<usize>, usize)> {
        let mut paths = volatile::in_temporary_folders(text, &self.temporary_folders);
        paths.retain(|(path, name)| {
            let (path, name) = (Bytes::from(&text[path.clone()]), Bytes::from(&text[*name..path.end]));
            let holds = |folder: &Bytes| folder.as_path().starts_with(path.as_path());
            // What `mktemp` or Python's `tempfile` has left from an earlier run is temporary all the same.
            let is_pythons = name.starts_with(b"tmp") && name.len() == "tmpXXXXXXXX".len();
            let is_made_up = is_pythons || volatile::made_by_mktemp(&name).next().is_some();
            let is_new = is_made_up || !self.old_names.contains(&name);
            is_new && !self.start.iter().chain(&self.home).chain(&self.own).any(holds)
        });
        paths
    }

    /// Whether `path` is below the start folder, and not in a folder for temporary files there.
    pub(super) fn is_below_start(&self, path: &Path) -> bool {
        self.start.as_ref().is_some_and(|start| {
            let mut between = path.ancestors().take_while(|folder| *folder != start.as_path());
            path.starts_with(start.as_path()) && !between.any(|folder| self.is_temporary_folder(folder))
        })
    }

    /// Whether `path` is below the start folder, or is or is in a temporary path of the script.
    pub(super) fn is_scripts(&self, path: &Path) -> bool {
        let temporary = self.temporary_paths(path.as_os_str().as_encoded_bytes());
        temporary.first().is_some_and(|(found, _)| found.start == 0) || self.is_below_start(path)
    }

    pub fn is_temporary_folder(&self, path: &Path) -> bool {
        self.temporary_folders.iter().any(|folder| folder == path.as_os_str().as_encoded_bytes())
    }

    /// Whether cmdshim writes `path`, in this recording or in one beside it.
    pub(super) fn is_own(&self, path: &Path) -> bool {
        let is_draft = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".cmdshim-"));
        is_draft || self.own.iter().any(|own| path.starts_with(own.as_path()))
    }
}

/// The absolute path, with the links resolved in as much of it as exists.
pub(crate) fn resolve(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let resolved =
        path.ancestors().find_map(|above| Some((above.canonicalize().ok()?, path.strip_prefix(above).ok()?)));
    resolved.map_or(path.clone(), |(above, rest)| above.components().chain(rest.components()).collect())
}
