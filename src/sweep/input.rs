//! Gives every run the same stdin.
//!
//! This process's stdin may never end, or never be written to. So it is read only as fast as a run
//! takes it, and what was read is kept for the next run.

use std::io::{self, Write};
use std::os::fd::AsFd;
use std::process::ChildStdin;
use std::sync::{Arc, Mutex, PoisonError};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

const CHUNK: usize = 64 << 10;

#[derive(Clone, Debug, Default)]
pub(crate) struct Input(Arc<Mutex<Kept>>);

#[derive(Debug, Default)]
struct Kept {
    bytes: Vec<u8>,
    is_complete: bool,
}

impl Input {
    /// Returns at the end of stdin, or when the run has closed the pipe.
    pub(super) fn feed(&self, mut pipe: ChildStdin) -> io::Result<()> {
        let mut sent = 0;
        while let Some(chunk) = self.after(sent)? {
            pipe.write_all(&chunk)?;
            sent += chunk.len();
            if chunk.is_empty() {
                let stdin = io::stdin();
                let mut both = [
                    PollFd::new(stdin.as_fd(), PollFlags::POLLIN),
                    PollFd::new(pipe.as_fd(), PollFlags::empty()),
                ];
                // Another run may take the news on stdin first, so this also wakes by itself.
                let _ = poll(&mut both, PollTimeout::from(50u8));
                if both[1].any() != Some(false) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// What follows the first `sent` bytes, as far as it has come. `None` at the end.
    fn after(&self, sent: usize) -> io::Result<Option<Vec<u8>>> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let stdin = io::stdin();
        let is_ready =
            || poll(&mut [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)], PollTimeout::ZERO) == Ok(1);
        if sent == kept.bytes.len() && !kept.is_complete && is_ready() {
            let mut buffer = vec![0; CHUNK];
            let length = nix::unistd::read(stdin.as_fd(), &mut buffer)?;
            kept.bytes.extend(&buffer[..length]);
            kept.is_complete = length == 0;
        }
        let chunk = &kept.bytes[sent..kept.bytes.len().min(sent + CHUNK)];
        Ok((!chunk.is_empty() || !kept.is_complete).then(|| chunk.to_vec()))
    }
}
