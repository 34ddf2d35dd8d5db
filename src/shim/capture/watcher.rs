//! Runs in `record`, and tells each call which paths changed while it ran.
//!
//! The start folder is walked once, to give each folder an inotify watch. A call connects before
//! its command starts and asks again when that has ended. Both times the kernel's queue is emptied
//! first, so no change is counted to the wrong side of either moment.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::{fs, io, thread};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags as Mask, InitFlags, Inotify, InotifyEvent, WatchDescriptor};

use super::Setup;
use super::changes::{Change, Changes, Ending, Request, entries, receive, send};
use super::rivals::Claims;
use crate::process;
use crate::rule::Bytes;
use crate::sandbox::{Dir, channel};

/// The most folders to watch, and the most changed paths to keep for one call.
const MOST_FOLDERS: usize = 50_000;
const MOST_CHANGES: usize = 50_000;
/// How many of the folders in `HOME` are watched, only so that a change there can be warned of.
const MOST_IN_HOME: usize = 200;

struct Watcher {
    inotify: Arc<Inotify>,
    setup: Arc<Setup>,
    /// Each watched folder, and whether the folders below it are watched too.
    folders: HashMap<WatchDescriptor, (PathBuf, bool)>,
    /// The hashes of the paths that were there at first.
    old: HashSet<u64>,
    hasher: RandomState,
    unwatched: Option<Bytes>,
    running: BTreeMap<usize, Running>,
}

struct Running {
    party: Arc<Party>,
    /// The calls that have run at the same time.
    rivals: Vec<Arc<Party>>,
    changes: Changes,
}

struct Party {
    claims: Claims,
    /// How it ended, and the paths that had changed by then.
    end: OnceLock<(Ending, HashSet<PathBuf>)>,
}

impl Party {
    /// Whether this call fed a pipeline and cannot have written `path`, as in `curl | tar x`: it had
    /// ended by then, or wrote too little.
    fn only_fed(&self, path: &Path) -> bool {
        let Some((ending, seen)) = self.end.get().filter(|(ending, _)| ending.feeds_pipe) else {
            return false;
        };
        let length = fs::symlink_metadata(path).map_or(0, |file| file.len());
        !seen.contains(path) || ending.written.is_some_and(|written| written < length.max(1))
    }
}

/// Why a tree is being walked.
#[derive(Clone, Copy, PartialEq)]
enum Tree {
    Start,
    Temporary,
    /// It has just appeared, perhaps with content that came before its watch.
    New,
}

/// Starts the threads that answer calls until the process ends.
pub(super) fn start(dir: &Dir, setup: &Arc<Setup>) -> io::Result<()> {
    let inotify = Arc::new(Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?);
    let mut watcher = Watcher {
        inotify: inotify.clone(),
        setup: setup.clone(),
        folders: HashMap::new(),
        old: HashSet::new(),
        hasher: RandomState::new(),
        unwatched: None,
        running: BTreeMap::new(),
    };
    if let Some(home) = setup.home.as_ref().map(Bytes::as_path) {
        let folders = entries(home).filter(|path| path.is_dir() && !setup.is_temporary_folder(path));
        for folder in folders.take(MOST_IN_HOME).chain([home.into()]) {
            let _ = watcher.watch(&folder, false);
        }
    }
    setup.start.iter().for_each(|start| watcher.watch_tree(start.as_path(), Tree::Start));

    let listener = channel::listen(dir)?;
    let watcher = Arc::new(Mutex::new(watcher));
    let shared = watcher.clone();
    thread::Builder::new().spawn(move || {
        for (id, call) in listener.incoming().flatten().enumerate() {
            let watcher = shared.clone();
            // A call that gets no answer walks the folders itself.
            let _ = thread::Builder::new().spawn(move || {
                let _ = serve(&watcher, id, call);
                caught_up(&watcher).running.remove(&id);
            });
        }
    })?;
    // The kernel's queue is short, so it is also emptied while commands run.
    thread::Builder::new().spawn(move || {
        let wait = || poll(&mut [PollFd::new(inotify.as_fd(), PollFlags::POLLIN)], PollTimeout::NONE);
        while let Ok(_) | Err(Errno::EINTR) = wait() {
            drop(caught_up(&watcher));
        }
    })?;
    Ok(())
}

fn serve(watcher: &Mutex<Watcher>, id: usize, mut call: UnixStream) -> io::Result<()> {
    let request = receive(&mut call)?;
    caught_up(watcher).begin(id, request);
    send(&mut call, &())?;
    let ending = receive(&mut call)?;
    let changes = caught_up(watcher).take_changes(id, ending);
    send(&mut call, &changes.paths.is_empty())?;
    // The call now looks for open files. A rival that has closed one meanwhile has also begun.
    receive::<()>(&mut call)?;
    let changes = caught_up(watcher).end(id, changes);
    send(&mut call, &changes)
}

/// The watcher, once it knows of every change so far.
fn caught_up(watcher: &Mutex<Watcher>) -> MutexGuard<'_, Watcher> {
    // More reads than a full queue takes, so that a writer that never stops cannot hold the lock.
    const MOST_READS: usize = 2000;
    let mut watcher = watcher.lock().unwrap_or_else(PoisonError::into_inner);
    for _ in 0..MOST_READS {
        let Ok(events) = watcher.inotify.read_events() else {
            break;
        };
        events.into_iter().for_each(|event| watcher.apply(event));
    }
    watcher
}

