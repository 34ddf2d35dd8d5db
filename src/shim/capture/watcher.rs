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
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fs, io, thread};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags as Mask, InitFlags, Inotify, InotifyEvent, WatchDescriptor};

use super::Setup;
use super::changes::{Change, Changes, Request, entries, receive, send};
use crate::rule::Bytes;
use crate::sandbox::{Dir, channel};
use crate::shim::child;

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
    claims: Arc<Vec<Bytes>>,
    /// The claims of the calls that have run at the same time.
    rivals: Vec<Arc<Vec<Bytes>>>,
    changes: Changes,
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
    receive::<()>(&mut call)?;
    let changes = caught_up(watcher).take_changes(id);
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
        let claims = Arc::new(request.claims);
        let rivals = self.running.values().map(|other| other.claims.clone()).collect();
        self.running.values_mut().for_each(|other| other.rivals.push(claims.clone()));
        self.running.insert(id, Running { claims, rivals, changes: Changes::default() });
    }

    fn take_changes(&mut self, id: usize) -> Changes {
        self.running.get_mut(&id).map(|call| std::mem::take(&mut call.changes)).unwrap_or_default()
    }

    /// Leaves out of `changes` what another call has a nearer claim to.
    fn end(&mut self, id: usize, mut changes: Changes) -> Changes {
        let Some(Running { claims, rivals, .. }) = self.running.remove(&id) else {
            return Changes::default();
        };
        changes.paths.retain(|path, change| {
            let nearness = |claims: &[Bytes]| {
                let above = claims.iter().filter(|claim| path.as_path().starts_with(claim.as_path()));
                above.map(|claim| claim.len()).max()
            };
            let (ours, theirs) = (nearness(&claims), rivals.iter().map(|claims| nearness(claims)).max());
            change.is_disputed = theirs == Some(ours);
            theirs.is_none_or(|theirs| theirs <= ours)
        });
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
            self.note(&path, !is_new);
            if is_new && is_deep && event.mask.contains(Mask::IN_ISDIR) {
                self.watch_tree(&path, Tree::New);
            }
        }
    }

    fn note(&mut self, path: &Path, was_there: bool) {
        let change =
            Change { was_there, is_old: self.old.contains(&self.hasher.hash_one(path)), is_disputed: false };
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
        while let Some(folder) = queue.pop_front().filter(|_| child::received_signal().is_none()) {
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
                    Tree::New => self.note(&path, false),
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
