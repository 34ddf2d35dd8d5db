//! What a rule does with a call.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Bytes, Folders};

/// In order: state is set, the delay passes, files are created, and the action is taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Response {
    /// A name with no value is unset.
    pub set: Vec<(Text, Option<Text>)>,
    pub delay: Duration,
    pub files: Vec<NewFile>,
    pub action: Action,
    /// What `<$START>` and its kin stand for, if the response has placeholders.
    pub folders: Option<Folders>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Action {
    Print {
        outputs: Vec<Output>,
        end: End,
    },
    /// Prints to the script's stdin, and ends as the script does.
    Filter {
        outputs: Vec<Output>,
        script: Script,
    },
    Run(Script),
    /// Runs the words of the list capture with this name as a command.
    Forward(String),
    Passthrough,
    /// Runs the real command, with its stdout piped to the script.
    FilterReal(Script),
    /// Asks the test process, which knows the function by this number.
    Callback(u64),
    /// Runs the real command and keeps what it did, for `record`.
    Capture,
    /// The same, to compare it with what this response would have done.
    Compare(Box<Response>),
    /// A module outside the core decides, from these bytes of its own.
    Delegate(Bytes),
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

/// Code for `/bin/sh`, or for the interpreter that its `#!` line names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Script {
    pub code: String,
    /// The folder of its fixture.
    pub folder: Option<Bytes>,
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
    Placeholders(String),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum JsonPart {
    /// JSON text, printed as it is.
    Raw(String),
    /// Text that is rendered, and then printed as a JSON string.
    String(Text),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FilePath {
    Anywhere(Text),
    /// A path whose `rest`, once rendered, must stay inside `folder`.
    Within {
        folder: Text,
        rest: Text,
    },
}

/// An entry of `files`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct NewFile {
    pub path: FilePath,
    pub kind: FileKind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FileKind {
    Regular {
        body: Body,
        mode: Option<u32>,
    },
    Folder {
        mode: Option<u32>,
    },
    /// A copy of this folder.
    Tree(FilePath),
    /// A symlink to this target.
    Link(Text),
}

impl From<Action> for Response {
    fn from(action: Action) -> Self {
        Self { set: Vec::new(), delay: Duration::ZERO, files: Vec::new(), action, folders: None }
    }
}

impl Response {
    #[cfg(feature = "cli")]
    pub fn script(&self) -> Option<&Script> {
        match &self.action {
            Action::Run(script) | Action::Filter { script, .. } | Action::FilterReal(script) => Some(script),
            _ => None,
        }
    }
}

impl Script {
    /// The program that a `#!` line names, and the rest of that line, which Linux takes as one argument.
    pub fn interpreter(&self) -> Option<(&str, Option<&str>)> {
        let line = self.code.strip_prefix("#!")?.lines().next().unwrap_or_default().trim();
        Some(match line.split_once([' ', '\t']) {
            Some((program, argument)) => (program, Some(argument.trim_start())),
            None => (line, None),
        })
    }
}

impl<T: Into<String>> From<T> for Script {
    fn from(code: T) -> Self {
        Self { code: code.into(), folder: None }
    }
}
