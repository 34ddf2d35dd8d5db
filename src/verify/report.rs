//! Verdicts as text: what was wanted, what happened, and where they part.

use std::fmt::{self, Display};

use super::assertion::{Finding, Miss, Nearest, Reason};
use super::loophole::AS_WRITTEN;
use super::verdict::{FailedCall, Shortfall, Unmet};
use super::{Excerpt, Refutation, Verdict};
use crate::lines;
use crate::rule::{Difference, Rows};
use crate::terminal::Printed;
use crate::text::{self, count};

impl Verdict {
    /// The report, less what the failed calls have already printed on this process's stderr.
    #[cfg(feature = "cli")]
    pub fn without_repeats(&self) -> String {
        let mut report = String::new();
        let _ = self.write(&mut report, Printed::is_on_our_stderr);
        report
    }

    fn write(&self, f: &mut impl fmt::Write, is_known: fn(&Printed) -> bool) -> fmt::Result {
        let totals = [
            (self.failed_total, "failed call"),
            (self.unmet_total, "unmet rule"),
            (self.faults.len() as u64, "fault"),
        ];
        let totals: Vec<_> =
            totals.iter().filter(|total| total.0 > 0).map(|&(n, noun)| count(n, noun)).collect();
        write!(f, "verification failed: {}", totals.join(", "))?;

        self.faults.iter().try_for_each(|fault| write!(f, "\n\n{fault}"))?;
        self.failed.iter().try_for_each(|failed| write!(f, "\n\n{}", failed.rows(is_known)))?;
        let shown: u64 = self.failed.iter().map(|failed| 1 + failed.repeats).sum();
        if self.failed_total > shown {
            write!(f, "\n\n[{}]", count(self.failed_total - shown, "more failed call"))?;
        }
        self.unmet.iter().try_for_each(|unmet| write!(f, "\n\n{}", unmet.rows(&self.failed)))?;
        match self.unmet_total - self.unmet.len() as u64 {
            0 => Ok(()),
            more => write!(f, "\n\n[{}]", count(more, "more unmet rule")),
        }
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, |_| false)
    }
}

impl FailedCall {
    /// `is_known` says whether the reader has seen the call's own report.
    fn rows(&self, is_known: fn(&Printed) -> bool) -> Rows {
        let Self { call, report, repeats } = self;
        let with_call = |heading: String| {
            let mut rows = Rows::new(heading);
            rows.site(call).call("called", &call.command, &call.args, None);
            rows
        };
        let mut rows = match report {
            Some(report) if is_known(report) => {
                with_call(format!("call {} failed, as explained above", call.seq))
            }
            Some(report) => Rows::new(report),
            None => {
                let error = text::escape(call.error().unwrap_or_default());
                with_call(format!("cannot answer call {}: {error}", call.seq))
            }
        };
        if *repeats > 0 {
            rows.line(format_args!("the same call failed {}", count(*repeats, "more time")));
        }
        rows
    }
}

impl Unmet {
    /// `failed` are the calls whose reports stand above this one.
    fn rows(&self, failed: &[FailedCall]) -> Rows {
        let Self { command, rule, taken, shortfall, calls, fitting, rival, nearest, .. } = self;
        let mut rows = Rows::new(match (shortfall, rule.times, rule.sequence) {
            (Shortfall::TooFew | Shortfall::TooMany, Some(times), _) => {
                format!("expected {times}, got {taken}")
            }
            (Shortfall::Unfinished, _, Some(sequence)) => {
                format!("unfinished sequence: {taken} of {} given", count(sequence.length, "response"))
            }
            _ => "unused rule".into(),
        });
        let explained =
            nearest.as_ref().filter(|nearest| failed.iter().any(|call| self.is_nearest_to(call, nearest)));
        let unexplained = nearest.as_ref().filter(|_| explained.is_none());
        let difference = unexplained.map(|nearest| nearest.show(&mut rows, "nearest"));
        rows.rule("rule", command, rule, difference).conditions(&rule.conditions);
        if let Some(nearest) = explained {
            rows.row("but", format_args!("call {} missed it, as shown above", nearest.call.seq));
        }
        if let Some(hint) = unexplained.and_then(|nearest| nearest.hint.as_ref()) {
            rows.line(hint);
        }
        if *shortfall == Shortfall::TooFew && fitting > taken {
            rows.row(
                "but",
                match rival {
                    Some((seq, label)) => format!("call {seq} went to the rule {}", text::value(label)),
                    None => format!(
                        "{} with such arguments went to a rule in front, or failed a condition",
                        count(fitting - taken, "call")
                    ),
                },
            );
        }
        match shortfall {
            Shortfall::TooFew if calls.total() == 1 && nearest.is_some() => {}
            Shortfall::TooFew => list_all(&mut rows, command, calls),
            _ => calls.show(&mut rows),
        }
        rows
    }

