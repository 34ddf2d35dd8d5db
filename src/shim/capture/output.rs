//! Passes one output stream of the real command on to the caller, and keeps a copy.
//!
//! The next command of a pipeline may write files as soon as it has input, and those would pass for
//! the real command's. So output to a pipe is held back for a moment, in which most commands end.

use std::io::{self, PipeReader, Read};
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant, SystemTime};

use nix::errno::Errno;
use nix::libc::PIPE_BUF;
use nix::poll::{PollFd, PollFlags};

use super::input::unread;
use super::transcript::Writer;
use crate::rule::Descriptor;

const BLOCK: usize = 64 << 10;
/// Output is held back for no longer than this, and no more of it.
const LONGEST_HOLD: Duration = Duration::from_millis(500);
const MOST_HELD: usize = 1 << 20;

#[derive(PartialEq)]
enum Hold {
    Never,
    /// Since the first byte, if there has been one.
    Holding(Option<Instant>),
    Released(SystemTime),
}

pub(super) struct Output {
    pub stream: Descriptor,
    /// `None` once there is no more to read, or nobody to read it for.
    source: Option<PipeReader>,
    /// How much more to read at most.
    allowance: usize,
    caller: BorrowedFd<'static>,
    buffer: Vec<u8>,
    /// The part of `buffer` that the caller has yet to be given.
    pending: Range<usize>,
    hold: Hold,
    /// Whether the caller stopped reading before it had everything.
    pub cut_off: bool,
}

impl Output {
    pub fn new(stream: Descriptor, source: PipeReader, caller: BorrowedFd<'static>, holds: bool) -> Self {
        Self {
            stream,
            source: Some(source),
            allowance: usize::MAX,
            caller,
            buffer: Vec::new(),
            pending: 0..0,
            hold: if holds { Hold::Holding(None) } else { Hold::Never },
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
        !self.pending.is_empty() && !self.is_holding()
    }

    pub fn is_holding(&self) -> bool {
        matches!(self.hold, Hold::Holding(Some(_)))
    }

    /// Since when the caller has had output, if the command ran for too long for it to be held back.
    pub fn released(&self) -> Option<SystemTime> {
        if let Hold::Released(time) = self.hold { Some(time) } else { None }
    }

    pub fn release_if_due(&mut self) {
        if matches!(self.hold, Hold::Holding(Some(since)) if since.elapsed() > LONGEST_HOLD || self.pending.len() >= MOST_HELD)
        {
            self.hold = Hold::Released(SystemTime::now());
        }
    }

    /// Reads from the command, or writes to the caller.
    pub fn advance(&mut self, transcript: &mut Writer) -> io::Result<()> {
        if self.has_pending() {
            self.deliver();
        } else if let Some(source) = &mut self.source {
            let held = self.pending.len();
            self.buffer.resize(held + BLOCK, 0);
            let count = source.read(&mut self.buffer[held..])?;
            (self.pending, self.allowance) = (0..held + count, self.allowance.saturating_sub(count));
            match count {
                0 => self.source = None,
                _ => transcript.output(self.stream, &self.buffer[held..held + count])?,
            }
            if let (Hold::Holding(since @ None), 1..) = (&mut self.hold, count) {
                *since = Some(Instant::now());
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

    pub fn stop_holding(&mut self) {
        self.hold = Hold::Never;
    }
}
