//! The system calls that stop a thread, and what each one asks for. All others run at full speed.

use std::collections::BTreeMap;
use std::env::consts::ARCH;

use nix::libc::{self, c_int, c_long};
use nix::unistd::Pid;
use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use super::arch::{self, Registers};
use super::guard::GUARDED;
use crate::error::{Context, Result};
use crate::shim::redirect::Request;

/// These flags make `lstat` and `fstat` of a call. No search of `PATH` uses those, and `find` uses little else.
const NOT_A_SEARCH: c_int = libc::AT_SYMLINK_NOFOLLOW | libc::AT_EMPTY_PATH;

pub(super) enum Syscall {
    Execute {
        path: PathArgument,
        argv: u64,
        envp: u64,
    },
    LookUp(PathArgument),
    /// `ptrace`, of another process or else of the caller itself.
    Trace(Option<Pid>),
    /// A shim speaks to the supervisor.
    Shim {
        request: Request,
        buffer: u64,
        length: usize,
    },
}

/// Where a system call has its path.
pub(super) struct PathArgument {
    /// Which argument it is, from 0.
    pub index: usize,
    pub address: u64,
    /// The descriptor of the folder that a relative path starts from.
    pub folder: c_int,
}

impl Syscall {
    pub fn decode(mut registers: Registers) -> Self {
        let number = registers.number();
        let [first, second, third, fourth, ..] = registers.arguments().map(|argument| *argument);
        let plain = PathArgument { index: 0, address: first, folder: libc::AT_FDCWD };
        let in_folder = PathArgument { index: 1, address: second, folder: first as c_int };
        match (number, Request::from_descriptor(first as c_int)) {
            (libc::SYS_execve, _) => Self::Execute { path: plain, argv: second, envp: third },
            (libc::SYS_execveat, _) => Self::Execute { path: in_folder, argv: third, envp: fourth },
            (libc::SYS_ptrace, _) if first == libc::PTRACE_TRACEME as u64 => Self::Trace(None),
            (libc::SYS_ptrace, _) => Self::Trace(Some(Pid::from_raw(second as c_int))),
            (libc::SYS_faccessat, Some(request)) => {
                Self::Shim { request, buffer: second, length: third as usize }
            }
            _ if [arch::STAT, arch::ACCESS].contains(&Some(number)) => Self::LookUp(plain),
            _ => Self::LookUp(in_folder),
        }
    }
}

/// `hides` says whether any name has to look absent, and `guards` whether this is a draft.
pub(super) fn compile(hides: bool, guards: bool) -> Result<BpfProgram> {
    let mut program = build(hides, guards).context(|| "cannot intercept: cannot build the seccomp filter")?;
    // The library kills a program of another architecture. Here it may run, and the supervisor
    // judges what it executes after the kernel has loaded that.
    for instruction in &mut program {
        if instruction.code == (libc::BPF_RET | libc::BPF_K) as u16
            && instruction.k == libc::SECCOMP_RET_KILL_PROCESS
        {
            instruction.k = libc::SECCOMP_RET_ALLOW;
        }
    }
    Ok(program)
}

fn build(hides: bool, guards: bool) -> Result<BpfProgram, BackendError> {
    let always = Vec::new;
    let when = |index, operator, value: u64| {
        SeccompRule::new(vec![SeccompCondition::new(index, SeccompCmpArgLen::Dword, operator, value)?])
    };
    let search = |flags| when(flags, SeccompCmpOp::MaskedEq(NOT_A_SEARCH as u64), 0).map(|rule| vec![rule]);
    // The dynamic loader and Bash ask whether a file is readable, several times for each program.
    // The answer does not decide whether they find a command.
    let access = |mode| {
        if hides {
            Ok(always())
        } else {
            when(mode, SeccompCmpOp::Ne, libc::R_OK as u64).map(|rule| vec![rule])
        }
    };
    let attaching = [libc::PTRACE_TRACEME, libc::PTRACE_ATTACH, libc::PTRACE_SEIZE]
        .map(|request| when(0, SeccompCmpOp::Eq, request as u64));

    let mut rules = BTreeMap::<c_long, _>::from([
        (libc::SYS_execve, always()),
        (libc::SYS_execveat, always()),
        (libc::SYS_newfstatat, search(3)?),
        (libc::SYS_statx, search(2)?),
        (libc::SYS_faccessat, access(2)?),
        (libc::SYS_faccessat2, always()),
        (libc::SYS_ptrace, attaching.into_iter().collect::<Result<_, _>>()?),
    ]);
    if let (Some(old_stat), Some(old_access)) = (arch::STAT, arch::ACCESS) {
        rules.extend([(old_stat, always()), (old_access, access(1)?)]);
    }
    if guards {
        rules.extend(GUARDED.iter().flat_map(|(numbers, _)| *numbers).map(|&number| (number, always())));
    }
    SeccompFilter::new(rules, SeccompAction::Allow, SeccompAction::Trace(0), ARCH.try_into()?)?.try_into()
}
