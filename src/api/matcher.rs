//! What a stub or an assertion asks of arguments and other values.

use std::ffi::OsStr;

use serde_json::{Value, json};

use crate::rule::Bytes;

/// A test of one value. A string, an `OsStr` or a path converts into one that matches it literally.
#[derive(Clone, Debug)]
pub struct Matcher(pub(super) Value);

/// A test of a call's arguments: a pattern string such as `"get pods -n <ns> ..."`, or an array or
/// `Vec` with one [`Matcher`] or literal string for each argument.
#[derive(Clone, Debug)]
pub struct Args(pub(super) Value);

impl Matcher {
    /// Exactly these bytes.
    pub fn bytes(bytes: impl AsRef<[u8]>) -> Self {
        Self(json!(Bytes::from(bytes.as_ref())))
    }

    /// Text in which `*` matches anything and `<name>` also captures it.
    pub fn glob(glob: &str) -> Self {
        Self(json!({ "glob": glob }))
    }

    /// A regex that matches the whole value. Named groups capture.
    pub fn regex(regex: &str) -> Self {
        Self(json!({ "regex": regex }))
    }

    /// A value that holds this text.
    pub fn contains(text: &str) -> Self {
        Self(json!({ "contains": text }))
    }

    /// Any one value.
    pub fn any() -> Self {
        Self(json!({ "any": true }))
    }

    /// Among arguments, any number of them.
    pub fn rest() -> Self {
        Self(json!({ "rest": true }))
    }

    /// For a variable or a piece of state, that it has no value.
    pub fn unset() -> Self {
        Self(Value::Null)
    }
}

impl<T: AsRef<OsStr>> From<T> for Matcher {
    fn from(literal: T) -> Self {
        Self::bytes(literal.as_ref().as_encoded_bytes())
    }
}

impl From<&str> for Args {
    fn from(pattern: &str) -> Self {
        Self(pattern.into())
    }
}

impl From<String> for Args {
    fn from(pattern: String) -> Self {
        Self(pattern.into())
    }
}

impl<T: Into<Matcher>> From<Vec<T>> for Args {
    fn from(matchers: Vec<T>) -> Self {
        Self(matchers.into_iter().map(|matcher| matcher.into().0).collect())
    }
}

impl<T: Into<Matcher>, const N: usize> From<[T; N]> for Args {
    fn from(matchers: [T; N]) -> Self {
        Vec::from(matchers).into()
    }
}
