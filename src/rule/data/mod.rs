//! Matches JSON and YAML by what they mean, however they are spelled.

mod compare;
mod read;
mod value;

#[cfg(test)]
mod properties;

use std::fmt;

use serde::{Deserialize, Serialize};

use self::read::Sink;
use crate::text;

/// A `json` or a `has` matcher.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Data {
    extent: Extent,
    /// The wanted value, as JSON text.
    wanted: String,
}

/// How much of a document the wanted value has to be.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Extent {
    /// All of one JSON value.
    Whole,
    /// Some keys and items of any one of several JSON or YAML documents.
    Part,
}

impl Data {
    pub fn new(extent: Extent, json: &str) -> Result<Self, String> {
        read::one_json(json).map_err(|fault| format!("it {fault}"))?;
        Ok(Self { extent, wanted: json.trim().to_owned() })
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        let Ok(wanted) = read::one_json(&self.wanted) else { return false };
        let mut is_found = false;
        let read =
            self.read(text, &mut |document| is_found = is_found || self.extent.holds(&wanted, &document));
        is_found && read.is_ok()
    }

    /// Whether this surely matches every text that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        (self.extent == Extent::Part || other.extent == Extent::Whole) && self.matches(other.wanted.as_bytes())
    }

    /// Why the text does not match, as a sentence about `subject`: `stdin: spec.replicas is 4, not 3`.
    pub fn difference(&self, subject: &str, text: &[u8]) -> String {
        let mut documents = Vec::new();
        let read = self.read(text, &mut |document| documents.push(document));
        let wanted = match read.and_then(|()| read::one_json(&self.wanted)) {
            Ok(wanted) => wanted,
            Err(fault) => return format!("{subject} {fault}"),
        };
        match compare::nearest(&wanted, &documents) {
            None => format!("{subject} holds no document"),
            Some((_, only)) if documents.len() == 1 => self.extent.difference(subject, &wanted, only),
            Some((index, nearest)) => {
                let subject = format!("{subject}, document {} of {}", index + 1, documents.len());
                self.extent.difference(&subject, &wanted, nearest)
            }
        }
    }

    pub fn cannot_read(&self, text: &[u8]) -> Option<String> {
        let is_json = || serde_json::from_slice::<serde::de::IgnoredAny>(text).is_ok();
        self.read(text, &mut drop).err().filter(|_| self.extent == Extent::Part || is_json())
    }

    fn read<'a>(&self, text: &'a [u8], sink: Sink<'a, '_>) -> Result<(), String> {
        let text = str::from_utf8(text).map_err(|_| "is not UTF-8 text")?;
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        match self.extent {
            Extent::Whole => read::one_json(text).map(sink),
            Extent::Part => read::json_or_yaml(text, sink),
        }
    }
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = if self.extent == Extent::Whole { "json" } else { "has" };
        write!(f, "{{{key} {}}}", text::escape(&self.wanted))
    }
}
