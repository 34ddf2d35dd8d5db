//! One line of the log.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;
use std::time::SystemTime;
use std::{fmt, iter};

use serde::{Deserialize, Serialize};

use super::{Bytes, Captures, Frame, Site};
use crate::text;

/// One call to a stubbed command, as the log holds it. It displays as a shell command line.
///
/// ```
/// let shims = cmdshim::Sandbox::new()?;
/// shims.stub("git").args("tag <name>").answers(|call| format!("{}", call.args().len()))?;
/// assert_eq!(shims.command("git").args(["tag", "v1"]).output()?.stdout, b"2");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call {
    pub(crate) v: u32,
    pub(crate) seq: u64,
    pub(crate) time: String,
    pub(crate) command: String,
    /// The path that the caller asked for, where it was not the shim's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) path: Option<Bytes>,
    pub(crate) args: Vec<Bytes>,
    pub(crate) cwd: Option<Bytes>,
    pub(crate) pid: u32,
    pub(crate) ppid: u32,
    pub(crate) rule: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tag: Option<Tag>,
    pub(crate) exit: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) signal: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) stdin: Option<Bytes>,
    /// The contents of the files that rules read, by the name of the capture.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) inputs: BTreeMap<String, Bytes>,
    /// The variables that `log_env` names; `None` for one that was unset.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) env: BTreeMap<String, Option<Bytes>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
    #[serde(flatten)]
    pub(crate) site: Site,
    /// Known only to the callback that is answering the call.
    #[serde(skip)]
    pub(crate) captures: Captures,
}

/// Marks a rule of cmdshim's own making, and the calls that it takes. The log holds it as text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub(crate) enum Tag {
    Plan,
    /// The rule with which a sweep fails a call.
    Fault,
    /// In a sweep, a rule's place among those of its command.
    Rule(usize),
    /// From the log of a later version.
    Unknown(String),
}

impl From<String> for Tag {
    fn from(text: String) -> Self {
        match &*text {
            "plan" => Self::Plan,
            "fault" => Self::Fault,
            _ => text.parse().map_or(Self::Unknown(text), Self::Rule),
        }
    }
}

impl From<Tag> for String {
    fn from(tag: Tag) -> Self {
        match tag {
            Tag::Plan => "plan".into(),
            Tag::Fault => "fault".into(),
            Tag::Rule(index) => index.to_string(),
            Tag::Unknown(text) => text,
        }
    }
}

/// How a call ended, as far as is known.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Outcome {
    Exit(u8),
    /// Death by the signal with this number.
    Signal(i32),
    /// The call could not be answered. `error` is one line, for the log; `report` says it all.
    Failed {
        exit: u8,
        error: String,
        report: crate::terminal::Printed,
    },
}

impl Call {
    /// The version of the log format.
    pub(crate) const VERSION: u32 = 1;

    /// A call that this process is making now, and that no rule has taken yet.
    pub(crate) fn new(seq: u64, command: String, args: Vec<Bytes>, cwd: Option<Bytes>) -> Self {
        Self {
            v: Self::VERSION,
            seq,
            time: humantime::format_rfc3339_millis(SystemTime::now()).to_string(),
            command,
            path: None,
            args,
            cwd,
            pid: std::process::id(),
            ppid: std::os::unix::process::parent_id(),
            rule: None,
            tag: None,
            exit: None,
            signal: None,
            stdin: None,
            inputs: BTreeMap::new(),
            env: BTreeMap::new(),
            error: None,
            site: Site::default(),
            captures: Captures::new(),
        }
    }

    pub(crate) fn set_outcome(&mut self, outcome: &Outcome) {
        (self.exit, self.signal) = match outcome {
            Outcome::Exit(exit) | Outcome::Failed { exit, .. } => (Some(*exit), None),
            Outcome::Signal(number) => (None, Some(signal_name(*number))),
        };
        if let Outcome::Failed { error, .. } = outcome {
            self.error = Some(error.clone());
        }
    }

    /// The call's place in the log, counted from 1 across all commands.
    pub fn seq(&self) -> u64 {
        self.seq
    }

    /// When the call was logged, to the millisecond.
    pub fn time(&self) -> SystemTime {
        humantime::parse_rfc3339(&self.time).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// The command's name.
    pub fn command(&self) -> &str {
        &self.command
    }

    /// The path that the caller asked for, such as `/usr/sbin/lvs`, if the call was intercepted.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_ref().map(Bytes::as_path)
    }

    /// The arguments after the command's name.
    pub fn args(&self) -> Vec<&OsStr> {
        self.args.iter().map(Bytes::as_os_str).collect()
    }

    /// The working folder, unless it had been deleted.
    pub fn cwd(&self) -> Option<&Path> {
        self.cwd.as_ref().map(Bytes::as_path)
    }

    /// Where the call was made, the innermost frame first. It is empty where that is not known.
    pub fn at(&self) -> &[Frame] {
        &self.site.at
    }

    /// Standard input, if a rule read it.
    pub fn stdin(&self) -> Option<&[u8]> {
        self.stdin.as_deref()
    }

    /// The contents of the file that the capture `<name>` named, if a rule read it with `inputs`.
    pub fn input(&self, name: &str) -> Option<&[u8]> {
        self.inputs.get(name).map(AsRef::as_ref)
    }

    /// A variable of the call's environment, if it was set and `log_env` names it.
    pub fn env(&self, name: &str) -> Option<&OsStr> {
        self.env.get(name)?.as_ref().map(Bytes::as_os_str)
    }

    /// In a closure that answers the call, the text that the pattern's `<name>` matched.
    pub fn capture(&self, name: &str) -> Option<&OsStr> {
        self.captures.get(name).map(|capture| capture.as_os_str())
    }

    /// In a closure that answers the call, the arguments that the pattern's `<name...>` matched.
    pub fn capture_list(&self, name: &str) -> Option<Vec<&OsStr>> {
        Some(self.captures.get(name)?.words()?.iter().map(Bytes::as_os_str).collect())
    }

    /// The name, or else the pattern, of the rule that took the call.
    pub fn rule(&self) -> Option<&str> {
        self.rule.as_deref()
    }

    /// The exit status; `None` while the call runs, or if a signal ended it.
    pub fn exit(&self) -> Option<u8> {
        self.exit
    }

    /// The signal that ended the call, such as `"TERM"`.
    pub fn signal(&self) -> Option<&str> {
        self.signal.as_deref()
    }

    /// Why the call could not be answered.
    pub fn error(&self) -> Option<&str> {
        self.error.as_deref()
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let args = self.args.iter().map(AsRef::as_ref);
        f.write_str(&text::quote_all(iter::once(self.command.as_bytes()).chain(args)))
    }
}

/// `TERM` for 15. Real-time signals have only a number.
fn signal_name(number: i32) -> String {
    match nix::sys::signal::Signal::try_from(number) {
        Ok(signal) => signal.as_str().trim_start_matches("SIG").to_owned(),
        Err(_) => number.to_string(),
    }
}
