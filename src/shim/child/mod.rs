//! The commands that a shim starts.

mod real;

use std::ffi::OsStr;
use std::io::{Seek, Write};
use std::process::Command;

pub(super) use self::real::real_command;
use super::{Invocation, redirect};
use crate::error::{Context, Result, bail};
use crate::process::note_sigpipe;

const DEPTH_VARIABLE: &str = "CMDSHIM_DEPTH";
const MAX_DEPTH: u32 = 64;

/// A real command or a rule's own script, for a shim to start. Below it, only `PATH` leads to stubs.
pub(super) fn nested(program: impl AsRef<OsStr>) -> Result<Command> {
    redirect::release();
    forwarded(program)
}

/// A command for a shim to start for its caller. It may call stubs in turn, but not without end.
pub(super) fn forwarded(program: impl AsRef<OsStr>) -> Result<Command> {
    let depth = std::env::var(DEPTH_VARIABLE).ok().and_then(|depth| depth.parse().ok()).unwrap_or(0);
    if depth >= MAX_DEPTH {
        bail!(
            "calls nest deeper than the limit of {MAX_DEPTH}; does a script or a wrapper call its own stub?"
        );
    }
    note_sigpipe();
    let mut command = Command::new(program);
    command.env(DEPTH_VARIABLE, (depth + 1).to_string());
    Ok(command)
}

/// Gives the command the stdin that matching has read. From a file, it can take it at its own pace.
pub(super) fn hand_on_stdin(call: &Invocation, command: &mut Command) -> Result<()> {
    if let Some(stdin) = &call.stdin {
        let file = call.ledger.dir.scratch_file().and_then(|mut file| {
            file.write_all(stdin)?;
            file.rewind().map(|()| file)
        });
        command.stdin(file.context(|| "cannot hand stdin on")?);
    }
    Ok(())
}
