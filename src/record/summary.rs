//! What `record` tells its user at the end.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

use crate::text;

/// How many lines of each list are shown.
const SHOWN: usize = 20;

pub(crate) struct Summary {
    pub(super) fixture: PathBuf,
    pub(super) calls: usize,
    pub(super) rules: usize,
    pub(super) bodies: usize,
    /// Each kind of secret, and in how many places it was.
    pub(super) redacted: Vec<(String, usize)>,
    /// What may surprise in a replay.
    pub(super) warnings: BTreeSet<String>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (calls, rules) = (count(self.calls, "call"), count(self.rules, "rule"));
        write!(f, "recorded {calls} in {}, as {rules}", text::path(&self.fixture))?;
        if self.bodies > 0 {
            write!(f, " and {}", count(self.bodies, "body file"))?;
        }
        let line = |(kind, places): &(String, usize)| format!("{kind}, in {}", count(*places, "place"));
        list(f, "redacted", self.redacted.iter().map(line))?;
        list(f, "warning:", self.warnings.iter())
    }
}

fn list(
    f: &mut fmt::Formatter<'_>,
    lead: &str,
    lines: impl ExactSizeIterator<Item: fmt::Display>,
) -> fmt::Result {
    let hidden = lines.len().saturating_sub(SHOWN);
    lines.take(SHOWN).try_for_each(|line| write!(f, "\n  {lead} {line}"))?;
    match hidden {
        0 => Ok(()),
        _ => write!(f, "\n  and {hidden} more"),
    }
}

fn count(n: usize, noun: &str) -> String {
    text::count(n as u64, noun)
}
