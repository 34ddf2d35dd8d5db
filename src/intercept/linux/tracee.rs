//! A traced thread: its stops, its registers and its memory.
//!
//! It can be killed at any moment, and then each of these fails with ESRCH.

use std::io::IoSliceMut;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::{fs, ptr};

use nix::errno::Errno;
use nix::libc::{self, c_int, c_long};
use nix::sys::ptrace::{self, Options};
use nix::sys::signal::{Signal, kill};
use nix::sys::uio::{RemoteIoVec, process_vm_readv};
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;

use super::arch::{self, Registers};
use crate::process;
use crate::rule::{Bytes, Outcome};

/// A read never crosses a multiple of this, so it never runs from one page into the next.
const CHUNK: u64 = 256;
/// The most that Linux takes for one argument.
const LONGEST_STRING: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tracee(pub Pid);

pub(super) enum Event {
    /// The filter stopped it at the start of a system call.
    Entering,
    /// A system call that was resumed with [`Resume::UntilReturn`] is about to return.
    Returning,
    /// It started a process or a thread.
    Forked,
    /// The kernel has loaded a new program, which has not run yet.
    Executed,
    /// A signal is about to be delivered.
    Signal(c_int),
    /// Job control has stopped it.
    Suspended,
    /// It is new, or job control has continued it.
    Ready,
    Ended(Outcome),
}

pub(super) enum Resume {
    Run,
    WithSignal(c_int),
    UntilReturn,
    /// It stays stopped until SIGCONT.
    Suspended,
}

/// The next event of any traced thread or any child; `None` if `block` is false and there is none yet.
pub(super) fn wait(block: bool) -> nix::Result<Option<(Tracee, Event)>> {
    let mut status = 0;
    let flags = libc::__WALL | if block { 0 } else { libc::WNOHANG };
    // SAFETY: `status` outlives the call. nix's wrapper would lose a real-time signal.
    let pid = match Errno::result(unsafe { libc::waitpid(-1, &mut status, flags) }) {
        Ok(0) | Err(Errno::EINTR) => return Ok(None),
        pid => Pid::from_raw(pid?),
    };
    let signal = libc::WSTOPSIG(status);
    let event = match status >> 16 {
        _ if !libc::WIFSTOPPED(status) => Event::Ended(process::outcome(ExitStatus::from_raw(status))),
        libc::PTRACE_EVENT_SECCOMP => Event::Entering,
        libc::PTRACE_EVENT_FORK | libc::PTRACE_EVENT_VFORK | libc::PTRACE_EVENT_CLONE => Event::Forked,
        libc::PTRACE_EVENT_EXEC => Event::Executed,
        0 if signal == libc::SIGTRAP | 0x80 => Event::Returning,
        0 => Event::Signal(signal),
        _ if signal == libc::SIGTRAP => Event::Ready,
        _ => Event::Suspended,
    };
    Ok(Some((Tracee(pid), event)))
}

impl Tracee {
    /// Traces a process and all that it starts. They are killed if this process dies.
    pub fn seize(pid: Pid) -> nix::Result<Self> {
        let options = Options::PTRACE_O_TRACESECCOMP
            | Options::PTRACE_O_TRACESYSGOOD
            | Options::PTRACE_O_TRACEEXEC
            | Options::PTRACE_O_TRACEFORK
            | Options::PTRACE_O_TRACEVFORK
            | Options::PTRACE_O_TRACECLONE
            | Options::PTRACE_O_EXITKILL;
        ptrace::seize(pid, options).map(|()| Self(pid))
    }

    pub fn resume(self, how: Resume) -> nix::Result<()> {
        let (request, signal) = match how {
            Resume::Run => (libc::PTRACE_CONT, 0),
            Resume::WithSignal(signal) => (libc::PTRACE_CONT, signal),
            Resume::UntilReturn => (libc::PTRACE_SYSCALL, 0),
            Resume::Suspended => (libc::PTRACE_LISTEN, 0),
        };
        // SAFETY: these requests take only numbers. nix has no PTRACE_LISTEN and no real-time signals.
        let result =
            unsafe { libc::ptrace(request, self.0.as_raw(), ptr::null::<u8>(), c_long::from(signal)) };
        Errno::result(result).map(drop)
    }

    /// After [`Event::Forked`], the new thread. After [`Event::Executed`], the thread that made the call.
    pub fn other_thread(self) -> nix::Result<Self> {
        ptrace::getevent(self.0).map(|id| Self(Pid::from_raw(id as c_int)))
    }

    /// Whether [`wait`] has already reported its end.
    pub fn is_gone(self) -> bool {
        let flags = WaitPidFlag::WEXITED | WaitPidFlag::WNOHANG | WaitPidFlag::WNOWAIT | WaitPidFlag::__WALL;
        waitid(Id::Pid(self.0), flags) == Err(Errno::ECHILD)
    }

