//! The engine as a process: its pipes, and its distance from the client.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::path::Path;

use nix::libc;
use nix::sys::stat::Mode;
use nix::unistd::{self, ForkResult};

use crate::error::{Context, Result};
use crate::text;

/// For a client that can wait only on a named pipe, and cannot make one.
pub(super) fn make_pipes(folder: &Path) -> Result<()> {
    for name in ["requests", "replies"] {
        let path = folder.join(name);
        unistd::mkfifo(&path, Mode::S_IRUSR | Mode::S_IWUSR)
            .map_err(io::Error::from)
            .context(|| format!("cannot make the pipe {}", text::path(&path)))?;
    }
    Ok(())
}

/// Goes on in a session of its own. A test that waits for all its children then does not wait for
/// the engine, and a signal that ends the client's process group leaves the engine to clean up.
pub(super) fn detach() -> Result<()> {
    // A pipe that the test had open would otherwise never reach its end.
    let listing = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let inherited: Vec<i32> = listing.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
    for descriptor in inherited.into_iter().filter(|&descriptor| descriptor > libc::STDERR_FILENO) {
        // SAFETY: this process has opened nothing that is still open, so no value owns the descriptor.
        unsafe { libc::close(descriptor) };
    }
    // SAFETY: this process has one thread.
    if let ForkResult::Parent { .. } = unsafe { unistd::fork() }.context(|| "cannot start the engine")? {
        std::process::exit(0);
    }
    unistd::setsid().map(drop).context(|| "cannot start the engine")
}

/// Moves stdin and stdout aside, so that a fixture named `-` or `/dev/stdin` cannot eat requests.
pub(super) fn take_pipes() -> Result<(File, File)> {
    let take = || -> io::Result<(File, File)> {
        let requests = io::stdin().as_fd().try_clone_to_owned()?;
        let replies = io::stdout().as_fd().try_clone_to_owned()?;
        let null = File::options().read(true).write(true).open("/dev/null")?;
        unistd::dup2_stdin(&null)?;
        unistd::dup2_stdout(&null)?;
        Ok((requests.into(), replies.into()))
    };
    take().context(|| "cannot open the engine's pipes")
}
