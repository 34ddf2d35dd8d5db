//! One process that runs in this one's stead, and the statuses for one that cannot.

use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};

use nix::unistd::Pid;

use super::{keep_sigpipe, relay_signals, relay_to};
use crate::error::{Context, Error, Result, plain};
use crate::rule::Outcome;
use crate::{terminal, text};

/// The status of a call that cannot be answered, and of a run that does not verify.
pub(crate) const FAILED: u8 = 125;
pub(crate) const CANNOT_EXECUTE: u8 = 126;
pub(crate) const NOT_FOUND: u8 = 127;

/// An error, and the status that it ends the process with.
pub(crate) struct Stop {
    pub exit: u8,
    pub error: Error,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self { exit: FAILED, error }
    }
}

impl Stop {
    /// Prints the error, and says how the process should end.
    pub fn announce(self) -> Outcome {
        terminal::fail(self.error);
        Outcome::Exit(self.exit)
    }
}

/// A child that gets this process's signals.
pub(crate) struct Running(pub Child);

pub(crate) fn spawn(command: &mut Command) -> Result<Running, Stop> {
    relay_signals();
    // SAFETY: the closure makes one system call, which is safe between fork and exec.
    unsafe { command.pre_exec(die_with_parent) };
    let child = keep_sigpipe(command).spawn().map_err(|cause| cannot_run(command, &cause))?;
    relay_to(Some(Pid::from_raw(child.id() as i32)));
    Ok(Running(child))
}

/// The message and the status that a shell would give.
pub(crate) fn cannot_run(command: &Command, cause: &io::Error) -> Stop {
    Stop {
        exit: if cause.kind() == io::ErrorKind::NotFound { NOT_FOUND } else { CANNOT_EXECUTE },
        error: Error::new(format!("cannot run {}: {}", text::path(command.get_program()), plain(cause))),
    }
}

impl Running {
    /// Waits for the child itself, and not for whatever it left holding its streams.
    pub fn wait(mut self) -> Result<Outcome> {
        self.0.wait().map(outcome).context(|| "cannot wait for the command")
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        relay_to(None);
    }
}

pub(crate) fn outcome(status: ExitStatus) -> Outcome {
    status.signal().map_or(Outcome::Exit(status.code().unwrap_or(0) as u8), Outcome::Signal)
}

/// SIGKILL cannot be relayed, so the kernel is asked to send it. macOS cannot be asked.
pub(super) fn die_with_parent() -> io::Result<()> {
    #[cfg(target_os = "linux")]
    nix::sys::prctl::set_pdeathsig(nix::sys::signal::Signal::SIGKILL)?;
    Ok(())
}
