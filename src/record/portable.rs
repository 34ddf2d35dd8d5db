//! Rewrites what a call printed or wrote: secrets out, placeholders in.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use memchr::memmem;

use super::outline::overlaps;
use super::spots::{Given, Sort, Spot, Value};
use super::staged::{Staged, Stager};
use super::summary::Findings;
use super::survey::Survey;
use super::window;
use crate::error::Result;
use crate::rule::placeholder::Placeholder;
use crate::secrets::{Marked, Secret};
use crate::shim::capture::Content;

/// The placeholders that one response can use for the values that its call was given.
#[derive(Default)]
pub(super) struct Known {
    /// By the [key](super::spots::Given) of the value.
    pub by_key: BTreeMap<Vec<u8>, String>,
    /// By its text, for a capture that is no single spot.
    pub by_text: Vec<(Vec<u8>, String)>,
    /// The same for a capture that is used only to name files, such as a secret.
    pub in_paths: Vec<(Vec<u8>, String)>,
    /// In a comparison, the number of the call. Temporary names that it made up are then all alike.
    pub compared_call: Option<u64>,
}

pub(super) struct Rewriter<'a> {
    pub survey: &'a Survey<'a>,
    pub known: &'a Known,
    pub findings: &'a mut Findings,
    /// Whether anything written so far needs `"placeholders": true`.
    pub has_placeholders: bool,
    /// Whether binary data has held a path that a replay will not have.
    pub has_fixed_path: bool,
}

struct Edit {
    range: Range<usize>,
    new: String,
    /// What the summary calls the secret; `None` for a placeholder.
    secret: Option<String>,
}

impl<'a> Rewriter<'a> {
    pub fn new(survey: &'a Survey<'a>, known: &'a Known, findings: &'a mut Findings) -> Self {
        Self { survey, known, findings, has_placeholders: false, has_fixed_path: false }
    }

    /// Keeps the new content in `folder`.
    pub fn stage(
        &mut self,
        content: &Content,
        marked: Option<&Marked>,
        folder: &Path,
        is_from_git: bool,
    ) -> Result<Staged> {
        let mut stager = Stager::new(folder, &self.survey.secrets, is_from_git)?;
        let mut is_binary = None;
        window::slide(content, |text, part| {
            let mut spots = self.spots(text);
            if *is_binary.get_or_insert_with(|| window::is_binary(text)) {
                self.has_fixed_path |= spots.drain(..).any(|spot| matches!(spot.value, Value::Place(_)));
            }
            let by_text = if is_binary == Some(true) { &[] } else { &self.known.by_text[..] };
            let edits = self.edits(text, self.survey.secrets.find(text, marked), spots, by_text);
            let (new, end) = self.apply(text, part, edits);
            stager.write(&new).map(|()| end)
        })?;
        Ok(stager.staged)
    }

    /// A file's path or a link's target. `None` if it is not UTF-8.
    pub fn path(&mut self, path: &[u8]) -> Option<String> {
        let mut secrets = self.survey.secrets.find(path, None);
        secrets
            .retain(|secret| self.known.in_paths.iter().all(|(text, _)| *text != path[secret.range.clone()]));
        let by_text = [&self.known.in_paths[..], &self.known.by_text].concat();
        let edits = self.edits(path, secrets, self.spots(path), &by_text);
        String::from_utf8(self.apply(path, 0..path.len(), edits).0).ok()
    }

    pub fn spots(&self, text: &[u8]) -> Vec<Spot> {
        self.survey.spots.find(text, !self.known.by_key.is_empty())
    }

    fn is_made_up(&self, given: &Given) -> bool {
        let is_given = |seq: u64| self.survey.given.get(&given.key).is_some_and(|(_, first)| *first <= seq);
        given.sort == Sort::Temporary
            && given.otherwise.is_some()
            && self.known.compared_call.is_some_and(|seq| !is_given(seq))
    }

    /// In order, and with no overlaps.
    fn edits(
        &self,
        text: &[u8],
        secrets: Vec<Secret>,
        spots: Vec<Spot>,
        by_text: &[(Vec<u8>, String)],
    ) -> Vec<Edit> {
        let mut placeholders = Vec::new();
        for (value, placeholder) in by_text {
            // A short value such as `a` is also a part of other words.
            let in_word = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
            let is_alone = |at: usize| !in_word(text[..at].last()) && !in_word(text.get(at + value.len()));
            let places = memmem::find_iter(text, value).filter(|at| value.len() >= 8 || is_alone(*at));
            placeholders.extend(places.map(|at| (at..at + value.len(), placeholder.clone())));
        }
        for Spot { range, value } in spots {
            let placeholder = match value {
                Value::Place(placeholder) => Some(placeholder),
                Value::Given(given) if self.is_made_up(&given) => Some("<$TMPDIR>/*".into()),
                Value::Given(given) => self.known.by_key.get(&given.key).cloned().or(given.otherwise),
            };
            placeholders.extend(placeholder.map(|placeholder| (range, placeholder)));
        }
        // Text that looks like a placeholder gets one more `$`.
        let lookalikes = memmem::find_iter(text, b"<$").filter(|at| Placeholder::at(&text[*at..]).is_some());
        placeholders.extend(lookalikes.map(|at| (at..at + 1, "<$".into())));
        placeholders.retain(|(range, _)| !overlaps(&secrets, range));

        let mut edits: Vec<_> =
            placeholders.into_iter().map(|(range, new)| Edit { range, new, secret: None }).collect();
        for Secret { range, stand_in, kind, .. } in secrets {
            edits.push(Edit { range, new: stand_in, secret: Some(kind) });
        }
        edits.sort_by_key(|edit| (edit.range.start, std::cmp::Reverse(edit.range.end)));
        edits.dedup_by(|next, kept| next.range.start < kept.range.end);
        edits
    }

    /// The new text for `part`, and where in `text` that ends.
    fn apply(&mut self, text: &[u8], part: Range<usize>, edits: Vec<Edit>) -> (Vec<u8>, usize) {
        let (mut new, mut copied) = (Vec::new(), part.start);
        for edit in
            edits.into_iter().filter(|edit| edit.range.end > part.start && edit.range.start < part.end)
        {
            // What began in the window before has its stand-in already.
            if edit.range.start >= copied {
                new.extend_from_slice(&text[copied..edit.range.start]);
                new.extend_from_slice(edit.new.as_bytes());
                match edit.secret {
                    Some(kind) => self.findings.count_secret(kind),
                    None => self.has_placeholders = true,
                }
            }
            copied = edit.range.end;
        }
        let end = part.end.max(copied);
        new.extend_from_slice(&text[copied..end]);
        (new, end)
    }
}
