//! What the script made of one failure.

use std::fmt;

use serde::Serialize;

use super::changes::{Change, Changes};
use super::diff::{self, Shape};
use super::process::Ending;
use super::runner::Observed;
use super::targets::Target;
use super::{Fault, fault};
use crate::rule::{Call, Cause, Fate, Usage};

/// What a script did after one of its calls failed. The first that applies is the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It never made the call in this run, so its runs differ from each other.
    Unreached,
    /// It made a call that no rule answers: a damaged one, or a recovery that needs a rule.
    Strayed,
    /// It ran past the timeout.
    Hung,
    /// It exited with a status other than 0 and the good run's, or died of a signal.
    Stopped,
    /// It made the call again, and ended well.
    Retried,
    /// It ended well without another try.
    Ignored,
}

/// What a run counts as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Standing {
    Sound,
    /// It would be a finding, but for this reason.
    Accepted(&'static str),
    Finding,
    /// A finding that nothing can accept, since the run did what is forbidden or proves nothing.
    Violation,
}

/// One run of a sweep, in which one call was failed. It displays as its part of the report.
#[derive(Clone, Debug)]
pub struct SweepRun {
    pub(super) call: Call,
    /// The failure that brought the call about, at depth 2.
    pub(super) first: Option<Call>,
    pub(super) fault: Fault,
    pub(super) verdict: Verdict,
    pub(super) standing: Standing,
    /// `None` where the line is not known.
    pub(super) usage: Option<Usage>,
    pub(super) ending: Ending,
    pub(super) after: Vec<Call>,
    pub(super) changes: Changes,
    /// In place of `changes`, where the line is not known.
    pub(super) diff: Vec<String>,
    /// The calls that could not be answered, and what else the sandbox holds against the run.
    pub(super) strays: Vec<Call>,
    pub(super) faults: Vec<String>,
    pub(super) stderr: Vec<String>,
    /// The call as a pattern that holds no secret, and that fits it in another sweep.
    pub(super) portable: String,
    pub(super) repeat: String,
}

impl SweepRun {
    /// `good` is the run that `target` was taken from.
    pub(super) fn judge(target: &Target, good: &Observed, run: &Observed, is_pedantic: bool) -> Self {
        let hit = run.calls.iter().find(|call| fault::hit(call));
        let mut judged = Self {
            call: fault::untagged(&target.call),
            first: target.first.as_ref().map(|first| fault::untagged(&first.call)),
            fault: target.fault,
            verdict: Verdict::Unreached,
            standing: Standing::Violation,
            usage: None,
            ending: run.ending,
            after: Vec::new(),
            changes: Changes::default(),
            diff: Vec::new(),
            strays: run.calls.iter().filter(|call| call.error.is_some()).map(fault::untagged).collect(),
            faults: run.faults.clone(),
            stderr: run.stderr.clone(),
            portable: String::new(),
            repeat: String::new(),
        };
        let Some(hit) = hit else {
            judged.diff = diff::lines(good, 0, run, 0);
            return judged;
        };
        // Of two parallel calls that are alike, the one that was failed need not be the one that was meant.
        judged.call.site = hit.site.clone();
        judged.usage = run.usage(hit).cloned();
        judged.after = run.after(hit.seq).iter().map(fault::untagged).collect();
        if judged.usage.is_some() {
            judged.changes = Changes::of(good, target.call.seq, run, hit.seq);
            judged.stderr.retain(|line| !good.stderr.contains(line));
        } else {
            judged.diff = diff::lines(good, target.call.seq, run, hit.seq);
            let damaged = diff::damaged(good, target.call.seq, run, hit.seq).cloned();
            judged.changes.made.extend(damaged.map(|call| Change { call, was: None, is_damaged: true }));
        }

        let ends_well = judged.ends_well(good, run);
        let is_retried = ends_well && is_retried(&target.call, good, hit, run);
        judged.verdict = match run.ending {
            _ if !judged.strays.is_empty() || !run.faults.is_empty() => Verdict::Strayed,
            Ending::TimedOut(_) => Verdict::Hung,
            _ if is_retried => Verdict::Retried,
            _ if ends_well => Verdict::Ignored,
            _ => Verdict::Stopped,
        };
        let is_refused = |stray: &Call| !run.stubs.contains(&stray.command);
        judged.standing = if !run.faults.is_empty() || judged.strays.iter().any(is_refused) {
            Standing::Violation
        } else {
            judged.standing(target, ends_well && !is_retried, is_pedantic)
        };
        judged
    }

