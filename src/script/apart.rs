//! Runs the parser in a process of its own.
//!
//! On some input it panics, overflows the stack or never ends. That must cost a script its lines,
//! and nothing else.

use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::panic::{self, UnwindSafe};

use nix::libc;
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigHandler, SigSet, Signal, signal};
use nix::sys::wait::waitpid;
use nix::unistd::{ForkResult, dup2_stderr, fork};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Seconds of processor time. The longest real scripts take a small part of one.
const SECONDS: libc::rlim_t = 2;

/// What `work` returns, or `None` if it did not get that far.
pub(super) fn run<T: Serialize + DeserializeOwned>(work: impl FnOnce() -> T + UnwindSafe) -> Option<T> {
    let (mut reader, mut writer) = io::pipe().ok()?;
    // SAFETY: the child only computes and allocates, which the C library allows after a fork, and
    // leaves by `_exit`. The parser's own locks are never taken in the parent.
    let ForkResult::Parent { child } = unsafe { fork() }.ok()? else {
        limit_this_process(writer.as_raw_fd());
        if let Ok(Ok(bytes)) = panic::catch_unwind(|| postcard::to_stdvec(&work())) {
            let _ = writer.write_all(&bytes);
        }
        // SAFETY: it ends the child without running what the parent set up for its own exit.
        unsafe { libc::_exit(0) }
    };
    drop(writer);
    let mut bytes = Vec::new();
    let read = reader.read_to_end(&mut bytes);
    let _ = waitpid(child, None);
    postcard::from_bytes(&bytes[..read.ok()?]).ok()
}

/// Makes a crash quiet, and an endless loop short.
fn limit_this_process(output: RawFd) {
    if let Ok(null) = std::fs::File::create("/dev/null") {
        let _ = dup2_stderr(null);
    }
    // With the sandbox's files open, a shim's handlers would record this crash as their own.
    for descriptor in (libc::STDERR_FILENO + 1..libc::FD_SETSIZE as RawFd).filter(|&other| other != output) {
        // SAFETY: this process ends before any value that owns the descriptor is dropped.
        unsafe { libc::close(descriptor) };
    }
    let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0);
    let _ = setrlimit(Resource::RLIMIT_CPU, SECONDS, SECONDS);
    let _ = setrlimit(Resource::RLIMIT_DATA, 1 << 30, 1 << 30);
    let _ = SigSet::from(Signal::SIGXCPU).thread_unblock();
    // SAFETY: the default action runs none of our code.
    let _ = unsafe { signal(Signal::SIGXCPU, SigHandler::SigDfl) };
}
