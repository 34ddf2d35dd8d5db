//! Sees through the encodings that a secret travels in: JSON escapes, `%XX` and base64.

use std::ops::Range;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};
use regex::bytes::Regex;

/// A text with one layer of backslash and percent escapes decoded.
pub(super) struct Unescaped {
    pub text: Vec<u8>,
    /// For each escape, where it is in `text` and where it was in the source.
    escapes: Vec<(Range<usize>, Range<usize>)>,
}

impl Unescaped {
    /// Returns `None` if `source` has no escapes.
    pub fn new(source: &[u8]) -> Option<Self> {
        static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
            let pair = r"\\u[dD][89abAB]HH\\uHHHH";
            let escape = format!(r#"{pair}|\\uHHHH|\\["\\/bfnrt]|%HH"#);
            Regex::new(&escape.replace('H', "[[:xdigit:]]")).expect("a built-in regex is valid")
        });
        let (mut text, mut escapes, mut copied) = (Vec::new(), Vec::new(), 0);
        for escape in ESCAPE.find_iter(source) {
            let Some(decoded) = unescape(escape.as_bytes()) else {
                continue;
            };
            text.extend_from_slice(&source[copied..escape.start()]);
            escapes.push((text.len()..text.len() + decoded.len(), escape.range()));
            text.extend(decoded);
            copied = escape.end();
        }
        if escapes.is_empty() {
            return None;
        }
        text.extend_from_slice(&source[copied..]);
        Some(Self { text, escapes })
    }

    /// The part of the source that `range` of the text came from.
    pub fn source_of(&self, range: &Range<usize>) -> Range<usize> {
        self.source_of_byte(range.start).start..self.source_of_byte(range.end - 1).end
    }

    fn source_of_byte(&self, at: usize) -> Range<usize> {
        let passed = self.escapes.partition_point(|(here, _)| here.start <= at);
        let at = match self.escapes[..passed].last() {
            Some((here, there)) if here.contains(&at) => return there.clone(),
            Some((here, there)) => there.end + (at - here.end),
            None => at,
        };
        at..at + 1
    }
}

fn unescape(escape: &[u8]) -> Option<Vec<u8>> {
    let escape = str::from_utf8(escape).ok()?;
    match escape.strip_prefix('%') {
        Some(hex) => Some(vec![u8::from_str_radix(hex, 16).ok()?]),
        None => serde_json::from_str::<String>(&format!("\"{escape}\"")).ok().map(String::into_bytes),
    }
}

/// The runs of base64 in `text` that decode to text, each with what it decodes to.
pub(super) fn base64_runs(text: &[u8]) -> impl Iterator<Item = (Range<usize>, Vec<u8>)> {
    // The `base64` command wraps its lines at 76 columns.
    static RUN: LazyLock<Regex> = LazyLock::new(|| {
        let run = r"(?-u)(?:[\w+/]{76}\n)+[\w+/]+={0,2}|[\w+/-]{6,}={0,2}";
        Regex::new(run).expect("a built-in regex is valid")
    });
    RUN.find_iter(text).filter_map(|run| Some((run.range(), decode_text(run.as_bytes())?)))
}

/// Decodes either alphabet of base64, if the result is text.
pub(super) fn decode_text(run: &[u8]) -> Option<Vec<u8>> {
    let mut digits = run.to_vec();
    digits.retain(|b| !b"=\n".contains(b));
    let decoded = STANDARD_NO_PAD.decode(&digits);
    let decoded = decoded.or_else(|_| URL_SAFE_NO_PAD.decode(&digits)).ok()?;
    let is_text = |b: &u8| !b.is_ascii_control() || b.is_ascii_whitespace();
    (decoded.iter().all(is_text) && str::from_utf8(&decoded).is_ok()).then_some(decoded)
}

/// The digits that base64 holds wherever `value` stands in the encoded data, even in data that
/// does not decode to text. There is one form for each of the three alignments.
pub(super) fn base64_forms(value: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..3).map(move |shift| {
        let shifted = [&[0, 0][..shift], value].concat();
        let digits = STANDARD_NO_PAD.encode(&shifted).into_bytes();
        // A digit at either end also holds bits of the neighbouring byte.
        digits[(shift * 8).div_ceil(6)..shifted.len() * 8 / 6].to_vec()
    })
}
