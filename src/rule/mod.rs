//! The vocabulary (call, pattern, rule, response) and matching. Nothing here does I/O.

mod bytes;
mod call;
mod capture;
mod conditions;
mod data;
mod difference;
mod key;
mod matcher;
mod mismatch;
mod nesting;
mod pattern;
pub(crate) mod placeholder;
pub(crate) mod profile;
mod regex;
mod response;
mod rows;
mod site;
mod state;
mod syntax;
mod template;
mod times;
mod usage;

#[cfg(test)]
pub(crate) mod properties;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use self::bytes::Bytes;
pub use self::call::Call;
pub(crate) use self::call::{Outcome, Tag};
pub(crate) use self::capture::{Capture, Captures};
pub(crate) use self::conditions::{Args, Check, Conditions, Facts, Inputs, Proof, Subject};
pub(crate) use self::difference::Difference;
pub(crate) use self::key::{KeyFilter, Keys};
pub(crate) use self::matcher::{Glob, Matcher};
pub(crate) use self::nesting::missing_method;
pub(crate) use self::pattern::{Pattern, Word};
pub(crate) use self::placeholder::{Folders, Places};
pub(crate) use self::regex::Regex;
pub(crate) use self::response::{
    Action, Body, Descriptor, End, FileKind, FilePath, JsonPart, NewFile, Output, Response, Script, Text,
};
pub(crate) use self::rows::{Rows, command_line};
pub use self::site::Frame;
#[cfg(feature = "cli")]
pub(crate) use self::site::ShellOptions;
pub(crate) use self::site::Site;
pub(crate) use self::state::State;
pub(crate) use self::syntax::is_capture_name;
pub(crate) use self::template::{Scope, check_template};
pub use self::times::Times;
pub use self::usage::Cause;
pub(crate) use self::usage::{Fate, Usage};

/// When a rule answers, and how often it should. Its responses are kept beside it rather than in
/// it, so that a call reads only the one that it gives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rule {
    pub conditions: Conditions,
    pub nth: Option<Nth>,
    pub name: Option<String>,
    /// Logged with each call that the rule takes, for a program that has to find those calls again.
    pub tag: Option<Tag>,
    pub origin: Origin,
    pub times: Option<Times>,
    pub read_stdin: bool,
    /// A sweep accepts that the script goes on after a call of this rule has failed.
    pub may_fail: bool,
    /// `None` for a rule with a single response that it gives every time.
    pub sequence: Option<Sequence>,
}

/// The one call that a rule takes, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Nth {
    /// Among all calls that meet its conditions, whichever rule takes them.
    Meeting(u64),
    /// Among those of them that no earlier rule takes.
    Reaching(u64),
}

impl Nth {
    pub fn number(self) -> u64 {
        let (Self::Meeting(number) | Self::Reaching(number)) = self;
        number
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Sequence {
    pub length: u64,
    pub then: Then,
}

/// What follows the last response of a sequence.
///
/// ```
/// use cmdshim::{Response, Sandbox, Then};
///
/// let shims = Sandbox::new()?;
/// shims.stub("curl").returns_each([Response::new().exit(7), "ok".into()], Then::Repeat)?;
/// let codes = [(); 3].map(|()| shims.command("curl").output().unwrap().status.code());
/// assert_eq!(codes, [Some(7), Some(0), Some(0)]);
/// # Ok::<(), cmdshim::Error>(())
/// ```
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
            nth: None,
            name: None,
            tag: None,
            origin,
            times: None,
            read_stdin: false,
            may_fail: false,
            sequence: None,
        }
    }

    /// What the log calls this rule.
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(self.conditions.args.source())
    }

    /// Whether no call may go to this rule. A call is banned if such a rule takes it.
    pub fn is_ban(&self) -> bool {
        self.times.is_some_and(|times| times.max == Some(0))
    }

    /// Why the rule may leave a call that meets its conditions to later rules.
    pub fn reason_to_pass(&self) -> Option<String> {
        if let Some(nth) = self.nth {
            return Some(format!(r#"it takes only call {} of those that meet it ("nth")"#, nth.number()));
        }
        let passes = self.sequence.is_some_and(|sequence| sequence.then == Then::Next);
        passes.then(|| r#"its sequence is used up, and "then" is "next""#.into())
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

/// What a rule was written in, so that a hint can be written in the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Fixture,
    Shell,
    Python,
    Rust,
    Node,
}

impl Origin {
    /// Stands in for a file and a line, for a rule from the command line.
    pub const COMMAND_LINE: &str = "(cmdshim stub)";

    /// Without the line.
    pub fn file(&self) -> &str {
        self.0.rsplit_once(':').map_or(&self.0, |(file, _line)| file)
    }

    pub fn language(&self) -> Language {
        match self.file().rsplit('.').next() {
            _ if self.0 == Self::COMMAND_LINE => Language::Shell,
            Some("py" | "(python)") => Language::Python,
            Some("rs") => Language::Rust,
            Some("(node)" | "js" | "mjs" | "cjs" | "jsx" | "ts" | "mts" | "cts" | "tsx") => Language::Node,
            _ => Language::Fixture,
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::text::escape(&self.0))
    }
}
