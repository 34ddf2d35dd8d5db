//! Tests of a single value: an argument, a variable, a folder, a file or stdin.

use std::fmt;

use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::data::{Data, Extent, Parsed};
use super::{Bytes, Captures, Regex};
use crate::text;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Matcher {
    Literal(Bytes),
    Glob(Glob),
    Regex(Regex),
    Contains(Bytes),
    Data(Data),
    /// The values that a binding's own matcher has accepted, and how reports name that matcher.
    OneOf {
        values: Vec<Bytes>,
        label: String,
    },
}

/// Literal text with at least one hole in it: `pod/*`, `--namespace=<ns>`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Glob {
    pub head: Bytes,
    /// Each hole's capture name, and the literal text that follows the hole.
    pub holes: Vec<(Option<String>, Bytes)>,
    /// Whether a hole needs at least one byte, unless it only lengthens a word, as in `v1*`.
    pub is_strict: bool,
}

impl Matcher {
    /// `*`
    pub fn any() -> Self {
        Self::Glob(Glob::new(Bytes::default(), vec![(None, Bytes::default())]))
    }

    /// Text that parses to the same value as this JSON text.
    pub fn json(json: &str) -> Result<Self, String> {
        Data::new(Extent::Whole, json).map(Self::Data)
    }

    /// JSON or YAML that contains the value of this JSON text.
    pub fn has(json: &str) -> Result<Self, String> {
        Data::new(Extent::Part, json).map(Self::Data)
    }

    pub fn matches(&self, value: &[u8]) -> bool {
        match self {
            Self::Literal(literal) => **literal == *value,
            Self::Glob(glob) => glob.fill(value, |_, _| {}).is_some(),
            Self::Regex(regex) => regex.matches(value),
            Self::Contains(part) => memmem::find(value, part).is_some(),
            Self::Data(data) => data.matches(value, &Parsed::default()),
            Self::OneOf { values, .. } => values.iter().any(|known| **known == *value),
        }
    }

    /// Adds what this matcher captures from a value that it matches.
    pub fn capture(&self, value: &[u8], captures: &mut Captures) {
        match self {
            Self::Glob(glob) => {
                glob.fill(value, |name, text| {
                    captures.insert(name.to_owned(), text.into());
                });
            }
            Self::Regex(regex) => regex.capture(value, captures),
            Self::Literal(_) | Self::Contains(_) | Self::Data(_) | Self::OneOf { .. } => {}
        }
    }

    pub fn capture_names(&self) -> Vec<&str> {
        match self {
            Self::Glob(glob) => glob.holes.iter().filter_map(|hole| hole.0.as_deref()).collect(),
            Self::Regex(regex) => regex.names().collect(),
            Self::Literal(_) | Self::Contains(_) | Self::Data(_) | Self::OneOf { .. } => Vec::new(),
        }
    }

    /// Whether this surely matches every value that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (_, Self::Literal(value)) => self.matches(value),
            (Self::Glob(glob), _) if glob.literals().all(|text| text.is_empty()) => true,
            (Self::Glob(_) | Self::Contains(_), Self::Glob(_)) => self.matches(&other.sample()),
            (Self::Contains(_), Self::Contains(part)) => self.matches(part),
            (Self::Data(ours), Self::Data(theirs)) => ours.covers(theirs),
            (_, Self::OneOf { values, .. }) if !values.is_empty() => values.iter().all(|it| self.matches(it)),
            _ => self == other,
        }
    }

    /// A value that holds only what every matching one does. No argument holds a NUL, so one stands
    /// for each hole, and only a hole can match it.
    pub fn sample(&self) -> Bytes {
        match self {
            Self::Literal(text) => text.clone(),
            Self::Glob(glob) => glob.literals().collect::<Vec<_>>().join(&0).into(),
            _ => vec![0].into(),
        }
    }
}

impl Glob {
    pub fn new(head: Bytes, holes: Vec<(Option<String>, Bytes)>) -> Self {
        Self { head, holes, is_strict: false }
    }

    pub fn literals(&self) -> impl Iterator<Item = &[u8]> {
        std::iter::once(&*self.head).chain(self.holes.iter().map(|hole| &*hole.1))
    }

    /// Fills each hole with as little as it can, which never needs a step back.
    fn fill(&self, value: &[u8], mut capture: impl FnMut(&str, &[u8])) -> Option<()> {
        let mut rest = value.strip_prefix(&*self.head)?;
        for (index, ((name, after), before)) in self.holes.iter().zip(self.literals()).enumerate() {
            let touches_word = before.last().into_iter().chain(after.first()).any(u8::is_ascii_alphanumeric);
            let least = usize::from(self.is_strict && (!touches_word || after.starts_with(b"/")));
            let end = least
                + match index + 1 == self.holes.len() {
                    true => rest.get(least..)?.strip_suffix(&**after)?.len(),
                    false => memmem::find(rest.get(least..)?, after)?,
                };
            if let Some(name) = name {
                capture(name, &rest[..end]);
            }
            rest = &rest[end + after.len()..];
        }
        Some(())
    }
}

/// As a word of a pattern; the matchers that have no such spelling are shown in braces.
impl fmt::Display for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let literal = |bytes: &[u8]| if bytes.is_empty() { String::new() } else { text::quote(bytes) };
        match self {
            Self::Literal(bytes) => f.write_str(&text::quote(bytes)),
            Self::Regex(regex) => write!(f, "{{regex {}}}", text::escape(regex.source())),
            Self::Contains(part) => write!(f, "{{contains {}}}", text::quote(part)),
            Self::Data(data) => data.fmt(f),
            Self::OneOf { label, .. } => f.write_str(&text::escape(label)),
            Self::Glob(glob) => {
                f.write_str(&literal(&glob.head))?;
                glob.holes.iter().try_for_each(|(name, after)| match name {
                    Some(name) => write!(f, "<{name}>{}", literal(after)),
                    None => write!(f, "*{}", literal(after)),
                })
            }
        }
    }
}
