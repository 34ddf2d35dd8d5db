//! The standard streams, in whatever state the caller left them: closed, non-blocking or endless.

use std::io;
use std::os::fd::{BorrowedFd, IntoRawFd, RawFd};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl, open};
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::Mode;
use nix::unistd;

use super::respond::wait;
use crate::error::{Context, Result, bail};
use crate::rule::Bytes;

pub(crate) const MAX_STDIN: usize = 64 << 20;
pub(super) const CHUNK: usize = 128 << 10;
const FIRST_READ: usize = 16 << 10;

pub(crate) const STDIN: BorrowedFd = standard(0);
pub(crate) const STDOUT: BorrowedFd = standard(1);
pub(crate) const STDERR: BorrowedFd = standard(2);

const fn standard(number: i32) -> BorrowedFd<'static> {
    // SAFETY: `occupy_closed` or Rust's own start-up has opened all three, and nothing closes them.
    unsafe { BorrowedFd::borrow_raw(number) }
}

/// Puts `/dev/null` in the place of each closed stream. Otherwise the log could be opened as
/// descriptor 1, and the response written into it. A real command still finds the stream closed.
pub(super) fn occupy_closed() {
    for stream in [STDIN, STDOUT, STDERR] {
        if fcntl(stream, FcntlArg::F_GETFD).is_err() {
            let _ = open("/dev/null", OFlag::O_RDWR | OFlag::O_CLOEXEC, Mode::empty())
                .map(IntoRawFd::into_raw_fd);
        }
    }
}

pub(super) fn read_stdin() -> Result<Bytes> {
    match read_all(STDIN, "stdin") {
        Err(cause) if cause.kind() == io::ErrorKind::FileTooLarge => bail!("{cause}"),
        read => read.context(|| "cannot read stdin"),
    }
}

/// Reads to the end, within the limit. `name` is what the error calls a stream that is past it.
pub(super) fn read_all(from: BorrowedFd, name: &str) -> io::Result<Bytes> {
    let (mut bytes, mut length) = (Vec::new(), 0);
    loop {
        if length == bytes.len() {
            bytes.resize((2 * length).clamp(FIRST_READ, MAX_STDIN + 1), 0);
        }
        await_input(from)?;
        match patiently(from, PollFlags::POLLIN, || unistd::read(from, &mut bytes[length..]))? {
            0 => break,
            read => length += read,
        }
        if length > MAX_STDIN {
            let fault = format!("{name} is larger than the limit of {} MiB", MAX_STDIN >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, fault));
        }
    }
    bytes.truncate(length);
    Ok(bytes.into())
}

/// Gives up at a signal. A bare `read` would sleep through one that came just before it.
fn await_input(stream: BorrowedFd) -> io::Result<()> {
    while wait::caught().is_none() {
        match poll(&mut [PollFd::new(stream, PollFlags::POLLIN)], wait::WATCH.as_millis() as u16) {
            Ok(0) | Err(Errno::EINTR) => {}
            _ => return Ok(()),
        }
    }
    Err(io::ErrorKind::Interrupted.into())
}

pub(crate) fn write_all(to: BorrowedFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        bytes = &bytes[patiently(to, PollFlags::POLLOUT, || unistd::write(to, bytes))?..];
    }
    Ok(())
}

/// A descriptor that the caller passed on. The sandbox's own files, which may have taken the
/// number, are told apart by being marked close-on-exec.
pub(super) fn inherited(number: RawFd) -> io::Result<BorrowedFd<'static>> {
    // SAFETY: F_GETFD takes any number, and only reads its flags.
    match unsafe { libc::fcntl(number, libc::F_GETFD) } {
        // SAFETY: the descriptor is open, and nothing in this process owns it and so might close it.
        0 => Ok(unsafe { BorrowedFd::borrow_raw(number) }),
        _ => Err(io::Error::from_raw_os_error(libc::EBADF)),
    }
}

/// Blocks even on a stream that the caller made non-blocking, as Node does with its pipes.
fn patiently(
    stream: BorrowedFd,
    ready: PollFlags,
    mut attempt: impl FnMut() -> nix::Result<usize>,
) -> io::Result<usize> {
    loop {
        match attempt() {
            Err(Errno::EAGAIN) => drop(poll(&mut [PollFd::new(stream, ready)], PollTimeout::NONE)),
            Err(Errno::EINTR) => {}
            done => return Ok(done?),
        }
    }
}
