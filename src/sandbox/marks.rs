//! Marks for calls that have started and are not in the log.
//!
//! A mark is a symlink whose text is the command's name. Making one needs no descriptor, no file size
//! and no disk block, and another user can be let make one without seeing anything. Most calls are
//! logged at once and leave none.

use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, io, mem, process, thread};

use nix::errno::Errno;
use nix::sys::signal::kill;
use nix::unistd::{Pid, geteuid};

use super::{Dir, Fault, MARKS, unless_absent};
use crate::error::{Context, Result};
use crate::text;

/// Everyone may add an entry, and only the owner may list them or remove another's.
pub(super) const FOLDER_MODE: u32 = 0o1733;
/// How long a check waits for a call that is under way.
const PATIENCE: Duration = Duration::from_secs(1);

/// The mark of the call that this process is.
pub(super) struct OwnMark {
    command: String,
    state: Mutex<State>,
}

enum State {
    Unmarked,
    Marked(PathBuf),
    Accounted,
}

impl OwnMark {
    pub fn new(command: &str) -> Self {
        Self { command: command.into(), state: Mutex::new(State::Unmarked) }
    }

    /// Called before anything that may block or kill a call that is not logged yet.
    pub fn leave(&self, dir: &Dir) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if matches!(*state, State::Unmarked) {
            *state = State::Marked(make(dir, &format!("call-{}", process::id()), &self.command));
        }
    }

    /// Called once the ledger knows of the call.
    pub fn erase(&self) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let State::Marked(path) = mem::replace(&mut *state, State::Accounted) {
            let _ = fs::remove_file(path);
        }
    }
}

/// Marks a call that was refused because another user owns the sandbox.
pub(super) fn leave_for_other_user(dir: &Dir, command: &str) {
    make(dir, &format!("user-{}", geteuid()), command);
}

fn make(dir: &Dir, label: &str, command: &str) -> PathBuf {
    // The time keeps apart two callers of one number.
    let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    let path = dir.0.join(MARKS).join(format!("{label}-{time}"));
    let _ = symlink(command, &path);
    path
}

/// A mark, as a check finds it.
pub(super) struct Mark {
    path: PathBuf,
    command: String,
    by: Caller,
}

enum Caller {
    Process(i32),
    User(u32),
}

impl Mark {
    pub fn all(dir: &Dir) -> Result<Vec<Self>> {
        let folder = dir.0.join(MARKS);
        let entries = fs::read_dir(&folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let entries = entries.context(|| format!("cannot read {}", text::path(&folder)))?;
        let mut marks: Vec<_> = entries.iter().filter_map(|entry| Self::parse(entry.path())).collect();
        marks.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(marks)
    }

    fn parse(path: PathBuf) -> Option<Self> {
        let by = match path.file_name()?.to_str()?.split('-').collect::<Vec<_>>()[..] {
            ["call", pid, _] => Caller::Process(pid.parse().ok()?),
            ["user", uid, _] => Caller::User(uid.parse().ok()?),
            _ => return None,
        };
        let command = path.read_link().ok()?.to_string_lossy().into_owned();
        Some(Self { path, command, by })
    }

    fn is_under_way(&self) -> bool {
        matches!(self.by, Caller::Process(pid) if kill(Pid::from_raw(pid), None) != Err(Errno::ESRCH))
    }

    /// `None` while the call may yet be logged.
    pub fn fault(&self) -> Option<Fault> {
        let command = self.command.clone();
        match self.by {
            _ if self.is_under_way() => None,
            // Its call may have been logged, and have ended, since the marks were listed.
            Caller::Process(_) => self.path.is_symlink().then_some(Fault::Killed { command }),
            Caller::User(uid) => Some(Fault::OtherUser { command, uid }),
        }
    }
}

/// Waits a moment for the calls to these commands that have started and are not logged yet.
/// While there is one, no check can say that a call was not made.
pub(crate) fn await_calls(dir: &Dir, is_meant: &dyn Fn(&str) -> bool) -> Option<Fault> {
    let deadline = Instant::now() + PATIENCE;
    // A sandbox that cannot be read is for the snapshot to report.
    for mark in Mark::all(dir).unwrap_or_default().into_iter().filter(|mark| is_meant(&mark.command)) {
        while mark.is_under_way() && mark.path.is_symlink() {
            if Instant::now() > deadline {
                return Some(Fault::Waiting { command: mark.command });
            }
            thread::sleep(Duration::from_millis(2));
        }
    }
    None
}

pub(super) fn erase_all(dir: &Dir) -> Result<()> {
    for Mark { path, .. } in Mark::all(dir)? {
        unless_absent(fs::remove_file(&path)).context(|| format!("cannot remove {}", text::path(&path)))?;
    }
    Ok(())
}
