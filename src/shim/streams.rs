//! The standard streams, in whatever state the caller left them: closed, non-blocking or endless.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{BorrowedFd, IntoRawFd};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl, open};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::Mode;
use nix::unistd;

use crate::error::{Context, Result, bail};
use crate::rule::Bytes;

pub(crate) const MAX_STDIN: usize = 64 << 20;
const CHUNK: usize = 128 << 10;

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
    let mut bytes = Vec::new();
    let mut chunk = vec![0; CHUNK];
    loop {
        match patiently(STDIN, PollFlags::POLLIN, || unistd::read(STDIN, &mut chunk))
            .context(|| "cannot read stdin")?
        {
            0 => return Ok(bytes.into()),
            read if bytes.len() + read > MAX_STDIN => {
                bail!("stdin is larger than the limit of {} MiB", MAX_STDIN >> 20)
            }
            read => bytes.extend_from_slice(&chunk[..read]),
        }
    }
}

pub(crate) fn write_all(to: BorrowedFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        bytes = &bytes[patiently(to, PollFlags::POLLOUT, || unistd::write(to, bytes))?..];
    }
    Ok(())
}

/// Streams a file of any size in constant memory.
pub(super) fn copy(mut from: File, to: BorrowedFd) -> io::Result<()> {
    let mut target = File::from(to.try_clone_to_owned()?);
    if target.metadata()?.is_file() {
        // Between files the kernel can copy by itself.
        return io::copy(&mut from, &mut target).map(drop);
    }
    #[cfg(target_os = "linux")]
    if from.metadata()?.len() > CHUNK as u64 {
        // It can into a pipe too. Whatever stops that, the loop below goes on from there or reports it.
        let splice = || nix::fcntl::splice(&from, None, to, None, CHUNK, nix::fcntl::SpliceFFlags::empty());
        while let Ok(1..) = patiently(to, PollFlags::POLLOUT, splice) {}
    }
    let mut chunk = vec![0; CHUNK];
    loop {
        match from.read(&mut chunk)? {
            0 => return Ok(()),
            read => write_all(to, &chunk[..read])?,
        }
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
