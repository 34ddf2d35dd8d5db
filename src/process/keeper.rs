//! The keeper: a process between cmdshim and CMD, which lives until the last of CMD's descendants has ended.
//!
//! On Linux it adopts their orphans, so none gets away by `setsid`, `env -i` or a double fork. cmdshim
//! cannot do that itself: it may be a Rust test with other children, or make several runs at once, and
//! it has to exit while a daemon lives on. macOS has no adoption, so there it keeps only CMD.
//!
//! The keeper is a fork that never executes, of a process that may have threads. So it makes only system calls.

use std::io;
use std::os::fd::RawFd;

use nix::errno::Errno;
use nix::libc::{self, c_int};
use nix::sys::signal::{SigSet, SigmaskHow};
use nix::unistd::{ForkResult, Pid, chdir, fork, getppid, setsid};

use super::child::die_with_parent;
use super::signals;

/// One write to cmdshim. A pipe keeps it whole.
#[derive(Clone, Copy)]
pub(super) enum News {
    Started(Pid),
    /// CMD has ended with this status of `wait`, and other processes live on.
    Ended(c_int),
    /// No process is left, and CMD had this status.
    AllEnded(c_int),
}

impl News {
    pub const SIZE: usize = 5;

    fn encode(self) -> [u8; Self::SIZE] {
        let (kind, number) = match self {
            Self::Started(pid) => (0, pid.as_raw()),
            Self::Ended(status) => (1, status),
            Self::AllEnded(status) => (2, status),
        };
        let [a, b, c, d] = number.to_ne_bytes();
        [kind, a, b, c, d]
    }

    pub fn decode([kind, number @ ..]: [u8; Self::SIZE]) -> Self {
        let number = c_int::from_ne_bytes(number);
        match kind {
            0 => Self::Started(Pid::from_raw(number)),
            1 => Self::Ended(number),
            _ => Self::AllEnded(number),
        }
    }
}

/// Runs between fork and exec. This process stays as the keeper, and a new one returns, to become CMD.
pub(super) fn split(pipe: RawFd) -> io::Result<()> {
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?;
    signals::relay_signals();
    die_with_parent()?;
    #[cfg(target_os = "linux")]
    // An emulator may lack this, and that is no reason not to run CMD.
    let _ = nix::sys::prctl::set_child_subreaper(true);
    // SAFETY: a fork has one thread, and both sides go on with system calls alone.
    match unsafe { fork() }? {
        ForkResult::Parent { child } => keep(child, pipe),
        ForkResult::Child => {
            die_with_parent()?;
            Ok(mask.thread_set_mask()?)
        }
    }
}

fn keep(command: Pid, pipe: RawFd) -> ! {
    stand_aside(pipe);
    // Only a script that signals its parent can mean the keeper, and that script means cmdshim.
    signals::pass_to(getppid());
    let _ = SigSet::all().thread_unblock();
    tell(pipe, News::Started(command));

    let mut status = 0;
    while reap(&mut status, 0).is_ok_and(|ended| ended != command.as_raw()) {}
    // From here on cmdshim may exit, and the keeper has to outlive it.
    let _ = SigSet::all().thread_block();
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_pdeathsig(None);

    let mut options = libc::WNOHANG;
    while let Ok(ended) = reap(&mut 0, options) {
        if ended == 0 {
            tell(pipe, News::Ended(status));
            options = 0;
        }
    }
    tell(pipe, News::AllEnded(status));
    // SAFETY: always safe. It runs none of the clean-up that belongs to the process that was forked.
    unsafe { libc::_exit(0) }
}

/// Lets go of the terminal, the working folder and every descriptor but one, so that nobody waits for this process.
pub(super) fn stand_aside(kept: RawFd) {
    let _ = setsid();
    let _ = chdir(c"/");
    close_range(0, kept - 1);
    close_range(kept + 1, c_int::MAX);
}

fn close_range(first: RawFd, last: RawFd) {
    // SAFETY: after `stand_aside`, no value that owns one of these descriptors is used again.
    unsafe {
        #[cfg(target_os = "linux")]
        if libc::syscall(libc::SYS_close_range, first, last, 0) == 0 {
            return;
        }
        // Before Linux 5.9 it takes a call for each, and the limit on them can be a billion.
        let limit = libc::sysconf(libc::_SC_OPEN_MAX).clamp(256, 1 << 14) as RawFd;
        for descriptor in first..=last.min(limit) {
            libc::close(descriptor);
        }
    }
}

/// The id of a child that has ended. That of `nix` refuses an end by a real-time signal.
fn reap(status: &mut c_int, options: c_int) -> nix::Result<libc::pid_t> {
    loop {
        // SAFETY: the call only fills in `status`.
        match Errno::result(unsafe { libc::waitpid(-1, status, options) }) {
            Err(Errno::EINTR) => {}
            result => return result,
        }
    }
}

fn tell(pipe: RawFd, news: News) {
    // SAFETY: the call only reads the bytes. If it fails, nobody is left to tell.
    unsafe { libc::write(pipe, news.encode().as_ptr().cast(), News::SIZE) };
}
