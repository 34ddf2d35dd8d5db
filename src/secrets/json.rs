//! Keeps JSON valid, whatever part of it a secret covers.

use std::ops::Range;
use std::sync::LazyLock;

use serde::de::IgnoredAny;

use super::{Regex, STAND_IN, Secret, built_in};

/// If `text` is JSON or JSON Lines, fits each secret to the values that it touches: within a
/// string it covers whole characters, a number becomes a string, and punctuation is spared.
///
/// `secrets` are in order and do not overlap.
pub(super) fn fit(text: &[u8], secrets: Vec<Secret>) -> Vec<Secret> {
    static SCALAR: LazyLock<Regex> = LazyLock::new(|| built_in(r#""(?:[^"\\]|\\.)*"|[\w.+-]+"#));
    if secrets.is_empty() || !is_json(text) {
        return secrets;
    }
    let scalars: Vec<Range<usize>> = SCALAR.find_iter(text).map(|m| m.range()).collect();
    let mut fitted = Vec::new();
    // No character starts before this offset and ends after it.
    let mut boundary = 0;
    for secret in secrets {
        // Each part would otherwise get a copy of the whole value.
        let secret = Secret { value: Vec::new(), ..secret };
        let Range { start, end } = secret.range;
        let first = scalars.partition_point(|scalar| scalar.end <= start);
        for scalar in scalars[first..].iter().take_while(|s| s.start < end) {
            let mut part = secret.clone();
            if text[scalar.start] == b'"' {
                boundary = boundary.max(scalar.start + 1);
                while boundary + char_len(&text[boundary..]) <= start {
                    boundary += char_len(&text[boundary..]);
                }
                let from = boundary;
                while boundary < end.min(scalar.end - 1) {
                    boundary += char_len(&text[boundary..]);
                }
                part.range = from..boundary;
            } else {
                part.range = scalar.clone();
                part.stand_in = format!("\"{STAND_IN}\"");
            }
            let is_new = |last: &Secret| last.range.end <= part.range.start;
            if !part.range.is_empty() && fitted.last().is_none_or(is_new) {
                fitted.push(part);
            }
        }
    }
    fitted
}

pub(super) fn is_json(text: &[u8]) -> bool {
    let mut values = serde_json::Deserializer::from_slice(text).into_iter::<IgnoredAny>();
    // A bare number is a command's plain output as much as it is JSON.
    matches!(text.trim_ascii_start(), [b'{' | b'[' | b'"', ..]) && values.all(|v| v.is_ok())
}

/// The length of the first character of a JSON string's text, as it is spelled there.
fn char_len(text: &[u8]) -> usize {
    match text {
        [b'\\', b'u', b'd' | b'D', b'8' | b'9' | b'a' | b'b' | b'A' | b'B', _, _, b'\\', b'u', ..] => 12,
        [b'\\', b'u', ..] => 6,
        [b'\\', ..] => 2,
        _ => 1 + text.iter().skip(1).take_while(|b| **b & 0xc0 == 0x80).count(),
    }
}
