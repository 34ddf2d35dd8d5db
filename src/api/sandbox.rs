//! One test's sandbox, and its rules.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::sync::Mutex;

use super::callbacks::Callbacks;
use super::guard::Guard;
use super::sweep::{History, Step};
use super::verification::Notes;
use super::{Stub, caller, lock};
use crate::error::Result;
use crate::fixture::{Fixture, Source};
use crate::functions;
#[cfg(feature = "cli")]
use crate::lines::Lines;
use crate::lines::Variables;
use crate::rule::Origin;
use crate::sandbox::{Dir, Isolation, Snapshot};

/// A private set of stubs, and their log. It never changes this process's environment.
///
/// Dropping it verifies it, fails the test if that fails, and removes its folder. So keep it in a
/// variable until the code under test has ended. A stubbed command that is called later exits 125.
///
/// ```
/// let sandbox = cmdshim::Sandbox::new()?;
/// sandbox.stub("git").args("branch --show-current").returns("main\n")?;
///
/// let output = sandbox.command("sh").args(["-c", "git branch --show-current"]).output()?;
///
/// assert_eq!(output.stdout, b"main\n");
/// sandbox.assert_called_times("git", "branch ...", 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Sandbox {
    pub(super) dir: Dir,
    pub(super) path: OsString,
    /// What turns lines and stubbed functions on, if they are.
    pub(super) variables: Mutex<Variables>,
    pub(super) callbacks: Callbacks,
    /// `None` if it is another process's to verify and remove.
    pub(super) owner: Option<Owner>,
    pub(super) notes: Mutex<Notes>,
    pub(super) history: Mutex<History>,
}

#[derive(Debug)]
pub(super) struct Owner {
    /// Where the sandbox was made.
    pub origin: Origin,
    pub guard: Guard,
}

