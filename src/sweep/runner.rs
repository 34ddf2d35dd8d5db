//! One run of the script: prepare its folder and its sandbox, watch it, and clean up.

use std::env;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::copy::Copy;
use super::process::{Ending, Output, Script};
use super::sources::Library;
use super::targets::Target;
use super::{Host, Settings, fault, finding};
use crate::error::{Result, bail};
use crate::fixture::Fixture;
use crate::process::Launch;
use crate::rule::{Call, Frame, Usage, command_line};
use crate::sandbox::{Dir, Rules};
use crate::{intercept, text, verify};

/// A script in an endless loop makes more calls than can be looked up in good time.
const MOST_USAGES: usize = 10_000;

/// Makes runs one after another, in one folder.
pub(super) struct Runner<'a> {
    settings: &'a Settings,
    host: &'a dyn Host,
    library: &'a Library,
    copy: Option<Copy>,
    pub fixture: Fixture,
}

/// What the script did in one run.
pub(crate) struct Observed {
    pub calls: Vec<Call>,
    /// What the source tells of each call.
    usages: Vec<Option<Usage>>,
    /// The commands that the fixture stubs.
    pub stubs: Vec<String>,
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

impl Observed {
    pub fn after(&self, seq: u64) -> &[Call] {
        &self.calls[self.calls.partition_point(|call| call.seq <= seq)..]
    }

    pub fn usage(&self, call: &Call) -> Option<&Usage> {
        self.usages.get(self.calls.partition_point(|other| other.seq < call.seq))?.as_ref()
    }

    /// What is the same for all calls that one command of the script makes, by one route.
    pub fn place<'c>(&self, call: &'c Call) -> (&'c [Frame], &'c str, Option<usize>) {
        (&call.site.at, &call.command, self.usage(call).map(|usage| usage.command))
    }

    /// Whether the source shows that no two calls can change places.
    pub fn is_in_order(&self) -> bool {
        let is_piped = |call| self.usage(call).is_some_and(|usage| usage.is_in_pipeline);
        let is_waited_for = |call| self.usage(call).is_some_and(|usage| !usage.is_in_background);
        self.calls.windows(2).all(|pair| pair.iter().all(is_waited_for) && !pair.iter().all(is_piped))
    }
}

impl<'a> Runner<'a> {
    pub fn new(settings: &'a Settings, host: &'a dyn Host, library: &'a Library) -> Result<Self> {
        let copy = settings.copies.map(|_| Copy::of(settings.folder())).transpose()?;
        let mut fixture = host.fixture(copy.as_ref().map(Copy::path))?;
        fault::tag_rules(&mut fixture);
        Ok(Self { settings, host, library, copy, fixture })
    }

    /// The run in which no call fails. It has to end as planned, and verify. `None` if it was interrupted.
    pub fn good_run(&self) -> Result<Option<Observed>> {
        self.run(self.fixture.clone(), Output::Hidden, self.settings.timeout, |dir, observed| {
            let verdict = verify::Gate(dir).verify(false)?;
            if !verdict.passed() {
                bail!("cannot sweep, since the first run fails with no call made to fail: {verdict}");
            }
            if observed.ending != Ending::Exit(self.settings.exit) {
                let details = finding::ending(&observed.ending, &observed.stderr);
                bail!("cannot sweep, since the first run fails with no call made to fail{details}");
            }
            Ok(())
        })
    }

    /// A run in which `target` fails. `None` if it was interrupted.
    pub fn faulty_run(&self, target: &Target, timeout: Duration) -> Result<Option<Observed>> {
        let mut fixture = self.fixture.clone();
        fault::insert(&mut fixture, target);
        self.run(fixture, self.settings.output, Some(timeout), |_, _| Ok(()))
    }

    /// `check` sees the sandbox once the script and all its processes have ended.
    pub fn run(
        &self,
        fixture: Fixture,
        output: Output,
        timeout: Option<Duration>,
        check: impl FnOnce(&Dir, &Observed) -> Result<()>,
    ) -> Result<Option<Observed>> {
        let dir = self.host.create(fixture)?;
        let mut result = match self.start(&dir, output) {
            Ok(Some(mut script)) => {
                let observed = self.observe(&dir, &mut script, timeout);
                script.end(&dir)?;
                observed
            }
            not_started => not_started.map(|_| None),
        };
        if let Ok(Some(observed)) = &result {
            result = check(&dir, observed).and(result);
        }
        let removed = self.host.remove(&dir);
        result.and_then(|observed| removed.map(|()| observed))
    }

    fn start(&self, dir: &Dir, output: Output) -> Result<Option<Script>> {
        if let Some(copy) = &self.copy {
            copy.refresh(&|| self.host.is_interrupted())?;
        }
        self.run_before()?;
        if self.host.is_interrupted() {
            return Ok(None);
        }
        Script::start(&self.launch(dir)?, self.settings.input.as_ref(), output).map(Some)
    }

