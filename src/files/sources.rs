//! The inputs that no fixture lists: those that CMD's line names, and those known by what they hold.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::{Inputs, is_device_name};
use crate::error::{Context, Result, bail};
use crate::text;

/// Programs that take a script as an argument, by their names without a version.
const INTERPRETERS: [&str; 13] =
    ["ash", "bash", "bats", "dash", "fish", "ksh", "make", "node", "perl", "python", "ruby", "sh", "zsh"];

impl Inputs {
    /// Adds CMD's program, its stdin, and the scripts that its arguments name. Any other argument may only happen
    /// to be a file's name, as in `git log`.
    pub fn add_command(&mut self, program: &Path, line: &[OsString]) {
        const ROLE: &str = "the command's script";
        self.add("/dev/stdin".as_ref(), "the command's stdin");
        self.add(program, ROLE);
        // The code after `sh -c` is one argument.
        let words = line.iter().flat_map(|arg| arg.as_bytes().split(|byte| b" \t\n;&|'\"".contains(byte)));
        self.add_scripts(words.map(OsStr::from_bytes), ROLE);
        self.add_scripts(line.iter().map(OsString::as_os_str), ROLE);
    }

    fn add_scripts<'a>(&mut self, words: impl Iterator<Item = &'a OsStr>, role: &'static str) {
        let mut awaits_script = false;
        for word in words {
            let path = Path::new(word);
            if is_interpreter(path) {
                awaits_script = true;
            } else if word == "-c" {
                awaits_script = false;
            } else if path.is_file() && (awaits_script || starts_as_script(path)) {
                self.add(path, role);
                awaits_script = false;
            }
        }
    }

    /// Claims a path and empties its file, which is then written in place. It may be a pipe or a device.
    pub fn create(&mut self, path: &Path, role: &'static str) -> Result<File> {
        let failed = || format!("cannot save {role} to {}", text::path(path));
        self.claim(path, role).context(failed)?;
        if let Some(kind) = kind_of_source(path) {
            bail!("{}: it looks like {kind}; to replace it, delete it first", failed());
        }
        File::create(path).context(failed)
    }
}

fn is_interpreter(program: &Path) -> bool {
    let name = program.file_name().and_then(OsStr::to_str).unwrap_or_default();
    INTERPRETERS.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'))
}

fn starts_as_script(file: &Path) -> bool {
    start_of(file).starts_with("#!")
}

/// CMD may load a fixture or source a script that its command line does not name.
fn kind_of_source(file: &Path) -> Option<&'static str> {
    let start = start_of(file);
    let is_shell = file.extension().is_some_and(|ending| ending == "sh" || ending == "bash");
    if start.is_empty() || start.starts_with(r#"{"v":"#) {
        None
    } else if is_shell || start.starts_with("#!") {
        Some("a script")
    } else {
        (start.contains(r#""commands""#) || start.contains(r#""include""#)).then_some("a fixture")
    }
}

/// Empty for all but a regular file, since reading a pipe would take from it.
fn start_of(file: &Path) -> String {
    let mut start = Vec::new();
    if file.is_file() && !is_device_name(file) {
        let _ = File::open(file).and_then(|file| file.take(4096).read_to_end(&mut start));
    }
    String::from_utf8_lossy(&start).into_owned()
}
