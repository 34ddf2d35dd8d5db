//! Starts CMD, traced and filtered from its first instruction, or says why that cannot be done.

use std::fs;
use std::io::{self, PipeReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::libc;
use nix::sys::wait::waitpid;
use nix::unistd::{ForkResult, Pid, fork};
use seccompiler::BpfProgram;

use super::tracee::Tracee;
use crate::error::{Context, Error, Result, bail, plain};
use crate::process::{self, Stop};
use crate::rule::Outcome;
use crate::shim::FAILED;

/// Since this version, the kernel makes a system call as the tracer left it at a seccomp stop,
/// and checks it again.
const OLDEST_KERNEL: [u32; 2] = [4, 8];

/// The step at which the child failed. It sends this byte, and then the `errno`.
const FILTER: u8 = 0;
const EXECUTE: u8 = 1;

pub(super) struct Started {
    pub tracee: Tracee,
    failure: PipeReader,
}

/// Refuses if it can tell, without starting anything, that interception cannot work.
pub(in crate::intercept) fn check() -> Result<()> {
    let this = Pid::this();
    if !fs::read_link("/proc/self").is_ok_and(|link| link.as_os_str() == this.to_string().as_str()) {
        bail!("cannot intercept: /proc is not mounted, or belongs to another PID namespace");
    }
    if let Some(tracer) = Tracee(this).status("TracerPid").filter(|tracer| tracer.as_raw() != 0) {
        bail!(
            "cannot intercept: this process is already traced by process {tracer}, such as an outer --intercept or a debugger"
        );
    }
    check_kernel(fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default().trim())
}

fn check_kernel(release: &str) -> Result<()> {
    let version: Vec<u32> = release.split(['.', '-']).map_while(|part| part.parse().ok()).take(2).collect();
    if version.len() == 2 && version[..] < OLDEST_KERNEL[..] {
        let [major, minor] = OLDEST_KERNEL;
        bail!("cannot intercept: it needs Linux {major}.{minor} or later, and this is {release}");
    }
    Ok(())
}

/// `Command::spawn` will not do: it waits for the `execve`, which waits for this process.
pub(super) fn start(command: &mut Command, filter: BpfProgram) -> Result<Started> {
    let failed = || "cannot intercept: cannot start a process";
    let (mut gate, mut opener) = io::pipe().context(failed)?;
    let (failure, mut complaint) = io::pipe().context(failed)?;
    process::relay_signals();
    // SAFETY: this process has one thread, so the child may do all that the parent could.
    let ForkResult::Parent { child: pid } = unsafe { fork() }.context(failed)? else {
        drop(opener);
        if gate.read_exact(&mut [0]).is_ok() {
            let (step, cause) = match seccompiler::apply_filter(&filter) {
                Ok(()) => (EXECUTE, process::keep_sigpipe(command).exec()),
                Err(_) => (FILTER, io::Error::last_os_error()),
            };
            let _ = complaint.write_all(&[step, cause.raw_os_error().unwrap_or(libc::EINVAL) as u8]);
        }
        process::end_as(&Outcome::Exit(FAILED))
    };
    match Tracee::seize(pid) {
        Ok(tracee) => opener.write_all(&[1]).context(failed).map(|()| Started { tracee, failure }),
        Err(cause) => {
            drop(opener);
            let _ = waitpid(pid, None);
            bail!(
                "cannot intercept: ptrace is forbidden or missing here ({}); the usual causes are \
                 kernel.yama.ptrace_scope above 1, a container's seccomp profile, and an emulator",
                cause.desc()
            )
        }
    }
}

impl Started {
    /// After the child has ended, fails if it never became CMD.
    pub fn confirm(mut self, command: &Command) -> Result<(), Stop> {
        let mut failure = [0; 2];
        if self.failure.read_exact(&mut failure).is_err() {
            return Ok(());
        }
        let cause = io::Error::from_raw_os_error(failure[1].into());
        if failure[0] == EXECUTE {
            return Err(process::cannot_run(command, &cause));
        }
        let cause = plain(&cause);
        Err(Error::new(format!("cannot intercept: seccomp filters are forbidden or missing here ({cause})"))
            .into())
    }
}

#[cfg(test)]
mod tests {
    use super::check_kernel;

    #[test]
    fn only_an_old_kernel_is_refused() {
        for release in ["3.10.0-1160.el7.x86_64", "4.4.0-19041-Microsoft", "4.7-rc1"] {
            assert!(check_kernel(release).unwrap_err().to_string().ends_with(release));
        }
        for release in ["4.8.0", "4.18.0-553.el8", "5.0", "10.1.2", ""] {
            assert!(check_kernel(release).is_ok(), "{release}");
        }
    }
}
