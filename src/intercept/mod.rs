//! Catches the calls that do not use the sandbox's `PATH`.
//!
//! This file holds the two ways in. The work is done in `linux/`, and other systems refuse.

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[path = "linux/mod.rs"]
mod system;

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[path = "unsupported.rs"]
mod system;

use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::error::{Context, Result};
use crate::process::{self, Ended, FAILED, Launch, Stop, Tree};
use crate::rule::{Bytes, Outcome};
use crate::sandbox::{Dir, Fault};

/// The `argv[0]` of a process that [`supervised`] started.
const SUPERVISOR: &str = "cmdshim-intercept";

/// What to do besides sending calls to their stubs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Options {
    /// The names, paths and folders of the real programs that may run. `None` admits all.
    pub only: Option<Vec<Bytes>>,
    /// Whether to list the real programs that ran.
    pub trace: bool,
    pub drafting: Option<Drafting>,
}

/// In a draft, a program that may not run is stubbed on the spot, and harm to the machine is prevented.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Drafting {
    /// Where the script may change files, besides the working folder and the sandbox. Links are resolved.
    pub own: Vec<Bytes>,
    /// The file that gets a line for each harm that was prevented.
    pub prevented: Bytes,
}

/// Runs a command to its end, intercepted if there are `options`. Signals are relayed to it.
///
/// Interception forks, and waits for any child. A process with other threads or other children
/// uses [`supervised`] instead.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) fn run(dir: &Dir, options: Option<&Options>, launch: &Launch) -> Result<Ended, Stop> {
    match options {
        // The tracer ends every process itself.
        Some(options) => {
            Ok(Ended { outcome: system::supervise(dir, options, &mut launch.command())?, survivors: None })
        }
        None => Tree::run(launch),
    }
}

/// Runs a command intercepted, in a sandbox that someone else will verify.
pub(crate) fn run_in_started(dir: &Dir, options: &Options, launch: &Launch) -> Outcome {
    let ended = system::supervise(dir, options, &mut launch.command()).inspect_err(|stop| {
        // A test that expects the command to fail must not pass because it never ran.
        if stop.exit == FAILED {
            let _ = Fault::NotIntercepted { cause: stop.error.to_string() }.note(dir);
        }
    });
    ended.unwrap_or_else(Stop::announce)
}

/// A launch that runs this one intercepted, and ends as it does.
///
/// It is the running executable again, since a Rust test has no `cmdshim` binary.
pub(crate) fn supervised(dir: &Dir, options: &Options, launch: Launch) -> Result<Launch> {
    system::check()?;
    let options = serde_json::to_string(options).context(|| "cannot intercept")?;
    let args = [vec![dir.path().into(), options.into(), launch.program], launch.args].concat();
    Ok(Launch { program: "/proc/self/exe".into(), name: Some(SUPERVISOR.into()), args, ..launch })
}

/// Supervises, and never returns, if this process was started by [`supervised`].
pub(crate) fn supervise_if_asked(mut arguments: impl Iterator<Item = OsString>) {
    if arguments.next().is_none_or(|name| name != SUPERVISOR) {
        return;
    }
    let arguments: Vec<_> = arguments.collect();
    let [dir, options, line @ ..] = &arguments[..] else { return };
    let options = serde_json::from_slice(options.as_encoded_bytes()).context(|| "cannot intercept");
    match options.and_then(|options| Ok((Dir::open(dir.as_ref())?, options))) {
        Ok((dir, options)) => process::end_as(&run_in_started(&dir, &options, &Launch::of(line))),
        Err(error) => process::end_as(&Stop::from(error).announce()),
    }
}