    /// What a trap does or says later, as the script is ended, is no part of the run.
    fn observe(&self, dir: &Dir, script: &mut Script, timeout: Option<Duration>) -> Result<Option<Observed>> {
        let start = Instant::now();
        let ending =
            match script.wait(timeout, &|| self.host.is_interrupted() || self.host.has_run_enough(dir)) {
                Some(ending) => ending,
                None if self.host.is_interrupted() => return Ok(None),
                None => Ending::TimedOut(Duration::from_secs(start.elapsed().as_secs() + 1)),
            };
        let has_ended = !matches!(ending, Ending::TimedOut(_));
        if has_ended {
            script.wait_for_jobs();
        }
        let duration = start.elapsed();
        let (log, mut faults) = verify::Gate(dir).observe(has_ended)?;
        let calls: Vec<_> = log.calls()?.collect::<Result<_>>()?;
        faults.extend(calls.iter().filter_map(|call| self.broken_ban(call)));
        // The sweep's report says by itself what the shims said.
        let mut ours = vec![fault::NOTICE.to_owned()];
        for failed in calls.iter().filter(|call| call.error.is_some()) {
            ours.extend(log.report(failed).map(|report| report.to_string()));
        }
        let (stderr, copy) = (script.last_lines(&ours), self.copy.as_ref().map(|copy| copy.path().into()));
        let usages = self.library.usages(&calls[..calls.len().min(MOST_USAGES)], self.folder());
        let stubs = self.fixture.commands.keys().cloned().collect();
        Ok(Some(Observed { calls, usages, stubs, rules: log.rules, faults, ending, stderr, duration, copy }))
    }

    /// Other counts need not hold once a call has failed, but a ban does.
    fn broken_ban(&self, call: &Call) -> Option<String> {
        let rule = &self.fixture.commands.get(&call.command)?.get(fault::rule_of(call)?)?.rule;
        let line = || command_line(&call.command, &call.args);
        rule.is_ban().then(|| format!("{}    (banned by {})", line(), rule.origin))
    }

    /// `--before` is part of the test, so it runs outside the sandbox. What it starts may stay.
    fn run_before(&self) -> Result<()> {
        let Some(code) = &self.settings.before else { return Ok(()) };
        let Launch { program, args, .. } = Launch::of(["/bin/sh", "-c", code]);
        let launch = self.placed(Launch { program, args, ..self.settings.launch.clone() });
        let mut script = Script::start(&launch, None, Output::Hidden)?;
        match script.wait(None, &|| self.host.is_interrupted()) {
            None => script.abandon(),
            Some(Ending::Exit(0)) => script.tree.release(),
            Some(ending) => {
                let details = finding::ending(&ending, &script.last_lines(&[]));
                script.abandon();
                bail!("the script to run before each run, {}, failed{details}", text::value(code));
            }
        }
        Ok(())
    }

    fn launch(&self, dir: &Dir) -> Result<Launch> {
        let search_path = dir.search_path()?;
        let mut launch = self.placed(self.settings.launch.clone()).inside(dir, &search_path);
        let mut interception = self.settings.interception.clone();
        if let Some(copy) = &self.copy {
            launch.program = copy.program(&launch.program);
            launch.args = launch.args.iter().map(|arg| copy.redirect(arg)).collect();
            launch.set("PATH", copy.search_path(search_path.inner.as_os_str(), &dir.bin())?);
            for entry in interception.iter_mut().filter_map(|options| options.only.as_mut()).flatten() {
                *entry = copy.program(entry.as_os_str()).into();
            }
        }
        #[cfg(feature = "cli")]
        let launch = self.with_lines(launch, dir)?;
        let launch = crate::functions::enter(launch, dir)?;
        let launch = launch.confined(dir, self.settings.writable.as_deref())?;
        match interception {
            Some(options) => intercept::supervised(dir, &options, launch),
            None => Ok(launch),
        }
    }

    #[cfg(feature = "cli")]
    fn with_lines(&self, launch: Launch, dir: &Dir) -> Result<Launch> {
        let bash_env = launch
            .env
            .get(std::ffi::OsStr::new("BASH_ENV"))
            .cloned()
            .unwrap_or_else(|| env::var_os("BASH_ENV"));
        let lines = crate::lines::Lines { start: self.folder().into(), coverage: None, bash_env };
        Ok(launch.with(&lines.variables(dir)?))
    }

    fn folder(&self) -> &Path {
        self.copy.as_ref().map_or(self.settings.folder(), Copy::path)
    }

    /// Moves a launch's folder and environment into the copy, if there is one.
    fn placed(&self, mut launch: Launch) -> Launch {
        let Some(copy) = &self.copy else { return launch };
        for (name, value) in env::vars_os() {
            launch.env.entry(name).or_insert(Some(value));
        }
        // The rules know the temporary folder as it is here, and so does the copy itself.
        for (_, value) in launch.env.iter_mut().filter(|(name, _)| *name != "TMPDIR") {
            *value = value.as_ref().map(|value| copy.redirect(value));
        }
        Launch { folder: Some(copy.path().into()), ..launch }
    }
}
