//! Matches JSON and YAML by what they mean, however they are spelled.

mod compare;
mod read;
mod value;

#[cfg(test)]
mod properties;

use std::cell::OnceCell;
use std::fmt;

use serde::{Deserialize, Serialize};

use self::value::Value;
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

/// What one text parses to, kept so that many matchers read it only once.
#[derive(Default)]
pub(crate) struct Parsed {
    one_json: OnceCell<Result<Vec<Value>, String>>,
    json_or_yaml: OnceCell<Result<Vec<Value>, String>>,
}

impl Data {
    pub fn new(extent: Extent, json: &str) -> Result<Self, String> {
        read::one_json(json).map_err(|fault| format!("it {fault}"))?;
        Ok(Self { extent, wanted: json.trim().to_owned() })
    }

    /// `parsed` belongs to this text, here and below.
    pub fn matches(&self, text: &[u8], parsed: &Parsed) -> bool {
        let Ok((wanted, documents)) = self.read(text, parsed) else { return false };
        documents.iter().any(|document| self.extent.holds(&wanted, document))
    }

    /// Whether this surely matches every text that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        (self.extent == Extent::Part || other.extent == Extent::Whole)
            && self.matches(other.wanted.as_bytes(), &Parsed::default())
    }

    /// Why the text does not match, as a sentence about `subject`: `stdin: spec.replicas is 4, not 3`.
    pub fn difference(&self, subject: &str, text: &[u8], parsed: &Parsed) -> String {
        let (wanted, documents) = match self.read(text, parsed) {
            Ok(both) => both,
            Err(fault) => return format!("{subject} {fault}"),
        };
        match compare::nearest(&wanted, documents) {
            None => format!("{subject} holds no document"),
            Some((_, only)) if documents.len() == 1 => self.extent.difference(subject, &wanted, only),
            Some((index, nearest)) => {
                let subject = format!("{subject}, document {} of {}", index + 1, documents.len());
                self.extent.difference(&subject, &wanted, nearest)
            }
        }
    }

    /// Why it is a guess whether the text matches, to complete "the text ...". Text that is plainly no
    /// JSON is not the wanted JSON, but broken JSON, or YAML that cannot be read, might mean anything.
    pub fn doubt(&self, text: &[u8], parsed: &Parsed) -> Option<String> {
        let is_meant_as_json = || {
            serde_json::from_slice::<serde::de::IgnoredAny>(text).is_ok()
                || read::broken_json(&String::from_utf8_lossy(text)).is_some()
        };
        match self.read(text, parsed) {
            Ok((wanted, documents)) => self.extent.doubt(&wanted, documents),
            Err(fault) => (self.extent == Extent::Part || is_meant_as_json()).then_some(fault),
        }
    }

    /// The wanted value, and the documents of the text.
    fn read<'a>(&self, text: &[u8], parsed: &'a Parsed) -> Result<(Value, &'a [Value]), String> {
        let text =
            || str::from_utf8(text).map(|it| it.trim_start_matches('\u{feff}')).or(Err("is not UTF-8 text"));
        let documents = match self.extent {
            Extent::Whole => parsed.one_json.get_or_init(|| read::one_json(text()?)),
            Extent::Part => parsed.json_or_yaml.get_or_init(|| read::json_or_yaml(text()?)),
        };
        let wanted = read::one_json(&self.wanted)?.pop().ok_or("is empty")?;
        Ok((wanted, documents.as_deref()?))
    }
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = if self.extent == Extent::Whole { "json" } else { "has" };
        write!(f, "{{{key} {}}}", text::escape(&self.wanted))
    }
}
