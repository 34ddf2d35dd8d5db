//! What a rule does with a call.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Bytes, plan};

/// In order: state is set, the delay passes, files are created, and the action is taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Response {
    /// A name with no value is unset.
    pub set: Vec<(String, Option<Text>)>,
    pub delay: Duration,
    pub files: Vec<(FilePath, Body)>,
    pub action: Action,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Action {
    Print {
        outputs: Vec<Output>,
        end: End,
    },
    /// Runs this `/bin/sh` script.
    Run(String),
    Passthrough,
    /// Asks the test process, which knows the function by this number.
    Callback(u64),
    /// Runs the real command and keeps what it did, for `record`.
    Capture,
    /// One line of a bats-mock plan.
    Plan(plan::Line),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Output {
    pub delay: Duration,
    pub bodies: Vec<(Descriptor, Body)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Descriptor {
    Stdout,
    Stderr,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum End {
    Exit(u8),
    /// Death by the signal with this number.
    Signal(i32),
    Hang,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Body {
    Text(Text),
    Json(Vec<JsonPart>),
    File(FilePath),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Text {
    Plain(Bytes),
    Template(String),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum JsonPart {
    /// JSON text, printed as it is.
    Raw(String),
    /// A template whose result is printed as a JSON string.
    Template(String),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FilePath {
    Anywhere(Text),
    /// A template whose result must stay inside `folder`.
    Within {
        folder: Bytes,
        template: String,
    },
}

impl From<Action> for Response {
    fn from(action: Action) -> Self {
        Self { set: Vec::new(), delay: Duration::ZERO, files: Vec::new(), action }
    }
}
