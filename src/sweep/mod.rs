//! Finds the failures that a script ignores, by failing each of its calls in turn.
//!
//! One good run gives the list of calls (`targets`). Each later run has one more rule, which fails
//! one of them (`fault`). What the script did then (`runner`) gives a verdict (`verdict`).
//! Where the line of a call is known, the source tells whether the script tests its status (`sources`).

mod baseline;
mod changes;
mod copy;
mod diff;
mod fault;
mod finding;
mod formats;
mod input;
mod process;
mod report;
mod runner;
mod sampling;
mod sources;
mod targets;
mod verdict;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use self::baseline::Baseline;
pub use self::fault::Fault;
pub use self::formats::Format;
pub(crate) use self::input::Input;
#[cfg(feature = "cli")]
pub(crate) use self::process::Ending;
pub(crate) use self::process::Output;
pub use self::report::SweepReport;
use self::report::Untried;
pub(crate) use self::runner::Observed;
use self::runner::Runner;
use self::sources::Library;
use self::targets::{Target, Targets};
pub use self::verdict::{SweepRun, Verdict};
use crate::error::{Context, Result};
use crate::fixture::Fixture;
use crate::process::Launch;
use crate::rule::{Call, Frame};
use crate::sandbox::Dir;
use crate::verify::{Speller, is_updating};
use crate::{intercept, terminal, text};

/// Without a timeout of its own, a run may take this many times as long as the good run.
const SLOWDOWN: u32 = 10;
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(30);

/// What to run, and how.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub launch: Launch,
    /// What each run gets on stdin. `None` is an empty stdin.
    pub input: Option<Input>,
    /// Where the script's output goes, except in the good run.
    pub output: Output,
    pub interception: Option<intercept::Options>,
    /// Where a confined run can write, besides its own folders. `None` confines nothing.
    pub writable: Option<Vec<PathBuf>>,
    /// Empty stands for `exit`.
    pub faults: Vec<Fault>,
    /// Each is a command's name and a pattern.
    pub ignore: Vec<String>,
    /// Fail only some calls of the good run.
    pub call: Option<Choice>,
    /// Handled failures are findings too.
    pub is_pedantic: bool,
    /// Also fail each call that only a failure brought about.
    pub fails_recoveries: bool,
    /// The status that the good run is to end with.
    pub exit: u8,
    pub baseline: Option<PathBuf>,
    pub before: Option<String>,
    /// How many runs go at once, each in a copy of the working folder. `None` makes no copy.
    pub copies: Option<usize>,
    pub timeout: Option<Duration>,
}

/// Some calls of the good run.
#[derive(Clone, Debug)]
pub(crate) enum Choice {
    Number(u64),
    /// A command's name and a pattern. Unlike a number, it does not depend on the order of parallel calls.
    Matching(String),
}

/// What differs between a sweep from the command line and one from a Rust test.
pub(crate) trait Host: Sync {
    /// The rules, for a script that starts in `copy` or else in the working folder.
    fn fixture(&self, copy: Option<&Path>) -> Result<Fixture>;

    /// Makes the sandbox of one run.
    fn create(&self, fixture: Fixture) -> Result<Dir>;

    fn remove(&self, dir: &Dir) -> Result<()>;

    /// What the user has to do to repeat one run.
    fn repeat(&self, call: &Choice, fault: Fault) -> String;

    fn is_interrupted(&self) -> bool {
        false
    }

    /// Whether to end the run in this sandbox now, as if its time were up.
    fn has_run_enough(&self, _: &Dir) -> bool {
        false
    }

    /// Says that run `number` of `total` is starting, to fail this call.
    fn progress(&self, _number: usize, _total: usize, _call: &Call) {}
}

/// One run in which no call is made to fail, however it ends. `None` if it was interrupted.
#[cfg(feature = "cli")]
pub(crate) fn once(settings: &Settings, host: &dyn Host) -> Result<Option<Observed>> {
    let library = Library::default();
    let runner = Runner::new(settings, host, &library)?;
    runner.run(runner.fixture.clone(), settings.output, settings.timeout, |_, _| Ok(()))
}

/// An interrupted sweep gives the runs that it finished, or `None` if the good run was not one.
pub(crate) fn run(settings: &Settings, host: &dyn Host) -> Result<Option<SweepReport>> {
    let baseline =
        settings.baseline.as_deref().map(|path| Baseline::read(path, is_updating())).transpose()?;
    let library = Library::default();
    let first = Runner::new(settings, host, &library)?;
    if let Some(path) = &settings.baseline {
        let failed = || format!("cannot keep the baseline in {}", text::path(path));
        first.fixture.inputs.clone().claim(path, "the baseline").context(failed)?;
    }
    let Some(good) = first.good_run()? else { return Ok(None) };
    let targets = Targets::choose(settings, &first.fixture, &good)?;
    if let Some(warning) = targets.passthrough_warning() {
        terminal::warn(warning);
    }

    let work = Work {
        settings,
        host,
        library: &library,
        timeout: settings.timeout.unwrap_or((good.duration * SLOWDOWN).max(SHORTEST_TIMEOUT)),
        good: &good,
        is_in_order: good.is_in_order(),
        targets: &targets.list,
        next: AtomicUsize::new(0),
        planned: AtomicUsize::new(targets.list.len()),
        has_failed: AtomicBool::new(false),
        finished: Mutex::default(),
    };
    work.share(first)?;
    let mut finished = work.finished.into_inner().unwrap_or_else(PoisonError::into_inner);
    finished.sort_by_key(|(index, _)| *index);
    let runs: Vec<_> = finished.into_iter().map(|(_, run)| run).collect();
    let (planned, is_partial) = (work.planned.into_inner(), settings.call.is_some());
    let is_whole = !is_partial && runs.len() == planned;
    let mut report = SweepReport {
        untried: if is_whole { untried(library.places_of(&good.stubs), &good, &runs) } else { Vec::new() },
        runs,
        planned,
        calls: good.calls.len(),
        folder: settings.folder().canonicalize().unwrap_or_default(),
        is_partial,
        notes: targets.notes,
    };
    baseline.map_or(Ok(()), |baseline| baseline.apply(&mut report))?;
    Ok(Some(report))
}

