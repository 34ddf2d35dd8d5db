//! Carries out the policy on one stopped thread.

use std::mem;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::libc::{self, AT_FDCWD};

use super::arch::Registers;
use super::filter::{PathArgument, Syscall};
use super::guard::Target;
use super::policy::{Decision, NOWHERE, Policy};
use super::program::Program;
use super::refusal::{Reason, Refusal, Sequel};
use super::tracee::{Resume, Tracee};
use crate::rule::Bytes;
use crate::sandbox::Dir;
use crate::shim::redirect::{self, Redirect, Request};

/// What the supervisor knows of one thread.
#[derive(Default)]
pub(super) struct Thread {
    /// It is below a real command or a rule's script, where only `PATH` applies.
    pub is_released: bool,
    step: Step,
}

#[derive(Default)]
enum Step {
    #[default]
    Running,
    /// It is in an `execve` that was judged, of a program to count under this key.
    Executing(Option<PathBuf>),
    /// It is in a system call whose path was replaced, and gets these registers back if that returns.
    Replaced(Box<Registers>, Option<Redirect>),
    /// It is a shim now, and will ask how it was called.
    Redirected(Redirect),
}

/// What to do with the thread next.
pub(super) enum Next {
    Resume(Resume),
    Refuse(Refusal, Sequel),
    /// Stub this command, and then decide again.
    Adopt(String),
}

const RUN: Next = Next::Resume(Resume::Run);

/// A thread at a stop, with all that it takes to decide about it.
pub(super) struct Stopped<'a> {
    pub tracee: Tracee,
    pub thread: &'a mut Thread,
    pub policy: &'a mut Policy,
    pub dir: &'a Dir,
    /// Whether it has yet to become CMD.
    pub is_starting: bool,
}

impl Thread {
    /// Whether the `execve` that it is in came through the filter.
    pub fn was_judged(&self) -> bool {
        matches!(self.step, Step::Executing(_) | Step::Replaced(..))
    }
}

