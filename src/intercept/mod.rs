//! Catches the calls that do not use the sandbox's `PATH`.
//!
//! This file holds the two ways in. The work is done in `linux/`, and other systems refuse.

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[path = "linux/mod.rs"]
mod system;

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[path = "unsupported.rs"]
mod system;

use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::process::Command;

use serde::{Deserialize, Serialize};

use crate::error::{Context, Result};
use crate::rule::{Bytes, Outcome};
use crate::sandbox::{Dir, Fault};
use crate::shim::failure::Stop;
use crate::shim::{FAILED, child};
use crate::terminal;

/// The `argv[0]` of a process that [`command`] started.
const SUPERVISOR: &str = "cmdshim-intercept";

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
/// Interception forks, and waits for any child. A process with other threads or other children
/// uses [`command`] instead.
pub(crate) fn run(dir: &Dir, options: Option<&Options>, command: &mut Command) -> Result<Outcome, Stop> {
    match options {
        Some(options) => system::supervise(dir, options, command),
        None => child::run(command),
    }
}

/// Runs a command intercepted, and ends this process as the command ended.
pub(crate) fn run_and_end(dir: &Dir, options: &Options, command: &mut Command) -> ! {
    let ended = system::supervise(dir, options, command).inspect_err(|stop| {
        // A test that expects the command to fail must not pass because it never ran.
        if stop.exit == FAILED {
            let _ = Fault::NotIntercepted { cause: stop.error.to_string() }.note(dir);
        }
    });
    child::end_as(&ended.unwrap_or_else(report))
}

/// A command that runs `program` intercepted, and ends as it does. The caller adds the arguments,
/// the environment (the sandbox's `PATH` too) and the streams.
///
/// It is the running executable again, since a Rust test has no `cmdshim` binary.
pub(crate) fn command(dir: &Dir, options: &Options, program: &OsStr) -> Result<Command> {
    system::check()?;
    let options = serde_json::to_string(options).context(|| "cannot intercept")?;
    let mut command = Command::new("/proc/self/exe");
    command.arg0(SUPERVISOR).arg(dir.path()).arg(options).arg(program);
    Ok(command)
}

/// Supervises, and never returns, if this process was started by [`command`].
pub(crate) fn supervise_if_asked(mut arguments: impl Iterator<Item = OsString>) {
    if arguments.next().is_none_or(|name| name != SUPERVISOR) {
        return;
    }
    let arguments: Vec<_> = arguments.collect();
    let [dir, options, program, args @ ..] = &arguments[..] else { return };
    let options = serde_json::from_slice(options.as_encoded_bytes()).context(|| "cannot intercept");
    match options.and_then(|options| Ok((Dir::open(dir.as_ref())?, options))) {
        Ok((dir, options)) => run_and_end(&dir, &options, Command::new(program).args(args)),
        Err(error) => child::end_as(&report(error.into())),
    }
}

fn report(stop: Stop) -> Outcome {
    terminal::fail(stop.error);
    Outcome::Exit(stop.exit)
}
