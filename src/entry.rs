//! Turns the process into a shim before `main`, if it was executed as one.
//!
//! Cargo does not build a dependency's binaries, so a Rust test's shims are links to the test
//! executable itself, whose `main` is not ours. The `cmdshim` binary goes the same way and gains by
//! it: Rust's start-up has not yet ignored SIGPIPE, so a closed pipe kills a shim as it would a C tool.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::process;
use crate::rule::{Bytes, Outcome};
use crate::sandbox::links;
use crate::shim::{self, FAILED, redirect};
use crate::{intercept, terminal, text};

// SAFETY: the loader calls each function in this section once, before `main`, on the only thread.
#[used]
#[cfg_attr(target_os = "linux", unsafe(link_section = ".init_array"))]
#[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func"))]
static BEFORE_MAIN: extern "C" fn() = answer_if_shim;

extern "C" fn answer_if_shim() {
    let Some(path) = executed_path() else { return };
    // A script that starts `#!/sandbox/bin/NAME` is itself the executed path, with the shim in argv[0].
    let as_interpreter =
        || links::identify(&arguments().next().map(PathBuf::from).filter(|path| path.is_absolute())?);
    if let Some((dir, command)) = links::identify(&path).or_else(as_interpreter) {
        let (asked_for, mut args) =
            redirect::receive(&path).map_or((None, Vec::new()), |sent| (Some(sent.path), sent.leading_args));
        args.extend(arguments().skip(1).map(Bytes::from));
        #[cfg(feature = "cli")]
        if asked_for.is_none() {
            crate::plan::runner::step_aside(&command, &args);
        }
        process::end_as(&shim::run(&dir, &command, args, asked_for));
    }
    process::note_sigpipe();
    if path == Path::new("/proc/self/exe") {
        intercept::supervise_if_asked(arguments());
    }
    if links::has_vanished(&path) {
        terminal::fail(format_args!("{} was called as its sandbox was being removed", text::path(&path)));
        process::end_as(&Outcome::Exit(FAILED));
    }
}

/// The path given to `execve`, which neither `exec -a` nor `env -i` changes.
#[cfg(target_os = "linux")]
fn executed_path() -> Option<PathBuf> {
    use nix::libc::{AT_EXECFN, c_char, getauxval};
    // SAFETY: the value is null, or points at a C string that the kernel put on the stack for good.
    let path = unsafe {
        (getauxval(AT_EXECFN) as *const c_char).as_ref().map(|start| std::ffi::CStr::from_ptr(start))
    }?;
    Some(Bytes::from(path.to_bytes()).as_path().into())
}

/// On macOS this is the path given to `execve`, with no link followed.
#[cfg(not(target_os = "linux"))]
fn executed_path() -> Option<PathBuf> {
    std::env::current_exe().ok()
}

#[cfg(not(target_env = "musl"))]
fn arguments() -> impl Iterator<Item = OsString> {
    std::env::args_os()
}

/// With musl, the standard library does not know the arguments until `main`.
#[cfg(target_env = "musl")]
fn arguments() -> impl Iterator<Item = OsString> {
    let line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
    let words = line.strip_suffix(&[0]).unwrap_or_default().split(|&byte| byte == 0);
    words.map(|word| Bytes::from(word).as_os_str().to_owned()).collect::<Vec<_>>().into_iter()
}
