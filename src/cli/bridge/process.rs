//! The engine as a process: its pipes, and its distance from the client.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::fd::AsFd;
use std::path::Path;
use std::{env, io};

use nix::libc;
use nix::sys::stat::Mode;
use nix::unistd::{self, ForkResult};
use serde::Deserialize;

use crate::error::{Context, Result};
use crate::rule::Bytes;
use crate::text;

/// The client's variables that a fixture's placeholders stand for.
#[derive(Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Variable {
    Home,
    Tmpdir,
}

/// Sets or unsets variables that the client has changed.
pub(super) fn follow(changes: BTreeMap<Variable, Option<Bytes>>) {
    for (variable, value) in changes {
        let name = match variable {
            Variable::Home => "HOME",
            Variable::Tmpdir => "TMPDIR",
        };
        // SAFETY: this process has one thread.
        unsafe {
            match value.filter(|value| !value.contains(&0)) {
                Some(value) => env::set_var(name, value.as_os_str()),
                None => env::remove_var(name),
            }
        }
    }
}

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