    pub fn kill(self, signal: Signal) {
        let _ = kill(self.0, signal);
    }

    pub fn registers(self) -> nix::Result<Registers> {
        ptrace::getregs(self.0).map(Registers)
    }

    pub fn set_registers(self, registers: Registers) -> nix::Result<()> {
        ptrace::setregs(self.0, registers.0)
    }

    /// Turns the system call that it is entering into the end of its process.
    pub fn exit_instead(self, status: u8) -> nix::Result<()> {
        let mut registers = self.registers()?;
        registers.set_number(self.0, libc::SYS_exit_group)?;
        *registers.arguments()[0] = status.into();
        self.set_registers(registers)
    }

    /// Makes the system call that it is entering fail, without being made.
    pub fn deny(self) -> nix::Result<()> {
        let mut registers = self.registers()?;
        registers.set_number(self.0, -1)?;
        *registers.result() = -libc::EPERM as u64;
        self.set_registers(registers)
    }

    /// The C string at an address.
    pub fn string(self, mut address: u64) -> nix::Result<Bytes> {
        let mut string = Vec::new();
        while string.len() < LONGEST_STRING {
            let chunk = &mut [0; CHUNK as usize][(address % CHUNK) as usize..];
            self.read(address, chunk)?;
            let end = memchr::memchr(0, chunk);
            string.extend(&chunk[..end.unwrap_or(chunk.len())]);
            if end.is_some() {
                return Ok(string.into());
            }
            address += chunk.len() as u64;
        }
        Err(Errno::E2BIG)
    }

    /// The strings of an `argv`, as far as they can be read.
    pub fn strings(self, address: u64) -> Vec<Bytes> {
        let string = |address| {
            let mut pointer = [0; 8];
            self.read(address, &mut pointer).ok()?;
            self.string(u64::from_ne_bytes(pointer)).ok()
        };
        (address..u64::MAX).step_by(8).map_while(string).collect()
    }

    fn read(self, address: u64, bytes: &mut [u8]) -> nix::Result<()> {
        let remote = RemoteIoVec { base: address as usize, len: bytes.len() };
        process_vm_readv(self.0, &mut [IoSliceMut::new(bytes)], &[remote]).map(drop)
    }

    /// Writes whole words, with zeros after the last byte. Unlike `process_vm_writev`, it can grow a stack.
    pub fn write(self, address: u64, bytes: &[u8]) -> nix::Result<()> {
        for (part, address) in bytes.chunks(8).zip((address..).step_by(8)) {
            let mut word = [0; 8];
            word[..part.len()].copy_from_slice(part);
            ptrace::write(self.0, address as ptrace::AddressType, c_long::from_ne_bytes(word))?;
        }
        Ok(())
    }

    /// Puts a C string on the unused part of its stack, and returns the address. The caller's own
    /// string has to stay as it is: it may be read-only, and after `vfork` it is the parent's too.
    pub fn lend_string(self, registers: &Registers, string: &[u8]) -> nix::Result<u64> {
        let string = [string, &[0]].concat();
        let room = arch::RED_ZONE + string.len().next_multiple_of(8) as u64;
        let address = registers.stack().checked_sub(room).ok_or(Errno::EFAULT)? & !7;
        self.write(address, &string).map(|()| address)
    }

    /// The path of an entry in its folder in `/proc`.
    pub fn proc(self, entry: &str) -> PathBuf {
        format!("/proc/{}/{entry}", self.0).into()
    }

    /// A number from `/proc/PID/status`, such as `PPid`.
    pub fn status(self, key: &str) -> Option<Pid> {
        let status = fs::read(self.proc("status")).ok()?;
        let status = String::from_utf8_lossy(&status);
        let value = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
        value.trim().parse().ok().map(Pid::from_raw)
    }

    pub fn command_line(self) -> Vec<Bytes> {
        let line = fs::read(self.proc("cmdline")).unwrap_or_default();
        let words = line.split_inclusive(|&byte| byte == 0);
        words.map(|word| word.strip_suffix(&[0]).unwrap_or(word).into()).collect()
    }

    /// After [`Event::Executed`], the path that it executed. The kernel keeps that behind the environment.
    pub fn executed_path(self) -> Option<Bytes> {
        /// The place of `env_end` in `/proc/PID/stat`, counted from the field after the name.
        const ENVIRONMENT_END: usize = 48;
        let stat = fs::read(self.proc("stat")).ok()?;
        let fields = str::from_utf8(&stat[memchr::memrchr(b')', &stat)? + 1..]).ok()?;
        self.string(fields.split_whitespace().nth(ENVIRONMENT_END)?.parse().ok()?).ok()
    }
}
