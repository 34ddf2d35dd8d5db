//! The text of a snapshot, and how an update changes it.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::mem;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::align::Edit;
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
    text: String,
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
                pattern: conditions.args,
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

    /// The text after these edits. `spell` makes a new line for a call.
    ///
    /// A comment belongs to the lines below it, down to the next comment or blank line. It goes only
    /// when they are all gone, with none in their place.
    pub fn updated(
        &self,
        edits: &[Edit],
        fits: impl Fn(usize, usize) -> bool,
        spell: impl Fn(usize) -> String,
    ) -> String {
        let removed = edits.iter().filter_map(|edit| match edit {
            Edit::Remove { line } => Some(*line),
            _ => None,
        });
        let mut removed: Vec<_> = removed.collect();
        let (mut text, mut comments) = (self.head.clone(), "");
        for edit in interleaved(edits) {
            if let Edit::Keep { line, .. } | Edit::Remove { line } = edit
                && !self.lines[line].comments.is_empty()
            {
                comments = &self.lines[line].comments;
            }
            let line = match edit {
                Edit::Remove { .. } => continue,
                Edit::Keep { line, .. } => self.lines[line].text.clone(),
                // A call that has only moved keeps the line that the user may have edited.
                Edit::Add { call } => match removed.iter().position(|&line| fits(line, call)) {
                    Some(at) => self.lines[removed.remove(at)].text.clone(),
                    None => spell(call),
                },
            };
            text.extend([mem::take(&mut comments), &line, "\n"]);
        }
        text += &self.tail;
        if self.has_returns { text.replace('\n', "\r\n") } else { text }
    }
}

/// Puts each added call right after the line that it replaces, and so under that line's comment.
fn interleaved(edits: &[Edit]) -> Vec<Edit> {
    let is_kept = |edit: &Edit| matches!(edit, Edit::Keep { .. });
    let mut ordered = Vec::new();
    for run in edits.chunk_by(|a, b| !is_kept(a) && !is_kept(b)) {
        let (removed, others) = run.split_at(run.partition_point(|edit| matches!(edit, Edit::Remove { .. })));
        for at in 0..removed.len().max(others.len()) {
            ordered.extend(removed.get(at).into_iter().chain(others.get(at)));
        }
    }
    ordered
}

/// Replaces the file in one step, through any symlink, and keeps its mode.
pub(super) fn write(path: &Path, text: &str) -> Result<()> {
    let replace = || -> io::Result<()> {
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let existing = fs::metadata(&target).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = target.parent().unwrap_or(&target);
        fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
        file.write_all(text.as_bytes())?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        file.persist(&target)?;
        Ok(())
    };
    replace().context(|| format!("cannot write the snapshot {}", text::path(path)))
}
