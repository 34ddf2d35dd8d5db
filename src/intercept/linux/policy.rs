//! What becomes of a path that is executed or looked up.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::{self, Path, PathBuf};
use std::{env, iter};

use super::program::{self, Program};
use super::tally::Tally;
use crate::error::{Context, Result};
use crate::fixture::check_stub_name;
use crate::intercept::{Drafting, Options};
use crate::rule::Bytes;
use crate::sandbox::{Dir, Ledger, basic, links};
use crate::shim::redirect::Redirect;
use crate::{files, text};

/// How many `#!` lines the kernel follows.
const MAX_INTERPRETERS: usize = 5;

/// The folder, which does not exist, in which Bash is made to try a command that it could not find.
pub(super) const NOWHERE: &str = "/proc/cmdshim-not-found";

/// Where a script that sets its own `PATH` looks for commands, and an installer for its own.
const SYSTEM_FOLDERS: [&str; 5] = ["/bin", "/sbin", "/usr/bin", "/usr/sbin", "/usr/local/bin"];

pub(super) enum Decision {
    /// It is a shim already, or the caller starts itself again.
    Leave,
    /// It is a real program, and may run.
    Real,
    /// It is not there, or cannot be executed, so the kernel will refuse it.
    Missing,
    /// This hidden command has to look absent.
    Hide(String),
    /// This command's shim runs instead.
    Stub(String, Redirect),
    /// `--only` does not list it.
    Refuse,
}

pub(super) struct Policy {
    pub tally: Tally,
    pub drafting: Option<Drafting>,
    /// In a draft, the names of the scripts in the working folder.
    own_scripts: BTreeSet<OsString>,
    /// The working folder.
    start: PathBuf,
    dir: Dir,
    bin: PathBuf,
    /// The commands that were stubbed when they were last seen.
    stubbed: BTreeSet<String>,
    hidden: Vec<String>,
    /// Names, and absolute paths of files and folders.
    only: Option<Vec<PathBuf>>,
    /// Where CMD is, once that is known.
    command: Option<PathBuf>,
}

impl Policy {
    pub fn new(dir: &Dir, options: &Options) -> Result<Self> {
        let rules = Ledger::open(dir)?.lock()?.rules()?;
        let start = env::current_dir().unwrap_or_default();
        let (mut drafting, mut own_scripts) = (options.drafting.clone(), BTreeSet::new());
        if let Some(drafting) = &mut drafting {
            drafting.own.extend([start.clone(), dir.scratch()].map(Bytes::from));
            let scripts = files::list(&start, |_| true)?.into_iter().filter(|path| is_script(path));
            own_scripts.extend(scripts.filter_map(|path| path.file_name().map(Into::into)));
        }
        Ok(Self {
            tally: Tally::new(options.trace, dir.path()),
            dir: dir.clone(),
            bin: dir.bin(),
            stubbed: rules.stubbed().map(String::from).collect(),
            hidden: rules.search_path()?.hidden,
            only: options.only.as_deref().map(only_entries).transpose()?,
            drafting,
            own_scripts,
            start,
            command: None,
        })
    }

    pub fn hides_any(&self) -> bool {
        !self.hidden.is_empty()
    }

    /// Decides on CMD itself, which runs whatever its name is.
    pub fn start(&mut self, program: &Program) -> Decision {
        if !program.is_executable() {
            return Decision::Missing;
        }
        self.command.get_or_insert_with(|| program.location());
        self.interpret(program).unwrap_or(Decision::Leave)
    }

    pub fn execute(&mut self, program: &Program) -> Decision {
        if let Some(decision) = self.by_name(program, &[]) {
            return decision;
        }
        if program.is_caller() {
            return Decision::Leave;
        }
        if !program.is_executable() {
            return Decision::Missing;
        }
        if (self.only.is_some() || self.tally.is_on()) && is_stub_under_another_name(program) {
            return Decision::Leave;
        }
        if !self.admits(program) {
            return Decision::Refuse;
        }
        self.interpret(program).unwrap_or(Decision::Real)
    }

    /// Counts a program that was asked for and is not there. `--only` fails it as it would an installed
    /// one, or a bare machine would pass what a full one fails.
    pub fn refuses_absent(&mut self, program: &Program, is_meant: impl Fn() -> bool) -> bool {
        let is_watched = self.only.is_some() || self.tally.is_on();
        let is_hidden = program.name().to_str().is_some_and(|name| self.is_hidden(name));
        if !is_watched || is_hidden || program.file.exists() || !is_meant() {
            return false;
        }
        // Its folder may be absent too, and then only the path as it is written can be compared.
        let is_listed = self.only.iter().flatten().any(|entry| program.path.starts_with(entry));
        let is_refused = !is_listed && !self.admits(program);
        if !is_refused {
            self.tally.add_absent(program.path.strip_prefix(NOWHERE).unwrap_or(&program.path));
        }
        is_refused
    }

    /// The path to look up instead, if the program has to look present or absent.
    pub fn look_up(&mut self, program: &Program) -> Option<PathBuf> {
        let name = program.name().to_str()?;
        let is_stubbed = self.is_stubbed(name);
        if !(is_stubbed || self.is_hidden(name)) || !program.is_in_bin() {
            return None;
        }
        // What is true already needs no help, and a nested sandbox has to see its own folder as it is.
        let is_left =
            self.is_in_a_sandbox(program) || is_stubbed && program.is_executable() || is_data(program);
        // A hidden command has no shim, so the same path serves for both.
        (!is_left).then(|| self.bin.join(name))
    }

    /// In a draft, the command to stub for a program that may not run.
    pub fn adopts(&mut self, program: &Program) -> Option<String> {
        let name = program.name().to_str().filter(|_| self.drafting.is_some())?;
        (check_stub_name(name).is_ok() && !self.is_hidden(name) && !self.is_stubbed(name))
            .then(|| name.into())
    }

