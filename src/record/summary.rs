//! What `record` tells its user at the end.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::staged::Suspect;
use crate::secrets::{Secrets, random};
use crate::text;

/// How many lines of each list are shown.
const SHOWN: usize = 20;
/// How many kinds of secret are told apart.
const MOST_KINDS: usize = 1000;

/// What came up while the calls were turned into rules.
#[derive(Default)]
pub(super) struct Findings {
    /// Each kind of secret, and in how many places it was.
    pub redacted: BTreeMap<String, usize>,
    /// For each call, the files that it writes though no argument names them.
    pub files: BTreeSet<String>,
    pub wildcards: BTreeSet<String>,
    /// Those in the fixture's own text.
    pub suspects: Vec<Suspect>,
    /// What may surprise in a replay.
    pub warnings: BTreeSet<String>,
}

impl Findings {
    pub fn count_secret(&mut self, kind: String) {
        let has_room = self.redacted.len() < MOST_KINDS || self.redacted.contains_key(&kind);
        *self.redacted.entry(if has_room { kind } else { "other secrets".into() }).or_default() += 1;
    }

    pub fn warn(&mut self, call: &str, warning: &str) {
        self.warnings.insert(format!("{call}: {warning}"));
    }
}

pub(crate) struct Summary {
    headline: String,
    /// What each line of a list starts with, and the lines.
    lists: Vec<(&'static str, Vec<String>)>,
}

impl Summary {
    /// For a run that wrote nothing, whose warnings quote no call.
    pub(super) fn plain(headline: String, findings: Findings) -> Self {
        Self::new(headline, findings, Vec::new(), &Secrets::default())
    }

    /// `suspects` have a list for each file, in which a line starts with `FILE:LINE`.
    pub(super) fn new(
        headline: String,
        findings: Findings,
        suspects: Vec<Vec<String>>,
        secrets: &Secrets,
    ) -> Self {
        let redacted =
            findings.redacted.iter().map(|(kind, places)| format!("{kind}, in {}", count(*places, "place")));
        let mut lists = vec![
            ("redacted", redacted.collect()),
            ("wrote a wildcard for", Vec::from_iter(findings.wildcards)),
        ];
        lists.push(("kept the files of", Vec::from_iter(findings.files)));
        lists.extend(suspects.into_iter().map(|lines| ("check", lines)));
        lists.push(("warning:", Vec::from_iter(findings.warnings)));
        // A line can quote a name from the recording.
        for (_, lines) in &mut lists {
            for line in lines.iter_mut().take(SHOWN) {
                *line = text::escape(secrets.without_known(line.as_bytes()));
            }
        }
        Self { headline, lists }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline)?;
        for (lead, lines) in &self.lists {
            lines.iter().take(SHOWN).try_for_each(|line| write!(f, "\n  {lead} {line}"))?;
            if lines.len() > SHOWN {
                write!(f, "\n  and {} more", lines.len() - SHOWN)?;
            }
        }
        Ok(())
    }
}

/// A line of the summary for each of the `suspects` that is in the fixture's `text`.
pub(super) fn in_fixture(suspects: &[Suspect], name: &str, text: &str) -> Vec<String> {
    let mut reasons: BTreeMap<&[u8], &str> =
        suspects.iter().map(|suspect| (&*suspect.word, &*suspect.reason)).collect();
    let mut lines = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.replace(r"\n", " ").replace(r"\t", " ");
        let found = random::words(line.as_bytes()).filter_map(|word| reasons.remove(&line.as_bytes()[word]));
        lines.extend(found.map(|reason| format!("{name}:{number}: {reason}")));
    }
    lines
}

pub(super) fn count(n: usize, noun: &str) -> String {
    text::count(n as u64, noun)
}
