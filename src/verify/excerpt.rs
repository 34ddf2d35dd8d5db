//! As much of a long log as a report should show.

use std::collections::{BTreeMap, VecDeque};

use crate::rule::{Call, Rows};
use crate::{lines, text};

/// The first and last few of any number of calls, in constant memory.
#[derive(Default)]
pub(crate) struct Excerpt {
    first: Vec<Call>,
    last: VecDeque<Call>,
    total: u64,
}

impl Excerpt {
    const EACH_END: usize = 5;

    pub fn push(&mut self, call: Call) {
        let call = without_contents(call);
        self.total += 1;
        if self.first.len() < Self::EACH_END {
            return self.first.push(call);
        }
        if self.last.len() == Self::EACH_END {
            self.last.pop_front();
        }
        self.last.push_back(call);
    }

    /// The calls that were kept.
    pub fn iter(&self) -> impl Iterator<Item = &Call> {
        self.first.iter().chain(&self.last)
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    /// One row for each call that was kept, and a count of those in between.
    pub fn show(&self, rows: &mut Rows) {
        let show = |rows: &mut Rows, call: &Call| {
            rows.listed(&lines::placed(call));
        };
        for call in self.iter() {
            rows.learn_call(call);
        }
        self.first.iter().for_each(|call| show(rows, call));
        let left_out = self.total - (self.first.len() + self.last.len()) as u64;
        if left_out > 0 {
            rows.row("", format_args!("[{}]", text::count(left_out, "more call")));
        }
        self.last.iter().for_each(|call| show(rows, call));
    }
}

/// The call without its stdin and inputs, which can be large.
pub(super) fn without_contents(call: Call) -> Call {
    Call { stdin: None, inputs: BTreeMap::new(), ..call }
}