    /// Whether the status hides the failure. Where the good run fails on purpose, so does its status,
    /// unless the script only happens to stop with the same.
    fn ends_well(&self, good: &Observed, run: &Observed) -> bool {
        let is_as_planned = match self.fate() {
            Fate::Stops => false,
            Fate::Unknown => run.calls.len() >= good.calls.len(),
            Fate::Tested | Fate::Lost(_) => true,
        };
        run.ending == Ending::Exit(0) || run.ending == good.ending && is_as_planned
    }

    fn standing(&self, target: &Target, went_on: bool, is_pedantic: bool) -> Standing {
        let changes = &self.changes.made;
        let is_output_read = self.usage.as_ref().is_some_and(|usage| usage.is_output_read);
        let strays = |change: &Change| change.call.error.is_some();
        // A stray call that is no change is a recovery, which lacks only a rule.
        let has_strayed = match self.fate() {
            Fate::Unknown => !self.strays.is_empty(),
            Fate::Tested if is_pedantic => !self.strays.is_empty(),
            _ => changes.iter().any(strays),
        };
        let is_harmful = match (self.fault, self.fate()) {
            _ if self.usage.is_none() => went_on || has_strayed,
            (Fault::Empty, _) => !changes.is_empty(),
            (_, Fate::Tested) if !is_pedantic => {
                is_output_read && changes.iter().any(|change| change.is_damaged && strays(change))
            }
            (_, Fate::Stops) => went_on || changes.iter().any(|change| change.is_damaged),
            (Fault::Cut, _) => !changes.is_empty() || went_on && self.changes.skipped.is_some(),
            (_, Fate::Tested | Fate::Unknown) => went_on || has_strayed,
            (_, Fate::Lost(_)) => went_on || !changes.is_empty(),
        };
        match target.excuse {
            _ if matches!(self.ending, Ending::TimedOut(_)) => Standing::Finding,
            Some(excuse) if (is_harmful || went_on) && !has_strayed => Standing::Accepted(excuse),
            _ if is_harmful => Standing::Finding,
            _ => Standing::Sound,
        }
    }

    fn fate(&self) -> Fate {
        self.usage.as_ref().map_or(Fate::Unknown, |usage| usage.fate)
    }

    /// The call that was failed, as the good run made it.
    pub fn call(&self) -> &Call {
        &self.call
    }

    /// At depth 2, the call that was failed before, and whose failure brought this one about.
    pub fn first(&self) -> Option<&Call> {
        self.first.as_ref()
    }

    /// How the call was failed.
    pub fn fault(&self) -> Fault {
        self.fault
    }

    /// What the script did then.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether this run fails the sweep.
    pub fn is_finding(&self) -> bool {
        matches!(self.standing, Standing::Finding | Standing::Violation)
    }

    /// Whether the script tests the call's status.
    pub fn is_handled(&self) -> bool {
        self.fate() == Fate::Tested
    }

    /// Why the call's status is lost; `None` if it is not, or if the source does not tell.
    pub fn cause(&self) -> Option<Cause> {
        match self.fate() {
            Fate::Lost(cause) if self.fault != Fault::Empty => Some(cause),
            _ => None,
        }
    }

    /// The script's exit status; `None` if it hung or a signal ended it.
    pub fn exit(&self) -> Option<u8> {
        match self.ending {
            Ending::Exit(status) => Some(status),
            _ => None,
        }
    }

    /// The calls that came after the failed one.
    pub fn after(&self) -> &[Call] {
        &self.after
    }
}

/// A later call like the failed one is not enough, since the good run may make that one too. The
/// script has tried again only if it made the call more often than in the good run.
fn is_retried(target: &Call, good: &Observed, hit: &Call, run: &Observed) -> bool {
    let from = |first: &Call, run: &Observed| {
        let shape = Shape::of(first, run);
        let is_alike = |call: &&Call| {
            call.command == first.command
                && call.args.len() == first.args.len()
                && (call.args == first.args || Shape::of(call, run).has_line_of(&shape))
        };
        let alike: Vec<_> = run.calls.iter().filter(is_alike).collect();
        (alike.len(), alike.last().is_some_and(|last| last.seq > first.seq))
    };
    let ((planned, _), (made, has_later)) = (from(target, good), from(hit, run));
    has_later && made > planned
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unreached => "unreached",
            Self::Strayed => "strayed",
            Self::Hung => "hung",
            Self::Stopped => "stopped",
            Self::Retried => "retried",
            Self::Ignored => "ignored",
        })
    }
}
