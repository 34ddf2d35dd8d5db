//! One run as text: what went wrong and where, what the script did next, and the mend.

use std::fmt::{self, Display};

use nix::sys::signal::Signal;

use super::changes::Change;
use super::process::Ending;
use super::verdict::Standing;
use super::{Fault, SweepRun, Verdict};
use crate::rule::{Call, Cause, Fate, Rows, command_line};
use crate::text;

const STRAYS_SHOWN: usize = 3;
const CHANGES_SHOWN: usize = 3;
/// How many characters of a call a headline shows.
const CALL_WIDTH: usize = 50;

impl Display for SweepRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = if self.fault == Fault::Exit { String::new() } else { format!(" ({})", self.fault) };
        let first = self.first.as_ref().map(|first| format!(" after call {} failed", first.seq));
        let call =
            format!("call {}{fault}{}: {}", self.call.seq, first.unwrap_or_default(), line(&self.call));
        if !self.is_finding() {
            return write!(f, "{}  {call}    ({})", self.verdict, self.remark());
        }
        match self.usage.as_ref().and(self.call.site.at.first()) {
            Some(frame) => {
                let mut rows = Rows::new(format_args!(
                    "{}:{}: {}",
                    text::path(frame.file()),
                    frame.line,
                    self.headline()
                ));
                rows.learn_call(&self.call).source(format_args!("{:>6} |", frame.line), self.source());
                write!(f, "{rows}{}", self.by_line())?;
            }
            None => {
                let mut rows = Rows::new(format_args!("{}  {call}", self.verdict.to_string().to_uppercase()));
                write!(f, "{}\n  {}{}", rows.site(&self.call), self.explanation(), self.by_calls())?;
            }
        }
        f.write_str(&row("repeat", &[&self.repeat]))
    }
}

impl SweepRun {
    pub(super) fn source(&self) -> &str {
        self.call.site.source.as_deref().unwrap_or_default()
    }

    /// A finding in one sentence.
    pub(super) fn headline(&self) -> String {
        let call = format!("`{}`", text::cut(&line(&self.call), CALL_WIDTH));
        let failure = match self.fault {
            Fault::Exit => format!("a failure of {call}"),
            Fault::Empty => format!("empty output of {call}"),
            Fault::Cut => format!("a failure halfway through {call}"),
        };
        let effect = match self.cause() {
            _ if self.verdict == Verdict::Unreached => return format!("a later run never called {call}"),
            _ if self.standing == Standing::Violation => "leads the script to do what is forbidden",
            _ if matches!(self.ending, Ending::TimedOut(_)) => "keeps the script from ending",
            Some(Cause::Pipeline) => "is lost in a pipeline",
            Some(Cause::Declaration) => "is lost in a declaration",
            Some(Cause::Argument) => "is lost in an argument",
            Some(Cause::Substitution) => "is lost inside `$(...)`, where `set -e` does not hold",
            Some(Cause::Condition) => "is lost in a condition, where `set -e` does not hold",
            Some(Cause::Background) => "is lost in the background",
            Some(Cause::Unchecked) => "is never checked",
            None if !self.changes.made.is_empty() => "changes a later call",
            None if self.is_handled() => "is tested, and the script goes on",
            None if self.verdict == Verdict::Strayed => "leads to a call that no rule answers",
            None => "is ignored",
        };
        format!("{failure} {effect}")
    }

    fn by_line(&self) -> String {
        let callers: Vec<_> = self.call.site.at.iter().skip(1).map(ToString::to_string).collect();
        let mut rows = row("from", &Vec::from_iter((!callers.is_empty()).then(|| callers.join(", from "))));
        let decided = self.usage.as_ref().filter(|usage| usage.decided_in > 0 && self.cause().is_some());
        rows += &row(
            "lost",
            decided.map(|usage| format!("at {}", self.call.site.at[usage.decided_in])).as_slice(),
        );
        rows += &row(
            "after",
            self.first.as_ref().map(|first| format!("a failure of {}", line(first))).as_slice(),
        );
        rows += &row("then", &self.sequel());
        let is_shown = |stray: &Call| self.changes.made.iter().any(|change| change.call.args == stray.args);
        rows += &row("error", &self.errors(|stray| !is_shown(stray)));
        rows += &ending(&self.ending, &self.stderr);
        rows + &row("mend", self.mend().as_slice())
    }

