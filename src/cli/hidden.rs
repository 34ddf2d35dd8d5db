//! A script's own function wins over a plain stub. With no hook in its shell, only its text can tell.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use crate::sandbox::{Dir, is_wrapper};
use crate::terminal;

/// Looks at the command's words, and at the shell scripts among them.
pub(super) fn warn_of_hidden_stubs(command: &[OsString], dir: &Dir) {
    let is_small = |path: &Path| path.metadata().is_ok_and(|file| file.is_file() && file.len() < 1 << 20);
    let read = |path: &Path| is_small(path).then(|| fs::read_to_string(path).ok()).flatten();
    let is_shell = |word: &OsString| word.as_encoded_bytes().ends_with(b"sh");
    for word in command.iter().take(if command.iter().any(is_shell) { usize::MAX } else { 1 }) {
        let code = read(word.as_ref()).unwrap_or_else(|| word.to_string_lossy().into());
        for name in code.split(['\n', ';']).filter_map(defined_name) {
            let is_plain = dir.bin().join(name).is_file() && !dir.functions().contains(&name.into());
            if is_plain && !is_wrapper(name, &code) {
                terminal::warn(format_args!(
                    r#"the script's function {name} hides its stub; list it in "functions""#
                ));
            }
        }
    }
}

fn defined_name(line: &str) -> Option<&str> {
    let name = match line.trim().strip_prefix("function ") {
        Some(rest) => rest.split([' ', '(']).next()?,
        None => line.split_once("()")?.0.trim(),
    };
    Some(name).filter(|name| !name.contains('/'))
}