    /// Whether the failed call is `nearest`, and its own report sets it beside this rule.
    fn is_nearest_to(&self, failed: &FailedCall, nearest: &Nearest) -> bool {
        failed.call.seq == nearest.call.seq
            && failed.report.as_ref().is_some_and(|report| report.nearest == Some(self.id.0))
    }
}

impl Display for Refutation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = match &self.reason {
            Reason::Miss(miss) => miss.finding.heading(&miss.query.command, miss.calls.total()),
            Reason::Snapshot(mismatch) => mismatch.heading.clone(),
        };
        write!(f, "assertion failed: {heading}")?;
        if !self.waited.is_zero() {
            write!(f, ", after waiting {}", humantime::format_duration(self.waited))?;
        }
        match &self.reason {
            Reason::Miss(miss) => miss.fmt(f)?,
            Reason::Snapshot(mismatch) => f.write_str(&mismatch.rows)?,
        }
        self.escapes.iter().try_for_each(|escape| write!(f, "\n\nA call may be missing: {escape}"))
    }
}

/// The rows under the heading.
impl Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { finding, query, nearest, calls } = self;
        let (command, mut rows) = (&query.command, Rows::new(""));
        rows.learn_conditions(&query.conditions);
        for call in calls.iter() {
            rows.learn_call(call);
        }
        if let Finding::Order { found, .. } = finding {
            for call in found {
                rows.call("found", &call.command, &call.args, None)
                    .append(format_args!("    call {}", call.seq))
                    .place(&lines::placed(call));
            }
        }
        let label = match finding {
            Finding::Last => "last",
            Finding::Nth(_) => "called",
            _ => "nearest",
        };
        let difference = nearest.as_ref().map(|nearest| nearest.show(&mut rows, label));
        let is_too_many = matches!(finding, Finding::Count { wanted, got, .. } if *got > wanted.min);
        rows.pattern(
            if is_too_many { "pattern" } else { "wanted" },
            command,
            &query.conditions.args,
            "",
            difference,
        );
        // A difference that marks no word is about a condition, and has named it.
        if difference.is_none_or(|difference| difference.word.is_some()) {
            rows.conditions(&query.conditions);
        }
        if let Some(hint) = nearest.as_ref().and_then(|nearest| nearest.hint.as_ref()) {
            rows.line(hint);
        }
        match finding {
            Finding::Count { got: 1.., as_written, .. } => {
                calls.show(&mut rows);
                if *as_written {
                    rows.line(AS_WRITTEN);
                }
            }
            Finding::Order { too_early, .. } => {
                if let Some(seq) = too_early {
                    rows.row("but", format_args!("that is call {seq}, which came too early"));
                }
                rows.line(if calls.total() == 0 {
                    "none of these commands was called"
                } else {
                    "all calls to these commands:"
                });
                calls.show(&mut rows);
            }
            _ if calls.total() == 1 && nearest.is_some() => {}
            _ => list_all(&mut rows, command, calls),
        }
        rows.fmt(f)
    }
}

impl Nearest {
    /// Adds the call's row, and returns what to mark in the pattern below it.
    fn show(&self, rows: &mut Rows, label: &str) -> &Difference {
        let Self { call, difference, .. } = self;
        rows.learn_call(call)
            .call(label, &call.command, &call.args, Some(difference))
            .append(format_args!("    call {}", call.seq))
            .place(&lines::placed(call));
        difference
    }
}

impl Finding {
    fn heading(&self, command: &str, calls: u64) -> String {
        match self {
            Self::Count { wanted, got, .. } => format!("expected {wanted}, got {got}"),
            Self::Last if calls == 0 => "expected a last call, got none".into(),
            Self::Last => format!("the last call to {} does not match", text::quote(command)),
            Self::Nth(n) if calls < *n => {
                format!(
                    "expected a {} call to {}, got {}",
                    ordinal(*n),
                    text::quote(command),
                    count(calls, "call")
                )
            }
            Self::Nth(n) => format!("the {} call to {} does not match", ordinal(*n), text::quote(command)),
            Self::Order { steps, found, adjacent, .. } => {
                let place = match found.last() {
                    Some(call) => {
                        format!(" {}after call {}", if *adjacent { "right " } else { "" }, call.seq)
                    }
                    None => String::new(),
                };
                format!("no call{place} matches step {} of {steps}", found.len() + 1)
            }
        }
    }
}

/// `1st`, `12th`, `23rd`.
fn ordinal(n: u64) -> String {
    let ending = match (n % 10, n % 100) {
        (_, 11..=13) => "th",
        (1, _) => "st",
        (2, _) => "nd",
        (3, _) => "rd",
        _ => "th",
    };
    format!("{n}{ending}")
}

fn list_all(rows: &mut Rows, command: &str, calls: &Excerpt) {
    match calls.total() {
        0 => rows.line(format_args!("{} was never called", text::quote(command))),
        _ => rows.line(format_args!("all calls to {}:", text::quote(command))),
    };
    calls.show(rows);
}
