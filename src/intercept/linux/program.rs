//! A path that a traced thread asked for, and the file that it means to that thread.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use nix::libc::{AT_FDCWD, c_int};
use nix::unistd::Pid;

use super::tracee::Tracee;
use crate::rule::Bytes;

/// How much of a file the kernel reads to find its `#!` line.
const FIRST_LINE: usize = 256;

pub(super) struct Program {
    /// The path as it was asked for. If the caller gave a descriptor, its path is filled in.
    pub path: PathBuf,
    /// The way to the same file from here, through the thread's own root or working folder.
    pub file: PathBuf,
    tracee: Tracee,
}

impl Program {
    /// `folder` is the descriptor that a relative path starts from, and an empty path stands for.
    pub fn new(tracee: Tracee, folder: c_int, path: &Path) -> Self {
        if let Some((descriptor, rest)) = split_descriptor(tracee, path) {
            Self::through(tracee, &descriptor, rest)
        } else if path.is_absolute() {
            let mut file = tracee.proc("root").into_os_string();
            file.push(path);
            Self { path: path.into(), file: file.into(), tracee }
        } else if folder == AT_FDCWD {
            Self { path: path.into(), file: tracee.proc("cwd").join(path), tracee }
        } else {
            Self::through(tracee, &tracee.proc(&format!("fd/{folder}")), path)
        }
    }

    fn through(tracee: Tracee, descriptor: &Path, rest: &Path) -> Self {
        // After an `execve` the descriptor may be closed, and then the running program is what it was.
        let opened = fs::read_link(descriptor).or_else(|_| fs::read_link(tracee.proc("exe")));
        let opened = opened.unwrap_or_default().into_os_string();
        let opened = opened.as_bytes().strip_suffix(b" (deleted)").unwrap_or(opened.as_bytes());
        let join = |start: &Path| if rest.as_os_str().is_empty() { start.into() } else { start.join(rest) };
        Self { path: join(OsStr::from_bytes(opened).as_ref()), file: join(descriptor), tracee }
    }

    /// The last part of the path, which is empty after a final `/`.
    pub fn name(&self) -> &OsStr {
        last_part(&self.path)
    }

    /// Whether the program is the caller itself.
    pub fn is_caller(&self) -> bool {
        self.path == Path::new("/proc/self/exe")
    }

    pub fn is_executable(&self) -> bool {
        self.file.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    }

    /// Whether its folder is named `bin` or `sbin`. The folder need not exist.
    pub fn is_in_bin(&self) -> bool {
        match self.path.parent().and_then(Path::file_name) {
            Some(folder) => is_bin(folder),
            None => self.location().parent().and_then(Path::file_name).is_some_and(is_bin),
        }
    }

    /// Its absolute path, with the folder resolved and the name kept.
    pub fn location(&self) -> PathBuf {
        // The last part of a descriptor's `file` is only a number.
        if self.file.ends_with(self.name()) { located(&self.file) } else { self.path.clone() }
    }

    /// The program on its `#!` line, and the argument there.
    pub fn interpreter(&self) -> Option<(Self, Option<Bytes>)> {
        let mut start = [0; FIRST_LINE];
        let length = File::open(&self.file).and_then(|mut file| file.read(&mut start)).ok()?;
        let (path, argument) = parse_first_line(&start[..length])?;
        Some((Self::new(self.tracee, AT_FDCWD, OsStr::from_bytes(path).as_ref()), argument.map(Bytes::from)))
    }
}

/// For a path that starts with a descriptor, as `/dev/fd/3` does: its link in `/proc`, and the rest.
fn split_descriptor(tracee: Tracee, path: &Path) -> Option<(PathBuf, &Path)> {
    let (mut parts, process) = if let Ok(rest) = path.strip_prefix("/dev") {
        (rest.iter(), "self")
    } else {
        let mut parts = path.strip_prefix("/proc").ok()?.iter();
        let process = parts.next()?.to_str()?;
        (parts, process)
    };
    parts.next().filter(|&folder| folder == "fd")?;
    let owner = process.parse().map_or(tracee, |pid| Tracee(Pid::from_raw(pid)));
    Some((owner.proc("fd").join(parts.next()?), parts.as_path()))
}

pub(super) fn last_part(path: &Path) -> &OsStr {
    OsStr::from_bytes(path.as_os_str().as_bytes().rsplit(|&byte| byte == b'/').next().unwrap_or_default())
}

pub(super) fn is_bin(folder: &OsStr) -> bool {
    folder == "bin" || folder == "sbin"
}

/// Resolves all of a path but its last part. One file can be many programs, as BusyBox is.
pub(super) fn located(path: &Path) -> PathBuf {
    let resolve = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    resolve().unwrap_or_else(|| path.into())
}

/// Reads `#!PATH ARGUMENT` as Linux does: all that follows the path is one argument.
fn parse_first_line(start: &[u8]) -> Option<(&[u8], Option<&[u8]>)> {
    let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t');
    let trim = |text: &'_ [u8]| {
        Some(text.iter().position(|byte| !is_blank(byte))?..=text.iter().rposition(|byte| !is_blank(byte))?)
    };
    let line = start.strip_prefix(b"#!")?.split(|byte| matches!(byte, b'\n' | 0)).next()?;
    let mut parts = line[trim(line)?].splitn(2, is_blank);
    Some((parts.next()?, parts.next().and_then(|rest| Some(&rest[trim(rest)?]))))
}

#[cfg(test)]
mod tests {
    use super::parse_first_line;

    #[test]
    fn the_first_line_is_read_as_linux_reads_it() {
        let read = |text: &'static str| {
            let text_of = |bytes| str::from_utf8(bytes).unwrap();
            parse_first_line(text.as_bytes()).map(|(path, argument)| (text_of(path), argument.map(text_of)))
        };
        assert_eq!(read("#!/bin/sh"), Some(("/bin/sh", None)));
        assert_eq!(read("#! \t/bin/sh \t\n-e"), Some(("/bin/sh", None)));
        assert_eq!(read("#!/usr/bin/awk  -f  x \n"), Some(("/usr/bin/awk", Some("-f  x"))));
        assert_eq!(read("#!/bin/sh\r\n"), Some(("/bin/sh\r", None)));
        assert_eq!([read(""), read("#!"), read("#!  \n/bin/sh"), read("\x7fELF")], [None; 4]);
    }
}
