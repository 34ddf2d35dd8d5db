//! Sweeps a command with a sandbox's rules.

use std::collections::HashMap;
use std::fmt;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::time::Duration;

use super::callbacks::Callbacks;
use super::{Sandbox, commands, lock};
use crate::error::{Context, Error, Result, bail};
use crate::fixture::{Fixture, Source};
use crate::process::Launch;
use crate::sandbox::{Dir, Isolation};
use crate::sweep::{self, Choice, Fault, Host, Output, Settings, SweepReport};
use crate::verify::Gate;

/// Finds the failures that a command ignores, by running it once for each of its calls with only
/// that call failing. It is `cmdshim sweep`, and its methods are the flags of the same name.
///
/// ```
/// use cmdshim::{Sandbox, Verdict};
/// use std::process::Command;
///
/// let sandbox = Sandbox::new()?;
/// sandbox.stub("git").args("describe").returns("v1\n")?;
/// sandbox.stub("docker").args("push *").returns("")?;
///
/// let script = "docker push app:$(git describe)";
/// let sweep = sandbox.sweep(Command::new("sh").args(["-ec", script]));
///
/// let report = sweep.run()?;
/// let finding = report.findings()[0];
/// assert_eq!(finding.call().to_string(), "git describe");
/// assert_eq!(finding.verdict(), Verdict::Ignored);
/// assert_eq!(finding.after()[0].to_string(), "docker push app:");
///
/// sweep.ignore("git describe").run()?.assert_clean();
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "a sweep does nothing until `run` is called"]
pub struct Sweep {
    sandbox: Sandbox,
    settings: Settings,
}

/// All that was done to set a sandbox up, so that a sweep can do it again for each run.
#[derive(Default)]
pub(super) struct History {
    pub isolation: Isolation,
    pub allows_any_user: bool,
    pub has_links: bool,
    pub is_swept: bool,
    pub steps: Vec<Step>,
}

pub(super) enum Step {
    Load(Source),
    Unstub(String),
}

/// # Sweeping
impl Sandbox {
    /// Turns the sandbox into a [`Sweep`] of a command. Each run gets a new sandbox with these rules.
    ///
    /// It takes the command's program, arguments, variables and working folder, but not its streams.
    pub fn sweep(self, command: &Command) -> Sweep {
        let launch = Launch {
            program: command.get_program().into(),
            args: command.get_args().map(Into::into).collect(),
            env: command.get_envs().map(|(name, value)| (name.into(), value.map(Into::into))).collect(),
            folder: command.get_current_dir().map(|folder| path::absolute(folder).unwrap_or(folder.into())),
            ..Launch::default()
        };
        Sweep { sandbox: self, settings: Settings { launch, ..Settings::default() } }
    }
}

impl Sweep {
    /// Fails each call in each of these ways. The default is [`Fault::Exit`] alone.
    pub fn faults(mut self, faults: impl IntoIterator<Item = Fault>) -> Self {
        self.settings.faults = faults.into_iter().collect();
        self
    }

    /// Accepts that the command goes on after these calls fail: a name and a pattern, such as `"git fetch ..."`.
    pub fn ignore(mut self, calls: &str) -> Self {
        self.settings.ignore.push(calls.into());
        self
    }

    /// Fails only this call of the good run, counted from 1, and shows the command's own output.
    pub fn call(mut self, seq: u64) -> Self {
        (self.settings.call, self.settings.output) = (Some(Choice::Number(seq)), Output::Shown);
        self
    }

    /// The same for the calls that match a name and a pattern, whatever their order.
    pub fn calls(mut self, calls: &str) -> Self {
        (self.settings.call, self.settings.output) = (Some(Choice::Matching(calls.into())), Output::Shown);
        self
    }

    /// Makes findings of the failures that the script tests for, too.
    pub fn pedantic(mut self) -> Self {
        self.settings.is_pedantic = true;
        self
    }

    /// Accepts the findings in this file. With `CMDSHIM_UPDATE=1`, it is written.
    pub fn baseline(mut self, file: impl Into<PathBuf>) -> Self {
        self.settings.baseline = Some(file.into());
        self
    }

    /// With 2, also fails each call that only a failure brought about.
    ///
    /// # Panics
    /// If `depth` is not 1 or 2.
    #[track_caller]
    pub fn depth(mut self, depth: u8) -> Self {
        assert!(matches!(depth, 1 | 2), "cmdshim: the depth of a sweep is 1 or 2, not {depth}");
        self.settings.fails_recoveries = depth == 2;
        self
    }

