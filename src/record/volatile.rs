//! What may differ between two runs without being a change: `--volatile`.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::secrets::{self, Regex};

/// What a diff shows in place of volatile text.
const MASK: &[u8] = b"<volatile>";
/// A report suggests no more regexes than this for one text, besides the [`SHAPES`].
const MOST_GUESSES: usize = 4;

/// Text that changes from run to run in many tools. Suggested whole, it also fits on another day.
const SHAPES: [&str; 8] = [
    r"(?s)-----BEGIN .*?-----END",
    r"\w{3}, \d+ \w{3} \d{4} \d\d:\d\d:\d\d",
    r"(\w{3} )?\w{3} +\d+ \d\d:\d\d:\d\d( [A-Z]+)? \d{4}",
    r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.]*)?",
    r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
    // The progress meters of curl and of openssl.
    r"(\r.*[-\d]:[-\d]{2}:[-\d]{2} +\S+ *)+",
    r"^[.+*]{20,}$",
    r"\d\d:\d\d:\d\d[\d.]*",
];
/// Not one of the shapes, since it also fits a long number, whose change may well matter.
const HASH: &str = r"\b[0-9a-f]{7,}\b";

#[derive(Clone, Default)]
pub(super) struct Volatile(Vec<Regex>);

impl Volatile {
    pub fn new<'a>(sources: impl IntoIterator<Item = &'a String>) -> Result<Self> {
        sources.into_iter().try_fold(Self::default(), |all, source| all.with(source))
    }

    fn with(mut self, source: &str) -> Result<Self> {
        self.0.push(secrets::regex(&format!("(?mR){source}")).map_err(Error::new)?);
        Ok(self)
    }

    fn matches(&self, text: &[u8]) -> Vec<Range<usize>> {
        let found = self.0.iter().flat_map(|regex| regex.find_iter(text)).filter(|found| !found.is_empty());
        let mut ranges = Vec::from_iter(found.map(|found| found.range()));
        ranges.sort_by_key(|range| range.start);
        ranges
    }

    /// The text before, between and after the matches. Matches that touch count as one.
    fn gaps<'t>(&self, text: &'t [u8]) -> Vec<&'t [u8]> {
        let (mut gaps, mut end) = (Vec::new(), 0);
        for range in self.matches(text) {
            if range.start > end || gaps.is_empty() {
                gaps.push(&text[end..range.start]);
            }
            end = end.max(range.end);
        }
        gaps.push(&text[end..]);
        gaps
    }

    pub fn accepts(&self, old: &[u8], new: &[u8]) -> bool {
        self.gaps(old) == self.gaps(new)
    }

    pub fn mask(&self, text: &[u8]) -> Vec<u8> {
        self.gaps(text).join(MASK)
    }

    /// Whether all that is at `path` may differ. The match has to be of whole names or of an
    /// extension, or else `\d+` would hide every change in `part1.txt`.
    pub fn covers(&self, path: &[u8]) -> bool {
        self.matches(path).into_iter().any(|Range { start, end }| {
            let starts_name = start == 0 || path[start - 1] == b'/' || matches!(path[start], b'/' | b'.');
            let ends_name = path.get(end).is_none_or(|next| *next == b'/') || path[end - 1] == b'/';
            starts_name && ends_name
        })
    }

    /// More regexes with which `new` would pass for `old`, if a few narrow ones do.
    pub fn suggest(&self, old: &[u8], new: &[u8]) -> Option<BTreeSet<String>> {
        let (mut wider, mut sources) = (self.clone(), BTreeSet::new());
        for shape in SHAPES {
            let regex = Self::default().with(shape).ok()?;
            let found = |text| {
                let masked = wider.mask(text);
                Vec::from_iter(regex.matches(&masked).into_iter().map(|range| masked[range].to_vec()))
            };
            if found(old) != found(new) {
                wider = wider.with(shape).ok()?;
                sources.insert(shape.into());
            }
        }
        for _ in 0..MOST_GUESSES {
            if wider.accepts(old, new) {
                break;
            }
            let source = for_first_difference(&wider.mask(old), &wider.mask(new))?;
            wider = wider.with(&source).ok()?;
            sources.insert(source);
        }
        wider.accepts(old, new).then_some(sources)
    }
}

/// The regex that [covers](Volatile::covers) a file and no other.
pub(super) fn for_path(path: &str) -> Option<BTreeSet<String>> {
    let is_masked = memchr::memmem::find(path.as_bytes(), MASK).is_some();
    (!is_masked).then(|| [format!("^{}$", regex_syntax::escape(path))].into())
}

/// A regex for the first word that differs, if it has digits, tied to the word before it.
fn for_first_difference(old: &[u8], new: &[u8]) -> Option<String> {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let word_start = |text: &[u8]| text.iter().rposition(|byte| !in_word(byte)).map_or(0, |at| at + 1);
    let start = word_start(&old[..old.iter().zip(new).take_while(|(old, new)| old == new).count()]);
    let [old_word, new_word] =
        [old, new].map(|text| text[start..].split(|byte| !in_word(byte)).next().unwrap_or_default());
    let both = [old_word, new_word].concat();
    if old_word.is_empty() || new_word.is_empty() || !both.iter().any(u8::is_ascii_digit) {
        return None;
    }
    let is_number = both.iter().all(u8::is_ascii_digit);
    if !is_number && both.iter().all(u8::is_ascii_hexdigit) && old_word.len() >= 7 {
        return Some(HASH.into());
    }
    let line = old[..start].rsplit(|byte| *byte == b'\n').next()?;
    let label = line.iter().rposition(u8::is_ascii_alphabetic).map(|last| word_start(&line[..last]));
    let before = regex_syntax::escape(str::from_utf8(&line[label.unwrap_or(0)..]).ok()?);
    // The `0` of `took 0.25` is the same only by chance.
    let before = if is_number {
        before.trim_end_matches(|c: char| c.is_ascii_digit() || r"\.".contains(c))
    } else {
        &before
    };
    let anchor = if label.is_some() { "" } else { "^" };
    Some(format!("{anchor}{before}{}", if is_number { r"[\d.]+" } else { r"\w+" }))
}
