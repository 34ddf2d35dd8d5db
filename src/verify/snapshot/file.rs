//! The text of a snapshot, and how an update changes it.

use std::path::Path;
use std::{fs, io, mem};

use crate::diff::Edit;
use crate::error::{Context, Result, bail};
use crate::rule::Pattern;
use crate::text;
use crate::verify::Query;

#[derive(Default)]
pub(super) struct Document {
    pub lines: Vec<Line>,
    /// The comments and blank lines before the first call's line, and those after the last.
    head: String,
    tail: String,
    /// Whether lines end in `\r\n`.
    has_returns: bool,
}

/// The line of one call.
pub(super) struct Line {
    pub command: String,
    pub pattern: Pattern,
    /// Its place in the file, counted from 1.
    pub number: usize,
    pub text: String,
    /// The comments and blank lines between it and the call's line before it.
    comments: String,
}

impl Document {
    /// `None` if there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let name = text::path(path);
        let source = match fs::read_to_string(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            source => source.context(|| format!("cannot read the snapshot {name}"))?,
        };
        if source.starts_with("#!") {
            bail!("{name} is a script, not a snapshot");
        }
        let mut document = Self { has_returns: source.contains("\r\n"), ..Self::default() };
        let mut comments = String::new();
        for (number, text) in (1..).zip(source.trim_start_matches('\u{feff}').lines()) {
            if text.trim_ascii().is_empty() || text.trim_ascii_start().starts_with('#') {
                comments.extend([text, "\n"]);
                continue;
            }
            let Query { command, conditions } = Query::parse(text).context(|| format!("{name}:{number}"))?;
            let comments = mem::take(&mut comments);
            document.lines.push(Line {
                command,
                // A `*` mostly stands for a folder, and an empty variable must not pass for one.
                pattern: conditions.args.strict(),
                number,
                text: text.into(),
                comments,
            });
        }
        match document.lines.first_mut() {
            Some(first) => (document.head, document.tail) = (mem::take(&mut first.comments), comments),
            None => document.head = comments,
        }
        Ok(Some(document))
    }

    /// The text after these edits. `spell` makes the line for an added call.
    ///
    /// A comment belongs to the lines below it, down to the next comment or blank line. It goes only
    /// when they are all gone, with none in their place.
    pub fn updated(&self, edits: &[Edit], mut spell: impl FnMut(usize) -> String) -> String {
        let (mut text, mut comments) = (self.head.clone(), "");
        for edit in interleaved(edits) {
            if let Edit::Keep { old: line, .. } | Edit::Remove { old: line } = edit
                && !self.lines[line].comments.is_empty()
            {
                comments = &self.lines[line].comments;
            }
            let line = match edit {
                Edit::Remove { .. } => continue,
                Edit::Keep { old: line, .. } => self.lines[line].text.clone(),
                Edit::Add { new: call } => spell(call),
            };
            text.extend([mem::take(&mut comments), &line, "\n"]);
        }
        text += &self.tail;
        if self.has_returns { text.replace('\n', "\r\n") } else { text }
    }
}

/// Puts each added call right after the line that it replaces, and so under that line's comment.
fn interleaved(edits: &[Edit]) -> Vec<Edit> {
    let mut ordered = Vec::new();
    for run in edits.chunk_by(|a, b| a.is_change() && b.is_change()) {
        let (removed, others) = run.split_at(run.partition_point(|edit| matches!(edit, Edit::Remove { .. })));
        for at in 0..removed.len().max(others.len()) {
            ordered.extend(removed.get(at).into_iter().chain(others.get(at)));
        }
    }
    ordered
}