    fn by_calls(&self) -> String {
        let mut rows = row("damaged", self.changes.made.first().map(|change| line(&change.call)).as_slice());
        let label = if self.verdict == Verdict::Unreached { "calls" } else { "then" };
        rows += &if self.diff.is_empty() { row(label, &["no more calls"]) } else { row(label, &self.diff) };
        rows + &row("error", &self.errors(|_| true)) + &ending(&self.ending, &self.stderr)
    }

    /// What the script did next.
    fn sequel(&self) -> Vec<String> {
        let mut lines: Vec<_> = self.changes.made.iter().take(CHANGES_SHOWN).map(changed).collect();
        match (self.changes.made.len().saturating_sub(CHANGES_SHOWN), &self.changes.skipped) {
            (more @ 1.., _) => lines.push(format!("and {}", text::count(more as u64, "more changed call"))),
            _ if !lines.is_empty() => {}
            (_, Some(skipped)) => lines.push(format!("left out {}", line(skipped))),
            (_, None) => lines.push(match &self.after[..] {
                [] => "no more calls".into(),
                [next] => format!("went on to {}", line(next)),
                [next, more @ ..] => format!("went on to {}, and {} more", line(next), more.len()),
            }),
        }
        lines
    }

    fn mend(&self) -> Option<String> {
        let usage = self.usage.as_ref().filter(|_| self.standing == Standing::Finding)?;
        let first_step = match usage.fate {
            _ if self.fault == Fault::Empty => return Some("stop if the output is empty".into()),
            Fate::Lost(Cause::Pipeline) => "set -o pipefail",
            Fate::Lost(Cause::Declaration) => {
                "declare the variable first, and assign it in a command of its own"
            }
            Fate::Lost(Cause::Argument) => "assign the output to a variable first",
            Fate::Lost(Cause::Background) => "`wait` for it by its `$!`",
            Fate::Lost(Cause::Substitution) => {
                return Some("shopt -s inherit_errexit, or add `|| exit`".into());
            }
            Fate::Lost(Cause::Condition) => {
                return Some("add `|| exit`, or in a function `|| return`".into());
            }
            Fate::Lost(Cause::Unchecked) => return Some("add `|| exit`, or set -e".into()),
            Fate::Tested | Fate::Stops | Fate::Unknown => return None,
        };
        Some(if usage.is_checked_beyond {
            first_step.into()
        } else {
            format!("{first_step}, and test the status")
        })
    }

    /// What a handled failure's line says besides its verdict.
    fn remark(&self) -> String {
        if let (Ending::Exit(126 | 127), Some(cause)) = (self.ending, self.stderr.last()) {
            // The shell could not run a command, so the code that handles the failure may be broken.
            return format!("{}: {cause}", self.ending);
        }
        match (self.standing, self.verdict, self.after.len() as u64) {
            (Standing::Accepted(excuse), ..) => format!("accepted: {excuse}"),
            _ if self.is_handled() && self.verdict == Verdict::Ignored => "its status is tested".into(),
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
            Verdict::Strayed | Verdict::Ignored if !self.changes.made.is_empty() => {
                format!("{failure}, and the script went on to make a call with a piece missing.")
            }
            Verdict::Strayed if self.strays.is_empty() => format!("{failure}, and the script broke the sandbox."),
            Verdict::Strayed => format!("{failure}, and the script made a call that no rule answers."),
            Verdict::Hung => format!("{failure}, and the script did not end."),
            _ => format!("{failure}, and the script exited 0 without another try."),
        }
    }

    fn errors(&self, is_wanted: impl Fn(&Call) -> bool) -> Vec<String> {
        let mut errors = Vec::new();
        for call in self.strays.iter().filter(|call| is_wanted(call)) {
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

/// A call, and the part of the good run's call that it lacks.
fn changed(Change { call, was, .. }: &Change) -> String {
    let remark = match was {
        None => "the good run made no call there".into(),
        Some(was) if was.args == call.args => "with other stdin than in the good run".into(),
        // Taken from whole lines, since only a whole call shows which of its words are secret.
        Some(was) => {
            let (old, new) = (line(was), line(call));
            let lacking: Vec<_> =
                old.split(' ').filter(|word| !new.split(' ').any(|other| other == *word)).collect();
            format!("the good run had {}", if lacking.is_empty() { old.clone() } else { lacking.join(" ") })
        }
    };
    let unanswered = if call.error.is_some() { "; no rule answers it" } else { "" };
    format!("{}    ({remark}{unanswered})", line(call))
}
