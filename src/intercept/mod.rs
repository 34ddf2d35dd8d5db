//! Catches the calls that do not use the sandbox's `PATH`.

use std::ffi::OsStr;
use std::process::Command;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::rule::{Bytes, Outcome};
use crate::sandbox::Dir;
use crate::shim::child;
use crate::shim::failure::Stop;

/// What to do besides sending calls to their stubs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Options {
    /// The names, paths and folders of the real programs that may run. `None` admits all.
    pub only: Option<Vec<Bytes>>,
    /// Whether to list the real programs that ran.
    pub trace: bool,
}

/// Runs a command to its end, intercepted if there are `options`. Signals are relayed to it.
///
/// Interception takes this whole process over, so other callers use [`command`].
pub(crate) fn run(_dir: &Dir, options: Option<&Options>, command: &mut Command) -> Result<Outcome, Stop> {
    match options {
        Some(_) => Err(unavailable().into()),
        None => Ok(child::spawn(command)?.wait()?),
    }
}

/// A command that runs `program` intercepted, and ends as it does. The caller adds the arguments,
/// the environment (the sandbox's `PATH` too) and the streams.
pub(crate) fn command(_dir: &Dir, _options: &Options, _program: &OsStr) -> Result<Command> {
    Err(unavailable())
}

fn unavailable() -> Error {
    Error::new("cannot intercept: it is not available on this system")
}

/// Supervises, and never returns, if this process was started by [`command`].
pub(crate) fn supervise_if_asked(_arguments: impl Iterator<Item = std::ffi::OsString>) {}
