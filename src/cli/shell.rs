//! The code that `start` and `stop` print for a shell to evaluate.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::HASH_VARIABLE;
use crate::shim::streams;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum Shell {
    /// Any POSIX shell, Bash and Zsh among them
    #[default]
    Sh,
    Fish,
}

/// A shell remembers where it found a command, and would miss a stub that is added later.
///
/// Bash is told not to. That makes its `hash` fail, so a function stands in for that. Zsh and mksh
/// are told too, but `hash NAME` still makes them remember, and dash cannot be told. So those are
/// made to forget after each `cmdshim`, and say what they remember, for when that is in a subshell.
///
/// The first sandbox in a shell notes how to undo each step. A function of the user's is left alone.
/// Functions are defined through `eval`, since mksh has an alias named `hash`.
const STOP_HASHING: &str = r#"_cmdshim_depth=$((${_cmdshim_depth:-0} + 1));
if [ "$_cmdshim_depth" = 1 ]; then
  _cmdshim_undo=;
  if [ -n "${BASH_VERSION-}" ]; then
    case $- in *h*)
      set +h; _cmdshim_undo='set -h;';
      if ! declare -F hash >/dev/null; then
        eval 'hash() { local status=0; set -h; builtin hash "$@" || status=$?; set +h; return "$status"; }';
        _cmdshim_undo='set -h; unset -f hash;';
      fi;;
    esac;
  else
    if [ -n "${ZSH_VERSION-}" ]; then
      if eval '[[ -o hash_cmds ]]'; then unsetopt hash_cmds; _cmdshim_undo='setopt hash_cmds;'; fi;
    elif [ -n "${KSH_VERSION-}" ]; then
      case $- in *h*) set +h; _cmdshim_undo='set -h;';; esac;
    fi;
    case $(command -v cmdshim || :) in '' | /* | .*)
      eval 'cmdshim() {
        case ${1-}:${ZSH_SUBSHELL-1} in
          stub:[!0]* | load:[!0]*) HASH_VARIABLE="$$ $(hash)" command cmdshim "$@" && hash -r;;
          *) command cmdshim "$@" && hash -r;;
        esac;
      }';
      _cmdshim_undo="$_cmdshim_undo unset -f cmdshim;";;
    esac;
  fi;
fi;
"#;

const RESUME_HASHING: &str = r#"_cmdshim_depth=$((${_cmdshim_depth:-1} - 1));
if [ "$_cmdshim_depth" = 0 ]; then eval "${_cmdshim_undo-}"; unset _cmdshim_depth _cmdshim_undo; fi;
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

    pub fn stop_hashing(self) -> Vec<u8> {
        self.unless_fish(&STOP_HASHING.replace("HASH_VARIABLE", HASH_VARIABLE))
    }

    pub fn resume_hashing(self) -> Vec<u8> {
        self.unless_fish(RESUME_HASHING)
    }

    /// Fish looks a command up afresh each time.
    pub fn unless_fish(self, code: &str) -> Vec<u8> {
        match self {
            Self::Sh => code.into(),
            Self::Fish => Vec::new(),
        }
    }
}

/// `eval "$(cmdshim start)"` hides cmdshim's status, so on any failure the code itself has to fail.
pub(super) fn print_failure() {
    let _ = streams::write_all(streams::STDOUT, b"false\n");
}
