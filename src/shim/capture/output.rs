//! Passes one output stream of the real command on to the caller, and keeps a copy.

use std::io::{self, PipeReader, Read};
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};

use nix::errno::Errno;
use nix::libc::PIPE_BUF;
use nix::poll::{PollFd, PollFlags};

use super::input::unread;
use super::transcript::{Event, Writer};
use crate::rule::Descriptor;

pub(super) struct Output {
    stream: Descriptor,
    /// `None` once there is no more to read, or nobody to read it for.
    source: Option<PipeReader>,
    /// How much more to read at most.
    allowance: usize,
    caller: BorrowedFd<'static>,
    buffer: Vec<u8>,
    /// The part of `buffer` that the caller has yet to be given.
    pending: Range<usize>,
    /// Whether the caller stopped reading before it had everything.
    pub cut_off: bool,
}

impl Output {
    pub fn new(stream: Descriptor, source: PipeReader, caller: BorrowedFd<'static>) -> Self {
        Self {
            stream,
            source: Some(source),
            allowance: usize::MAX,
            caller,
            buffer: vec![0; 64 << 10],
            pending: 0..0,
            cut_off: false,
        }
    }

    /// What [`advance`](Self::advance) is waiting for.
    pub fn wanted(&self) -> Option<PollFd<'_>> {
        if self.has_pending() {
            return Some(PollFd::new(self.caller, PollFlags::POLLOUT));
        }
        let source = self.source.as_ref().filter(|_| self.allowance > 0)?;
        Some(PollFd::new(source.as_fd(), PollFlags::POLLIN))
    }

    pub fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Reads from the command, or writes to the caller.
    pub fn advance(&mut self, transcript: &mut Writer) -> io::Result<()> {
        if self.has_pending() {
            self.deliver();
        } else if let Some(source) = &mut self.source {
            let count = source.read(&mut self.buffer)?;
            (self.pending, self.allowance) = (0..count, self.allowance.saturating_sub(count));
            match count {
                0 => self.source = None,
                _ => transcript.add(&Event::Output(self.stream, self.buffer[..count].into()))?,
            }
        }
        Ok(())
    }

    fn deliver(&mut self) {
        let bytes = &self.buffer[self.pending.clone()];
        // A pipe that `poll` calls writable takes this much without blocking.
        match nix::unistd::write(self.caller, &bytes[..bytes.len().min(PIPE_BUF)]) {
            Ok(count) => self.pending.start += count,
            Err(Errno::EINTR | Errno::EAGAIN) => {}
            // Closing the source gives the command the SIGPIPE that it would have had.
            Err(_) => (self.source, self.pending, self.cut_off) = (None, 0..0, true),
        }
    }

    /// Settles for what is in the pipe now, however long a child of the command keeps it open.
    pub fn wind_up(&mut self) {
        self.allowance = self.source.as_ref().and_then(|pipe| unread(pipe).ok()).unwrap_or(0);
    }
}
