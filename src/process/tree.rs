//! CMD and every process that it starts.
//!
//! A sandbox must not be removed while one of them lives, since its `PATH` would then lead to the real
//! commands. So a tree is either [ended](Tree::end), or [left](Tree::leave) with a sandbox that refuses calls.

use std::io::{self, PipeReader, Read};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::{PoisonError, RwLock};
use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::{ForkResult, Pid, fork, setsid};
use serde_json::{Map, json};

use super::keeper::{self, News};
use super::{Launch, Stop, cannot_run, end_as, keep_sigpipe, outcome, relay_signals, relay_to};
use crate::error::{Context, Result};
use crate::fixture::Fixture;
use crate::rule::{Origin, Outcome};
use crate::sandbox::Dir;

/// How long [`Tree::run`] gives the jobs that were about to end with CMD.
const MOMENT: Duration = Duration::from_millis(100);
/// How often to send SIGKILL. A process may start another between the look for it and the signal.
const KILLS: usize = 200;

/// Shared while a program is being copied. A child that was forked then would hold the copy open
/// for writing, and running the copy would fail with ETXTBSY.
pub(crate) static NO_FORK: RwLock<()> = RwLock::new(());

pub(crate) struct Tree {
    keeper: Child,
    news: PipeReader,
    command: Option<Pid>,
    state: State,
}

#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) struct Ended {
    pub outcome: Outcome,
    /// The processes that have outlived CMD.
    pub survivors: Option<Tree>,
}

enum State {
    Running,
    /// CMD has ended, and others live on.
    Outlived(Outcome),
    Empty(Outcome),
    /// The keeper was killed, and CMD with it, so nothing is known of the others.
    Lost(Outcome),
}