impl Watcher {
    fn begin(&mut self, id: usize, request: Request) {
        for folder in &request.folders {
            self.watch_tree(folder.as_path(), Tree::Temporary);
        }
        let party = Arc::new(Party { claims: request.claims, end: OnceLock::new() });
        let rivals = self.running.values().map(|other| other.party.clone()).collect();
        self.running.values_mut().for_each(|other| other.rivals.push(party.clone()));
        self.running.insert(id, Running { party, rivals, changes: Changes::default() });
    }

    fn take_changes(&mut self, id: usize, ending: Ending) -> Changes {
        let Some(Running { party, changes, .. }) = self.running.get_mut(&id) else {
            return Changes::default();
        };
        let _ = party.end.set((ending, changes.paths.keys().map(|path| path.as_path().into()).collect()));
        std::mem::take(changes)
    }

    /// Marks in `changes` what another call may have done, and leaves that call's output out.
    fn end(&mut self, id: usize, mut changes: Changes) -> Changes {
        let Some(Running { party, rivals, .. }) = self.running.remove(&id) else {
            return Changes::default();
        };
        changes.paths.retain(|path, _| rivals.iter().all(|rival| !rival.claims.streams.contains(path)));
        for (path, change) in &mut changes.paths {
            let (path, ours) = (path.as_path(), &party.claims);
            change.is_disputed = !rivals.iter().all(|rival| {
                ours.outweigh(&rival.claims, path) || (ours.is_fed_by_pipe && rival.only_fed(path))
            });
        }
        changes.unwatched.extend(self.unwatched.clone());
        changes
    }

    fn apply(&mut self, event: InotifyEvent) {
        if event.mask.contains(Mask::IN_Q_OVERFLOW) {
            self.unwatched = self.setup.start.clone();
        } else if event.mask.contains(Mask::IN_IGNORED) {
            self.folders.remove(&event.wd);
        } else if let (Some((folder, is_deep)), Some(name)) = (self.folders.get(&event.wd), event.name) {
            let (path, is_deep) = (folder.join(name), *is_deep);
            let is_new = event.mask.intersects(Mask::IN_CREATE | Mask::IN_MOVED_TO);
            let is_folder = event.mask.contains(Mask::IN_ISDIR);
            self.note(&path, Change { was_there: !is_new, was_folder: is_folder, ..Change::default() });
            if is_new && is_deep && is_folder {
                self.watch_tree(&path, Tree::New);
            }
        }
    }

    fn note(&mut self, path: &Path, mut change: Change) {
        change.is_old = self.old.contains(&self.hasher.hash_one(path));
        for Running { changes, .. } in self.running.values_mut() {
            if changes.paths.len() < MOST_CHANGES {
                changes.paths.entry(path.as_os_str().into()).or_insert(change);
            } else if changes.unwatched.is_empty() {
                changes.unwatched.extend(self.setup.start.clone());
            }
        }
    }

    /// Upper levels are first, so they have their watches if there are not enough for all.
    fn watch_tree(&mut self, top: &Path, tree: Tree) {
        let device = |path: &Path| fs::metadata(path).map(|folder| folder.dev()).ok();
        let (mut queue, own_device) = (VecDeque::from([top.to_path_buf()]), device(top));
        while let Some(folder) = queue.pop_front().filter(|_| process::received_signal().is_none()) {
            // `/proc`, if the script starts in `/`.
            let is_system = device(&folder) != own_device && folder.parent() == Some(Path::new("/"));
            if is_system
                || self.setup.is_own(&folder)
                || (folder != top && self.setup.is_temporary_folder(&folder))
            {
                continue;
            }
            match self.watch(&folder, true) {
                Ok(false) if tree == Tree::Temporary => continue,
                Ok(_) => {}
                Err(Errno::ENOSPC) => return self.unwatched = Some(top.as_os_str().into()),
                Err(_) => continue,
            }
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                let path = entry.path();
                match tree {
                    Tree::Start => _ = self.old.insert(self.hasher.hash_one(&path)),
                    Tree::New => self.note(&path, Change::default()),
                    Tree::Temporary => {}
                }
                queue.extend(entry.file_type().is_ok_and(|kind| kind.is_dir()).then_some(path));
            }
        }
    }

    /// Returns whether the folder had no watch yet.
    fn watch(&mut self, folder: &Path, is_deep: bool) -> nix::Result<bool> {
        if self.folders.len() >= MOST_FOLDERS {
            return Err(Errno::ENOSPC);
        }
        let changes = Mask::IN_CREATE | Mask::IN_MODIFY | Mask::IN_ATTRIB | Mask::IN_MOVE | Mask::IN_DELETE;
        let watch = self.inotify.add_watch(folder, changes | Mask::IN_ONLYDIR | Mask::IN_DONT_FOLLOW)?;
        Ok(self.folders.insert(watch, (folder.into(), is_deep)).is_none())
    }
}
