//! System calls on 64-bit Arm.

use nix::errno::Errno;
use nix::libc::{self, c_int, c_long, user_regs_struct};
use nix::unistd::Pid;

/// The bytes below the stack pointer to leave alone. The ABI has none, but Go keeps a frame pointer there.
pub(super) const RED_ZONE: u64 = 16;

/// There are no older forms of `newfstatat` and `faccessat`.
pub(super) const STAT: Option<c_long> = None;
pub(super) const ACCESS: Option<c_long> = None;

/// The register set that holds the number of the current system call.
const NT_ARM_SYSTEM_CALL: usize = 0x404;

#[derive(Clone, Copy)]
pub(super) struct Registers(pub user_regs_struct);

impl Registers {
    pub fn number(&self) -> c_long {
        self.0.regs[8] as c_long
    }

    /// Makes a thread that is entering a system call make another.
    pub fn set_number(&mut self, thread: Pid, number: c_long) -> nix::Result<()> {
        let mut number = number as c_int;
        let set = libc::iovec { iov_base: (&raw mut number).cast(), iov_len: size_of::<c_int>() };
        // SAFETY: the kernel only reads `set` and the number that it points at, which outlive the call.
        let result = unsafe {
            libc::ptrace(libc::PTRACE_SETREGSET, thread.as_raw(), NT_ARM_SYSTEM_CALL, &raw const set)
        };
        Errno::result(result).map(drop)
    }

    pub fn arguments(&mut self) -> [&mut u64; 5] {
        let [x0, x1, x2, x3, x4, ..] = &mut self.0.regs;
        [x0, x1, x2, x3, x4]
    }

    pub fn result(&mut self) -> &mut u64 {
        &mut self.0.regs[0]
    }

    pub fn stack(&self) -> u64 {
        self.0.sp
    }
}
