//! What is left for the user to do.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::record::summary::count;
use crate::rule::{Call, Fate, Frame, Rows};
use crate::sandbox::basic;
use crate::shim::capture::Transcript;
use crate::sweep::{Ending, Observed};
use crate::text;

/// How many answers are listed.
const SHOWN: usize = 20;

pub(crate) struct Drafted {
    pub(super) fixture: PathBuf,
    pub(super) rules: usize,
    pub(super) needs: Vec<Need>,
    /// The calls that got blank answers, with the paths that the user knows.
    pub(super) calls: Vec<Transcript>,
    /// The commands that were looked for, and never called.
    pub(super) sought: BTreeSet<String>,
    pub(super) observed: Observed,
}

/// A blank answer that the script depends on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Need {
    part: Part,
    seq: u64,
    at: Option<Frame>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    File,
    Output,
    /// The source does not tell.
    Unknown,
    Status,
}

impl Need {
    pub fn of(call: &Call, observed: &Observed, has_file: bool) -> Option<Self> {
        let part = match observed.usage(call) {
            _ if call.command == "sleep" => return None,
            _ if has_file => Part::File,
            Some(usage) if usage.is_output_read => Part::Output,
            Some(usage) if usage.fate == Fate::Tested => Part::Status,
            Some(_) => return None,
            None => Part::Unknown,
        };
        Some(Self { part, seq: call.seq, at: call.site.at.first().cloned() })
    }

    /// Such as `deploy.sh:3 reads the output `, to go in front of more.
    pub fn remark(&self) -> String {
        let place = self
            .at
            .as_ref()
            .map_or("the script".into(), |at| format!("{}:{}", text::path(at.file()), at.line()));
        let does = match self.part {
            Part::File => "gets an empty file",
            Part::Output => "reads the output",
            Part::Unknown => "may read the output",
            Part::Status => "tests the status",
        };
        format!("{place} {does} ")
    }
}

impl Drafted {
    pub fn has_succeeded(&self) -> bool {
        self.observed.ending == Ending::Exit(0)
    }

    /// Whether every call had its answer, as it must in a replay.
    pub fn is_answered(&self) -> bool {
        self.observed.faults.is_empty() && self.observed.calls.iter().all(|call| call.error.is_none())
    }

    pub fn summary(mut self) -> Rows {
        let has_failed = !self.has_succeeded();
        self.observed.stderr.dedup();
        let Observed { calls, ending, stderr, faults, .. } = &self.observed;
        let (rules, name) = (count(self.rules, "rule"), text::path(&self.fixture));
        let mut rows =
            Rows::new(format_args!("drafted {rules} in {name}, from {}", count(calls.len(), "call")));
        if has_failed {
            rows.row("status", ending).sentence("it said", stderr.join("\n"));
        }
        // Only what came last can have been the last straw. Other tests of a status went well.
        self.needs.sort_by_key(|need| need.seq);
        let last = self.needs.pop_if(|_| has_failed);
        self.needs.retain(|need| need.part != Part::Status);
        for need in last.iter().chain(&self.needs).take(SHOWN) {
            for call in self.calls.iter().filter(|call| call.seq == need.seq) {
                rows.call("fill in", &call.start.command, &call.start.args, None)
                    .append(format_args!("    {}", need.remark().trim_end()));
            }
        }
        if self.needs.len() + usize::from(last.is_some()) > SHOWN {
            rows.line("the comments in the fixture mark more");
        }
        let errors = calls
            .iter()
            .filter_map(|call| Some(format!("{}: {}", text::quote(&call.command), call.error.as_ref()?)));
        for problem in BTreeSet::from_iter(errors.chain(faults.clone())).iter().take(SHOWN) {
            rows.sentence("failed", problem);
        }
        // An empty download stops `tar`, and the confinement `cp`. No answer mends that.
        let speakers = Vec::from_iter(stderr.iter().filter_map(|line| Some(line.split_once(": ")?.0)));
        let programs =
            Vec::from_iter(basic::programs().filter(|name| speakers.contains(name) && !name.ends_with("sh")));
        if has_failed && !programs.is_empty() {
            rows.row("failed", programs.join(" ")).append("    (-c makes one a stub)");
        }
        if !self.sought.is_empty() {
            rows.row("found", text::quote_all(&self.sought))
                .append("    (--hide makes one look uninstalled)");
        }
        rows
    }
}
