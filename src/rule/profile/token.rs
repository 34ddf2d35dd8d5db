//! Arguments and a pattern's words in one form, so that one parser reads both.

use crate::rule::{Matcher, Word};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Text(&'a [u8]),
    /// A word with a wildcard, and the text before it.
    Start(&'a [u8]),
    /// `...`
    Rest,
}

impl<'a> Token<'a> {
    pub const END_OF_FLAGS: Self = Self::Text(b"--");

    pub fn of(word: &'a Word) -> Self {
        // Of these matchers only so much is known: that they look like a flag, or do not.
        let opaque = |source: &[u8]| Self::Start(if source.starts_with(b"-") { b"-" } else { b"" });
        match word.matcher() {
            None => Self::Rest,
            Some(Matcher::Literal(text)) => Self::Text(text),
            Some(Matcher::Glob(glob)) => Self::Start(&glob.head),
            Some(Matcher::Contains(part)) => opaque(part),
            Some(Matcher::Regex(regex)) => opaque(regex.source().trim_start_matches('^').as_bytes()),
            Some(_) => opaque(b""),
        }
    }

    /// As much of the text as is known.
    pub fn text(self) -> &'a [u8] {
        match self {
            Self::Text(text) | Self::Start(text) => text,
            Self::Rest => b"",
        }
    }

    pub fn is_flag(self) -> bool {
        self.text().starts_with(b"-") && !matches!(self, Self::Text(b"-" | b"--"))
    }

    /// Whether a list takes it. As in Python's argparse, no flag is a number or holds a space.
    pub fn is_item(self) -> bool {
        let name = self.before_equals().unwrap_or(self.text());
        let is_number = matches!(self, Self::Text([b'-', rest @ ..])
            if rest.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.'));
        !self.is_flag() || is_number || name.contains(&b' ')
    }

    /// Whether it is `--name` or `-x`, and nothing more.
    pub fn is_one_name(self) -> bool {
        let is_name = matches!(self, Self::Text([b'-', _] | [b'-', b'-', ..]));
        is_name && self.is_flag() && self.before_equals().is_none()
    }

    /// The text before the first `=`, if there is one.
    pub fn before_equals(self) -> Option<&'a [u8]> {
        let text = self.text();
        Some(&text[..text.iter().position(|&byte| byte == b'=')?])
    }
}
