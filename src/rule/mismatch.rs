//! Where one value differs from what a matcher wants.

use std::time::{Duration, Instant};

use similar::{Algorithm, ChangeTag};

use super::Matcher;
use crate::text;

/// A line diff's size: unchanged lines around a change, rows in all, and characters in a row.
const DIFF_CONTEXT: usize = 2;
const DIFF_ROWS: usize = 30;
const DIFF_WIDTH: usize = 100;
/// After this long, the search for the shortest diff settles for a longer one.
const DIFF_TIME: Duration = Duration::from_millis(200);

/// A sentence about `subject` that says where a value differs, if showing both sides would not.
pub(super) fn of_value(subject: &str, matcher: &Matcher, value: &[u8]) -> Option<String> {
    match matcher {
        Matcher::Data(data) => Some(data.difference(subject, value)),
        Matcher::Literal(wanted) => Some(format!("{subject} {}", of_long_text(wanted, value)?)),
        _ => None,
    }
}

/// Completes a sentence about a text that is not the wanted one.
pub(super) fn of_text(wanted: &[u8], value: &[u8]) -> String {
    let both = || format!("is {}, not {}", text::value(value), text::value(wanted));
    of_long_text(wanted, value).unwrap_or_else(both)
}

fn of_long_text(wanted: &[u8], value: &[u8]) -> Option<String> {
    if wanted.len().max(value.len()) <= text::WORD_WIDTH {
        return None;
    }
    if wanted.trim_ascii_end().contains(&b'\n') {
        return Some(format!("differs (- wanted, + found):{}", line_diff(wanted, value)));
    }
    Some(format!("is {}{}", text::value(value), parting(wanted, value)?))
}

/// The lines that differ, among a few that do not. Each starts with a newline.
fn line_diff(wanted: &[u8], value: &[u8]) -> String {
    let lines = |text| <[u8]>::split_inclusive(text, |&byte| byte == b'\n').collect::<Vec<_>>();
    let (wanted, found) = (lines(wanted), lines(value));
    let deadline = Instant::now() + DIFF_TIME;
    let steps = similar::capture_diff_slices_deadline(Algorithm::Myers, &wanted, &found, Some(deadline));
    let mut rows = Vec::new();
    for group in similar::group_diff_ops(steps, DIFF_CONTEXT) {
        rows.extend(group.first().map(|step| format!("@ line {}", step.new_range().start + 1)));
        for change in group.iter().flat_map(|step| step.iter_changes(&wanted, &found)) {
            let line = change.value();
            let (line, note) = match line.strip_suffix(b"\n") {
                _ if change.tag() == ChangeTag::Equal => (line.trim_ascii_end(), ""),
                Some(line) => (line, if line.ends_with(b" ") { "(a space ends the line)" } else { "" }),
                None => (line, " (no newline at the end)"),
            };
            rows.push(format!("{} {}{note}", change.tag(), text::cut(&text::escape(line), DIFF_WIDTH)));
        }
    }
    if rows.len() > DIFF_ROWS {
        let left_out = rows.drain(DIFF_ROWS..).count();
        rows.push(format!("[{}]", text::count(left_out as u64, "more line")));
    }
    rows.iter().flat_map(|row| ["\n", row]).collect()
}

/// Where a value too long to show whole parts from the literal that it should be.
fn parting(wanted: &[u8], value: &[u8]) -> Option<String> {
    let same = wanted.iter().zip(value).take_while(|(a, b)| a == b).count();
    let from = |bytes: &[u8]| text::value(&bytes[same..bytes.len().min(same + 20)]);
    (same > 0).then(|| format!(": byte {} starts {}, not {}", same + 1, from(value), from(wanted)))
}
