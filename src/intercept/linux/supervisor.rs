//! Follows CMD's tree of processes from its start to the end of the last one.

use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::sys::signal::{SigSet, Signal};
use nix::unistd::Pid;

use super::calls::{Next, Stopped, Thread};
use super::policy::Policy;
use super::refusal::{Sequel, adopt_in_background};
use super::tracee::{self, Event, Resume, Tracee};
use crate::error::{Context, Error, Result};
use crate::process;
use crate::rule::{Outcome, Rows, command_line};
use crate::sandbox::Dir;
use crate::shim::FAILED;
use crate::{terminal, text};

/// How long what CMD left running may go on, and then how long it has between SIGTERM and SIGKILL.
const GRACE: Duration = Duration::from_secs(1);
const TIME_TO_END: Duration = Duration::from_millis(500);
/// How long the tree has to act on Ctrl-Z, as an editor must to restore the terminal, before this process stops too.
const TIME_TO_SUSPEND: Duration = Duration::from_millis(100);
/// How often to look for events while a time limit runs.
const POLL: Duration = Duration::from_micros(200);
/// How many of the processes that were left running are named.
const NAMED: usize = 10;

const JOB_CONTROL: [Signal; 3] = [Signal::SIGTSTP, Signal::SIGTTIN, Signal::SIGTTOU];

pub(super) struct Supervisor<'a> {
    dir: &'a Dir,
    policy: &'a mut Policy,
    threads: BTreeMap<Tracee, Thread>,
    /// The processes that are logging a refusal or adding a stub, each with the caller that waits for it.
    loggers: BTreeMap<Pid, (Tracee, Sequel)>,
    command: Tracee,
    state: State,
    /// When to act on a signal of job control.
    suspend_at: Option<Instant>,
    /// The first thing that went wrong and is not in the log.
    error: Option<Error>,
}

enum State {
    Starting,
    Running,
    Ended(Outcome),
}

impl<'a> Supervisor<'a> {
    pub fn new(dir: &'a Dir, policy: &'a mut Policy, command: Tracee) -> Self {
        let (threads, loggers) = (BTreeMap::from([(command, Thread::default())]), BTreeMap::new());
        Self { dir, policy, threads, loggers, command, state: State::Starting, suspend_at: None, error: None }
    }

    /// Returns how CMD ended, once nothing is left of its tree.
    pub fn run(mut self) -> Result<Outcome> {
        // While this process is stopped, no signal reaches the tree. So it chooses its own moment.
        let _ = SigSet::from_iter(JOB_CONTROL).thread_block();
        let outcome = loop {
            match &self.state {
                State::Ended(outcome) => break outcome.clone(),
                _ => self.serve(true)?,
            }
        };
        self.end_the_rest()?;
        let _ = SigSet::from_iter(JOB_CONTROL).thread_unblock();
        self.error.map_or(Ok(outcome), Err)
    }

