//! Every reason to think that the log lacks a call, and the record of what the log cannot show.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::head::Head;
use super::stamp::Fate;
use super::store::{At, Batch, Store};
use super::{Dir, Ledger};
use crate::error::Result;
use crate::rule::Bytes;
use crate::text;

const REAL_COMMAND: &str = "so calls may have reached the real command";

/// Why the log may lack a call.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Fault {
    /// A call has started, and has not been logged in the time that a check waits.
    Waiting {
        command: String,
    },
    /// A binding saw the command start in a way that may have missed its shim.
    Escape {
        command: String,
        reason: String,
        /// Nothing shows that it started at all, so only a claim of absence is spoiled.
        is_doubt: bool,
    },
    /// A call ended before it was logged.
    Killed {
        command: String,
    },
    /// This many calls failed to write their lines.
    Unwritten(u64),
    Crashed,
    OtherUser {
        command: String,
        uid: u32,
    },
    Shim {
        path: Bytes,
        fate: Fate,
    },
    /// A shim that the test deleted and stubbed again, with no real command behind it.
    ShimOfNothing {
        path: Bytes,
    },
    /// The shims' folder, or a shim, was changed and then put right.
    ShimsTouched {
        bin: Bytes,
    },
    /// A shim was run from outside its sandbox.
    ShimCopied {
        path: Bytes,
    },
    Link {
        command: String,
        path: Bytes,
        fate: Fate,
    },
    /// Another program may have taken the link's place for a while. Only a limit is spoiled.
    LinkRemoved {
        command: String,
        path: Bytes,
    },
    LogReplaced {
        path: Bytes,
    },
    SandboxDeleted {
        path: Bytes,
    },
    /// A Rust test began a stub, and gave it no response.
    UnfinishedStub {
        command: String,
        origin: String,
    },
    /// Interception could not start, so the command under test never ran.
    NotIntercepted {
        cause: String,
    },
    /// A shell may have run its own function or builtin, and not the stub.
    Function {
        name: String,
        reason: String,
    },
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |path: &Bytes| text::path(path.as_path());
        match self {
            Self::Waiting { command } => write!(
                f,
                "a call to {} has started and is not logged yet; is it waiting for the end of its stdin?",
                text::quote(command)
            ),
            Self::Escape { reason, .. } => f.write_str(reason),
            Self::Killed { command } => write!(
                f,
                "a call to {} started and could not be logged: it was killed while it waited, as for \
                stdin, or it ran out of descriptors or file size",
                text::quote(command)
            ),
            Self::Unwritten(calls) => {
                write!(f, "{} could not be logged; is the disk full?", text::count(*calls, "call"))
            }
            Self::Crashed => {
                f.write_str("a call crashed and may not be logged; does a template nest without end?")
            }
            Self::OtherUser { command, uid } => write!(
                f,
                "user {uid} called {} and was refused, since the sandbox is another user's; \
                --any-user lets such calls be answered",
                text::quote(command)
            ),
            Self::Shim { path, fate } => {
                let what = match fate {
                    Fate::Replaced => "replaced",
                    Fate::Gone => "removed",
                    _ => "changed",
                };
                write!(f, "the shim {} was {what}, {REAL_COMMAND}", shown(path))
            }
            Self::ShimOfNothing { path } => write!(f, "the shim {} was removed, {REAL_COMMAND}", shown(path)),
            Self::ShimsTouched { bin } => write!(
                f,
                "{} or a shim in it was moved, linked to, or given a mode or owner, {REAL_COMMAND}",
                shown(bin)
            ),
            Self::ShimCopied { path } => write!(
                f,
                "{} is a copy of a shim, and cannot answer outside its sandbox; `cmdshim link NAME PATH` \
                puts a stub at another path",
                shown(path)
            ),
            Self::Link { command, path, fate } if *fate != Fate::Gone => write!(
                f,
                "the link {} was overwritten, so calls to {} may not have reached its stub",
                shown(path),
                text::quote(command)
            ),
            Self::Link { command, path, .. } | Self::LinkRemoved { command, path } => write!(
                f,
                "the link {} was removed, so calls to {} may have reached another program in its place",
                shown(path),
                text::quote(command)
            ),
            Self::LogReplaced { path } => write!(f, "the log {} was replaced", shown(path)),
            Self::SandboxDeleted { path } => {
                write!(
                    f,
                    "the sandbox in {} was deleted during the test, with its stubs and its log",
                    shown(path)
                )
            }
            Self::UnfinishedStub { command, origin } => write!(
                f,
                "the stub of {} at {origin} was never added; end it with `returns`, `returns_each` or `answers`",
                text::quote(command)
            ),
            Self::NotIntercepted { cause } => f.write_str(cause),
            Self::Function { name, reason } => {
                write!(
                    f,
                    "calls to the function {} may have missed its stub: {}",
                    text::quote(name),
                    text::escape(reason)
                )
            }
        }
    }
}

/// Names one thing that fails a verification, so that it is known when it is found again.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Flaw {
    FailedCall {
        seq: u64,
    },
    UnmetRule {
        id: At,
        taken: u64,
    },
    /// A rule that holds only because of how it was written.
    Loophole {
        id: At,
    },
    Misnamed {
        command: String,
    },
    FailedCheck {
        index: usize,
    },
    Fault(Fault),
}

/// What went wrong that the log cannot show. Only a reset clears it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    /// In the order that they were found, each once.
    pub faults: Vec<Fault>,
    /// The reports of checks that failed on what has since been removed. They fail verification.
    pub failed_checks: Vec<String>,
    /// Rules that took too many calls and were then removed, each with its command. So do they.
    pub exceeded: Vec<(String, At)>,
    /// What the test has been told of, and need not hear again as the sandbox ends.
    pub reported: BTreeSet<Flaw>,
}

impl Record {
    pub(super) fn read(store: &Store, head: &Head) -> Result<Self> {
        head.faults.map_or_else(|| Ok(Self::default()), |at| store.get(at))
    }

    pub fn amend(dir: &Dir, change: impl FnOnce(&mut Self)) -> Result<()> {
        let ledger = Ledger::open(dir)?;
        let (_guard, head) = ledger.guard()?;
        let mut record = Self::read(&Store::open(&ledger.store)?, &head)?;
        change(&mut record);
        ledger.write_head(&Head { faults: Some(Batch::write_one(&ledger.store, &record)?), ..head })
    }

    pub fn add(&mut self, faults: impl IntoIterator<Item = Fault>) {
        for fault in faults {
            if !self.faults.contains(&fault) {
                self.faults.push(fault);
            }
        }
    }
}

impl Fault {
    /// Whether it spoils only the checks that need every call to one command.
    pub fn is_partial(&self) -> bool {
        matches!(self, Self::Escape { .. } | Self::LinkRemoved { .. })
    }

    /// Makes it fail every check until a reset.
    pub fn note(self, dir: &Dir) -> Result<()> {
        Record::amend(dir, |record| record.add([self]))
    }
}
