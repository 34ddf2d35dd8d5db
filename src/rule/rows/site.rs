//! The rows that show the user's code.

use std::fmt::Display;

use super::{LINE_WIDTH, Rows};
use crate::rule::{Call, Site};
use crate::text;

/// How many frames a report names.
const FRAMES: usize = 4;

impl Rows {
    /// Where a call was made, and the source line. It adds nothing if that is not known.
    pub fn site(&mut self, call: &Call) -> &mut Self {
        let Some(frame) = call.site.at.first() else { return self };
        self.learn_call(call).line(describe(&call.site));
        match &call.site.source {
            Some(code) => self.source(format_args!("{:>6} |", frame.line), code),
            None => self,
        }
    }

    /// A call in a list, by its number, with its place behind it.
    pub fn listed(&mut self, call: &Call) -> &mut Self {
        self.call(format_args!("call {}", call.seq), &call.command, &call.args, None).place(call)
    }

    /// Adds a call's place to the end of the latest row.
    pub fn place(&mut self, call: &Call) -> &mut Self {
        if call.site.at.is_empty() { self } else { self.append(format_args!("    {}", describe(&call.site))) }
    }

    /// A line of the user's code, without its secrets.
    pub fn source(&mut self, label: impl Display, code: &str) -> &mut Self {
        self.row(label, text::cut(&self.masked(code), LINE_WIDTH))
    }

    /// Code on one line, with none of the secrets that the rows know of or that it shows by itself.
    pub fn masked(&self, code: &str) -> String {
        self.mask.without_known(&self.mask.sentence(&text::escape(code.replace('\t', " "))))
    }
}

/// `at deploy.sh:286 in snapshot, from deploy.sh:440`
fn describe(site: &Site) -> String {
    let frames: Vec<_> = site.at.iter().take(FRAMES).map(ToString::to_string).collect();
    let more = if site.at.len() > FRAMES { ", …" } else { "" };
    format!("{} {}{more}", if site.under { "under" } else { "at" }, frames.join(", from "))
}
