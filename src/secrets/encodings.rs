//! Sees through the encodings that a secret travels in: JSON escapes, `%XX`, colour and base64.

use std::ops::Range;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};

use super::{Regex, built_in};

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
            built_in(&escape.replace('H', "[[:xdigit:]]"))
        });
        memchr::memchr2(b'\\', b'%', source)?;
        Self::decoded(source, &ESCAPE, unescape)
    }

    /// Returns `None` if `source` has no colour codes.
    pub fn without_colour(source: &[u8]) -> Option<Self> {
        static COLOUR: LazyLock<Regex> = LazyLock::new(|| built_in(r"\x1b(?:\[[\d;:]*[mK]|\(B)"));
        memchr::memchr(0x1b, source)?;
        Self::decoded(source, &COLOUR, |_| Some(Vec::new()))
    }

    fn decoded(source: &[u8], form: &Regex, decode: fn(&[u8]) -> Option<Vec<u8>>) -> Option<Self> {
        let (mut text, mut escapes, mut copied) = (Vec::new(), Vec::new(), 0);
        for escape in form.find_iter(source) {
            let Some(decoded) = decode(&source[escape.range()]) else {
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
    let is_digit = |b: &u8| b.is_ascii_alphanumeric() || matches!(b, b'+' | b'/' | b'-' | b'_');
    let digits_at = move |at: usize| text[at..].iter().take_while(|b| is_digit(b)).count();
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let start = at + text[at..].iter().position(is_digit)?;
            let mut line = digits_at(start);
            let mut last_break = None;
            at = start + line;
            // The `base64` command wraps its lines at 76 columns, and `openssl` at 64.
            while matches!(line, 64 | 76) && text.get(at) == Some(&b'\n') && digits_at(at + 1) > 0 {
                last_break = Some(at);
                line = digits_at(at + 1);
                at += 1 + line;
            }
            at += text[at..].iter().take(2).take_while(|b| **b == b'=').count();
            // The last line may be other text that follows a full line.
            for end in [at].into_iter().chain(last_break).filter(|end| end - start >= 6) {
                if let Some(decoded) = decode_text(&text[start..end]) {
                    at = end;
                    return Some((start..end, decoded));
                }
            }
        }
    })
}

/// Decodes either alphabet of base64, if the result is text.
pub(super) fn decode_text(run: &[u8]) -> Option<Vec<u8>> {
    let is_text = |b: &u8| !b.is_ascii_control() || b.is_ascii_whitespace();
    // Most words fail in their first three bytes, which takes no allocation to see.
    let mut head = [0; 3];
    if run.get(..4).is_some_and(|digits| STANDARD_NO_PAD.decode_slice(digits, &mut head).is_ok()) {
        let is_broken = str::from_utf8(&head).is_err_and(|error| error.error_len().is_some());
        if is_broken || !head.iter().all(is_text) {
            return None;
        }
    }
    let mut digits = run.to_vec();
    digits.retain(|b| !matches!(b, b'=' | b'\n'));
    let decoded = STANDARD_NO_PAD.decode(&digits);
    let decoded = decoded.or_else(|_| URL_SAFE_NO_PAD.decode(&digits)).ok()?;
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
