//! A sweep as text: a line for each handled failure, then each finding in full, then the sum.

use std::fmt::{self, Display};

use nix::sys::signal::Signal;

use super::process::Ending;
use super::{Fault, SweepRun, Verdict};
use crate::rule::{Call, command_line};
use crate::text;

const STRAYS_SHOWN: usize = 3;

/// For findings with no damaged call, which may be what the script means to do.
const ADVICE: [(Verdict, &str); 2] = [
    (Verdict::Ignored, "if the script ignores a failure on purpose, give the call's rule may_fail"),
    (Verdict::Strayed, "if a call that no rule answers is a recovery, add a rule for it"),
];

/// The runs of a sweep. It displays as the report that `cmdshim sweep` prints.
#[derive(Clone, Debug)]
#[must_use = "a sweep fails no test until `assert_clean` is called"]
pub struct SweepReport {
    pub(super) runs: Vec<SweepRun>,
    /// More than there are runs, if the sweep was interrupted.
    pub(super) planned: usize,
    /// How many calls the good run made.
    pub(super) calls: usize,
    pub(crate) notes: Vec<String>,
}

impl SweepReport {
    /// Every run but the good one, in the order of their calls.
    pub fn runs(&self) -> &[SweepRun] {
        &self.runs
    }

    /// The runs that fail the sweep.
    pub fn findings(&self) -> Vec<&SweepRun> {
        self.runs.iter().filter(|run| run.is_finding()).collect()
    }

    /// Panics with the report if there is a finding.
    #[track_caller]
    pub fn assert_clean(&self) {
        assert!(self.findings().is_empty(), "cmdshim: the sweep has findings\n{self}");
    }

    fn summary(&self) -> String {
        use Verdict::*;
        let count = |n: usize, noun| text::count(n as u64, noun);
        let findings = self.findings();
        let tally = [Strayed, Hung, Ignored, Unreached].into_iter().filter_map(|verdict| {
            let number = findings.iter().filter(|run| run.verdict == verdict).count();
            (number > 0).then(|| format!("{number} {verdict}"))
        });
        let found = match findings.len() {
            0 => "no findings".into(),
            n => format!("{} ({})", count(n, "finding"), tally.collect::<Vec<_>>().join(", ")),
        };
        if self.runs.len() < self.planned {
            format!("interrupted after {} of {}: {found} so far", self.runs.len(), count(self.planned, "run"))
        } else {
            format!("{}, {} with a failure: {found}", count(self.calls, "call"), count(self.planned, "run"))
        }
    }
}

impl Display for SweepReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let handled: Vec<_> =
            self.runs.iter().filter(|run| !run.is_finding()).map(ToString::to_string).collect();
        if !handled.is_empty() {
            writeln!(f, "{}\n", handled.join("\n"))?;
        }
        let (surest, others): (Vec<_>, Vec<_>) =
            self.findings().into_iter().partition(|run| run.damaged.is_some());
        for finding in surest.iter().chain(&others) {
            writeln!(f, "{finding}\n")?;
        }
        for (verdict, advice) in ADVICE {
            if others.iter().any(|run| run.verdict == verdict) {
                writeln!(f, "{advice}")?;
            }
        }
        for note in &self.notes {
            writeln!(f, "{note}")?;
        }
        f.write_str(&self.summary())
    }
}

impl Display for SweepRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = if self.fault == Fault::Exit { String::new() } else { format!(" ({})", self.fault) };
        let call = format!("call {}{fault}: {}", self.call.seq, line(&self.call));
        if !self.is_finding() {
            return write!(f, "{}  {call}    ({})", self.verdict, self.remark());
        }
        write!(f, "{}  {call}", self.verdict.to_string().to_uppercase())?;
        write!(f, "\n  {}", self.explanation())?;
        f.write_str(&row("damaged", self.damaged.as_ref().map(line).as_slice()))?;
        let label = if self.verdict == Verdict::Unreached { "calls" } else { "then" };
        match &self.diff[..] {
            [] => f.write_str(&row(label, &["no more calls"]))?,
            diff => f.write_str(&row(label, diff))?,
        }
        f.write_str(&row("error", &self.errors()))?;
        f.write_str(&ending(&self.ending, &self.stderr))?;
        f.write_str(&row("repeat", &[&self.repeat]))
    }
}

impl SweepRun {
    /// What a handled failure's line says besides its verdict.
    fn remark(&self) -> String {
        if let (Ending::Exit(126 | 127), Some(cause)) = (self.ending, self.stderr.last()) {
            // The shell could not run a command, so the code that handles the failure may be broken.
            return format!("{}: {cause}", self.ending);
        }
        match (self.excuse, self.verdict, self.after.len() as u64) {
            (Some(excuse), ..) => format!("accepted: {excuse}"),
            (_, Verdict::Stopped, more @ 1..) => {
                format!("{} after {}", self.ending, text::count(more, "more call"))
            }
            _ => self.ending.to_string(),
        }
    }

    fn explanation(&self) -> String {
        let failure = match self.fault {
            Fault::Exit => "The call failed",
            Fault::Empty => "The call gave no output",
            Fault::Cut => "The call failed halfway through its output",
        };
        match self.verdict {
            Verdict::Unreached => {
                "The script did not make this call again. Did an earlier run change its folder? See --copy and --before."
                    .into()
            }
            Verdict::Strayed | Verdict::Ignored if self.damaged.is_some() => {
                format!("{failure}, and the script went on to make a call with a piece missing.")
            }
            Verdict::Strayed if self.strays.is_empty() => format!("{failure}, and the script broke the sandbox."),
            Verdict::Strayed => format!("{failure}, and the script made a call that no rule answers."),
            Verdict::Hung => format!("{failure}, and the script did not end."),
            _ => format!("{failure}, and the script exited 0 without another try."),
        }
    }

    fn errors(&self) -> Vec<String> {
        let mut errors = Vec::new();
        for call in &self.strays {
            let error = format!("{}    ({})", line(call), text::escape(call.error().unwrap_or_default()));
            if !errors.contains(&error) && errors.len() < STRAYS_SHOWN {
                errors.push(error);
            }
        }
        errors.extend(self.faults.iter().cloned());
        errors
    }
}

impl Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exit(status) => write!(f, "exit {status}"),
            Self::Signal(number) => match Signal::try_from(number) {
                Ok(signal) => write!(f, "killed by {signal}"),
                Err(_) => write!(f, "killed by signal {number}"),
            },
            Self::TimedOut(timeout) => write!(f, "still running after {:.1?}, and ended", timeout),
        }
    }
}

/// The rows that say how a script ended.
pub(super) fn ending(ending: &Ending, stderr: &[String]) -> String {
    row("status", &[ending]) + &row("stderr", stderr)
}

fn line(call: &Call) -> String {
    command_line(&call.command, &call.args)
}

/// Each line starts with a line break, and the first has the label.
fn row(label: &str, lines: &[impl Display]) -> String {
    let labels = [label].into_iter().chain(std::iter::repeat(""));
    labels.zip(lines).map(|(label, line)| format!("\n  {label:<7} {line}")).collect()
}
