//! Finds out what the real command reads from stdin, without taking a byte that it does not.
//!
//! Reading ahead would steal the lines of a `while read` loop, and wait forever on a silent pipe.
//! So a file is handed over as it is, and its offset tells what was read. A pipe is only peeked
//! at: a copy of its next bytes goes into a pipe that holds a single page, and as that empties,
//! the same bytes are taken from the original.

use std::fs::File;
use std::io::{self, PipeWriter, Read, Seek};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::process::Command;

use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::transcript::{Event, Writer};
use crate::shim::streams::{MAX_STDIN, STDIN};

pub(super) struct Input {
    stdin: File,
    watch: Watch,
    taken: usize,
    /// Whether the caller was given output while it had yet to send more.
    is_dialogue: bool,
}

enum Watch {
    /// A terminal or another device, or a pipe that has nothing more to tell.
    Nothing,
    File {
        start: u64,
    },
    Relay {
        pipe: PipeWriter,
        /// How many bytes the pipe was given that stdin still holds too.
        lent: usize,
    },
    /// A pipe that cannot be peeked at, so that only its end can be seen.
    Blind,
}

impl Input {
    pub fn connect(command: &mut Command) -> io::Result<Self> {
        let mut stdin = File::from(STDIN.try_clone_to_owned()?);
        let kind = stdin.metadata()?.file_type();
        let watch = if kind.is_file() {
            let start = stdin.stream_position()?;
            Watch::File { start }
        } else if (kind.is_fifo() || kind.is_socket()) && !has_ended(&stdin)? {
            let (reader, pipe) = io::pipe()?;
            match shrink(&pipe) {
                Ok(()) => {
                    command.stdin(reader);
                    Watch::Relay { pipe, lent: 0 }
                }
                Err(_) => Watch::Blind,
            }
        } else {
            Watch::Nothing
        };
        Ok(Self { stdin, watch, taken: 0, is_dialogue: false })
    }

    /// What [`advance`](Self::advance) is waiting for.
    pub fn wanted(&self) -> Option<PollFd<'_>> {
        match &self.watch {
            Watch::Relay { lent: 0, .. } => Some(PollFd::new(self.stdin.as_fd(), PollFlags::POLLIN)),
            Watch::Relay { pipe, .. } => Some(PollFd::new(pipe.as_fd(), PollFlags::POLLOUT)),
            _ => None,
        }
    }

    /// Call this before output is passed on, since the caller may answer it at once.
    pub fn note_output(&mut self) -> io::Result<()> {
        if !self.is_dialogue && matches!(self.watch, Watch::Relay { .. } | Watch::Blind) {
            self.is_dialogue = !is_ready(&self.stdin, PollFlags::POLLIN)?;
        }
        Ok(())
    }

    /// Lends the command more of stdin, or takes what it has read.
    pub fn advance(&mut self, transcript: &mut Writer) -> io::Result<()> {
        let Watch::Relay { pipe, lent } = &mut self.watch else {
            return Ok(());
        };
        if *lent > 0 {
            return self.settle(transcript);
        }
        match lend(&self.stdin, pipe) {
            Ok(count @ 1..) => *lent = count,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            // Stdin has ended or failed, or the command has closed it.
            Ok(0) | Err(_) => self.watch = Watch::Nothing,
        }
        Ok(())
    }

    /// Takes from stdin as much as the command has read of what it was lent.
    fn settle(&mut self, transcript: &mut Writer) -> io::Result<()> {
        let Watch::Relay { pipe, lent } = &mut self.watch else {
            return Ok(());
        };
        let left = unread(pipe)?;
        // Never more than is there: another process may be reading the same stdin.
        let read = std::mem::replace(lent, left).saturating_sub(left);
        let mut bytes = vec![0; read.min(unread(&self.stdin)?)];
        // A pipe that is not empty wakes us only if the command has closed it, or enlarged it.
        if left > 0 && (is_ready(pipe, PollFlags::empty())? || shrink(pipe).is_err()) {
            self.watch = Watch::Nothing;
        }
        self.stdin.read_exact(&mut bytes)?;
        let is_full = self.taken > MAX_STDIN;
        self.taken += bytes.len();
        if is_full { Ok(()) } else { transcript.input(&bytes[..]) }
    }

    /// Call this once the command has ended.
    pub fn finish(mut self, transcript: &mut Writer) -> io::Result<()> {
        self.settle(transcript)?;
        let drained = match self.watch {
            Watch::File { start } => {
                let (now, size) = (self.stdin.stream_position()?, self.stdin.metadata()?.len());
                let read = now.min(size).saturating_sub(start).min(MAX_STDIN as u64 + 1);
                // By position, since other processes share the file's offset.
                let mut block = vec![0; 64 << 10];
                for at in (0..read).step_by(block.len()) {
                    let length = block.len().min((read - at) as usize);
                    self.stdin.read_exact_at(&mut block[..length], start + at)?;
                    transcript.input(&block[..length])?;
                }
                read > 0 && now >= size
            }
            Watch::Blind => has_ended(&self.stdin)?,
            Watch::Nothing | Watch::Relay { .. } => self.taken > 0 && has_ended(&self.stdin)?,
        };
        match drained {
            true => transcript.add(&Event::Drained { is_dialogue: self.is_dialogue }),
            false => Ok(()),
        }
    }
}

