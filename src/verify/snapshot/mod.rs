//! Pins every call of a run in a file: one `NAME PATTERN` line for each call, in order.

mod file;
mod machine;
mod moved;
mod report;

use std::env;
use std::path::PathBuf;

use self::file::{Document, Line};
pub(crate) use self::machine::Speller;
use self::moved::Removed;
use crate::diff::{Edit, align};
use crate::error::{Result, bail};
use crate::rule::{Args, Call};
use crate::sandbox::Rules;
use crate::terminal::Printed;
use crate::{files, terminal, text};

/// Set to 1, it makes a check write its snapshot or its baseline.
const UPDATE_VARIABLE: &str = "CMDSHIM_UPDATE";

pub(crate) fn is_updating() -> bool {
    env::var_os(UPDATE_VARIABLE).is_some_and(|value| value == "1")
}

/// A file that the calls are compared with.
#[derive(Clone, Debug)]
pub(crate) struct SnapshotFile {
    pub path: PathBuf,
    /// Whether to write the file instead of failing.
    pub update: bool,
}

impl SnapshotFile {
    /// It is updated if this process's environment asks for that.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), update: is_updating() }
    }

    /// Fails now if the file could not be used later, so that a wrong path does not cost a whole run.
    #[cfg(feature = "cli")]
    pub fn require_usable(&self) -> Result<()> {
        self.read().map(drop)
    }

    fn read(&self) -> Result<Option<Document>> {
        let document = Document::read(&self.path)?;
        if document.is_none() && !self.update {
            let path = text::path(&self.path);
            bail!("the snapshot {path} does not exist; to write it, run again with {UPDATE_VARIABLE}=1");
        }
        Ok(document)
    }

    /// How the calls differ from the file, if they do. An update writes the file and finds none.
    pub(super) fn compare(&self, rules: &Rules, calls: Vec<Call>) -> Result<Option<Printed>> {
        let existing = self.read()?;
        let is_new = existing.is_none();
        let document = existing.unwrap_or_default();
        let args = calls.iter().map(|call| rules.args(&call.command, &call.args));
        let args = args.collect::<Result<Vec<_>>>()?;
        let fits = |line: usize, call: usize| fits(&document.lines[line], &calls[call], &args[call]);
        let edits = align(document.lines.len(), calls.len(), fits);
        if !is_new && !edits.iter().any(Edit::is_change) {
            return Ok(None);
        }

        let speller = Speller::new(rules, &calls);
        if !self.update {
            return Ok(Some(report::mismatch(&self.path, &document, &calls, &args, &edits, &speller)));
        }
        if !document.lines.is_empty() && !document.lines.iter().any(|line| rules.is_stubbed(&line.command)) {
            let path = text::path(&self.path);
            bail!(
                "no line of {path} names a stubbed command, so it may be no snapshot; to replace it, delete it first"
            );
        }
        // A call that has only moved keeps the line that the user may have edited.
        let mut removed = Removed::new(&document.lines, &edits);
        let updated =
            document.updated(&edits, |call| match removed.take(&args[call], |line| fits(line, call)) {
                Some(line) => document.lines[line].text.clone(),
                None => speller.line(&calls[call]),
            });
        files::replace(&self.path, updated.as_bytes())?;
        let size = text::count(calls.len() as u64, "call");
        terminal::note(format_args!("wrote the snapshot {}: {size}", text::path(&self.path)));
        Ok(None)
    }
}

/// A line that was written from a call has to match it, however a profile reads its wildcards.
fn fits(line: &Line, call: &Call, args: &Args) -> bool {
    line.command == call.command
        && (line.pattern.captures(&call.args).is_some()
            || args.reading.is_some() && args.captures(&line.pattern).is_some())
}
