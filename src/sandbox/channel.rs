//! The socket on which a test process answers callbacks.
//!
//! The shim sends one line, a [`Question`], and reads one line back, an [`Answer`].

use std::io;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{CHANNEL, Dir, LEDGER};
use crate::rule::{Call, Captures};

#[derive(Serialize, Deserialize)]
pub(crate) struct Question {
    pub callback: u64,
    pub call: Call,
    pub captures: Captures,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Answer {
    /// A response, as a fixture would give it.
    Response(Box<RawValue>),
    Error(String),
}

pub(crate) fn listen(dir: &Dir) -> io::Result<UnixListener> {
    let listener = by_short_path(dir, UnixListener::bind)?;
    // Whoever may make a call may ask for its answer, and nobody else.
    std::fs::set_permissions(dir.0.join(CHANNEL), dir.0.join(LEDGER).metadata()?.permissions())?;
    Ok(listener)
}

pub(crate) fn connect(dir: &Dir) -> io::Result<UnixStream> {
    by_short_path(dir, UnixStream::connect)
}

/// A socket's path is limited to about 100 bytes, and a sandbox's is not.
fn by_short_path<T>(dir: &Dir, open: impl FnOnce(PathBuf) -> io::Result<T>) -> io::Result<T> {
    let plain = dir.0.join(CHANNEL);
    if plain.as_os_str().len() < 100 {
        return open(plain);
    }
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        let folder = std::fs::File::open(&dir.0)?;
        open(format!("/proc/self/fd/{}/{CHANNEL}", folder.as_raw_fd()).into())
    }
    #[cfg(not(target_os = "linux"))]
    {
        let short = tempfile::tempdir_in("/tmp")?;
        std::os::unix::fs::symlink(&dir.0, short.path().join("s"))?;
        open(short.path().join("s").join(CHANNEL))
    }
}
