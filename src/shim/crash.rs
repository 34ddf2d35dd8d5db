//! Makes a crash an ordinary failure: a message, an exit status, and one last act.
//!
//! Besides a bug there is one known way to crash. The template engine recurses over expressions and
//! values with no limit, so a template can run it out of stack.

use std::sync::OnceLock;
use std::{panic, ptr};

use nix::libc::{self, c_int, c_void, siginfo_t};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

use super::streams;
use crate::process;
use crate::rule::Outcome;
use crate::{terminal, text};

const SPARE_STACK: usize = 64 << 10;

const OUT_OF_STACK: &str = "cmdshim: crashed, most likely on a template that nests without end or \
    chains thousands of operators; if it is not that, please report it\n";

static ENDING: OnceLock<(u8, fn())> = OnceLock::new();

/// From here on a crash runs `last_act` and exits with this status. `last_act` may run in a signal
/// handler, so it must neither allocate nor lock.
pub(crate) fn report_crashes(exit: u8, last_act: fn()) {
    ENDING.get_or_init(|| (exit, last_act));
    panic::set_hook(Box::new(|info| {
        terminal::fail(format_args!("internal error, please report it: {}", text::escape(info.to_string())));
        end();
    }));

    let spare = Box::leak(Box::<[u8]>::new_uninit_slice(SPARE_STACK));
    let stack = libc::stack_t { ss_sp: spare.as_mut_ptr().cast(), ss_size: SPARE_STACK, ss_flags: 0 };
    let action = SigAction::new(SigHandler::SigAction(on_fault), SaFlags::SA_ONSTACK, SigSet::empty());
    // SAFETY: the spare stack is never freed, and the handler only writes to descriptors and exits.
    unsafe {
        libc::sigaltstack(&stack, ptr::null_mut());
        let _ = [Signal::SIGSEGV, Signal::SIGBUS].map(|signal| sigaction(signal, &action));
    }
}

extern "C" fn on_fault(number: c_int, info: *mut siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` to a handler that was installed with SA_SIGINFO.
    let code = unsafe { (*info).si_code };
    // On macOS the codes of a sent signal start at SI_USER, and one sent by `kill` may have 0.
    if code <= 0 || cfg!(target_os = "macos") && code >= 0x10001 {
        // Another process sent it, as it might to the real command.
        process::end_as(&Outcome::Signal(number));
    }
    let _ = streams::write_all(streams::STDERR, OUT_OF_STACK.as_bytes());
    end();
}

fn end() {
    if let Some(&(exit, last_act)) = ENDING.get() {
        last_act();
        process::end_as(&Outcome::Exit(exit));
    }
}
