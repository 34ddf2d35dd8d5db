//! The real command behind a stub.

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::unistd::{AccessFlags, access};

use super::nested;
use crate::error::Error;
use crate::process::NOT_FOUND;
use crate::rule::Bytes;
use crate::sandbox::{Rules, links};
use crate::shim::failure::Stop;
use crate::shim::{Invocation, function, redirect, wrapper};
use crate::text;

const SYSTEM_FOLDERS: [&str; 4] = ["/bin", "/sbin", "/usr/bin", "/usr/sbin"];

/// Words in the file names of system programs that find their other files from `argv[0]`.
const RELOCATABLE: [&str; 14] = [
    "clang", "cpp", "g++", "gcc", "gccgo", "gdb", "gdc", "gfortran", "gnat", "ld", "lld", "php", "pypy",
    "python",
];

/// The command that the caller would have reached without cmdshim.
pub(in crate::shim) fn real_command(call: &Invocation, rules: &Rules) -> Result<Command, Stop> {
    if function::has_original() {
        return Err(Error::new(
            "a function's original runs in its shell, where it cannot be filtered or recorded",
        )
        .into());
    }
    // Interception makes a stubbed name look installed, and this search must not be fooled.
    redirect::release();
    let search_path = rules.search_path()?;
    let Some(real) = asked_for(call).or_else(|| search_path.find_real(&call.command)) else {
        let error =
            Error::new(format!("no real {} was found on PATH, only shims", text::quote(&call.command)));
        return Err(Stop { exit: NOT_FOUND, error });
    };
    let mut command = nested(&real)?;
    if takes_bare_name(&real) {
        command.arg0(&call.command);
    }
    command.args(call.args.iter().map(Bytes::as_os_str));
    wrapper::tag(&mut command, call, &real);
    Ok(command)
}

/// The file that the caller named, if that is a real program.
fn asked_for(call: &Invocation) -> Option<PathBuf> {
    let path = Path::new(".").join(call.path.as_ref()?.as_path());
    let is_real = path.is_file() && access(&path, AccessFlags::X_OK).is_ok() && !links::is_stub(&path);
    is_real.then_some(path)
}

/// Whether `argv[0]` can be the bare name that a shell gives, and not the program's path.
///
/// A program that looks its bare name up on `PATH`, to find its other files, would find the shim.
/// So the path is the safe choice. But the system's own tools print `argv[0]` in their messages,
/// and all but a few have their folders compiled in.
fn takes_bare_name(real: &Path) -> bool {
    let Ok(file) = real.canonicalize() else { return false };
    let is_system = SYSTEM_FOLDERS.iter().any(|folder| file.parent() == Some(folder.as_ref()));
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let mut words = name.split(|c: char| !(c.is_ascii_alphabetic() || c == '+'));
    is_system && !words.any(|word| RELOCATABLE.contains(&word))
}