/// Whether a read would return at once with nothing.
fn has_ended(stream: &File) -> io::Result<bool> {
    Ok(is_ready(stream, PollFlags::POLLIN)? && unread(stream)? == 0)
}

/// Whether `stream` is ready for `events`, or its other end is closed.
fn is_ready(stream: &impl AsFd, events: PollFlags) -> io::Result<bool> {
    Ok(poll(&mut [PollFd::new(stream.as_fd(), events)], PollTimeout::ZERO)? > 0)
}

/// How many bytes wait in a pipe or a socket.
pub(super) fn unread(stream: &impl AsRawFd) -> io::Result<usize> {
    let mut count: libc::c_int = 0;
    // SAFETY: FIONREAD writes one `int`, and `count` is one.
    nix::errno::Errno::result(unsafe { libc::ioctl(stream.as_raw_fd(), libc::FIONREAD, &mut count) })?;
    Ok(count as usize)
}

/// Makes a pipe hold a single page, so that it is writable only when it is empty.
#[cfg(target_os = "linux")]
fn shrink(pipe: &PipeWriter) -> nix::Result<()> {
    nix::fcntl::fcntl(pipe, nix::fcntl::F_SETPIPE_SZ(1)).map(drop)
}

#[cfg(not(target_os = "linux"))]
fn shrink(_: &PipeWriter) -> nix::Result<()> {
    Err(nix::errno::Errno::ENOTSUP)
}

/// Copies the next bytes of `stdin` into the empty `pipe`, and leaves them in `stdin`.
fn lend(stdin: &File, pipe: &mut PipeWriter) -> io::Result<usize> {
    let mut page = [0_u8; libc::PIPE_BUF];
    #[cfg(target_os = "linux")]
    if stdin.metadata()?.file_type().is_fifo() {
        let flags = nix::fcntl::SpliceFFlags::SPLICE_F_NONBLOCK;
        return Ok(nix::fcntl::tee(stdin, &*pipe, page.len(), flags)?);
    }
    // A socket, which is what Node.js gives its children.
    let flags = libc::MSG_PEEK | libc::MSG_DONTWAIT;
    // SAFETY: `recv` writes at most `page.len()` bytes to `page`.
    let count = unsafe { libc::recv(stdin.as_raw_fd(), page.as_mut_ptr().cast(), page.len(), flags) };
    let count = nix::errno::Errno::result(count)? as usize;
    io::Write::write_all(pipe, &page[..count])?;
    Ok(count)
}
