//! A shim that a shell function runs. `functions.bash` is the other end.

use std::io::Write;
use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::fcntl::{FcntlArg, FdFlag, fcntl};

use super::{FAILED, Invocation, streams};
use crate::error::{Context, Result, bail};
use crate::rule::Outcome;
use crate::sandbox::{Dir, Fault, Ledger};
use crate::terminal;

/// Holds `call`, `ended SERIAL STATUS` or `fault REASON`.
const VARIABLE: &str = "CMDSHIM_FUNCTION";
// SAFETY: the shell that sets the variable opens it, and nothing here closes it.
const TO_SHELL: BorrowedFd = unsafe { BorrowedFd::borrow_raw(9) };

static HAS_ORIGINAL: AtomicBool = AtomicBool::new(false);
static ORIGINAL_ANSWERS: AtomicBool = AtomicBool::new(false);

/// Takes the shell's message, if there is one. Returns how to end if this is no call.
pub(super) fn receive(dir: &Dir, command: &str) -> Option<Outcome> {
    let message = std::env::var_os(VARIABLE)?;
    // SAFETY: a shim has one thread. What it starts must not take the message for its own.
    unsafe { std::env::remove_var(VARIABLE) };
    let noted = match message.to_string_lossy().split_once(' ') {
        Some(("fault", reason)) => Fault::Function { name: command.into(), reason: reason.into() }.note(dir),
        Some((_, numbers)) => note_end(dir, numbers),
        None => {
            // The shell waits for this pipe to close, so no child may keep it.
            let is_open = fcntl(TO_SHELL, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).is_ok();
            HAS_ORIGINAL.store(is_open && message == "call", Ordering::Relaxed);
            return None;
        }
    };
    Some(Outcome::Exit(noted.map_err(terminal::warn).map_or(FAILED, |()| 0)))
}

fn note_end(dir: &Dir, numbers: &str) -> Result<()> {
    let (serial, status) = numbers.split_once(' ').unwrap_or_default();
    let (Ok(serial), Ok(status)) = (serial.parse(), status.parse()) else {
        bail!("{VARIABLE} is cmdshim's own variable");
    };
    Ledger::open(dir)?.finish(serial, &Outcome::Exit(status))
}

/// Whether the real command is a function or a builtin in the caller's shell.
pub(super) fn has_original() -> bool {
    HAS_ORIGINAL.load(Ordering::Relaxed)
}

/// What a passthrough does in the shim. The rest is left to [`hand_back`].
pub(super) fn choose_original() -> Outcome {
    ORIGINAL_ANSWERS.store(true, Ordering::Relaxed);
    Outcome::Exit(0)
}

/// Has the shell run the original, if that was chosen. The shell tells later how it ended.
pub(super) fn hand_back(call: &Invocation, serial: u64) -> Result<bool> {
    if !ORIGINAL_ANSWERS.load(Ordering::Relaxed) {
        return Ok(false);
    }
    let mut reply = format!("cmdshim-original {serial}").into_bytes();
    if let Some(stdin) = &call.stdin {
        let save = || {
            let (mut file, path) = tempfile::NamedTempFile::new_in(call.ledger.dir.scratch())?.keep()?;
            file.write_all(stdin).map(|()| path)
        };
        reply.push(b' ');
        reply.extend(save().context(|| "cannot hand stdin on")?.as_os_str().as_encoded_bytes());
    }
    streams::write_all(TO_SHELL, &reply).context(|| "cannot reply to the shell")?;
    Ok(true)
}
