//! Signals to this process go to its child, and the child's end becomes this process's.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};

use nix::libc::{self, c_int, c_void, siginfo_t};
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, kill, sigaction};
use nix::unistd::Pid;

use crate::rule::Outcome;

const RELAYED: [Signal; 7] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
    Signal::SIGALRM,
];

/// The process that signals go to, and the last signal that came. 0 for none.
static CHILD: AtomicI32 = AtomicI32::new(0);
static RECEIVED: AtomicI32 = AtomicI32::new(0);

/// Whether this process's caller ignores SIGPIPE.
static IGNORES_SIGPIPE: AtomicBool = AtomicBool::new(false);

/// From here on a signal does not end this process, but goes to the child, now or once it starts.
pub(crate) fn relay_signals() {
    let relay = SigAction::new(SigHandler::SigAction(relay), SaFlags::SA_RESTART, SigSet::empty());
    for signal in RELAYED {
        // What `nohup` ignores stays ignored, for the child too.
        if let Some(old) =
            set_action(signal, &relay).filter(|old| matches!(old.handler(), SigHandler::SigIgn))
        {
            set_action(signal, &old);
        }
    }
    // With SIGCHLD ignored the kernel would throw the child's status away.
    set_action(Signal::SIGCHLD, &default_action());
}

/// The last signal that came since [`relay_signals`].
pub(crate) fn received_signal() -> Option<i32> {
    Some(RECEIVED.load(SeqCst)).filter(|&number| number != 0)
}

/// Names the process that signals go to, and sends it the one that came before it had started.
pub(crate) fn relay_to(child: Option<Pid>) {
    CHILD.store(child.map_or(0, Pid::as_raw), SeqCst);
    received_signal().inspect(|&number| forward(number));
}

/// Names the process that later signals go to.
pub(super) fn pass_to(process: Pid) {
    CHILD.store(process.as_raw(), SeqCst);
}

/// Notes whether SIGPIPE is ignored. That has to be done before `main`, which always ignores it.
pub(crate) fn note_sigpipe() {
    // SAFETY: with no new action, the call only fills in `old`, for which zeros are a valid value.
    let old = unsafe {
        let mut old: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGPIPE, std::ptr::null(), &mut old);
        old
    };
    IGNORES_SIGPIPE.store(old.sa_sigaction == libc::SIG_IGN, SeqCst);
}

/// Lets the command inherit an ignored SIGPIPE, which `Command` would reset.
pub(crate) fn keep_sigpipe(command: &mut Command) -> &mut Command {
    // SAFETY: the function makes one system call, which is safe between fork and exec.
    unsafe { command.pre_exec(restore_sigpipe) }
}

/// Ends this process with a status, or by a signal, so that its caller sees no difference.
pub(crate) fn end_as(outcome: &Outcome) -> ! {
    let status = match *outcome {
        Outcome::Exit(exit) | Outcome::Failed { exit, .. } => exit.into(),
        Outcome::Signal(number) => {
            // A core of the shim would be of no use to anyone.
            let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0);
            let _ = SigSet::all().thread_unblock();
            // SAFETY: both calls take plain numbers, and the default action runs no code of ours.
            unsafe {
                libc::signal(number, libc::SIG_DFL);
                libc::raise(number);
            }
            128 + number
        }
    };
    // SAFETY: always safe. Unlike `exit`, it runs no clean-up of a `main` that may never have started.
    unsafe { libc::_exit(status) }
}

extern "C" fn relay(number: c_int, info: *mut siginfo_t, _: *mut c_void) {
    RECEIVED.store(number, SeqCst);
    // SAFETY: the kernel passes a valid `siginfo_t` to a handler that was installed with SA_SIGINFO.
    let is_typed = matches!(number, libc::SIGINT | libc::SIGQUIT) && is_from_kernel(unsafe { &*info });
    // The terminal sends Ctrl-C to the whole process group, so the child has had it already.
    if !is_typed {
        forward(number);
    }
}

fn forward(number: c_int) {
    if let (pid @ 1.., Ok(signal)) = (CHILD.load(SeqCst), Signal::try_from(number)) {
        let _ = kill(Pid::from_raw(pid), signal);
    }
}

fn default_action() -> SigAction {
    SigAction::new(SigHandler::SigDfl, SaFlags::empty(), SigSet::empty())
}

fn set_action(signal: Signal, action: &SigAction) -> Option<SigAction> {
    // SAFETY: the one handler, `relay`, touches only atomics and calls only `kill`.
    unsafe { sigaction(signal, action) }.ok()
}

fn is_from_kernel(info: &siginfo_t) -> bool {
    #[cfg(target_os = "linux")]
    return info.si_code == libc::SI_KERNEL;
    #[cfg(not(target_os = "linux"))]
    return info.si_pid == 0;
}

/// Gives SIGPIPE the action that this process's caller gave it.
fn restore_sigpipe() -> io::Result<()> {
    let handler = if IGNORES_SIGPIPE.load(SeqCst) { SigHandler::SigIgn } else { SigHandler::SigDfl };
    set_action(Signal::SIGPIPE, &SigAction::new(handler, SaFlags::empty(), SigSet::empty()));
    Ok(())
}