impl Stopped<'_> {
    /// `is_traced` says whether a thread is one of the supervisor's.
    pub fn entering(&mut self, is_traced: impl Fn(Tracee) -> bool) -> nix::Result<Next> {
        let registers = self.tracee.registers()?;
        if let (Some(drafting), Some(target)) = (&self.policy.drafting, Target::of(registers.number())) {
            let is_admitted = target.admits(self.tracee, registers, drafting, is_traced);
            return if is_admitted { Ok(RUN) } else { self.tracee.deny().map(|()| RUN) };
        }
        if self.thread.is_released {
            return Ok(RUN);
        }
        match Syscall::decode(registers) {
            Syscall::Execute { path, argv, envp } => self.execute(registers, &path, argv, envp),
            Syscall::LookUp(path) => {
                let Some(program) = self.program(&path) else { return Ok(RUN) };
                if let Some(name) = self.policy.adopts_sought(&program) {
                    return Ok(Next::Adopt(name));
                }
                match self.policy.look_up(&program) {
                    Some(other) => self.replace(registers, &path, &other, None).or(Ok(RUN)),
                    None => Ok(RUN),
                }
            }
            Syscall::Trace(target) if target.is_none_or(|pid| is_traced(Tracee(pid))) => {
                Ok(Next::Refuse(self.own_refusal(None, Reason::Tracing), Sequel::Exit))
            }
            Syscall::Trace(_) => Ok(RUN),
            Syscall::Shim { request: Request::Release, .. } => {
                self.thread.is_released = true;
                Ok(RUN)
            }
            Syscall::Shim { request: Request::Explain, buffer, length } => {
                if let Step::Redirected(redirect) = mem::take(&mut self.thread.step) {
                    self.tracee.write(buffer, &redirect.encode(length).ok_or(Errno::E2BIG)?)?;
                }
                Ok(RUN)
            }
        }
    }

    /// An `execve` that is not judged here is judged by [`executed`](Self::executed), if it succeeds.
    fn execute(
        &mut self,
        registers: Registers,
        path: &PathArgument,
        argv: u64,
        envp: u64,
    ) -> nix::Result<Next> {
        self.thread.step = Step::Running;
        let Some(program) = self.program(path) else { return Ok(RUN) };
        let decision =
            if self.is_starting { self.policy.start(&program) } else { self.policy.execute(&program) };
        let tracee = self.tracee;
        let refuse = |reason| {
            let path = program.path.strip_prefix(NOWHERE).unwrap_or(&program.path).as_os_str().into();
            let args = tracee.strings(argv).into_iter().skip(1).collect();
            Next::Refuse(Refusal { path, args, env: tracee.strings(envp), reason }, Sequel::Exit)
        };
        let (shim, redirect) = match decision {
            Decision::Leave | Decision::Real => {
                let key = self.policy.tally.key(&program).filter(|_| matches!(decision, Decision::Real));
                self.thread.step = Step::Executing(key);
                return Ok(RUN);
            }
            Decision::Missing => {
                // A search of PATH tries many paths that are not there, and passes the bare name as argv[0].
                let is_meant =
                    || tracee.strings(argv).first().is_some_and(|name| name.as_path() == program.path);
                let is_refused = !self.is_starting && self.policy.refuses_absent(&program, is_meant);
                return Ok(match is_refused {
                    true => {
                        self.policy.adopts(&program).map_or_else(|| refuse(Reason::NotFound), Next::Adopt)
                    }
                    false if self.is_starting => RUN,
                    false => self.policy.adopts_sought(&program).map_or(RUN, Next::Adopt),
                });
            }
            Decision::Refuse => {
                return Ok(self
                    .policy
                    .adopts(&program)
                    .map_or_else(|| refuse(Reason::NotListed), Next::Adopt));
            }
            Decision::Hide(name) => (self.dir.bin().join(name), None),
            Decision::Stub(name, redirect) => (redirect::shim_path(self.dir, &name), Some(redirect)),
        };
        Ok(self.replace(registers, path, &shim, redirect).unwrap_or_else(|_| refuse(Reason::Unseen)))
    }

    fn replace(
        &mut self,
        original: Registers,
        path: &PathArgument,
        other: &Path,
        redirect: Option<Redirect>,
    ) -> nix::Result<Next> {
        let mut registers = original;
        *registers.arguments()[path.index] =
            self.tracee.lend_string(&original, other.as_os_str().as_bytes())?;
        if registers.number() == libc::SYS_execveat {
            // A shim may be a symbolic link.
            *registers.arguments()[4] &= !(libc::AT_SYMLINK_NOFOLLOW as u64);
        }
        self.tracee.set_registers(registers)?;
        self.thread.step = Step::Replaced(Box::new(original), redirect);
        Ok(Next::Resume(Resume::UntilReturn))
    }

    /// The caller expects a system call to leave its arguments' registers as they were.
    pub fn returning(&mut self) -> nix::Result<Next> {
        let Step::Replaced(mut original, redirect) = mem::take(&mut self.thread.step) else { return Ok(RUN) };
        let result = *self.tracee.registers()?.result();
        *original.result() = result;
        self.tracee.set_registers(*original)?;

        let (Some(Redirect { path, mut leading_args }), Syscall::Execute { argv, .. }) =
            (redirect, Syscall::decode(*original))
        else {
            return Ok(RUN);
        };
        match Errno::from_raw(result.wrapping_neg() as i32) {
            // The real command would have failed alike. An unknown number makes the kernel try again.
            Errno::E2BIG | Errno::EFAULT | Errno::UnknownErrno => Ok(RUN),
            cause => {
                leading_args.extend(self.tracee.strings(argv).into_iter().skip(1));
                let refusal = Refusal {
                    path,
                    args: leading_args,
                    env: Vec::new(),
                    reason: Reason::ShimFailed(cause.desc()),
                };
                Ok(Next::Refuse(refusal, Sequel::Resume))
            }
        }
    }

    /// A new program is loaded, and has not run yet.
    pub fn executed(&mut self) -> Next {
        match mem::take(&mut self.thread.step) {
            Step::Executing(Some(key)) => self.policy.tally.add(key),
            Step::Replaced(_, Some(redirect)) => self.thread.step = Step::Redirected(redirect),
            Step::Running | Step::Redirected(_) if !self.thread.is_released => return self.judge_late(),
            _ => {}
        }
        RUN
    }

    /// Judges a program whose `execve` was missed: the caller was of another architecture, or its
    /// memory could not be read. It is too late to redirect, but not too late to refuse.
    fn judge_late(&mut self) -> Next {
        let Some(path) = self.tracee.executed_path() else {
            return Next::Refuse(self.own_refusal(None, Reason::Unreadable), Sequel::Kill);
        };
        let mut program = Program::new(self.tracee, AT_FDCWD, path.as_path());
        if !program.is_executable() {
            program.file = self.tracee.proc("exe");
        }
        let reason = match self.policy.execute(&program) {
            Decision::Leave => return RUN,
            Decision::Real => {
                self.policy.tally.key(&program).into_iter().for_each(|key| self.policy.tally.add(key));
                return RUN;
            }
            Decision::Missing => Reason::Unreadable,
            Decision::Hide(_) | Decision::Stub(..) => Reason::Unseen,
            Decision::Refuse => Reason::NotListed,
        };
        Next::Refuse(self.own_refusal(Some(program.path.into()), reason), Sequel::Kill)
    }

    fn program(&self, argument: &PathArgument) -> Option<Program> {
        let path = self.tracee.string(argument.address).ok()?;
        Some(Program::new(self.tracee, argument.folder, path.as_path()))
    }

    /// A refusal of the program that the thread is running.
    fn own_refusal(&self, path: Option<Bytes>, reason: Reason) -> Refusal {
        let mut line = self.tracee.command_line().into_iter();
        let name = line.next().unwrap_or_default();
        Refusal { path: path.unwrap_or(name), args: line.collect(), env: Vec::new(), reason }
    }
}
