//! Logs a program that was not run as a failed call, so that verification fails.

use std::fs;

use nix::unistd::{ForkResult, Pid, fork};

use super::program::last_part;
use super::tracee::Tracee;
use crate::error::Result;
use crate::fixture::profile::outputs;
use crate::lines::Caller;
use crate::process;
use crate::rule::{Bytes, Call, Outcome, Rows};
use crate::sandbox::{Dir, Ledger};
use crate::shim::FAILED;
use crate::terminal::Printed;
use crate::{terminal, text};

pub(super) struct Refusal {
    pub path: Bytes,
    /// Without the program's name.
    pub args: Vec<Bytes>,
    /// Each is `NAME=value`. It is empty where it is not known.
    pub env: Vec<Bytes>,
    pub reason: Reason,
}

pub(super) enum Reason {
    NotListed,
    /// It is not listed, and not there either.
    NotFound,
    /// The kernel would not execute the shim, for this cause.
    ShimFailed(&'static str),
    /// A stubbed command was loaded by a system call that could not be changed.
    Unseen,
    Unreadable,
    Tracing,
}

/// What happens to the caller once its refusal is in the log.
#[derive(Clone, Copy)]
pub(super) enum Sequel {
    /// It ends as a call that no rule matches does.
    Exit,
    /// It sees the error of its system call.
    Resume,
    /// It is the forbidden program already.
    Kill,
    /// There was no refusal, but a new stub. Its system call is judged again.
    Retry,
}

/// Gives a command blank answers. Like a refusal, that is left to a new process.
pub(super) fn adopt_in_background(dir: &Dir, command: &str) -> nix::Result<Pid> {
    in_background(|| {
        let blank = outputs::blank(command)?;
        // Two processes of the script may ask for it at once.
        dir.edit(|edit| if edit.rules.is_stubbed(command) { Ok(()) } else { edit.load(blank).map(drop) })
    })
}

/// Works in a new process, which exits 0 if that went well. The supervisor must never wait for the
/// sandbox's lock, since the shim that holds it may be waiting for the supervisor.
fn in_background(work: impl FnOnce() -> Result<()>) -> nix::Result<Pid> {
    // SAFETY: this process has one thread, so the child may do all that the parent could.
    if let ForkResult::Parent { child } = unsafe { fork() }? {
        return Ok(child);
    }
    process::end_as(&Outcome::Exit(work().map_err(terminal::fail).map_or(FAILED, |()| 0)))
}

impl Refusal {
    pub fn log_in_background(&self, dir: &Dir, caller: Tracee) -> nix::Result<Pid> {
        in_background(|| {
            let path = text::path(self.path.as_path());
            terminal::fail(format_args!("{path} is refused: {}", self.reason.summary()));
            self.log(dir, caller)
        })
    }

    fn log(&self, dir: &Dir, caller: Tracee) -> Result<()> {
        let command = last_part(self.path.as_path()).to_string_lossy();
        let number = |key| caller.status(key).map_or(0, |pid| pid.as_raw() as u32);
        let cwd = fs::read_link(caller.proc("cwd")).ok().map(Bytes::from);
        let variable = |name: &str| {
            self.env
                .iter()
                .find_map(|entry| entry.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
                .map(Bytes::from)
        };
        let site = Caller { pid: number("Tgid"), command: &command, args: &self.args, variable: &variable }
            .site(dir);
        let ledger = Ledger::open(dir)?;
        let mut locked = ledger.lock()?;
        let call = Call {
            path: Some(self.path.clone()),
            pid: number("Tgid"),
            ppid: number("PPid"),
            site,
            exit: Some(FAILED),
            error: Some(self.reason.summary()),
            ..Call::new(locked.seq() + 1, command.into(), self.args.clone(), cwd)
        };
        let serial = locked.append(&call, None, None)?;
        drop(locked);
        let report = self.report(&call);
        ledger.finish(serial, &Outcome::Failed { exit: FAILED, error: self.reason.summary(), report })
    }

    fn report(&self, call: &Call) -> Printed {
        let mut rows = Rows::new(format_args!("refused call {}: {}", call.seq, self.reason.summary()));
        rows.site(call)
            .call("called", &call.command, &call.args, None)
            .row("path", text::path(self.path.as_path()));
        let name = text::quote(&call.command);
        rows.line(match self.reason {
            Reason::NotListed | Reason::NotFound => format!("to answer it, stub {name}; to run it for real, add {name} to --only"),
            Reason::ShimFailed(_) => {
                "was the sandbox removed, or is it out of the caller's reach, as after chroot?".into()
            }
            Reason::Unseen => {
                "the caller is of another architecture, or hides its memory; it can reach a stub only by the sandbox's PATH".into()
            }
            Reason::Unreadable => {
                "its file is not readable, or it runs as another user and cmdshim lacks CAP_SYS_PTRACE".into()
            }
            Reason::Tracing => {
                "a process has one tracer at most, so use a debugger or strace without interception".into()
            }
        });
        rows.printed()
    }
}

impl Reason {
    /// One line, for the log.
    fn summary(&self) -> String {
        match self {
            Self::NotListed => "--only does not list the program".into(),
            Self::NotFound => "--only does not list the program, which is not installed".into(),
            Self::ShimFailed(cause) => format!("its shim cannot be executed: {cause}"),
            Self::Unseen => "the call cannot be sent to its stub".into(),
            Self::Unreadable => "cmdshim cannot see which program it is".into(),
            Self::Tracing => "it would trace a process that is already traced".into(),
        }
    }
}
