//! Where in the user's code a call was made.

use std::fmt::{self, Display};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Bytes;
use crate::text;

/// A line of the user's code that was running when a call was made. It displays as `deploy.sh:286 in push`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Frame {
    pub(crate) file: Bytes,
    pub(crate) line: u32,
    pub(crate) function: Option<String>,
}

/// What is known of a call's place. Each part is a field of the log.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Site {
    /// The innermost first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub at: Vec<Frame>,
    /// The first frame did not make the call itself, but started the program that did.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub under: bool,
    /// The text of the first frame's line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shell: Option<ShellOptions>,
    /// Where no line was looked for: the caller's script, in which a report can still look for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub script: Option<Bytes>,
}

/// The options of the Bash that made a call, which decide what becomes of its status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ShellOptions {
    pub errexit: bool,
    /// As it was outside any subshell. Bash turns it off inside `$(...)`.
    pub top_errexit: bool,
    pub pipefail: bool,
}

impl Frame {
    /// The file, relative to the folder in which the sandbox was started if it lies below that.
    pub fn file(&self) -> &Path {
        self.file.as_path()
    }

    /// The command's first line, counted from 1.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// The function that the line is in.
    pub fn function(&self) -> Option<&str> {
        self.function.as_deref()
    }
}

impl Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", text::path(self.file()), self.line)?;
        self.function.iter().try_for_each(|function| write!(f, " in {}", text::escape(function)))
    }
}
