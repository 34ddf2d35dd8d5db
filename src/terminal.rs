//! Messages on stderr, coloured when a person is watching.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use serde::{Deserialize, Serialize};

const RED: &str = "\x1b[1;31m";
const YELLOW: &str = "\x1b[1;33m";
const BOLD: &str = "\x1b[1m";
const PLAIN: &str = "\x1b[0m";

/// A finished report, as a failed call keeps it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Printed {
    pub heading: String,
    /// Each starts with a newline.
    pub rows: String,
    /// The id of the rule that it sets beside the call as the nearest.
    pub nearest: Option<u64>,
    /// The device and inode of the stderr that it went to, if it went to one.
    stream: Option<(u64, u64)>,
}

impl Printed {
    /// A report that nobody has been shown yet.
    pub fn new(heading: String, rows: String) -> Self {
        Self { heading, rows, nearest: None, stream: None }
    }

    /// Whether whoever reads this process's stderr has been shown the report already.
    #[cfg(feature = "cli")]
    pub fn is_on_our_stderr(&self) -> bool {
        self.stream.is_some() && self.stream == stderr_identity()
    }
}

impl Display for Printed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.heading, self.rows)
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
pub(crate) fn fail_and_keep(report: Printed) -> Printed {
    fail(&report);
    Printed { stream: stderr_identity(), ..report }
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
