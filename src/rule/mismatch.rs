//! Where one value differs from what a matcher wants.

use memchr::memmem;

use super::data::Parsed;
use super::{Glob, Matcher};
use crate::diff::{self, Style};
use crate::text;

/// How many bytes of each side a sentence quotes, from where the two part.
const QUOTED: usize = 20;

/// A sentence about `subject` that says where a value differs, if showing both sides would not.
pub(super) fn of_value(subject: &str, matcher: &Matcher, value: &[u8]) -> Option<String> {
    let is_long = value.len().max(matcher.sample().len()) > text::WORD_WIDTH;
    let predicate = match matcher {
        Matcher::Data(data) => return Some(data.difference(subject, value, &Parsed::default())),
        Matcher::Literal(wanted) => of_long_text(wanted, value)?,
        Matcher::Glob(glob) if is_long => of_glob(glob, value)?,
        _ => return None,
    };
    Some(format!("{subject} {predicate}"))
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
        let rows = diff::of_texts(wanted, value, Style::Report);
        return Some(format!("differs (- wanted, + found):\n{}", rows.join("\n")));
    }
    parting(wanted, value, 0)
}

/// Follows the glob's literal parts through the value, up to the one that is not there.
fn of_glob(glob: &Glob, value: &[u8]) -> Option<String> {
    if !value.starts_with(&glob.head) {
        return parting(&glob.head, value, 0);
    }
    let mut at = glob.head.len();
    for (index, (_, wanted)) in glob.holes.iter().enumerate() {
        let find = |length: usize| memmem::find(&value[at..], &wanted[..length]);
        let lengths: Vec<_> = (1..=wanted.len()).collect();
        let length = lengths.partition_point(|&length| find(length).is_some());
        at += find(length)?;
        if length < wanted.len() || index + 1 == glob.holes.len() {
            return parting(wanted, value, at);
        }
        at += length;
    }
    None
}

/// Where a value too long to show whole parts from the text that it should have at `start`.
fn parting(wanted: &[u8], value: &[u8], start: usize) -> Option<String> {
    let same = text::common_start(wanted, &value[start..]);
    let quoted = |rest: &[u8]| text::value(&rest[..rest.len().min(QUOTED)]);
    let at = start + same;
    let (shown, found, wanted) =
        (text::value_around(value, at), quoted(&value[at..]), quoted(&wanted[same..]));
    (at > 0).then(|| format!("is {shown}: byte {} starts {found}, not {wanted}", at + 1))
}
