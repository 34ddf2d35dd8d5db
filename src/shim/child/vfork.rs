//! Starts a program without copying this process first.
//!
//! `Command` forks as soon as the child has a step of its own to take, and ours has one: it asks to
//! die with its parent. That fork is a tenth of a short `cmdshim run`. Here the child borrows this
//! process's memory until it executes, as `posix_spawn` has it do.
//!
//! Only the plain case is handled. Anything else, such as a script with no `#!` or a file that
//! cannot be executed, is left to `Command`, which knows what a shell would do.

use std::ffi::{CString, OsStr, OsString};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::{env, iter, ptr};

use nix::errno::Errno;
use nix::libc::{self, c_char};
use nix::sched::{CloneFlags, clone};
use nix::unistd::Pid;

const STACK: usize = 16 << 10;

/// Of `command`, only the program, the arguments and the variables count. `None` if nothing was run.
pub(super) fn spawn(command: &Command) -> Option<Pid> {
    let variables = variables(command);
    let (_, path) = variables.iter().find(|(name, _)| name == "PATH")?;
    let places = c_strings(places(command.get_program(), path))?;
    let args = c_strings(iter::once(command.get_program()).chain(command.get_args()))?;
    let assignments = c_strings(variables.into_iter().map(|(name, value)| [name, value].join("=".as_ref())))?;
    let (argv, envp) = (pointers(&args), pointers(&assignments));

    // Not a shared flag, since an emulator may give the child a copy of the memory after all.
    let (mut failure, mut complaint) = io::pipe().ok()?;
    let become_program = Box::new(|| {
        if super::restore_sigpipe().and_then(|()| super::die_with_parent()).is_ok() {
            for place in &places {
                // SAFETY: each is a C string, or a list of them that ends in null.
                unsafe { libc::execve(place.as_ptr(), argv.as_ptr(), envp.as_ptr()) };
                // After any other error, going on could pass over a shim to the real command.
                if Errno::last() != Errno::ENOENT {
                    break;
                }
            }
        }
        let _ = complaint.write(&[0]);
        1
    });
    let flags = CloneFlags::CLONE_VM | CloneFlags::CLONE_VFORK;
    // SAFETY: this thread sleeps until the child has executed or ended. Till then the child only makes
    // system calls, from a few small frames, and the signal handler that it inherits only sets an atomic.
    let child = unsafe { clone(become_program, &mut [0; STACK], flags, Some(libc::SIGCHLD)) }.ok()?;
    drop(complaint);
    if failure.read_exact(&mut [0]).is_ok() {
        let _ = wait(child);
        return None;
    }
    Some(child)
}

pub(super) fn wait(child: Pid) -> io::Result<ExitStatus> {
    let mut status = 0;
    // SAFETY: the call only fills in `status`. That of `nix` refuses an end by a real-time signal.
    while let Err(cause) = Errno::result(unsafe { libc::waitpid(child.as_raw(), &mut status, 0) }) {
        if cause != Errno::EINTR {
            return Err(cause.into());
        }
    }
    Ok(ExitStatus::from_raw(status))
}

/// This process's variables, with the command's changes.
fn variables(command: &Command) -> Vec<(OsString, OsString)> {
    let kept = env::vars_os().filter(|(name, _)| command.get_envs().all(|(changed, _)| changed != name));
    let set = command.get_envs().filter_map(|(name, value)| Some((name.into(), value?.into())));
    kept.chain(set).collect()
}

/// Where to try the program, in order.
fn places(program: &OsStr, path: &OsStr) -> Vec<PathBuf> {
    if program.is_empty() || program.as_bytes().contains(&b'/') {
        return vec![program.into()];
    }
    env::split_paths(path).map(|folder| folder.join(program)).collect()
}

fn c_strings(words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Option<Vec<CString>> {
    words.into_iter().map(|word| CString::new(word.as_ref().as_bytes()).ok()).collect()
}

fn pointers(strings: &[CString]) -> Vec<*const c_char> {
    strings.iter().map(|string| string.as_ptr()).chain([ptr::null()]).collect()
}
