//! The code that `start` and `stop` print for a shell to evaluate.

use std::env;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::error::{Result, bail};
use crate::fixture::Fixture;
use crate::functions;
use crate::sandbox::{DIR_VARIABLE, Dir, HASH_VARIABLE, SHELL_VARIABLE};
use crate::shim::streams;
use crate::text;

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
/// A failure is passed on by `return`, since Zsh's `set -e` overlooks a function that ends in a failed `&&`.
const STOP_HASHING: &str = r#"_cmdshim_depth=$((${_cmdshim_depth:-0} + 1));
case $_cmdshim_depth in 1)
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
        _cmdshim_prepare; case ${1-} in assert | verify | calls | stop) _cmdshim_warn;; esac;
        case ${1-}:${ZSH_SUBSHELL-1} in
          stub:0 | load:0) CMDSHIM_SHELL=$_cmdshim_kind$_cmdshim_defined command cmdshim "$@";;
          stub:* | load:*)
            CMDSHIM_SHELL=$_cmdshim_kind$_cmdshim_defined HASH_VARIABLE="$$ $(hash)" command cmdshim "$@";;
          *) command cmdshim "$@";;
        esac || return;
        hash -r; _cmdshim_sync; case ${1-} in stub | load) _cmdshim_warn;; esac;
      }';
      _cmdshim_undo="$_cmdshim_undo unset -f cmdshim;";;
    esac;
  fi;;
esac;
"#;

const RESUME_HASHING: &str = r#"_cmdshim_depth=$((${_cmdshim_depth:-1} - 1));
case ${_cmdshim_read_here-} in 1) { _cmdshim_sync || :; } 2>/dev/null;; esac;
case $_cmdshim_depth in 0) eval "${_cmdshim_undo-}"; unset _cmdshim_depth _cmdshim_undo;; esac;
"#;

/// Bash gets `functions.bash`. Any other shell names the functions that hide a stub, and refuses to
/// start with a fixture that has some. It can tell a wrapper only if it can show a function's text.
const FUNCTIONS: &str = r#"case ${BASH_VERSION-} in
?*)
  . "$CMDSHIM_DIR/cmdshim.lines/functions.cmdshim-hook.bash";
  _cmdshim_enter_shell "$([[ ${_cmdshim_shell-}${_cmdshim_guarding-} ]] || builtin trap -p DEBUG RETURN)";;
*)
  _cmdshim_kind=${ZSH_VERSION:+zsh}${KSH_VERSION:+ksh}; _cmdshim_kind=${_cmdshim_kind:-dash or sh};
  _cmdshim_defined=; _cmdshim_prepare() { :; }; _cmdshim_sync() { :; };
  case $_cmdshim_kind in zsh) eval '() { emulate -LR zsh; unsetopt aliases; . $CMDSHIM_DIR/cmdshim.lines/functions.zsh; }';; esac;
  _cmdshim_warn() { (
    set +efx;
    for name in "${CMDSHIM_DIR-}"/bin/*; do
      name=${name##*/};
      case $(command -V "$name") in "$name is a"*" function"*) ;; *) continue;; esac;
      case $(typeset -f "$name") in *_cmdshim_* | *"command $name"* | *"env $name"*) continue;; esac;
      echo "cmdshim: warning: the shell function $name hides its stub, unless it runs \`command $name\`";
    done >&3;
  ) 3>&2 2>/dev/null || :; };
  _cmdshim_warn;
  if [ -s "$CMDSHIM_DIR/cmdshim.lines/functions" ]; then
    echo "cmdshim: cannot stub the fixture's functions in $_cmdshim_kind: only Bash can do that" >&2; false;
  fi;;
esac;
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

    /// The last of `start`'s code.
    pub fn stub_functions(self, dir: &Dir) -> Result<Vec<u8>> {
        if let (Self::Fish, Some(function)) = (self, dir.functions().first()) {
            bail!("{}", functions::needs_bash(function, "fish"));
        }
        functions::install(dir, None)?;
        dir.put_for_shells("functions.zsh", include_str!("../functions/functions.zsh"))?;
        Ok(self.unless_fish(FUNCTIONS))
    }

    /// Fish looks a command up afresh each time.
    pub fn unless_fish(self, code: &str) -> Vec<u8> {
        match self {
            Self::Sh => code.into(),
            Self::Fish => Vec::new(),
        }
    }
}

/// Loads a fixture, unless it has functions and the caller's shell would not stand in for them.
pub(super) fn load(dir: &Dir, fixture: Fixture) -> Result<()> {
    for function in &fixture.functions {
        let is_callers =
            env::var_os(DIR_VARIABLE).is_some_and(|own| Dir::open(own.as_ref()).is_ok_and(|own| own == *dir));
        match env::var(SHELL_VARIABLE) {
            Ok(shell) if is_callers && shell.starts_with("zsh ") => {
                if !shell.split(' ').skip(1).any(|defined| defined == function) {
                    bail!("{} before it is defined, or for a builtin", functions::needs_bash(function, "zsh"))
                }
                functions::install(dir, None)?
            }
            Ok(shell) if is_callers && shell != "bash" => {
                bail!("{}", functions::needs_bash(function, &shell))
            }
            Err(_) if is_callers => bail!(
                "cannot stub the function {} from here: use the `cmdshim` function that `start` or a new Bats \
                helper defines in Bash, or name it in the \"functions\" of a fixture for `run`",
                text::quote(function)
            ),
            _ => functions::install(dir, None)?,
        };
    }
    dir.load(fixture)
}

/// `eval "$(cmdshim start)"` hides cmdshim's status, so on any failure the code itself has to fail.
pub(super) fn print_failure() {
    let _ = streams::write_all(streams::STDOUT, b"false\n");
}
