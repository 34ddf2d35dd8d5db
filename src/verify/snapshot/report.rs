//! How calls differ from a snapshot, as a diff.

use std::fmt::Display;
use std::path::Path;

use super::UPDATE_VARIABLE;
use super::file::Document;
use super::machine::Speller;
use crate::diff::{self, Edit};
use crate::lines;
use crate::rule::{Args, Call, Rows};
use crate::shim::failure::profile_hint;
use crate::terminal::Printed;
use crate::text::{self, count};

/// `args` holds each call's arguments as its profile reads them.
pub(super) fn mismatch(
    path: &Path,
    document: &Document,
    calls: &[Call],
    args: &[Args],
    edits: &[Edit],
    speller: &Speller,
) -> Printed {
    let (hunks, left_out) = diff::hunks(edits);
    let shown: Vec<_> = hunks.into_iter().flatten().collect();

    let mut rows = Rows::new(format_args!("the calls differ from the snapshot {}", text::path(path)));
    let (mut next, mut hint) = (0, None);
    for at in &shown {
        if let Edit::Keep { new: call, .. } | Edit::Add { new: call } = edits[*at] {
            rows.learn_call(&calls[call]);
        }
    }
    for at in shown {
        if at > next {
            rows.row(label(' ', "", ""), format_args!("[{} as expected]", count((at - next) as u64, "call")));
        }
        next = at + 1;
        match edits[at] {
            Edit::Keep { old: line, .. } => {
                let line = &document.lines[line];
                rows.pattern(label(' ', "line", line.number), &line.command, &line.pattern, "", None);
            }
            Edit::Remove { old: line } => {
                let line = &document.lines[line];
                let difference = replacement(edits, at)
                    .filter(|&call| calls[call].command == line.command)
                    .and_then(|call| args[call].difference(&line.pattern));
                if let (None, Some(call)) = (&hint, replacement(edits, at)) {
                    hint = profile_hint(&line.command, &args[call], |args| {
                        args.captures(&line.pattern).is_some()
                    });
                }
                let label = label('-', "line", line.number);
                rows.pattern(label, &line.command, &line.pattern, "", difference.as_ref());
            }
            Edit::Add { new: call } => {
                let line = at.checked_sub(1).and_then(|before| match edits[before] {
                    Edit::Remove { old: line } if replacement(edits, before).is_some() => Some(line),
                    _ => None,
                });
                let focus = line.and_then(|line| args[call].difference(&document.lines[line].pattern)?.arg);
                let call = &calls[call];
                rows.words(label('+', "call", call.seq), &call.command, &speller.pattern(call), focus);
                rows.site(&lines::placed(call));
            }
        }
    }
    if left_out > 0 {
        rows.row(label(' ', "", ""), format_args!("[{}]", count(left_out as u64, "more difference")));
    }
    if let Some(hint) = hint {
        rows.line(hint);
    }
    rows.line(format_args!("to accept these calls, run again with {UPDATE_VARIABLE}=1"));
    rows.printed()
}

/// The call that stands in place of the line removed at `at`, if they are a change of their own.
fn replacement(edits: &[Edit], at: usize) -> Option<usize> {
    let is_border = |edit: Option<&Edit>| edit.is_none_or(|edit| matches!(edit, Edit::Keep { .. }));
    match edits.get(at + 1)? {
        Edit::Add { new: call } if is_border(edits[..at].last()) && is_border(edits.get(at + 2)) => {
            Some(*call)
        }
        _ => None,
    }
}

fn label(sign: char, noun: &str, number: impl Display) -> String {
    format!("{sign} {noun:4} {number:<3}")
}
