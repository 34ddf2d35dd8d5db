//! A sweep as text: one finding for each place, the worst first; then what else there is to know; then the sum.

use std::fmt::{self, Display};
use std::path::PathBuf;

use super::process::Ending;
use super::verdict::Standing;
use super::{SweepRun, Verdict};
use crate::rule::{Frame, command_line};
use crate::text;

const PLACES_SHOWN: usize = 20;

/// The runs of a sweep. It displays as the report that `cmdshim sweep` prints.
#[derive(Clone, Debug)]
#[must_use = "a sweep fails no test until `assert_clean` is called"]
pub struct SweepReport {
    pub(super) runs: Vec<SweepRun>,
    /// More than there are runs, if the sweep was interrupted.
    pub(super) planned: usize,
    /// How many calls the good run made.
    pub(super) calls: usize,
    /// The folder that the files of lines are relative to.
    pub(super) folder: PathBuf,
    /// It was asked to fail only some calls.
    pub(super) is_partial: bool,
    pub(super) untried: Vec<Untried>,
    pub(super) notes: Vec<String>,
}

/// A line that calls a stub, and whose call no run failed.
#[derive(Clone, Debug)]
pub(super) struct Untried {
    pub place: Frame,
    pub command: String,
    /// A run reached it, after a failure.
    pub is_recovery: bool,
}

impl SweepReport {
    /// Every run but the good one, in the order of their calls.
    pub fn runs(&self) -> &[SweepRun] {
        &self.runs
    }

    /// The runs that fail the sweep. Several may be of one place in the script.
    pub fn findings(&self) -> Vec<&SweepRun> {
        self.runs.iter().filter(|run| run.is_finding()).collect()
    }

    /// Panics with the report if there is a finding.
    #[track_caller]
    pub fn assert_clean(&self) {
        assert!(self.findings().is_empty(), "cmdshim: the sweep has findings\n{self}");
    }

    /// The worst finding of each place, the worst first.
    pub(super) fn worst_by_place(&self) -> Vec<&SweepRun> {
        let mut findings = self.findings();
        findings.sort_by_key(|run| run.rank());
        let mut worst = Vec::<&SweepRun>::new();
        for run in findings {
            if !worst.iter().any(|other| other.has_place_of(run)) {
                worst.push(run);
            }
        }
        worst
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.runs.len() < self.planned
    }

    /// All that the report says besides its findings.
    pub(crate) fn remarks(&self) -> String {
        let mut lines = Vec::new();
        for note in self.runs.iter().filter_map(|run| run.note(self.is_partial)) {
            if !lines.contains(&note) {
                lines.push(note);
            }
        }
        lines.extend(self.sound_runs());
        lines.extend(self.notes.iter().cloned());
        for (is_recovery, heading) in
            [(true, "reached only after a failure, which --depth 2 would try:"), (false, "never reached:")]
        {
            let places: Vec<_> =
                self.untried.iter().filter(|untried| untried.is_recovery == is_recovery).collect();
            lines.extend((!places.is_empty()).then(|| heading.into()));
            for Untried { place, command, .. } in places.iter().take(PLACES_SHOWN) {
                lines.push(format!("  {place}  {}", text::quote(command)));
            }
            lines.extend(
                (places.len() > PLACES_SHOWN).then(|| format!("  and {} more", places.len() - PLACES_SHOWN)),
            );
        }
        lines.push(self.summary());
        lines.join("\n")
    }

    /// A count of the runs that went well, unless they were asked for one by one.
    fn sound_runs(&self) -> Vec<String> {
        let sound: Vec<_> = self.runs.iter().filter(|run| !run.is_finding()).collect();
        if self.is_partial || sound.is_empty() {
            return sound.iter().map(ToString::to_string).collect();
        }
        let kinds = sound.iter().map(|run| match (run.standing, run.verdict) {
            (Standing::Accepted(excuse), _) => format!("accepted: {excuse}"),
            (_, Verdict::Stopped | Verdict::Retried) => run.verdict.to_string(),
            _ if run.is_handled() => "handled".into(),
            _ => "without effect".into(),
        });
        vec![format!("{} went well ({})", text::count(sound.len() as u64, "run"), tally(kinds))]
    }

