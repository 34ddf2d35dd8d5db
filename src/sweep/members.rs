//! Finds the processes of a run, and ends them.
//!
//! On Linux a member is in the run's session, has the run's sandbox in its environment, or descends
//! from a member. So a daemon that left the session is found too. Elsewhere it is the process group.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;

use crate::sandbox::DIR_VARIABLE;

pub(super) struct Members {
    root: Pid,
    /// `CMDSHIM_DIR=...`, as an environment holds it.
    mark: Option<Vec<u8>>,
    /// Those that were alive at the last look.
    known: BTreeSet<i32>,
    start: Instant,
}

struct Process {
    pid: i32,
    parent: i32,
    session: i32,
}

impl Members {
    pub fn new(root: Pid, sandbox: Option<&OsStr>) -> Self {
        let mark = sandbox.map(|dir| [DIR_VARIABLE.as_bytes(), b"=", dir.as_encoded_bytes()].concat());
        Self { root, mark, known: BTreeSet::new(), start: Instant::now() }
    }

    pub fn are_gone_within(&mut self, patience: Duration) -> bool {
        let start = Instant::now();
        while self.look() {
            if start.elapsed() >= patience {
                return false;
            }
            thread::sleep(Duration::from_millis(5));
        }
        true
    }

    /// SIGTERM comes first, so that a script's traps can remove its temporary files.
    pub fn end(mut self, grace: Duration) {
        self.signal(Signal::SIGTERM);
        if self.are_gone_within(grace) {
            return;
        }
        // A member may start another between the look and the signal.
        for _ in 0..100 {
            self.signal(Signal::SIGKILL);
            if self.are_gone_within(Duration::from_millis(10)) {
                return;
            }
        }
    }

    fn signal(&mut self, signal: Signal) {
        self.look();
        let _ = killpg(self.root, signal);
        let in_other_groups = |pid: &Pid| nix::unistd::getpgid(Some(*pid)) != Ok(self.root);
        for pid in self.known.iter().copied().map(Pid::from_raw).filter(in_other_groups) {
            let _ = kill(pid, signal);
        }
    }

    /// Whether any member is alive.
    fn look(&mut self) -> bool {
        let Some(processes) = self.candidates() else { return killpg(self.root, None).is_ok() };
        let is_member = |process: &&Process| {
            process.session == self.root.as_raw()
                || self.known.contains(&process.pid)
                || self.is_marked(process)
        };
        let mut members: BTreeSet<_> =
            processes.iter().filter(is_member).map(|process| process.pid).collect();
        while let Some(child) = processes
            .iter()
            .find(|process| members.contains(&process.parent) && !members.contains(&process.pid))
        {
            members.insert(child.pid);
        }
        self.known = members;
        !self.known.is_empty()
    }

    /// The live processes that may be members. `None` without Linux's `/proc`.
    fn candidates(&self) -> Option<Vec<Process>> {
        // Reading about every process would cost more than a short run does. Ids are given out in
        // order, so in a short run only the higher ones are new, unless the count has started over.
        let newest: i32 =
            fs::read_to_string("/proc/loadavg").ok()?.split_whitespace().last()?.parse().ok()?;
        let is_in_order = self.start.elapsed() < Duration::from_secs(1) && newest >= self.root.as_raw();
        let oldest = if is_in_order { self.root.as_raw() } else { 0 };
        let names = fs::read_dir("/proc").ok()?.flatten().map(|entry| entry.file_name());
        let pids = names.filter_map(|name| name.to_str()?.parse().ok());
        Some(pids.filter(|&pid| pid >= oldest).filter_map(Process::read).collect())
    }

    fn is_marked(&self, process: &Process) -> bool {
        let Some(mark) = &self.mark else { return false };
        let environment = fs::read(format!("/proc/{}/environ", process.pid)).unwrap_or_default();
        environment.split(|&byte| byte == 0).any(|variable| variable == mark)
    }
}

impl Process {
    /// `None` for one that has ended.
    fn read(pid: i32) -> Option<Self> {
        let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
        // The fields follow the program's name, which is in brackets and may hold anything.
        let fields = str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
        let [state, parent, _group, session, ..] = fields.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        (state != "Z").then_some(Self { pid, parent: parent.parse().ok()?, session: session.parse().ok()? })
    }
}
