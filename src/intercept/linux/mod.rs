//! Interception on Linux, with no privileges and no namespaces.
//!
//! This process traces CMD's whole tree with `ptrace`. A seccomp filter stops a thread only at the
//! few system calls that execute a path or look one up ([`filter`]). If the path's last part is a
//! stubbed name ([`policy`]), the call's argument is pointed at the shim ([`tracee`]), and the
//! kernel goes on as if the shim had been asked for. So there is still one engine.
//!
//! Seccomp's user notification would leave `ptrace` free for a debugger. But a signal can interrupt
//! the wait for a notification, and then `stat` or `execve` fails with EINTR, which no shell expects.
//! A `ptrace` stop cannot be interrupted. Tracing also tells which processes are left at the end,
//! and has the kernel kill them if this process dies.

#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
mod arch;
mod calls;
mod filter;
mod guard;
mod policy;
mod program;
mod refusal;
mod start;
mod supervisor;
mod tally;
mod tracee;

use std::env;
use std::process::Command;

use self::policy::Policy;
pub(super) use self::start::check;
use self::supervisor::Supervisor;
use super::Options;
use crate::rule::Outcome;
use crate::sandbox::Dir;
use crate::shim::failure::Stop;
use crate::{lines, terminal};

pub(super) fn supervise(dir: &Dir, options: &Options, command: &mut Command) -> Result<Outcome, Stop> {
    check()?;
    let mut policy = Policy::new(dir, options)?;
    if options.only.is_some() || options.trace {
        let changed = command.get_envs().find(|(name, _)| *name == "BASH_ENV");
        let bash_env = changed.map_or_else(|| env::var_os("BASH_ENV"), |(_, value)| value.map(Into::into));
        command.envs(lines::hook(dir, bash_env)?).env(lines::NOT_FOUND_VARIABLE, policy::NOWHERE);
    }
    let started = start::start(command, filter::compile(policy.hides_any(), options.drafting.is_some())?)?;
    let outcome = Supervisor::new(dir, &mut policy, started.tracee).run()?;
    started.confirm(command)?;
    if options.trace {
        terminal::note(policy.tally);
    }
    Ok(outcome)
}
