//! Finds the failures that a script ignores, by failing each of its calls in turn.
//!
//! One good run gives the list of calls (`targets`). Each later run has one more rule, which fails
//! one of them (`fault`). What the script did then (`runner`) gives a verdict (`verdict`).

mod copy;
mod diff;
mod fault;
mod input;
mod process;
mod report;
mod runner;
mod targets;
mod verdict;

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

pub use self::fault::Fault;
pub(crate) use self::input::Input;
pub(crate) use self::process::Output;
pub use self::report::SweepReport;
use self::runner::{Observed, Runner};
use self::targets::{Target, Targets};
pub use self::verdict::{SweepRun, Verdict};
use crate::error::Result;
use crate::fixture::Fixture;
use crate::process::Launch;
use crate::rule::Call;
use crate::sandbox::Dir;
use crate::verify::Query;
use crate::{intercept, terminal};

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
    /// Empty stands for `exit`.
    pub faults: Vec<Fault>,
    /// Each is a command's name and a pattern.
    pub ignore: Vec<String>,
    /// Fail only the call of the good run that has this number.
    pub call: Option<u64>,
    pub before: Option<String>,
    /// How many runs go at once, each in a copy of the working folder. `None` makes no copy.
    pub copies: Option<usize>,
    pub timeout: Option<Duration>,
}

/// What differs between a sweep from the command line and one from a Rust test.
pub(crate) trait Host: Sync {
    /// The rules, for a script that starts in `copy` or else in the working folder.
    fn fixture(&self, copy: Option<&Path>) -> Result<Fixture>;

    /// Makes the sandbox of one run.
    fn create(&self, fixture: Fixture) -> Result<Dir>;

    fn remove(&self, dir: &Dir) -> Result<()>;

    /// What the user has to do to repeat one run.
    fn repeat(&self, seq: u64, fault: Fault) -> String;

    fn is_interrupted(&self) -> bool {
        false
    }

    /// Says that run `number` of `total` is starting, to fail this call.
    fn progress(&self, _number: usize, _total: usize, _call: &Call) {}
}

/// An interrupted sweep gives the runs that it finished, or `None` if the good run was not one.
pub(crate) fn run(settings: &Settings, host: &dyn Host) -> Result<Option<SweepReport>> {
    let ignore = settings.ignore.iter().map(|line| Query::parse(line)).collect::<Result<Vec<_>>>()?;
    let first = Runner::new(settings, host)?;
    let Some(good) = first.good_run()? else { return Ok(None) };
    let targets = Targets::choose(settings, &first.fixture, &good, &ignore)?;
    if let Some(warning) = targets.passthrough_warning() {
        terminal::warn(warning);
    }

    let work = Work {
        settings,
        host,
        timeout: settings.timeout.unwrap_or((good.duration * SLOWDOWN).max(SHORTEST_TIMEOUT)),
        good: &good,
        targets: &targets.list,
        next: AtomicUsize::new(0),
        has_failed: AtomicBool::new(false),
        finished: Mutex::default(),
    };
    let runs = work.share(first)?;
    Ok(Some(SweepReport { runs, planned: targets.list.len(), calls: good.calls.len(), notes: targets.notes }))
}

/// The runs that are to be made, which any number of threads take one at a time.
struct Work<'a> {
    settings: &'a Settings,
    host: &'a dyn Host,
    timeout: Duration,
    good: &'a Observed,
    targets: &'a [Target],
    next: AtomicUsize,
    has_failed: AtomicBool,
    finished: Mutex<Vec<(usize, SweepRun)>>,
}

impl Work<'_> {
    fn share(self, first: Runner) -> Result<Vec<SweepRun>> {
        let jobs = self.settings.copies.unwrap_or(1).min(self.targets.len());
        let work = |runner: Result<Runner>| {
            let result = runner.and_then(|runner| self.work_with(&runner));
            self.has_failed.fetch_or(result.is_err(), SeqCst);
            result
        };
        thread::scope(|scope| {
            let start = |_| scope.spawn(|| work(Runner::new(self.settings, self.host)));
            let others: Vec<_> = (1..jobs).map(start).collect();
            let mut result = work(Ok(first));
            for other in others {
                result = result.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            result
        })?;
        let mut finished = self.finished.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        finished.sort_by_key(|(index, _)| *index);
        Ok(finished.into_iter().map(|(_, run)| run).collect())
    }

    fn work_with(&self, runner: &Runner) -> Result<()> {
        while !self.has_failed.load(SeqCst) {
            let index = self.next.fetch_add(1, SeqCst);
            let Some(target) = self.targets.get(index) else { break };
            self.host.progress(index + 1, self.targets.len(), &target.call);
            let Some(observed) = self.fail(runner, target)? else { break };
            let repeat = self.host.repeat(target.call.seq, target.fault);
            let run = SweepRun::judge(target, self.good, observed, repeat);
            self.finished.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).push((index, run));
        }
        Ok(())
    }

    /// Parallel calls reach a rule in any order, so its turn may go to another call of the good
    /// run. The run is then made again, with a fault that waits for the target's own arguments.
    fn fail(&self, runner: &Runner, target: &Target) -> Result<Option<Observed>> {
        let observed = runner.faulty_run(target, self.timeout)?;
        let hit = observed.as_ref().and_then(|observed| observed.calls.iter().find(|call| fault::hit(call)));
        match hit.and_then(|hit| target.narrowed(hit, &self.good.calls)) {
            Some(narrowed) => runner.faulty_run(&narrowed, self.timeout),
            None => Ok(observed),
        }
    }
}
