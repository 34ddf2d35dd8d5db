//! Delays, hangs and other waits, which notice a signal so that the log can name it.

use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::time::{Duration, Instant};

use nix::libc::{self, c_int};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

use crate::process;
use crate::rule::Outcome;
use crate::shim::{FAILED, Invocation};

/// How often a waiting call looks whether its sandbox is still there.
pub(in crate::shim) const WATCH: Duration = Duration::from_millis(50);

/// The signals that one process may send to end another, and that can be caught.
const ENDING: [Signal; 12] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGABRT,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
    Signal::SIGPIPE,
    Signal::SIGALRM,
    Signal::SIGTERM,
    Signal::SIGXCPU,
    Signal::SIGVTALRM,
    Signal::SIGPROF,
];

static CAUGHT: AtomicI32 = AtomicI32::new(0);

/// Sleeps, but does not outlive the sandbox. Returns the signal that should end the call, if one came.
/// That is `SIGPIPE` once nothing reads from `pipe` any more.
pub(super) fn sleep(call: &Invocation, duration: Duration, pipe: Option<BorrowedFd>) -> Option<i32> {
    if duration.is_zero() {
        return None;
    }
    let replaced = catch_all();
    let start = Instant::now();
    while let (Some(left), None) = (duration.checked_sub(start.elapsed()), caught()) {
        if call.ledger.is_removed() {
            process::end_as(&Outcome::Exit(FAILED));
        }
        // Unlike `thread::sleep`, this returns at a signal. It wakes too if the pipe loses its reader.
        let mut watched: Vec<_> = pipe.iter().map(|&pipe| PollFd::new(pipe, PollFlags::empty())).collect();
        if poll(&mut watched, left.min(WATCH).as_micros().div_ceil(1000) as u16) == Ok(1) {
            CAUGHT.store(libc::SIGPIPE, SeqCst);
        }
    }
    restore(replaced)
}

/// Runs a wait that gives up once a signal is [`caught`], and returns that signal too.
pub(in crate::shim) fn noticing<T>(wait: impl FnOnce() -> T) -> (T, Option<i32>) {
    let replaced = catch_all();
    (wait(), restore(replaced))
}

/// The signal that should end the call, if one has come during a wait.
pub(in crate::shim) fn caught() -> Option<i32> {
    Some(CAUGHT.load(SeqCst)).filter(|&number| number != 0).or_else(process::received_signal)
}

fn catch_all() -> Vec<(Signal, SigAction)> {
    ENDING.into_iter().filter_map(catch).collect()
}

/// A write to a full pipe has to end at a signal too, so the handler does not stay.
fn restore(replaced: Vec<(Signal, SigAction)>) -> Option<i32> {
    for (signal, old) in replaced {
        set_action(signal, &old);
    }
    caught()
}

/// Leaves alone a signal that is ignored, or relayed to a filter.
fn catch(signal: Signal) -> Option<(Signal, SigAction)> {
    let mut current = std::mem::MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action this only fills `current`, for which all zeroes are valid too.
    let handler = unsafe {
        libc::sigaction(signal as c_int, std::ptr::null(), current.as_mut_ptr());
        current.assume_init().sa_sigaction
    };
    let action = SigAction::new(SigHandler::Handler(note), SaFlags::empty(), SigSet::empty());
    Some((signal, (handler == libc::SIG_DFL).then(|| set_action(signal, &action))??))
}

/// From here on, a write to a closed pipe is an error rather than the end of this process.
pub(super) fn ignore_closed_pipes() {
    set_action(Signal::SIGPIPE, &SigAction::new(SigHandler::SigIgn, SaFlags::empty(), SigSet::empty()));
}

fn set_action(signal: Signal, action: &SigAction) -> Option<SigAction> {
    // SAFETY: the one handler, `note`, touches only an atomic.
    unsafe { sigaction(signal, action) }.ok()
}

extern "C" fn note(number: c_int) {
    CAUGHT.store(number, SeqCst);
}
