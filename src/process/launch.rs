//! What to start. Every CMD, traced or not, becomes a `Command` in [`Launch::command`].

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use super::confine::Confinement;
use crate::error::Result;
use crate::sandbox::{DIR_VARIABLE, Dir, SearchPath};

/// A program, and the setting that it starts in.
#[derive(Clone, Debug, Default)]
pub(crate) struct Launch {
    pub program: OsString,
    /// Its `argv[0]`, if that is not `program`.
    pub name: Option<OsString>,
    pub args: Vec<OsString>,
    /// Changes to this process's environment; `None` removes a variable.
    pub env: BTreeMap<OsString, Option<OsString>>,
    /// The working folder, if it is not this process's.
    pub folder: Option<PathBuf>,
    pub confinement: Option<Confinement>,
}

impl Launch {
    /// The first word is the program.
    pub fn of(words: impl IntoIterator<Item: Into<OsString>>) -> Self {
        let mut words = words.into_iter().map(Into::into);
        Self { program: words.next().unwrap_or_default(), args: words.collect(), ..Self::default() }
    }

    /// The same launch, with the sandbox's shims first on its `PATH`.
    pub fn inside(mut self, dir: &Dir, search_path: &SearchPath) -> Self {
        if let Some(found) = search_path.find_named(&self.program) {
            self.program = found.into();
        }
        self.set("PATH", search_path.inner.as_os_str());
        self.set(DIR_VARIABLE, dir.path());
        self
    }

    #[cfg(feature = "cli")]
    pub fn with(mut self, variables: &[(&str, OsString)]) -> Self {
        for (variable, value) in variables {
            self.set(variable, value);
        }
        self
    }

    /// The same launch, able to write only in its folder, its own `TMPDIR`, the sandbox and the `writable`
    /// places. `None` confines nothing. Lines have to be set up first.
    pub fn confined(mut self, dir: &Dir, writable: Option<&[PathBuf]>) -> Result<Self> {
        let Some(writable) = writable else { return Ok(self) };
        self.confinement =
            Some(Confinement::new(dir, self.folder.as_deref().unwrap_or(".".as_ref()), writable)?);
        self.set("TMPDIR", dir.create_temporary()?);
        Ok(self)
    }

    pub fn set(&mut self, variable: &str, value: impl Into<OsString>) {
        self.env.insert(variable.into(), Some(value.into()));
    }

    /// It has this process's streams, until the caller gives it others.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.args);
        if let Some(name) = &self.name {
            command.arg0(name);
        }
        for (variable, value) in &self.env {
            match value {
                Some(value) => command.env(variable, value),
                None => command.env_remove(variable),
            };
        }
        if let Some(folder) = &self.folder {
            command.current_dir(folder).env("PWD", folder);
        }
        #[cfg(target_os = "linux")]
        if let Some(confinement) = &self.confinement {
            confinement.bind(&mut command);
        }
        command
    }
}