impl Settings {
    fn folder(&self) -> &Path {
        self.launch.folder.as_deref().unwrap_or(Path::new("."))
    }
}

/// Those of the places that the good run did not reach, and whose calls no run failed.
fn untried(places: Vec<(Frame, String)>, good: &Observed, runs: &[SweepRun]) -> Vec<Untried> {
    fn lines<'a>(calls: impl Iterator<Item = &'a Call>) -> HashSet<(&'a Path, u32, &'a str)> {
        calls
            .flat_map(|call| call.site.at.iter().map(|frame| (frame.file(), frame.line, &*call.command)))
            .collect()
    }
    let tried = lines(good.calls.iter().chain(runs.iter().map(SweepRun::call)));
    let reached = lines(runs.iter().flat_map(SweepRun::after));
    let mut untried = Vec::new();
    for (place, command) in places {
        let line = (place.file(), place.line, &*command);
        if !tried.contains(&line) {
            untried.push(Untried { is_recovery: reached.contains(&line), place, command });
        }
    }
    untried
}

/// The runs that are to be made, which any number of threads take one at a time.
struct Work<'a> {
    settings: &'a Settings,
    host: &'a dyn Host,
    library: &'a Library,
    timeout: Duration,
    good: &'a Observed,
    /// Whether a call has the same number in every good run.
    is_in_order: bool,
    targets: &'a [Target],
    next: AtomicUsize,
    /// It grows as failures bring calls about.
    planned: AtomicUsize,
    has_failed: AtomicBool,
    finished: Mutex<Vec<(usize, SweepRun)>>,
}

impl Work<'_> {
    fn share(&self, first: Runner) -> Result<()> {
        let jobs = self.settings.copies.unwrap_or(1).min(self.targets.len());
        let work = |runner: Result<Runner>| {
            let result = runner.and_then(|runner| self.work_with(&runner));
            self.has_failed.fetch_or(result.is_err(), SeqCst);
            result
        };
        thread::scope(|scope| {
            let start = |_| scope.spawn(|| work(Runner::new(self.settings, self.host, self.library)));
            let others: Vec<_> = (1..jobs).map(start).collect();
            let mut result = work(Ok(first));
            for other in others {
                result = result.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            result
        })
    }

    fn work_with(&self, runner: &Runner) -> Result<()> {
        while !self.has_failed.load(SeqCst) {
            let index = self.next.fetch_add(1, SeqCst);
            let Some(target) = self.targets.get(index) else { break };
            self.host.progress(index + 1, self.targets.len(), &target.call);
            let Some((target, run)) = self.fail(runner, target, self.good)? else { break };
            self.finish(index, &target, self.good, &run);
            if !self.settings.fails_recoveries || target.fault != Fault::Exit {
                continue;
            }
            let seconds = Targets::after(&target, self.settings, &runner.fixture, self.good, &run)?.list;
            self.planned.fetch_add(seconds.len(), SeqCst);
            for second in &seconds {
                let Some((second, deeper)) = self.fail(runner, second, &run)? else { return Ok(()) };
                self.finish(index, &second, &run, &deeper);
            }
        }
        Ok(())
    }

    fn finish(&self, index: usize, target: &Target, before: &Observed, observed: &Observed) {
        let mut run = SweepRun::judge(target, before, observed, self.settings.is_pedantic);
        if run.is_finding() {
            let speller = Speller::new(&before.rules, &before.calls);
            let call = &target.first.as_deref().unwrap_or(target).call;
            let choice = if self.is_in_order {
                Choice::Number(call.seq)
            } else {
                Choice::Matching(speller.line(call))
            };
            (run.portable, run.repeat) =
                (speller.line(&target.call), self.host.repeat(&choice, target.fault));
        }
        self.finished.lock().unwrap_or_else(PoisonError::into_inner).push((index, run));
    }

    /// Parallel calls reach a rule in any order, so its turn may go to another call of the good
    /// run. The run is then made again, with a fault that waits for the target's own arguments.
    fn fail(
        &self,
        runner: &Runner,
        target: &Target,
        before: &Observed,
    ) -> Result<Option<(Target, Observed)>> {
        let Some(observed) = runner.faulty_run(target, self.timeout)? else { return Ok(None) };
        let hit = observed.calls.iter().find(|call| fault::hit(call));
        match hit.and_then(|hit| target.narrowed(hit, &before.calls)) {
            Some(narrowed) => {
                Ok(runner.faulty_run(&narrowed, self.timeout)?.map(|observed| (narrowed, observed)))
            }
            None => Ok(Some((target.clone(), observed))),
        }
    }
}
