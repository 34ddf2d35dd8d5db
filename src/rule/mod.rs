//! The vocabulary (call, pattern, rule, response) and matching. Nothing here does I/O.

mod bytes;
mod call;
mod conditions;
mod difference;
mod key;
mod matcher;
mod pattern;
pub(crate) mod plan;
pub(crate) mod profile;
mod regex;
mod response;
mod rows;
mod syntax;
mod template;
mod times;

#[cfg(test)]
pub(crate) mod properties;

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use self::bytes::Bytes;
pub use self::call::Call;
pub(crate) use self::call::Outcome;
pub(crate) use self::conditions::{Args, Check, Conditions, Facts};
pub(crate) use self::difference::Difference;
pub(crate) use self::key::{KeyFilter, Keys};
pub(crate) use self::matcher::{Captures, Glob, Matcher};
pub(crate) use self::pattern::{Pattern, Word};
pub(crate) use self::regex::Regex;
pub(crate) use self::response::{Action, Body, Descriptor, End, FilePath, JsonPart, Output, Response, Text};
pub(crate) use self::rows::{Rows, command_line};
pub(crate) use self::template::{Scope, check_template};
pub use self::times::Times;

/// The named values that responses set and conditions read, shared by all commands of a sandbox.
pub(crate) type State = BTreeMap<String, Bytes>;

/// When a rule answers, and how often it should. Its responses are kept beside it rather than in
/// it, so that a call reads only the one that it gives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rule {
    pub conditions: Conditions,
    pub name: Option<String>,
    pub origin: Origin,
    pub times: Option<Times>,
    pub read_stdin: bool,
    /// `None` for a rule with a single response that it gives every time.
    pub sequence: Option<Sequence>,
    /// Its sequence is a bats-mock plan, which fails calls in that dialect's way.
    pub is_plan: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Sequence {
    pub length: u64,
    pub then: Then,
}

/// What follows the last response of a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Then {
    /// A further call fails.
    Fail,
    /// The last response is given again.
    Repeat,
    /// The sequence starts over.
    Cycle,
    /// The rule stops matching, so a rule behind it can answer.
    Next,
}

/// What a rule does with one more matching call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    /// Gives the response at this index.
    Answer(u64),
    /// Takes the call and fails it.
    UsedUp,
    /// Leaves the call to the rules behind it.
    Pass,
}

impl Rule {
    /// A rule that takes every call.
    pub fn catch_all(origin: Origin) -> Self {
        Self {
            conditions: Conditions::default(),
            name: None,
            origin,
            times: None,
            read_stdin: false,
            sequence: None,
            is_plan: false,
        }
    }

    /// What the log calls this rule.
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(self.conditions.args.source())
    }

    /// The turn of a call that follows `taken` earlier ones.
    pub fn turn(&self, taken: u64) -> Turn {
        let Some(Sequence { length, then }) = self.sequence else {
            return Turn::Answer(0);
        };
        match then {
            _ if taken < length => Turn::Answer(taken),
            Then::Repeat if length > 0 => Turn::Answer(length - 1),
            Then::Cycle if length > 0 => Turn::Answer(taken % length),
            Then::Next => Turn::Pass,
            _ => Turn::UsedUp,
        }
    }
}

/// Where a rule was written, as reports show it: `cluster.json:5`, or `cmdshim stub`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Origin(pub String);

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::text::escape(&self.0))
    }
}
