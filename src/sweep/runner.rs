//! One run of the script: prepare its folder and its sandbox, watch it, and clean up.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use super::copy::Copy;
use super::process::{Ending, Output, Tree};
use super::targets::Target;
use super::{Host, Settings, fault, report};
use crate::error::{Result, bail};
use crate::fixture::Fixture;
use crate::rule::Call;
use crate::sandbox::{DIR_VARIABLE, Dir, Rules};
use crate::{intercept, text, verify};

/// Makes runs one after another, in one folder.
pub(super) struct Runner<'a> {
    settings: &'a Settings,
    host: &'a dyn Host,
    copy: Option<Copy>,
    pub fixture: Fixture,
}

/// What the script did in one run.
pub(super) struct Observed {
    pub calls: Vec<Call>,
    pub rules: Rules,
    /// What went wrong that the calls do not show, each in a sentence.
    pub faults: Vec<String>,
    pub ending: Ending,
    /// The last lines.
    pub stderr: Vec<String>,
    pub duration: Duration,
    /// The folder that it started in, if that was a copy.
    pub copy: Option<PathBuf>,
}

impl<'a> Runner<'a> {
    pub fn new(settings: &'a Settings, host: &'a dyn Host) -> Result<Self> {
        let original = settings.folder.as_deref().unwrap_or(Path::new("."));
        let copy = settings.copies.map(|_| Copy::of(original)).transpose()?;
        let mut fixture = host.fixture(copy.as_ref().map(Copy::path))?;
        fault::tag_rules(&mut fixture);
        Ok(Self { settings, host, copy, fixture })
    }

    /// The run in which no call fails. It has to exit 0 and verify. `None` if it was interrupted.
    pub fn good_run(&self) -> Result<Option<Observed>> {
        self.in_sandbox(self.fixture.clone(), |dir| {
            let Some(observed) = self.observe(dir, Output::Hidden, self.settings.timeout)? else {
                return Ok(None);
            };
            let verdict = verify::Gate(dir).verify(false)?;
            if !verdict.passed() {
                bail!("cannot sweep, since the first run fails with no call made to fail: {verdict}");
            }
            if observed.ending != Ending::Exit(0) {
                let details = report::ending(&observed.ending, &observed.stderr);
                bail!("cannot sweep, since the first run fails with no call made to fail{details}");
            }
            Ok(Some(observed))
        })
    }

    /// A run in which `target` fails. `None` if it was interrupted.
    pub fn faulty_run(&self, target: &Target, timeout: Duration) -> Result<Option<Observed>> {
        let mut fixture = self.fixture.clone();
        fault::insert(&mut fixture, target);
        self.in_sandbox(fixture, |dir| self.observe(dir, self.settings.output, Some(timeout)))
    }

    fn in_sandbox<T>(&self, fixture: Fixture, run: impl FnOnce(&Dir) -> Result<T>) -> Result<T> {
        let dir = self.host.create(fixture)?;
        let result = run(&dir);
        let removed = self.host.remove(&dir);
        result.and_then(|value| removed.map(|()| value))
    }

    fn observe(&self, dir: &Dir, output: Output, timeout: Option<Duration>) -> Result<Option<Observed>> {
        let is_interrupted = &|| self.host.is_interrupted();
        if let Some(copy) = &self.copy {
            copy.refresh(is_interrupted)?;
        }
        self.run_before()?;
        if is_interrupted() {
            return Ok(None);
        }
        let start = Instant::now();
        let mut tree = Tree::start(self.script(dir)?, self.settings.input.as_ref(), output)?;
        let Some(ending) = tree.wait(timeout, is_interrupted)? else { return Ok(None) };
        let duration = start.elapsed();
        // The log is read first: what a trap does as the script is ended is no part of the run.
        let snapshot = crate::sandbox::Snapshot::unchecked(dir)?;
        let calls = snapshot.calls()?.collect::<Result<_>>()?;
        let (stderr, copy) = (tree.finish(), self.copy.as_ref().map(|copy| copy.path().into()));
        Ok(Some(Observed {
            calls,
            faults: snapshot.faults().map(ToString::to_string).collect(),
            rules: snapshot.rules,
            ending,
            stderr,
            duration,
            copy,
        }))
    }

    /// `--before` is part of the test, so it runs outside the sandbox. What it starts may stay.
    fn run_before(&self) -> Result<()> {
        let Some(script) = &self.settings.before else { return Ok(()) };
        let mut command = Command::new("/bin/sh");
        self.place(command.arg("-c").arg(script));
        let tree = Tree::start(command, None, Output::Hidden)?;
        match tree.wait_for_root(None, &|| self.host.is_interrupted())? {
            None => {}
            Some(Ending::Exit(0)) => tree.release(),
            Some(ending) => bail!(
                "the script to run before each run, {}, failed{}",
                text::value(script),
                report::ending(&ending, &tree.finish())
            ),
        }
        Ok(())
    }

    fn script(&self, dir: &Dir) -> Result<Command> {
        let Settings { program, args, interception, .. } = self.settings;
        let search_path = dir.search_path()?;
        let program = search_path.find_named(program).map_or_else(|| program.clone(), OsString::from);
        let program = self.copy.as_ref().map_or(program.clone(), |copy| copy.program(&program));
        let mut command = match interception {
            Some(options) => intercept::command(dir, &self.options_in_copy(options), &program)?,
            None => Command::new(program),
        };
        self.place(command.args(args.iter().map(|arg| self.in_copy(arg))));
        command
            .env("PATH", self.in_copy(&search_path.inner.as_os_str().into()))
            .env(DIR_VARIABLE, dir.path());
        Ok(command)
    }

    /// Gives a command its folder and its environment.
    fn place(&self, command: &mut Command) {
        let folder = self.copy.as_ref().map(Copy::path).or(self.settings.folder.as_deref());
        let inherited =
            env::vars_os().filter(|_| self.copy.is_some()).map(|(name, value)| (name, Some(value)));
        for (name, value) in inherited.chain(self.settings.env.clone()) {
            match value {
                // The rules know the temporary folder as it is here, and so does the copy itself.
                Some(value) if name == "TMPDIR" => command.env(name, value),
                Some(value) => command.env(name, self.in_copy(&value)),
                None => command.env_remove(name),
            };
        }
        if let Some(folder) = folder {
            command.current_dir(folder).env("PWD", folder);
        }
    }

    fn in_copy(&self, text: &OsString) -> OsString {
        self.copy.as_ref().map_or_else(|| text.clone(), |copy| copy.redirect(text))
    }

    fn options_in_copy(&self, options: &intercept::Options) -> intercept::Options {
        let mut options = options.clone();
        for (copy, entry) in self.copy.iter().cycle().zip(options.only.iter_mut().flatten()) {
            *entry = copy.program(entry.as_os_str()).into();
        }
        options
    }
}