    fn end_the_rest(&mut self) -> Result<()> {
        self.serve_for(GRACE)?;
        let is_process = |tracee: &Tracee| tracee.status("Tgid") == Some(tracee.0);
        let left: Vec<_> = self.threads.keys().copied().filter(is_process).collect();
        if !left.is_empty() {
            terminal::warn(name_all(&left));
        }
        for process in left {
            process.kill(Signal::SIGTERM);
        }
        self.serve_for(TIME_TO_END)?;
        while !self.is_done() {
            for tracee in self.threads.keys() {
                tracee.kill(Signal::SIGKILL);
            }
            self.serve(true)?;
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.threads.is_empty() && self.loggers.is_empty()
    }

    fn serve_for(&mut self, time: Duration) -> Result<()> {
        let start = Instant::now();
        while !self.is_done() && start.elapsed() < time {
            self.serve(false)?;
        }
        Ok(())
    }

    /// Handles one event, or waits a little for one.
    fn serve(&mut self, may_block: bool) -> Result<()> {
        if self.suspend_at.take_if(|time| *time <= Instant::now()).is_some() {
            // This stops the process if it got the signal too, and no SIGCONT has come since.
            let signals = SigSet::from_iter(JOB_CONTROL);
            let _ = signals.thread_unblock().and_then(|()| signals.thread_block());
        }
        let event = tracee::wait(may_block && self.suspend_at.is_none());
        let Some((tracee, event)) = event.context(|| "cannot wait for the command")? else {
            thread::sleep(POLL);
            return Ok(());
        };
        let handled = self.handle(tracee, event);
        self.fail_closed(tracee, handled);
        Ok(())
    }

    /// A thread that cannot be steered must not go on. One that was killed meanwhile will report its end.
    fn fail_closed(&mut self, tracee: Tracee, result: nix::Result<()>) {
        if let Some(cause) = result.err().filter(|&cause| cause != Errno::ESRCH) {
            tracee.kill(Signal::SIGKILL);
            self.fail(format!("cannot intercept process {}, so it was killed: {}", tracee.0, cause.desc()));
        }
    }

    fn fail(&mut self, message: impl Into<String>) {
        self.error.get_or_insert(Error::new(message));
    }

    fn handle(&mut self, tracee: Tracee, event: Event) -> nix::Result<()> {
        let next = match event {
            Event::Entering | Event::Returning => self.in_system_call(tracee, &event)?,
            Event::Executed => self.executed(tracee)?,
            Event::Forked => {
                let (new, is_released) = (tracee.other_thread()?, self.is_released(tracee));
                if !self.threads.contains_key(&new) && !new.is_gone() {
                    self.threads.entry(new).or_default().is_released = is_released;
                }
                Next::Resume(Resume::Run)
            }
            Event::Ready | Event::Suspended => {
                self.meet(tracee);
                Next::Resume(if matches!(event, Event::Ready) { Resume::Run } else { Resume::Suspended })
            }
            Event::Signal(number) => {
                if JOB_CONTROL.iter().any(|&signal| signal as i32 == number) {
                    self.suspend_at.get_or_insert_with(|| Instant::now() + TIME_TO_SUSPEND);
                }
                Next::Resume(Resume::WithSignal(number))
            }
            Event::Ended(outcome) => {
                self.ended(tracee, outcome);
                return Ok(());
            }
        };
        match next {
            Next::Resume(how) => tracee.resume(how),
            Next::Refuse(refusal, sequel) => {
                self.loggers.insert(refusal.log_in_background(self.dir, tracee)?, (tracee, sequel));
                Ok(())
            }
            Next::Adopt(command) => {
                self.loggers.insert(adopt_in_background(self.dir, &command)?, (tracee, Sequel::Retry));
                Ok(())
            }
        }
    }

    fn in_system_call(&mut self, tracee: Tracee, event: &Event) -> nix::Result<Next> {
        let mut thread = self.threads.remove(&tracee).unwrap_or_default();
        let is_starting = matches!(self.state, State::Starting);
        let mut stopped =
            Stopped { tracee, thread: &mut thread, policy: self.policy, dir: self.dir, is_starting };
        let next = match event {
            Event::Entering => stopped.entering(|other| self.threads.contains_key(&other)),
            _ => stopped.returning(),
        };
        self.threads.insert(tracee, thread);
        next
    }

    fn executed(&mut self, tracee: Tracee) -> nix::Result<Next> {
        // The thread that made the call has taken over the id of its process.
        let caller = self.threads.remove(&tracee.other_thread()?).unwrap_or_default();
        let was_judged = caller.was_judged();
        self.threads.insert(tracee, caller);
        if matches!(self.state, State::Starting) {
            self.state = State::Running;
            process::relay_to(Some(tracee.0));
            if !was_judged {
                tracee.kill(Signal::SIGKILL);
                self.fail("cannot intercept: a seccomp listener that is already in place takes every execve");
                return Ok(Next::Resume(Resume::Run));
            }
        }
        let thread = self.threads.entry(tracee).or_default();
        Ok(Stopped { tracee, thread, policy: self.policy, dir: self.dir, is_starting: false }.executed())
    }

    /// Takes note of a new thread that reports before the one that started it does.
    fn meet(&mut self, tracee: Tracee) {
        if self.threads.contains_key(&tracee) {
            return;
        }
        let is_released = self.threads.values().any(|thread| thread.is_released) && {
            let process = tracee.status("Tgid").filter(|&process| process != tracee.0);
            process.or_else(|| tracee.status("PPid")).is_some_and(|starter| self.is_released(Tracee(starter)))
        };
        self.threads.entry(tracee).or_default().is_released = is_released;
    }

    fn is_released(&self, tracee: Tracee) -> bool {
        self.threads.get(&tracee).is_some_and(|thread| thread.is_released)
    }

    fn ended(&mut self, tracee: Tracee, outcome: Outcome) {
        self.threads.remove(&tracee);
        if let Some((caller, sequel)) = self.loggers.remove(&tracee.0) {
            if outcome != Outcome::Exit(0) {
                self.fail("a program was refused, and that could not be logged");
            }
            if self.threads.contains_key(&caller) {
                let concluded = match sequel {
                    Sequel::Retry if outcome == Outcome::Exit(0) => self.handle(caller, Event::Entering),
                    _ => conclude(caller, sequel),
                };
                self.fail_closed(caller, concluded);
            }
        } else if tracee == self.command {
            process::relay_to(None);
            self.state = State::Ended(outcome);
        }
    }
}

fn conclude(caller: Tracee, sequel: Sequel) -> nix::Result<()> {
    match sequel {
        Sequel::Exit | Sequel::Retry => caller.exit_instead(FAILED)?,
        Sequel::Kill => caller.kill(Signal::SIGKILL),
        Sequel::Resume => {}
    }
    caller.resume(Resume::Run)
}

fn name_all(processes: &[Tracee]) -> Rows {
    let mut rows = Rows::new("ending what the command left running");
    for process in processes.iter().take(NAMED) {
        let line = process.command_line();
        let name = line.first().map(|name| String::from_utf8_lossy(name)).unwrap_or_default();
        rows.row(process.0, command_line(&name, line.get(1..).unwrap_or_default()));
    }
    if processes.len() > NAMED {
        rows.line(format_args!("[{}]", text::count((processes.len() - NAMED) as u64, "other")));
    }
    rows
}