impl Tree {
    /// Runs CMD to its end in this process's stead: with its streams and its terminal, and getting its signals.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn run(launch: &Launch) -> Result<Ended, Stop> {
        relay_signals();
        let mut tree = Self::start(keep_sigpipe(&mut launch.command()), || Ok(()))?;
        relay_to(tree.command);
        let outcome = loop {
            match tree.outcome() {
                Some(outcome) => break outcome,
                None => tree.listen(),
            }
        };
        relay_to(None);
        Ok(Ended { outcome, survivors: (!tree.is_empty_within(MOMENT)).then_some(tree) })
    }

    /// Starts CMD in a session of its own, which keeps Ctrl-C and the terminal from it.
    pub fn detached(launch: &Launch, [stdin, stdout, stderr]: [Stdio; 3]) -> Result<Self, Stop> {
        let mut command = launch.command();
        Self::start(command.stdin(stdin).stdout(stdout).stderr(stderr), || Ok(setsid().map(drop)?))
    }

    /// `last_step` runs in the process that becomes CMD, and may make only system calls.
    fn start(command: &mut Command, last_step: fn() -> io::Result<()>) -> Result<Self, Stop> {
        let (news, pipe) = io::pipe().context(|| "cannot start a process")?;
        let descriptor = pipe.as_raw_fd();
        // SAFETY: both steps make only system calls, which are safe between fork and exec.
        unsafe { command.pre_exec(move || keeper::split(descriptor)).pre_exec(last_step) };
        let spawned = {
            let _alone = NO_FORK.write().unwrap_or_else(PoisonError::into_inner);
            command.spawn()
        };
        drop(pipe);
        let keeper = spawned.map_err(|cause| cannot_run(command, &cause))?;
        let mut tree = Self { keeper, news, command: None, state: State::Running };
        tree.listen();
        Ok(tree)
    }

    /// This process's end of the pipe to a detached CMD.
    pub fn take_stdin(&mut self) -> Option<ChildStdin> {
        self.keeper.stdin.take()
    }

    /// How CMD itself ended, if it does so in this time.
    pub fn outcome_within(&mut self, patience: Duration) -> Option<Outcome> {
        if self.outcome().is_none() && self.has_news_within(patience) {
            self.listen();
        }
        self.outcome()
    }

    /// Whether every process is known to have ended, in this time.
    pub fn is_empty_within(&mut self, patience: Duration) -> bool {
        let start = Instant::now();
        loop {
            let time_left = patience.saturating_sub(start.elapsed());
            match self.state {
                // Where the keeper adopts no orphan, the process group of a detached CMD still finds most.
                State::Empty(_) if cfg!(target_os = "linux") || !self.signal_group(None) => return true,
                State::Empty(_) => thread::sleep(time_left.min(Duration::from_millis(5))),
                State::Lost(_) => return false,
                _ if self.has_news_within(time_left) => self.listen(),
                _ => {}
            }
            if time_left.is_zero() {
                return false;
            }
        }
    }

    /// Ends every process. SIGTERM comes first, so that a script's traps can remove its temporary files.
    /// Returns `false` if one may have survived, as one does that has become another user.
    pub fn end(&mut self, grace: Duration) -> bool {
        if self.is_empty_within(Duration::ZERO) {
            return true;
        }
        self.signal(Signal::SIGTERM);
        if self.is_empty_within(grace) {
            return true;
        }
        for _ in 0..KILLS {
            self.signal(Signal::SIGKILL);
            if self.is_empty_within(Duration::from_millis(10)) {
                return true;
            }
        }
        false
    }

    /// Lets the processes that are left live on, and has their sandbox refuse every call. A process in
    /// the background removes it after the last of them.
    pub fn leave(mut self, dir: &Dir) -> Result<()> {
        refuse_calls(dir)?;
        let (mut detached, open_until_then) = io::pipe().context(|| "cannot start a process")?;
        // SAFETY: the child takes no lock that another thread may have held, but the allocator's, which `fork` resets.
        if let Ok(ForkResult::Child) = unsafe { fork() } {
            keeper::stand_aside(self.news.as_raw_fd());
            if self.is_empty_within(Duration::MAX) {
                let _ = dir.remove();
            }
            end_as(&Outcome::Exit(0));
        }
        // Whoever waits for this process may then kill its whole group, which the child must have left.
        drop(open_until_then);
        let _ = detached.read(&mut [0]);
        Ok(())
    }

    /// Forgets a tree that is in no sandbox. What is left of it lives on.
    pub fn release(mut self) {
        // Somebody has to collect the keeper's status.
        let _ = thread::Builder::new().spawn(move || self.keeper.wait());
    }

    fn outcome(&self) -> Option<Outcome> {
        match &self.state {
            State::Running => None,
            State::Outlived(outcome) | State::Empty(outcome) | State::Lost(outcome) => Some(outcome.clone()),
        }
    }

    fn has_news_within(&self, patience: Duration) -> bool {
        let timeout = PollTimeout::try_from(patience).unwrap_or(PollTimeout::MAX);
        poll(&mut [PollFd::new(self.news.as_fd(), PollFlags::POLLIN)], timeout) == Ok(1)
    }

    /// Waits for the keeper's next news.
    fn listen(&mut self) {
        let mut bytes = [0; News::SIZE];
        match self.news.read_exact(&mut bytes).map(|()| News::decode(bytes)) {
            Ok(News::Started(command)) => self.command = Some(command),
            Ok(News::Ended(status)) => self.state = State::Outlived(outcome(ExitStatus::from_raw(status))),
            Ok(News::AllEnded(status)) => {
                let _ = self.keeper.wait();
                self.state = State::Empty(outcome(ExitStatus::from_raw(status)));
            }
            Err(_) => {
                let killed = self.keeper.wait().map_or(Outcome::Signal(Signal::SIGKILL as i32), outcome);
                self.state = State::Lost(self.outcome().unwrap_or(killed));
            }
        }
    }

    /// The group gets it in one step, so that no script sees its child die first and goes on to its next line.
    fn signal(&self, signal: Signal) {
        let is_kept = matches!(self.state, State::Running | State::Outlived(_));
        let all = if is_kept { descendants(Pid::from_raw(self.keeper.id() as i32)) } else { Vec::new() };
        self.signal_group(Some(signal));
        for process in all {
            if nix::unistd::getpgid(Some(process)).ok() != self.command {
                let _ = kill(process, signal);
            }
        }
    }

    /// Returns whether CMD leads a process group that has a member.
    fn signal_group(&self, signal: Option<Signal>) -> bool {
        self.command.is_some_and(|group| killpg(group, signal).is_ok())
    }
}

/// Replaces each command's rules, since those may lead to the real command.
fn refuse_calls(dir: &Dir) -> Result<()> {
    dir.edit(|edit| {
        let mut commands = Map::new();
        for command in Vec::from_iter(edit.rules.stubbed().map(String::from)) {
            edit.arrange(&command, &[])?;
            let refusal = format!("cmdshim: {command} was called after its run had ended\n");
            commands.insert(command, json!([{ "stderr": refusal, "exit": super::FAILED }]));
        }
        let origin = Origin("the end of the run".into());
        edit.load(Fixture::built(json!({ "commands": commands }), origin)?).map(drop)
    })
}

/// Parents come before their children. Empty without Linux's `/proc`.
fn descendants(root: Pid) -> Vec<Pid> {
    let mut parents = Vec::new();
    for entry in fs::read_dir("/proc").into_iter().flatten().flatten() {
        if let Some(process) = entry.file_name().to_str().and_then(|name| name.parse().ok()) {
            parents.push((Pid::from_raw(process), parent_of(process)));
        }
    }
    let (mut found, mut searched) = (vec![root], 0);
    while let Some(&next) = found.get(searched) {
        found.extend(parents.extract_if(.., |(_, parent)| *parent == Some(next)).map(|(child, _)| child));
        searched += 1;
    }
    found.split_off(1)
}

fn parent_of(process: i32) -> Option<Pid> {
    let stat = fs::read(format!("/proc/{process}/stat")).ok()?;
    // The state and the parent follow the program's name, which is in brackets and may hold anything.
    let fields = str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
    fields.split_whitespace().nth(1)?.parse().ok().map(Pid::from_raw)
}