impl Sandbox {
    /// A sandbox whose `PATH` is this process's, with the stubs in front.
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::create(Isolation::Open)
    }

    /// A sandbox whose `PATH` holds only the stubs and the allowed commands.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::hermetic(&["sh"])?;
    /// let output = sandbox.command("sh").args(["-c", "ls"]).output()?;
    /// assert_eq!(output.status.code(), Some(127));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn hermetic(allow: &[&str]) -> Result<Self> {
        Self::create(Isolation::Hermetic { allow: owned(allow), with_cli: false })
    }

    /// A sandbox in which these commands look uninstalled.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::hiding(&["ls"])?;
    /// assert!(sandbox.command("ls").output().is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn hiding(commands: &[&str]) -> Result<Self> {
        Self::create(Isolation::Hide(owned(commands)))
    }

    #[track_caller]
    fn create(isolation: Isolation) -> Result<Self> {
        let guard = Guard::new()?;
        let (dir, search_path) = Dir::create(None, &isolation, Fixture::default())?;
        let path = guard.add_to(search_path.inner.as_os_str());
        let sandbox = Self::at(dir, path, Some(Owner { origin: caller(), guard }));
        lock(&sandbox.history).isolation = isolation;
        #[cfg(feature = "cli")]
        if let Some(lines) = Lines::asked(false, None) {
            *lock(&sandbox.variables) = lines.variables(&sandbox.dir)?;
        }
        Ok(sandbox)
    }

    /// A handle on a sandbox that another process owns.
    pub(super) fn attach(dir: Dir) -> Result<Self> {
        let path = dir.search_path()?.inner.as_os_str().into();
        Ok(Self::at(dir, path, None))
    }

    fn at(dir: Dir, path: OsString, owner: Option<Owner>) -> Self {
        let (variables, callbacks, notes, history) = Default::default();
        Self { dir, path, variables, callbacks, owner, notes, history }
    }

    /// Starts a rule for a command. See [`Stub`].
    #[track_caller]
    pub fn stub(&self, command: &str) -> Stub<'_> {
        Stub::new(self, command, caller())
    }

    /// Puts a fixture file's rules in front.
    pub fn load(&self, fixture: impl AsRef<Path>) -> Result<()> {
        self.noting(Source::read(fixture.as_ref()).and_then(|source| self.add(source)))
    }

    /// Puts a fixture's rules in front. Its paths are relative to the working folder.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.load_json(r#"{
    ///     "profiles": { "kubectl": "kubectl" },
    ///     "commands": { "kubectl": { "get pods -n prod": "web\n" } }
    /// }"#)?;
    /// let output = sandbox.command("kubectl").args(["--namespace=prod", "get", "pods"]).output()?;
    /// assert_eq!(output.stdout, b"web\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn load_json(&self, fixture: &str) -> Result<()> {
        self.noting(self.add(Source::built(fixture.into(), caller())))
    }

    pub(super) fn add(&self, source: Source) -> Result<()> {
        let mut history = lock(&self.history);
        self.dir.load(Fixture::parse(&source)?)?;
        history.steps.push(Step::Load(source));
        lock(&self.variables).extend(functions::variables(&self.dir, |name| std::env::var_os(name))?);
        Ok(())
    }

    /// Removes a command and its rules. Its calls stay in the log.
    pub fn unstub(&self, command: &str) -> Result<()> {
        self.noting(self.dir.edit(|edit| edit.unstub(command)))?;
        lock(&self.history).steps.push(Step::Unstub(command.into()));
        Ok(())
    }

    /// Puts a stubbed command at `path` too, until the sandbox ends. It never replaces a file.
    ///
    /// ```
    /// # let project = tempfile::tempdir()?;
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("gradlew").args("build").returns("built\n")?;
    /// sandbox.link("gradlew", project.path().join("gradlew"))?;
    ///
    /// let output = sandbox.command("sh").args(["-c", "./gradlew build"]).current_dir(&project).output()?;
    /// assert_eq!(output.stdout, b"built\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn link(&self, command: &str, path: impl AsRef<Path>) -> Result<()> {
        self.noting(self.dir.link(command, path.as_ref()))?;
        lock(&self.history).has_links = true;
        Ok(())
    }

    /// Answers calls by other users too, as after `su`. They can then read the log and change the rules.
    pub fn allow_any_user(&self) -> Result<()> {
        self.noting(self.dir.admit_other_users())?;
        lock(&self.history).allows_any_user = true;
        Ok(())
    }

    /// Gives each call its [`at`](crate::Call::at), in the commands that are made after this.
    /// `$CMDSHIM_COVERAGE` does so too. Both need the `cli` feature.
    ///
    /// ```
    /// # let script = tempfile::NamedTempFile::new()?;
    /// std::fs::write(&script, "set -e\ngit push\n")?;
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.log_lines()?;
    /// sandbox.stub("git").answers(|call| call.at()[0].line().to_string())?;
    /// assert_eq!(sandbox.command("bash").arg(script.path()).output()?.stdout, b"2");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "cli")]
    pub fn log_lines(&self) -> Result<()> {
        let variables = self.noting(Lines::here().variables(&self.dir))?;
        lock(&self.variables).extend(variables);
        Ok(())
    }

    /// All state, by name. Bytes that are not UTF-8 become U+FFFD.
    pub fn state(&self) -> Result<BTreeMap<String, String>> {
        let state = self.noting(Snapshot::unchecked(&self.dir).and_then(|now| now.rules.state()))?;
        Ok(state.iter().map(|(name, value)| (name.clone(), String::from_utf8_lossy(value).into())).collect())
    }

    /// Sets a piece of state, as a response can.
    pub fn set_state(&self, name: &str, value: &str) -> Result<()> {
        self.noting(self.dir.edit(|edit| edit.set_state(&edit.state()?.with(name, value.into()))))
    }

    /// Clears the log, the counters, the state and any faults, and keeps the rules.
    pub fn reset(&self) -> Result<()> {
        self.callbacks.take_panic();
        self.noting(self.dir.reset())
    }

    /// The sandbox's folder, which holds `bin/` and `calls.jsonl`.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}