    /// The good run is to end with this status.
    pub fn exit(mut self, status: u8) -> Self {
        self.settings.exit = status;
        self
    }

    /// Runs a `/bin/sh` script before each run, to put the folder back.
    pub fn before(mut self, script: &str) -> Self {
        self.settings.before = Some(script.into());
        self
    }

    /// Gives each run its own copy of the working folder, and makes up to `jobs` runs at once.
    pub fn copy(mut self, jobs: usize) -> Self {
        self.settings.copies = Some(jobs);
        self
    }

    /// Ends a run as hung after this long. The default is 10 times the good run, and at least 30 seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.settings.timeout = Some(timeout);
        self
    }

    /// Intercepts each run, as [`Sandbox::intercept`] does.
    pub fn intercept(mut self) -> Self {
        self.settings.interception.get_or_insert_default();
        self
    }

    /// Intercepts each run, as [`Sandbox::intercept_only`] does.
    pub fn only(mut self, programs: &[&str]) -> Self {
        self.settings.interception = Some(commands::only(programs));
        self
    }

    /// Lets each run write only in its working folder and a `TMPDIR` of its own. It needs Linux 6.2.
    pub fn confine(mut self) -> Self {
        self.settings.writable.get_or_insert_default();
        self
    }

    /// Confines each run, and lets it write here too.
    pub fn writable(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.writable.get_or_insert_default().push(path.into());
        self
    }

    /// Makes the runs. It is an error if the good run fails or makes no call, or if an `ignore`
    /// matches none. Findings are in the report: see [`SweepReport::assert_clean`].
    pub fn run(&self) -> Result<SweepReport> {
        let mut history = lock(&self.sandbox.history);
        history.is_swept = true;
        if history.has_links {
            bail!("cannot sweep a sandbox with a link, which leads to that sandbox alone; use `intercept`");
        }
        drop(history);
        if self.settings.launch.program == "/proc/self/exe" {
            bail!("cannot sweep an intercepted Command; pass a plain one, and call `intercept` on the sweep");
        }
        self.sandbox.fault_unfinished_stubs()?;
        Gate(&self.sandbox.dir).whole(&|_| false).context(|| "cannot sweep")?;
        let host = Test { sandbox: &self.sandbox, channels: Mutex::default() };
        sweep::run(&self.settings, &host)?.ok_or_else(|| Error::new("the sweep was interrupted"))
    }
}

struct Test<'a> {
    sandbox: &'a Sandbox,
    /// What answers for the test's closures in each run's sandbox.
    channels: Mutex<HashMap<PathBuf, Callbacks>>,
}

impl Host for Test<'_> {
    fn fixture(&self, copy: Option<&Path>) -> Result<Fixture> {
        let mut all = Fixture::default();
        for step in &mut lock(&self.sandbox.history).steps {
            match step {
                Step::Load(source) => {
                    source.places.start = copy.map(Path::to_owned);
                    all.cover(Fixture::parse(source)?);
                }
                Step::Unstub(command) => drop(all.commands.remove(command)),
            }
        }
        Ok(all)
    }

    fn create(&self, fixture: Fixture) -> Result<Dir> {
        let history = lock(&self.sandbox.history);
        let (dir, _) = Dir::create(None, &history.isolation, fixture)?;
        let admitted = if history.allows_any_user { dir.admit_other_users() } else { Ok(()) };
        let callbacks = admitted.and_then(|()| self.sandbox.callbacks.copy_for(&dir));
        lock(&self.channels).insert(dir.path().into(), callbacks.inspect_err(|_| drop(dir.remove()))?);
        Ok(dir)
    }

    fn remove(&self, dir: &Dir) -> Result<()> {
        if let Some(callbacks) = lock(&self.channels).remove(dir.path()) {
            callbacks.close(dir);
        }
        dir.remove().map(drop)
    }

    fn repeat(&self, call: &Choice, fault: Fault) -> String {
        let call = match call {
            Choice::Number(seq) => format!("call({seq})"),
            Choice::Matching(line) => format!("calls({line:?})"),
        };
        format!("add .{call}.faults([Fault::{fault:?}]) to the sweep")
    }
}

impl fmt::Debug for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("History").finish_non_exhaustive()
    }
}
