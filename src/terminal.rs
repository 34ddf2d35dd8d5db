//! Messages on stderr, coloured when a person is watching.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::ops::Deref;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use serde::{Deserialize, Serialize};

const RED: &str = "\x1b[1;31m";
const YELLOW: &str = "\x1b[1;33m";
const BOLD: &str = "\x1b[1m";
const PLAIN: &str = "\x1b[0m";

/// A report, as a failed call keeps it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Printed {
    text: String,
    /// The device and inode of the stderr that it went to, if it went to one.
    stream: Option<(u64, u64)>,
}

impl Printed {
    /// Whether whoever reads this process's stderr has been shown the report already.
    pub fn is_on_our_stderr(&self) -> bool {
        self.stream.is_some() && self.stream == stderr_identity()
    }
}

/// A report that was only kept.
impl From<String> for Printed {
    fn from(text: String) -> Self {
        Self { text, stream: None }
    }
}

impl Deref for Printed {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

fn stderr_identity() -> Option<(u64, u64)> {
    let file = File::from(io::stderr().as_fd().try_clone_to_owned().ok()?);
    file.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

/// Prints an error or a failure report.
pub(crate) fn fail(report: impl Display) {
    print(&report.to_string(), RED);
}

/// Like [`fail`], for a report that verification may show again.
pub(crate) fn fail_and_keep(report: String) -> Printed {
    fail(&report);
    Printed { text: report, stream: stderr_identity() }
}

/// Prints something that the user should know but that fails nothing.
pub(crate) fn warn(message: impl Display) {
    print(&format!("warning: {message}"), YELLOW);
}

/// Prints news, such as where a file went.
pub(crate) fn note(message: impl Display) {
    print(&message.to_string(), BOLD);
}

fn print(text: &str, colour: &str) {
    // Only the heading stands out. The rows below it hold users' text, whose shape says nothing.
    let text = text.trim_end();
    let (heading, rows) = text.split_at(text.find('\n').unwrap_or(text.len()));
    let text = match wants_colour() {
        true => format!("{colour}cmdshim:{PLAIN} {BOLD}{heading}{PLAIN}{rows}\n"),
        false => format!("cmdshim: {text}\n"),
    };
    // One write keeps the reports of parallel calls apart. If stderr is broken there is nobody to tell.
    let _ = io::stderr().write_all(text.as_bytes());
}

fn wants_colour() -> bool {
    io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}