    fn summary(&self) -> String {
        let count = |n: usize, noun| text::count(n as u64, noun);
        let mut verdicts: Vec<_> = self.worst_by_place().iter().map(|run| run.verdict).collect();
        verdicts.sort_by_key(|&verdict| (verdict == Verdict::Unreached, verdict as u8));
        let found = match verdicts.len() {
            0 => "no findings".into(),
            n => format!("{} ({})", count(n, "finding"), tally(verdicts.iter().map(ToString::to_string))),
        };
        if self.is_interrupted() {
            return format!(
                "interrupted after {} of {}: {found} so far",
                self.runs.len(),
                count(self.planned, "run")
            );
        }
        let untried =
            (!self.untried.is_empty()).then(|| format!("; {} not tried", count(self.untried.len(), "place")));
        let (calls, runs) = (count(self.calls, "call"), count(self.planned, "run"));
        format!("{calls}, {runs} with a failure: {found}{}", untried.unwrap_or_default())
    }
}

impl Display for SweepReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let findings = self.worst_by_place();
        for finding in &findings {
            writeln!(f, "{finding}\n")?;
        }
        let mut advice: Vec<_> = findings.iter().filter_map(|run| run.advice()).collect();
        advice.sort_unstable();
        advice.dedup();
        advice.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        f.write_str(&self.remarks())
    }
}

impl SweepRun {
    pub(super) fn has_place_of(&self, other: &Self) -> bool {
        match (&self.usage, &other.usage) {
            (Some(_), Some(_)) => self.call.site.at == other.call.site.at,
            _ => std::ptr::eq(self, other),
        }
    }

    /// The lower, the worse.
    fn rank(&self) -> impl Ord {
        let is_harmless_so_far =
            self.usage.is_some() && self.after.is_empty() && self.changes.skipped.is_none();
        (
            self.standing != Standing::Violation || self.verdict == Verdict::Unreached,
            !self.changes.made.iter().any(|change| change.is_damaged),
            self.changes.made.is_empty(),
            is_harmless_so_far,
        )
    }

    /// For a finding with no changed call, which may be what the script means to do.
    fn advice(&self) -> Option<&'static str> {
        match self.verdict {
            _ if !self.changes.made.is_empty() || self.standing == Standing::Violation => None,
            Verdict::Ignored if self.usage.is_some() => Some(
                "if the script ignores a failure on purpose, end the call's line with `# cmdshim: may-fail`",
            ),
            Verdict::Ignored => {
                Some("if the script ignores a failure on purpose, give the call's rule may_fail")
            }
            Verdict::Strayed => Some("if a call that no rule answers is a recovery, add a rule for it"),
            _ => None,
        }
    }

    /// What is worth knowing of a run that is no finding.
    fn note(&self, is_listed: bool) -> Option<String> {
        if self.is_finding() {
            return None;
        }
        if let Some(stray) = self.strays.first() {
            let place = stray.site.at.first().map(|frame| format!("{frame}: ")).unwrap_or_default();
            let call = command_line(&stray.command, &stray.args);
            return Some(format!(
                "{place}no rule answers the recovery `{call}`, so what follows it was not tried"
            ));
        }
        // The shell could not run a command, so the code that handles the failure may be broken.
        (!is_listed && matches!(self.ending, Ending::Exit(126 | 127))).then(|| self.to_string())
    }
}

/// `2 stopped, 1 retried`, in the order in which each first comes.
fn tally(kinds: impl Iterator<Item = String>) -> String {
    let mut counts = Vec::<(String, usize)>::new();
    for kind in kinds {
        match counts.iter_mut().find(|(known, _)| *known == kind) {
            Some((_, count)) => *count += 1,
            None => counts.push((kind, 1)),
        }
    }
    counts.iter().map(|(kind, count)| format!("{count} {kind}")).collect::<Vec<_>>().join(", ")
}
