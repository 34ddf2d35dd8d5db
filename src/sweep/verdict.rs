//! What the script made of one failure.

use std::fmt;

use serde::Serialize;

use super::diff::{self, Shape};
use super::process::Ending;
use super::runner::Observed;
use super::targets::Target;
use super::{Fault, fault};
use crate::rule::Call;

/// What a script did after one of its calls failed. The first that applies is the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It never made the call in this run, so its runs differ from each other. A finding.
    Unreached,
    /// It made a call that no rule answers: a damaged one, or a recovery that needs a rule. A finding.
    Strayed,
    /// It ran past the timeout. A finding.
    Hung,
    /// It exited with a status other than 0, or died of a signal.
    Stopped,
    /// It made the call again, and exited 0.
    Retried,
    /// It exited 0 without another try. A finding, unless the call may fail.
    Ignored,
}

/// One run of a sweep, in which one call was failed. It displays as its part of the report.
#[derive(Clone, Debug)]
pub struct SweepRun {
    pub(super) call: Call,
    pub(super) fault: Fault,
    pub(super) verdict: Verdict,
    pub(super) excuse: Option<&'static str>,
    pub(super) ending: Ending,
    pub(super) after: Vec<Call>,
    pub(super) diff: Vec<String>,
    /// A later call that lacks a piece.
    pub(super) damaged: Option<Call>,
    /// The calls that could not be answered, and what else the sandbox holds against the run.
    pub(super) strays: Vec<Call>,
    pub(super) faults: Vec<String>,
    pub(super) stderr: Vec<String>,
    pub(super) repeat: String,
}

impl SweepRun {
    pub(super) fn judge(target: &Target, good: &Observed, run: Observed, repeat: String) -> Self {
        let hit = run.calls.iter().find(|call| fault::hit(call));
        let untagged = |call: &Call| Call { tag: None, ..call.clone() };
        let strays: Vec<_> = run.calls.iter().filter(|call| call.error.is_some()).map(untagged).collect();
        let verdict = match (hit, run.ending) {
            (None, _) => Verdict::Unreached,
            _ if !strays.is_empty() || !run.faults.is_empty() => Verdict::Strayed,
            (_, Ending::TimedOut(_)) => Verdict::Hung,
            (Some(hit), Ending::Exit(0)) if is_retried(&target.call, good, hit, &run) => Verdict::Retried,
            (_, Ending::Exit(0)) => Verdict::Ignored,
            _ => Verdict::Stopped,
        };
        let after = run.calls.iter().filter(|call| hit.is_some_and(|hit| call.seq > hit.seq));
        let mut judged = Self {
            call: untagged(&target.call),
            fault: target.fault,
            verdict,
            excuse: target.excuse.filter(|_| verdict == Verdict::Ignored),
            ending: run.ending,
            after: after.map(untagged).collect(),
            diff: Vec::new(),
            damaged: None,
            strays,
            faults: run.faults.clone(),
            stderr: run.stderr.clone(),
            repeat,
        };
        if judged.is_finding() {
            // Without a failure, the two runs are compared from their start.
            let (seq, hit) = hit.map_or((0, 0), |hit| (target.call.seq, hit.seq));
            judged.diff = diff::lines(good, seq, &run, hit);
            judged.damaged = diff::damaged(good, seq, &run, hit).filter(|_| hit > 0).map(untagged);
        }
        judged
    }

    /// The call that was failed, as the good run made it.
    pub fn call(&self) -> &Call {
        &self.call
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
        !matches!(self.verdict, Verdict::Stopped | Verdict::Retried) && self.excuse.is_none()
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
