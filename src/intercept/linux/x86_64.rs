//! System calls on x86-64.

use nix::libc::{self, c_long, user_regs_struct};
use nix::unistd::Pid;

/// The bytes below the stack pointer that a function may use without moving it.
pub(super) const RED_ZONE: u64 = 128;

/// The older forms of `newfstatat` and `faccessat`, which take no folder.
pub(super) const STAT: Option<c_long> = Some(libc::SYS_stat);
pub(super) const ACCESS: Option<c_long> = Some(libc::SYS_access);

#[derive(Clone, Copy)]
pub(super) struct Registers(pub user_regs_struct);

impl Registers {
    pub fn number(&self) -> c_long {
        self.0.orig_rax as c_long
    }

    /// Makes a thread that is entering a system call make another.
    pub fn set_number(&mut self, _: Pid, number: c_long) -> nix::Result<()> {
        self.0.orig_rax = number as u64;
        Ok(())
    }

    pub fn arguments(&mut self) -> [&mut u64; 5] {
        let user_regs_struct { rdi, rsi, rdx, r10, r8, .. } = &mut self.0;
        [rdi, rsi, rdx, r10, r8]
    }

    pub fn result(&mut self) -> &mut u64 {
        &mut self.0.rax
    }

    pub fn stack(&self) -> u64 {
        self.0.rsp
    }
}
