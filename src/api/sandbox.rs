//! One test's sandbox.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{panic, thread};

use super::callbacks::Callbacks;
use super::{Stub, caller};
use crate::error::{Error, Result};
use crate::fixture::Fixture;
use crate::rule::{Bytes, Origin};
use crate::sandbox::{DIR_VARIABLE, Dir, Isolation};
use crate::verify::Verdict;

/// A private set of stubs, and their log. It never changes this process's environment.
///
/// Dropping it verifies it, fails the test if that fails, and removes its directory.
#[derive(Debug)]
pub struct Sandbox {
    pub(super) dir: Dir,
    pub(super) callbacks: Callbacks,
    path: Bytes,
    /// Where it was made. `None` if it is someone else's to verify and remove.
    owner: Option<Origin>,
    /// The last report that `verify` returned, which the test has had its chance to act on.
    reported: Mutex<String>,
}

impl Sandbox {
    /// A sandbox whose `PATH` is this process's, with the stubs in front.
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::create(&Isolation::Open)
    }

    /// A sandbox whose `PATH` holds only the stubs and the allowed commands.
    #[track_caller]
    pub fn hermetic(allow: &[&str]) -> Result<Self> {
        Self::create(&Isolation::Hermetic { allow: owned(allow), with_cli: false })
    }

    /// A sandbox in which these commands look uninstalled.
    #[track_caller]
    pub fn hiding(commands: &[&str]) -> Result<Self> {
        Self::create(&Isolation::Hide(owned(commands)))
    }

    #[track_caller]
    fn create(isolation: &Isolation) -> Result<Self> {
        let (dir, search_path) = Dir::create(None, isolation, Fixture::default())?;
        Ok(Self::at(dir, search_path.inner, Some(caller())))
    }

    /// A handle on a sandbox that another process owns.
    pub(crate) fn attach(dir: Dir) -> Result<Self> {
        let path = dir.search_path()?.inner;
        Ok(Self::at(dir, path, None))
    }

    fn at(dir: Dir, path: Bytes, owner: Option<Origin>) -> Self {
        Self { dir, callbacks: Callbacks::default(), path, owner, reported: Mutex::default() }
    }

    /// Starts a rule for a command.
    #[track_caller]
    pub fn stub(&self, command: &str) -> Stub<'_> {
        Stub::new(self, command, caller())
    }

    /// Puts a fixture file's rules in front.
    pub fn load(&self, fixture: impl AsRef<Path>) -> Result<()> {
        self.dir.load(Fixture::read(&[fixture])?)
    }

    /// Puts a fixture's rules in front. Its paths are relative to the working directory.
    #[track_caller]
    pub fn load_json(&self, fixture: &str) -> Result<()> {
        self.dir.load(Fixture::built(fixture, caller())?)
    }

    /// Removes a command and its rules. Its calls stay in the log.
    pub fn unstub(&self, command: &str) -> Result<()> {
        self.dir.edit(|edit| edit.unstub(command))
    }

    /// Clears the log, the counters and the state, and keeps the rules.
    pub fn reset(&self) -> Result<()> {
        self.callbacks.take_panic();
        self.dir.reset()
    }

    /// A command that runs inside the sandbox.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        self.configure(&mut command);
        command
    }

    /// Makes a command run inside the sandbox, by setting its `PATH` and `CMDSHIM_DIR`.
    pub fn configure<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env("PATH", self.path()).env(DIR_VARIABLE, self.dir())
    }

    /// The value of `PATH` inside the sandbox, for any other way of starting a process.
    pub fn path(&self) -> &OsStr {
        self.path.as_os_str()
    }

    /// The sandbox's directory, which holds `bin/` and `calls.jsonl`.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// Fails if a call could not be answered or a rule's `times` is unmet.
    ///
    /// A failure that this has returned does not fail the test again when the sandbox is dropped.
    pub fn verify(&self) -> Result<()> {
        self.check(false)
    }

    /// Like [`verify`](Self::verify), and also fails for unused rules and unfinished sequences.
    pub fn verify_strict(&self) -> Result<()> {
        self.check(true)
    }

    fn check(&self, strict: bool) -> Result<()> {
        let plain = self.report(false)?;
        let report = if strict { self.report(true)? } else { plain.clone() };
        *self.reported.lock().unwrap_or_else(PoisonError::into_inner) = plain.unwrap_or_default();
        self.callbacks.take_panic();
        report.map_or(Ok(()), |report| Err(Error::new(report)))
    }

    fn report(&self, strict: bool) -> Result<Option<String>> {
        Verdict::of(&self.dir, strict).map(|verdict| (!verdict.passed()).then(|| verdict.to_string()))
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        self.callbacks.close(&self.dir);
        let Some(owner) = self.owner.take() else { return };
        let report = self.report(false).unwrap_or_else(|error| Some(error.to_string()));
        let removed = self.dir.remove().err().map(|error| error.to_string());
        let reported = self.reported.get_mut().unwrap_or_else(PoisonError::into_inner);
        let Some(report) = report.filter(|report| report != reported).or(removed) else { return };

        let message = format!("cmdshim: the sandbox made at {owner}: {report}");
        eprintln!("{message}");
        if !thread::panicking() {
            // `panic!` would name a line of this file as the place that failed.
            panic::resume_unwind(self.callbacks.take_panic().unwrap_or(Box::new(message)));
        }
    }
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}
