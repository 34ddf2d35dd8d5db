//! How two lists differ: the lines of two texts, a snapshot and its calls, or the calls of two runs.

mod align;

use std::ops::Range;

pub(crate) use self::align::{Edit, align};
use crate::text;

/// How many unchanged items are shown on each side of a change.
const CONTEXT: usize = 2;
/// How many edits are shown, and how many characters of a line.
const SHOWN: usize = 60;
const WIDTH: usize = 120;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// `@ line 3` and `- text`
    Report,
    /// `@@ -3,5 +3,5 @@` and `-text`
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    Unified,
}

/// The stretches of edits to show, and the number of changes that there is no room for.
pub(crate) fn hunks(edits: &[Edit]) -> (Vec<Range<usize>>, usize) {
    let is_near_change = |&at: &usize| {
        edits[at.saturating_sub(CONTEXT)..edits.len().min(at + CONTEXT + 1)].iter().any(Edit::is_change)
    };
    let mut hunks: Vec<Range<usize>> = Vec::new();
    for at in (0..edits.len()).filter(is_near_change).take(SHOWN) {
        match hunks.last_mut() {
            Some(hunk) if hunk.end == at => hunk.end += 1,
            _ => hunks.push(at..at + 1),
        }
    }
    let rest = &edits[hunks.last().map_or(0, |hunk| hunk.end)..];
    (hunks, rest.iter().filter(|edit| edit.is_change()).count())
}

/// The edit that stands opposite the one at `at`: the nth addition of a change replaces its nth removal.
fn counterpart(edits: &[Edit], at: usize) -> Option<Edit> {
    let start = edits[..at].iter().rposition(|edit| !edit.is_change()).map_or(0, |kept| kept + 1);
    let removed = edits[start..].iter().take_while(|edit| matches!(edit, Edit::Remove { .. })).count();
    let added = edits[start + removed..].iter().take_while(|edit| matches!(edit, Edit::Add { .. })).count();
    match (at - start).checked_sub(removed) {
        None => (at - start < added).then(|| edits[at + removed]),
        Some(nth) => (nth < removed).then(|| edits[start + nth]),
    }
}

/// The lines that differ, among a few that do not. A long line keeps the part that differs.
pub(crate) fn of_texts(old: &[u8], new: &[u8], style: Style) -> Vec<String> {
    let lines = |text| <[u8]>::split_inclusive(text, |&byte| byte == b'\n').collect::<Vec<_>>();
    let (olds, news) = (lines(old), lines(new));
    let edits = align(olds.len(), news.len(), |old, new| olds[old] == news[new]);
    let line_of = |edit: Edit| match edit {
        Edit::Keep { old, .. } => (' ', olds[old]),
        Edit::Remove { old } => ('-', olds[old]),
        Edit::Add { new } => ('+', news[new]),
    };
    let (hunks, left_out) = hunks(&edits);
    let mut rows = Vec::new();
    for hunk in hunks {
        rows.push(heading(&edits, &hunk, style));
        for at in hunk {
            let (sign, line) = line_of(edits[at]);
            let other = edits[at].is_change().then(|| counterpart(&edits, at)).flatten();
            let (line, note) = match line.strip_suffix(b"\n") {
                _ if sign == ' ' => (line.trim_ascii_end(), ""),
                Some(line) => (line, if line.ends_with(b" ") { "(a space ends the line)" } else { "" }),
                None => (line, " (no newline at the end)"),
            };
            let (line, other) = (text::escape(line), text::escape(other.map_or(&[][..], |it| line_of(it).1)));
            let line = text::cut_around(&line, WIDTH, text::common_start(line.chars(), other.chars()));
            rows.push(format!("{sign}{}{line}{note}", if style == Style::Report { " " } else { "" }));
        }
    }
    if left_out > 0 {
        rows.push(format!("[{}]", text::count(left_out as u64, "more line")));
    }
    rows
}

fn heading(edits: &[Edit], hunk: &Range<usize>, style: Style) -> String {
    let old = |edits: &[Edit]| edits.iter().filter(|edit| !matches!(edit, Edit::Add { .. })).count();
    let new = |edits: &[Edit]| edits.iter().filter(|edit| !matches!(edit, Edit::Remove { .. })).count();
    let span = |before: usize, length: usize| match length {
        0 => format!("{before},0"),
        1 => format!("{}", before + 1),
        _ => format!("{},{length}", before + 1),
    };
    let (before, within) = (&edits[..hunk.start], &edits[hunk.clone()]);
    match style {
        Style::Report => format!("@ line {}", new(before) + 1),
        Style::Unified => {
            format!("@@ -{} +{} @@", span(old(before), old(within)), span(new(before), new(within)))
        }
    }
}
