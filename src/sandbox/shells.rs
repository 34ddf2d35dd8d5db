//! The ways in which a shell runs a command without a look at `PATH`, and so misses a new shim.

use std::env;
use std::os::unix::process::parent_id;
use std::path::Path;

use super::Dir;
use crate::error::{Result, bail};
use crate::{terminal, text};

/// Holds a shell's process number, and then the output of its `hash`. `start` has the shell set it.
pub(crate) const HASH_VARIABLE: &str = "CMDSHIM_HASHED";

/// Names the shell, if its `cmdshim` function is what runs this process. Zsh adds its functions' names.
pub(crate) const SHELL_VARIABLE: &str = "CMDSHIM_SHELL";

/// Names that the common shells answer themselves, without a look at `PATH`.
const BUILTINS: [&str; 29] = [
    ":", "[", "alias", "cd", "command", "echo", "eval", "exec", "exit", "export", "false", "getopts", "hash",
    "kill", "printf", "pwd", "read", "set", "shift", "source", "test", "time", "trap", "true", "type",
    "ulimit", "umask", "unset", "wait",
];

pub(super) fn warn_if_builtin(name: &str) {
    if BUILTINS.contains(&name) {
        terminal::warn(format_args!(
            "{name} is a shell builtin, so a shell will not reach its stub unless the script runs `env {name}`; \
            in Bash, most can be stubbed with --function"
        ));
    }
}

/// Whether a function's code passes its call on, and so hides nothing.
pub(crate) fn is_wrapper(name: &str, code: &str) -> bool {
    let signs = [format!("command {name}"), format!("env {name}"), format!("/bin/{name}\"")];
    code.contains("_cmdshim_") || signs.iter().any(|sign| code.contains(sign))
}

/// Bash hands an exported function on as a variable.
pub(super) fn warn_if_exported(name: &str) {
    let Ok(body) = env::var(format!("BASH_FUNC_{name}%%")) else { return };
    // A started shell looks at its functions itself.
    if env::var_os(SHELL_VARIABLE).is_none() && !is_wrapper(name, &body) {
        terminal::warn(format_args!(
            r#"the exported function {name} hides its stub in Bash; unset it, or list it in "functions""#
        ));
    }
}

/// Dash cannot be told not to remember where it found a command. It is made to forget after each
/// `cmdshim`, but a subshell cannot make its parent forget, so there a new stub is refused.
pub(super) fn refuse_if_remembered(dir: &Dir, name: &str) -> Result<()> {
    let hashed = env::var_os(HASH_VARIABLE).unwrap_or_default();
    let hashed = hashed.to_string_lossy();
    let Some((shell, table)) = hashed.split_once(' ') else { return Ok(()) };
    if shell == parent_id().to_string() {
        return Ok(());
    }
    // A line is a path, after `name=` in Zsh and mksh, and before `*` if dash has since changed folder.
    let label = format!("{name}=");
    let mut paths =
        table.lines().map(|line| line.strip_prefix(&label).unwrap_or(line).trim_matches(['\'', '*']));
    if let Some(real) =
        paths.find(|path| Path::new(path).ends_with(name) && !Path::new(path).starts_with(dir.bin()))
    {
        bail!(
            "cannot stub {} from a pipe or a subshell: the shell remembers it as {}, and would go on running \
            that; run `hash -r` first",
            text::quote(name),
            text::path(real)
        );
    }
    Ok(())
}
