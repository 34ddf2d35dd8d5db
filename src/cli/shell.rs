//! The code that `start` and `stop` print for a shell to evaluate.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::shim::streams;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum Shell {
    /// Any POSIX shell, Bash and Zsh among them
    #[default]
    Sh,
    Fish,
}

/// A shell remembers where it found a command, and would miss a stub that is added later. Bash and
/// Zsh can be told not to remember. Other shells are made to forget after each `cmdshim`.
const STOP_HASHING: &str = r#"if [ -n "${BASH_VERSION-}" ]; then set +h;
elif [ -n "${ZSH_VERSION-}" ]; then unsetopt hash_cmds;
else cmdshim() { command cmdshim "$@" && hash -r; }; fi;
"#;

const RESUME_HASHING: &str = r#"if [ -n "${BASH_VERSION-}" ]; then set -h;
elif [ -n "${ZSH_VERSION-}" ]; then setopt hash_cmds;
else unset -f cmdshim; fi;
"#;

impl Shell {
    /// Exports a variable, or unsets it.
    pub fn export(self, name: &str, value: Option<&OsStr>) -> Vec<u8> {
        let (start, value) = match (self, value) {
            (Self::Sh, None) => return format!("unset {name};\n").into(),
            (Self::Fish, None) => return format!("set -e {name}; true;\n").into(),
            (Self::Sh, Some(value)) => (format!("export {name}='"), value),
            (Self::Fish, Some(value)) => (format!("set -gx {name} '"), value),
        };
        let mut code = Vec::from(start);
        for &byte in value.as_bytes() {
            match (self, byte) {
                (Self::Sh, b'\'') => code.extend(br"'\''"),
                (Self::Fish, b'\'' | b'\\') => code.extend([b'\\', byte]),
                _ => code.push(byte),
            }
        }
        code.extend(b"';\n");
        code
    }

    pub fn hashing(self, on: bool) -> Vec<u8> {
        match (self, on) {
            (Self::Sh, false) => STOP_HASHING.into(),
            (Self::Sh, true) => RESUME_HASHING.into(),
            (Self::Fish, _) => Vec::new(),
        }
    }
}

/// `eval "$(cmdshim start)"` hides cmdshim's status, so on any failure the code itself has to fail.
pub(super) fn print_failure() {
    let _ = streams::write_all(streams::STDOUT, b"false\n");
}
