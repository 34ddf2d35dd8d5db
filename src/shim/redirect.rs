//! What passes between a shim and the supervisor of an intercepted run.
//!
//! The supervisor sees every `faccessat`, so a shim speaks to it by one on a descriptor that cannot
//! exist. With no supervisor, that call just fails. The shim's arguments and environment stay the caller's.

// Only Linux has a supervisor.
#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

use std::ffi::c_int;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::rule::Bytes;
use crate::sandbox::Dir;

/// Room for two paths and a chain of `#!` lines.
const ROOM: usize = 16 << 10;

/// How a call was made that interception sent to a shim.
#[derive(Serialize, Deserialize)]
pub(crate) struct Redirect {
    /// The path that the caller asked for.
    pub path: Bytes,
    /// If that path was on a script's `#!` line, what the kernel would have put before the arguments.
    pub leading_args: Vec<Bytes>,
}

/// Each value is the descriptor that stands for it.
#[derive(Clone, Copy)]
pub(crate) enum Request {
    /// Write the [`Redirect`] into this buffer.
    Explain = -0x636d_6401,
    /// Stop intercepting this thread, and what it starts.
    Release = -0x636d_6402,
}

impl Request {
    pub fn from_descriptor(descriptor: c_int) -> Option<Self> {
        [Self::Explain, Self::Release].into_iter().find(|&request| request as c_int == descriptor)
    }

    #[cfg(target_os = "linux")]
    fn send(self, buffer: &mut [u8]) {
        use nix::libc::{SYS_faccessat, syscall};
        // SAFETY: the kernel refuses the call, and the supervisor writes only inside the buffer.
        unsafe { syscall(SYS_faccessat, self as c_int, buffer.as_mut_ptr(), buffer.len()) };
    }

    #[cfg(not(target_os = "linux"))]
    fn send(self, _: &mut [u8]) {}
}

impl Redirect {
    /// The answer to [`Request::Explain`], if it fits.
    pub fn encode(&self, room: usize) -> Option<Vec<u8>> {
        postcard::to_stdvec(&Some(self)).ok().filter(|bytes| bytes.len() <= room)
    }
}

/// The path to send a call to. Its double slash tells the shim to ask, so other calls need not.
pub(crate) fn shim_path(dir: &Dir, command: &str) -> PathBuf {
    let mut path = dir.bin().into_os_string();
    path.push(format!("//{command}"));
    path.into()
}

/// In a shim that was executed by this path, how the call was made. `None` if it came directly.
pub(crate) fn receive(executed: &Path) -> Option<Redirect> {
    let path = executed.as_os_str().as_bytes();
    let slash = path.iter().rposition(|&byte| byte == b'/')?;
    if path[..slash].ends_with(b"/") { ask() } else { None }
}

#[cold]
fn ask() -> Option<Redirect> {
    // If nobody answers, the zeros read as `None`.
    let mut buffer = vec![0; ROOM];
    Request::Explain.send(&mut buffer);
    postcard::from_bytes(&buffer).ok()?
}

/// From here on, only `PATH` leads this process and its children to stubs.
pub(super) fn release() {
    Request::Release.send(&mut [0]);
}