    /// The same for a search of `PATH`, which starts in the sandbox. So every command seems installed.
    pub fn adopts_sought(&mut self, program: &Program) -> Option<String> {
        let (folder, name) = (self.drafting.as_ref().and(program.path.parent())?, program.name());
        let is_search = folder == self.bin || SYSTEM_FOLDERS.map(Path::new).contains(&folder);
        let offers =
            |entry: &PathBuf| entry.ends_with(name) || entry.is_absolute() && entry.join(name).exists();
        let may_run = || self.own_scripts.contains(name) || self.only.iter().flatten().any(offers);
        (is_search && !program.file.exists() && !may_run()).then(|| self.adopts(program))?
    }

    /// Decides on a program whose name is a stub's or a hidden command's.
    fn by_name(&mut self, program: &Program, leading_args: &[Bytes]) -> Option<Decision> {
        let name = program.name().to_str()?;
        let is_stubbed = self.is_stubbed(name);
        if !(is_stubbed || self.is_hidden(name) && program.is_in_bin()) || is_data(program) {
            return None;
        }
        Some(if self.is_in_a_sandbox(program) {
            Decision::Leave
        } else if is_stubbed {
            let redirect = Redirect { path: program.path.clone().into(), leading_args: leading_args.into() };
            Decision::Stub(name.into(), redirect)
        } else {
            Decision::Hide(name.into())
        })
    }

    /// Follows `#!` lines, which the kernel does with no system call that could be stopped.
    fn interpret(&mut self, script: &Program) -> Option<Decision> {
        let mut leading_args = vec![Bytes::from(script.path.clone())];
        let chain = iter::successors(script.interpreter(), |(program, _)| {
            program.is_executable().then(|| program.interpreter()).flatten()
        });
        for (interpreter, argument) in chain.take(MAX_INTERPRETERS) {
            leading_args.splice(..0, argument);
            if let Some(decision) = self.by_name(&interpreter, &leading_args) {
                return Some(decision);
            }
            leading_args.insert(0, interpreter.path.into());
        }
        None
    }

    /// Whether it is in the `bin` of this sandbox or of a nested one.
    fn is_in_a_sandbox(&self, program: &Program) -> bool {
        program.path.parent() == Some(&self.bin) || program.file.parent().and_then(links::owner).is_some()
    }

    fn is_hidden(&self, name: &str) -> bool {
        self.hidden.iter().any(|hidden| hidden == name)
    }

    /// Stubs come and go while CMD runs. A look at `bin/` shows that cheaply, and the rules have the
    /// last word, so a command stays stubbed if CMD deletes its shim or the whole sandbox.
    fn is_stubbed(&mut self, name: &str) -> bool {
        let has_shim = !matches!(name, "" | "." | "..") && self.bin.join(name).symlink_metadata().is_ok();
        let was_stubbed = self.stubbed.contains(name);
        if has_shim == was_stubbed {
            return has_shim;
        }
        let is_stubbed = self.dir.is_stubbed_now(name).unwrap_or(true);
        if is_stubbed {
            self.stubbed.insert(name.into());
        } else {
            self.stubbed.remove(name);
        }
        is_stubbed
    }

    fn admits(&self, program: &Program) -> bool {
        let Some(only) = &self.only else { return true };
        // A link is admitted as itself, or as the file that it leads to.
        let places = [Some(program.location()), program.file.canonicalize().ok()];
        let is_own =
            |file: &PathBuf| self.drafting.is_some() && file.starts_with(&self.start) && is_script(file);
        places[1].as_ref().is_some_and(is_own)
            || places.iter().flatten().any(|place| {
                self.command.as_ref() == Some(place) || only.iter().any(|entry| covers(entry, place))
            })
    }
}

/// Whether it can be executed, and is not machine code.
fn is_script(path: &Path) -> bool {
    let mut start = [0; 4];
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
        && File::open(path).and_then(|mut file| file.read(&mut start)).is_ok()
        && start != *b"\x7fELF"
}

/// Whether something is there that could not be run. Were a stub to speak for it, a script that forgets
/// `chmod +x` would pass, and one that copies the file would get the shim.
fn is_data(program: &Program) -> bool {
    program.file.exists() && !program.is_executable()
}

/// Whether it leads to a shim, as what `cmdshim link` makes does, or is a script that a shim interprets.
fn is_stub_under_another_name(program: &Program) -> bool {
    links::is_stub(&program.file)
        || program.interpreter().is_some_and(|(interpreter, _)| links::identify(&interpreter.file).is_some())
}

fn only_entries(list: &[Bytes]) -> Result<Vec<PathBuf>> {
    let mut entries = Vec::new();
    for entry in list.iter().filter(|entry| !entry.is_empty()) {
        if **entry == *basic::NAME.as_bytes() {
            entries.extend(basic::programs().map(PathBuf::from));
        } else {
            entries.push(only_entry(entry.as_path())?);
        }
    }
    Ok(entries)
}

/// A name stays as it is. A path is made absolute now, and resolved when it is used, since CMD may create it.
fn only_entry(entry: &Path) -> Result<PathBuf> {
    if entry.file_name() == Some(entry.as_os_str()) {
        return Ok(entry.into());
    }
    path::absolute(entry).context(|| format!("cannot find {} for --only", text::path(entry)))
}

fn covers(entry: &Path, place: &Path) -> bool {
    if entry.is_relative() {
        place.file_name() == Some(OsStr::new(entry))
    } else if entry.is_dir() {
        entry.canonicalize().is_ok_and(|folder| place.starts_with(folder))
    } else {
        program::located(entry) == place
    }
}
