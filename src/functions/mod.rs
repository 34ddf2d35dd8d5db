//! Stubs of shell functions and builtins.
//!
//! The sandbox lists the names, and `functions.bash` makes each a function that runs its shim. From
//! there on it is a call like any other. This folder only gets that file to the shells.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Result, bail};
use crate::lines::{self, Variables};
use crate::process::Launch;
use crate::sandbox::{Dir, search_path};
use crate::text;

/// The sandboxes whose functions a Bash is to stand in for, innermost first, between colons.
pub(crate) const SANDBOXES_VARIABLE: &str = "CMDSHIM_FUNCTIONS";

pub(crate) const CODE: &str = include_str!("functions.bash");
/// It ends as the hook's name does, so that no call's line is ever in it.
pub(crate) const CODE_NAME: &str = "functions.cmdshim-hook.bash";

const OTHER_SHELLS: [&str; 7] = ["sh", "dash", "ash", "ksh", "mksh", "zsh", "fish"];

/// Puts the code in the sandbox, beside the hook that reads it.
pub(crate) fn install(dir: &Dir, bash_env: Option<OsString>) -> Result<Variables> {
    dir.put_for_shells(CODE_NAME, CODE)?;
    lines::hook(dir, bash_env)
}

/// What makes Bash stand in for the sandbox's functions, if it has any. `outer` is the environment so far.
pub(crate) fn variables(dir: &Dir, outer: impl Fn(&str) -> Option<OsString>) -> Result<Variables> {
    if dir.functions().is_empty() {
        return Ok(Vec::new());
    }
    let mut variables = install(dir, outer("BASH_ENV"))?;
    let sandboxes = [dir.path().into()].into_iter().chain(outer(SANDBOXES_VARIABLE));
    variables.push((SANDBOXES_VARIABLE, sandboxes.collect::<Vec<OsString>>().join(OsStr::new(":"))));
    Ok(variables)
}

/// The same launch, with those variables.
pub(crate) fn enter(mut launch: Launch, dir: &Dir) -> Result<Launch> {
    let Some(function) = dir.functions().pop() else { return Ok(launch) };
    let outer = |name: &str| launch.env.get(OsStr::new(name)).cloned().unwrap_or_else(|| env::var_os(name));
    let found = search_path::find_all(&launch.program, &outer("PATH").unwrap_or_default()).next();
    let file = found.unwrap_or_else(|| launch.folder.clone().unwrap_or_default().join(&launch.program));
    refuse_other_shell(&function, &file)?;
    for (name, value) in variables(dir, outer)? {
        launch.set(name, value);
    }
    Ok(launch)
}

/// Refuses a program that is another shell, or a script for one.
fn refuse_other_shell(function: &str, file: &Path) -> Result<()> {
    let mut start = Vec::new();
    // A file that cannot be read is refused when it is run.
    let _ = File::open(file).map(|file| file.take(256).read_to_end(&mut start));
    let start = String::from_utf8_lossy(&start);
    let interpreter = start.strip_prefix("#!").and_then(|rest| rest.lines().next()).unwrap_or_default();

    let words = interpreter.split_whitespace().chain(file.to_str());
    let mut names = words.filter_map(|word| word.rsplit('/').next());
    if let Some(shell) = names.find(|name| OTHER_SHELLS.contains(name)) {
        bail!("{}", needs_bash(function, shell));
    }
    Ok(())
}

pub(crate) fn needs_bash(function: &str, shell: &str) -> String {
    format!("cannot stub the function {} in {shell}: only Bash can do that", text::quote(function))
}
