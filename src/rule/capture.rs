//! What a pattern or a condition takes out of a call.

use std::collections::BTreeMap;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::Bytes;

/// What each `<name>`, `<name...>` and named regex group matched.
pub(crate) type Captures = BTreeMap<String, Capture>;

/// One text, or a list of arguments. In JSON it is a string or an array.
///
/// As text, a list is its words quoted for `/bin/sh`, so that `eval` gives them back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Spelling", into = "Spelling")]
pub(crate) struct Capture {
    text: Bytes,
    words: Option<Vec<Bytes>>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Spelling {
    Text(Bytes),
    List(Vec<Bytes>),
}

impl Capture {
    pub fn list(words: Vec<Bytes>) -> Self {
        let quoted: Vec<_> = words.iter().map(|word| crate::text::quote_for_sh(word)).collect();
        Self { text: quoted.join(&b' ').into(), words: Some(words) }
    }

    /// `None` unless this is a list.
    pub fn words(&self) -> Option<&[Bytes]> {
        self.words.as_deref()
    }
}

impl Deref for Capture {
    type Target = Bytes;

    fn deref(&self) -> &Bytes {
        &self.text
    }
}

impl AsRef<[u8]> for Capture {
    fn as_ref(&self) -> &[u8] {
        &self.text
    }
}

impl From<&[u8]> for Capture {
    fn from(text: &[u8]) -> Self {
        Self { text: text.into(), words: None }
    }
}

impl From<Spelling> for Capture {
    fn from(spelling: Spelling) -> Self {
        match spelling {
            Spelling::Text(text) => Self { text, words: None },
            Spelling::List(words) => Self::list(words),
        }
    }
}

impl From<Capture> for Spelling {
    fn from(capture: Capture) -> Self {
        capture.words.map_or(Self::Text(capture.text), Self::List)
    }
}
