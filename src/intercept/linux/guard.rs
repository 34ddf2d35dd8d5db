//! Keeps a draft from the harm that Landlock lets through: sockets, signals to other processes, the
//! clock, and the mode, owner and times of files outside.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use nix::libc::{self, AT_FDCWD, c_int, c_long};
use nix::unistd::Pid;

use super::arch::Registers;
use super::program::{self, Program};
use super::tracee::Tracee;
use crate::intercept::Drafting;
use crate::text;

/// What a system call acts on.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Socket,
    Clock,
    Process,
    Descriptor,
    /// A path. Unless it `follows`, a symbolic link means itself.
    Path {
        follows: bool,
    },
    /// A folder's descriptor and a path, and the place of the flags if there are any.
    InFolder(Option<usize>),
}

/// `libc` lacks it for some processors. It is the same on all.
const FCHMODAT2: c_long = 452;

pub(super) const GUARDED: &[(&[c_long], Target)] = &[
    (&[libc::SYS_socket], Target::Socket),
    (&[libc::SYS_clock_settime, libc::SYS_settimeofday], Target::Clock),
    (&[libc::SYS_kill], Target::Process),
    (&[libc::SYS_fchmod, libc::SYS_fchown, libc::SYS_fsetxattr, libc::SYS_fremovexattr], Target::Descriptor),
    (&[libc::SYS_setxattr, libc::SYS_removexattr], Target::Path { follows: true }),
    (&[libc::SYS_lsetxattr, libc::SYS_lremovexattr], Target::Path { follows: false }),
    (&[libc::SYS_fchmodat], Target::InFolder(None)),
    (&[FCHMODAT2, libc::SYS_utimensat], Target::InFolder(Some(3))),
    (&[libc::SYS_fchownat], Target::InFolder(Some(4))),
    #[cfg(target_arch = "x86_64")]
    (&[libc::SYS_chmod, libc::SYS_chown, libc::SYS_utime, libc::SYS_utimes], Target::Path { follows: true }),
    #[cfg(target_arch = "x86_64")]
    (&[libc::SYS_lchown], Target::Path { follows: false }),
];

impl Target {
    pub fn of(number: c_long) -> Option<Self> {
        GUARDED.iter().find(|(numbers, _)| numbers.contains(&number)).map(|(_, target)| *target)
    }

    /// Whether the call may go on. If not, the draft is told why.
    pub fn admits(
        self,
        tracee: Tracee,
        mut registers: Registers,
        drafting: &Drafting,
        is_traced: impl Fn(Tracee) -> bool,
    ) -> bool {
        let arguments = registers.arguments().map(|argument| *argument);
        let first = arguments[0] as c_int;
        let harm = match self {
            // The C library tries such a socket whenever it looks up a user, and does well without.
            Self::Socket if first == libc::AF_UNIX => return false,
            Self::Socket => "use the network".into(),
            Self::Clock => "set the clock".into(),
            Self::Process if first == 0 || is_traced(Tracee(Pid::from_raw(first.saturating_abs()))) => {
                return true;
            }
            // The kernel's own answer does no harm, and tells the script that its job has ended.
            Self::Process if first > 0 && !Tracee(Pid::from_raw(first)).proc("").exists() => return true,
            Self::Process => "signal a process that it did not start".into(),
            _ => match self.file(tracee, arguments) {
                Some(file) if !drafting.own.iter().any(|own| file.starts_with(own.as_path())) => {
                    format!("change the mode, owner or time of {}", text::path(file))
                }
                _ => return true,
            },
        };
        let notes = File::options().append(true).create(true).open(drafting.prevented.as_path());
        let _ = notes.and_then(|mut notes| writeln!(notes, "{harm}"));
        false
    }

    /// `None` if it is not there, so that the call will fail by itself.
    fn file(self, tracee: Tracee, arguments: [u64; 5]) -> Option<PathBuf> {
        let (folder, address, follows) = match self {
            Self::Path { follows } => (AT_FDCWD, arguments[0], follows),
            Self::InFolder(flags) => {
                let flags = flags.map_or(0, |index| arguments[index] as c_int);
                (arguments[0] as c_int, arguments[1], flags & libc::AT_SYMLINK_NOFOLLOW == 0)
            }
            _ => (arguments[0] as c_int, 0, true),
        };
        // With no path, the descriptor itself is meant.
        let path = tracee.string(address).unwrap_or_default();
        let file = Program::new(tracee, folder, path.as_path()).file;
        let means_link = !follows && !path.is_empty() && file.is_symlink();
        if means_link { Some(program::located(&file)) } else { file.canonicalize().ok() }
    }
}
