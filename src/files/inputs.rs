//! The files that a run reads, and so must not write.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::{destination, is_device_name, is_same_file};
use crate::error::{Context, Result, bail};
use crate::text;

/// Programs that take a script as an argument, by their names without a version.
const INTERPRETERS: [&str; 13] =
    ["ash", "bash", "bats", "dash", "fish", "ksh", "make", "node", "perl", "python", "ruby", "sh", "zsh"];

/// Each input has a role, such as "the snapshot", for the message that refuses it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs(Vec<(Input, &'static str)>);

#[derive(Clone, Debug)]
enum Input {
    File(PathBuf),
    /// Every file below the folder whose name has this ending.
    Below {
        folder: PathBuf,
        ending: String,
    },
}

impl Inputs {
    pub fn add(&mut self, path: &Path, role: &'static str) {
        self.0.push((Input::File(path.into()), role));
    }

    pub fn add_below(&mut self, folder: &Path, ending: &str, role: &'static str) {
        self.0.push((Input::Below { folder: folder.into(), ending: ending.into() }, role));
    }

    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Adds CMD's program, its stdin, and the scripts that its arguments name. Any other argument may only happen
    /// to be a file's name, as in `git log`.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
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
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn create(&mut self, path: &Path, role: &'static str) -> Result<File> {
        let failed = || format!("cannot save {role} to {}", text::path(path));
        self.claim(path, role).context(failed)?;
        if let Some(kind) = kind_of_source(path) {
            bail!("{}: it looks like {kind}; to replace it, delete it first", failed());
        }
        File::create(path).context(failed)
    }

    /// Takes a path to write to, unless it is an input or was claimed before. The error says only which.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn claim(&mut self, path: &Path, role: &'static str) -> Result<()> {
        // A terminal or a pipe holds nothing that could be lost.
        if path.exists() && !path.is_file() {
            return Ok(());
        }
        if let Some((_, taken)) = self.0.iter().find(|(input, _)| input.covers(path)) {
            bail!("it is {taken}");
        }
        self.add(path, role);
        Ok(())
    }
}

impl Input {
    fn covers(&self, path: &Path) -> bool {
        match self {
            Self::File(file) if path.exists() => is_same_file(file, path),
            Self::File(file) => destination(file) == destination(path),
            Self::Below { folder, ending } => {
                let file = destination(path);
                file.exists()
                    && file.as_os_str().as_bytes().ends_with(ending.as_bytes())
                    && folder.canonicalize().is_ok_and(|folder| file.starts_with(folder))
            }
        }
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
