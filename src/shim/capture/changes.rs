//! Which paths changed while a command ran.
//!
//! On Linux the [`watcher`](super::watcher) in `record` knows, at no cost for what did not change.
//! Where it cannot be asked, a walk of limited length compares time stamps.

use std::collections::{BTreeMap, VecDeque};
use std::fs::{self, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Setup;
use super::rivals::Claims;
use crate::rule::Bytes;
use crate::sandbox::{Dir, channel};

/// How many entries a walk looks at.
const LONGEST_WALK: usize = 20_000;
/// The longest that a file system's clock stands still.
pub(super) const TICK: Duration = Duration::from_millis(11);

/// What a call tells the watcher before its command starts.
#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    /// Temporary folders to watch from now on.
    pub folders: Vec<Bytes>,
    pub claims: Claims,
}

/// What a call tells the watcher when its command has ended.
#[derive(Serialize, Deserialize)]
pub(super) struct Ending {
    /// Whether its output went into a pipe of the script's.
    pub feeds_pipe: bool,
    /// How many bytes it wrote besides its output, if the system tells.
    pub written: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Changes {
    pub paths: BTreeMap<Bytes, Change>,
    /// Folders in which changes may have been missed.
    pub unwatched: Vec<Bytes>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Change {
    /// Whether the path was there before the call.
    pub was_there: bool,
    pub was_folder: bool,
    /// Whether it was there before the recording.
    pub is_old: bool,
    /// Whether another call may as well have changed it.
    pub is_disputed: bool,
}

pub(super) struct Lookout {
    watcher: Option<UnixStream>,
    folders: Vec<Bytes>,
    /// When the command started, by the file system's clock.
    pub since: SystemTime,
}

impl Lookout {
    pub fn post(dir: &Dir, request: Request) -> io::Result<Self> {
        let ask = |mut watcher: UnixStream| {
            send(&mut watcher, &request)?;
            receive::<()>(&mut watcher).map(|()| watcher)
        };
        let watcher = channel::connect(dir).and_then(ask).ok();
        if watcher.is_none() {
            // What the script has just written must be older than what the command will write.
            std::thread::sleep(TICK);
        }
        let since = tempfile::tempfile_in(dir.captures())?.metadata()?.modified()?;
        Ok(Self { watcher, folders: request.folders, since })
    }

    /// If the watcher saw any, `meanwhile` runs before it decides which of them are other calls'.
    pub fn changes(self, setup: &Setup, ending: &Ending, meanwhile: impl FnOnce()) -> Changes {
        let ask = |mut watcher| {
            send(&mut watcher, ending)?;
            let is_empty: bool = receive(&mut watcher)?;
            if !is_empty {
                meanwhile();
            }
            send(&mut watcher, &())?;
            receive(&mut watcher)
        };
        self.watcher.and_then(|watcher| ask(watcher).ok()).unwrap_or_else(|| {
            let mut changes = Changes::default();
            for folder in setup.start.iter().chain(&self.folders) {
                changes.walk(folder.as_path(), self.since, setup);
            }
            changes
        })
    }
}

impl Changes {
    /// Adds `top` and what is below it, as far as they have changed `since`. Upper levels are first.
    pub fn walk(&mut self, top: &Path, since: SystemTime, setup: &Setup) {
        let mut queue = VecDeque::from([top.to_path_buf()]);
        for _ in 0..LONGEST_WALK {
            let Some(path) = queue.pop_front() else {
                return;
            };
            let Some(file) = fs::symlink_metadata(&path).ok().filter(|_| !setup.is_own(&path)) else {
                continue;
            };
            let is_born_before = |time| file.created().is_ok_and(|born| born < time);
            let change = Change {
                was_there: is_born_before(since),
                was_folder: file.is_dir(),
                is_old: is_born_before(setup.began),
                is_disputed: false,
            };
            // A folder's time stamp also moves when only its entries change.
            if changed_at(&file) >= since && !(file.is_dir() && change.was_there) {
                self.paths.entry(path.clone().into()).or_insert(change);
            }
            if file.is_dir() && (path == top || !setup.is_temporary_folder(&path)) {
                queue.extend(entries(&path).take(LONGEST_WALK.saturating_sub(queue.len())));
            }
        }
        self.unwatched.push(top.as_os_str().into());
    }
}

pub(super) fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Unlike the time of the last write, this is one that `tar` and `cp -p` cannot set.
pub(super) fn changed_at(file: &Metadata) -> SystemTime {
    UNIX_EPOCH + Duration::new(file.ctime().try_into().unwrap_or(0), file.ctime_nsec() as u32)
}

pub(super) fn send(to: &mut UnixStream, message: &impl Serialize) -> io::Result<()> {
    let bytes = postcard::to_stdvec(message).map_err(io::Error::other)?;
    to.write_all(&[&bytes.len().to_le_bytes()[..], &bytes].concat())
}

pub(super) fn receive<T: DeserializeOwned>(from: &mut UnixStream) -> io::Result<T> {
    let (mut length, mut bytes) = ([0; size_of::<usize>()], Vec::new());
    from.read_exact(&mut length)?;
    from.take(usize::from_le_bytes(length) as u64).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
