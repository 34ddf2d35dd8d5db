//! What a stub or an assertion asks of arguments and other values.

use std::ffi::OsStr;
use std::fmt::Display;

use serde::de::IgnoredAny;

use super::json::{Json, Object, array, to_json};
use crate::error::Context;
use crate::rule::Bytes;
use crate::text;

/// A test of one value. A string, an `OsStr` or a path converts into one that matches it literally.
///
/// ```
/// use cmdshim::{Matcher, Sandbox};
///
/// let sandbox = Sandbox::new()?;
/// sandbox.stub("docker").args(["push".into(), Matcher::regex(r"app:v\d+")]).returns("pushed\n")?;
///
/// assert_eq!(sandbox.command("docker").args(["push", "app:v2"]).output()?.stdout, b"pushed\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matcher(pub(super) Json);

/// A test of a call's arguments: a pattern string such as `"get pods -n <ns> ..."`, or an array or
/// `Vec` with one [`Matcher`] or literal string for each argument.
///
/// ```
/// use cmdshim::{Matcher, Sandbox};
///
/// let sandbox = Sandbox::new()?;
/// sandbox.stub("git").returns("")?;
/// sandbox.command("git").args(["commit", "-m", "Fix *.rs"]).status()?;
///
/// sandbox.assert_called("git", "commit -m *");
/// sandbox.assert_called("git", ["commit", "-m", "Fix *.rs"]);
/// sandbox.assert_called("git", [Matcher::rest(), Matcher::contains("Fix")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Args(pub(super) Json);

impl Matcher {
    /// Exactly these bytes.
    pub fn bytes(bytes: impl AsRef<[u8]>) -> Self {
        Self(to_json(Bytes::from(bytes.as_ref())))
    }

    /// Text in which `*` matches anything and `<name>` also captures it.
    pub fn glob(glob: &str) -> Self {
        Self::of("glob", to_json(glob))
    }

    /// A regex that matches the whole value. Named groups capture.
    pub fn regex(regex: &str) -> Self {
        Self::of("regex", to_json(regex))
    }

    /// A value that holds this text.
    pub fn contains(text: &str) -> Self {
        Self::of("contains", to_json(text))
    }

    /// The same JSON value, whatever its spacing or key order. `json` is JSON text, or a
    /// `serde_json::Value`.
    pub fn json(json: impl Display) -> Self {
        Self::of("json", checked(json.to_string()))
    }

    /// JSON or YAML that contains this JSON value: objects by their listed keys, at any depth, and
    /// each listed item somewhere in its array. `json` is JSON text, or a `serde_json::Value`.
    ///
    /// ```
    /// use cmdshim::{Matcher, Sandbox};
    ///
    /// let sandbox = Sandbox::new()?;
    /// let body = Matcher::has(r#"{"user": {"name": "ada"}}"#);
    /// sandbox.stub("curl").args(["-d".into(), body, Matcher::any()]).returns("created\n")?;
    ///
    /// let sent = r#"{"id": 7, "user": {"admin": false, "name": "ada"}}"#;
    /// assert_eq!(sandbox.command("curl").args(["-d", sent, "example.com"]).output()?.stdout, b"created\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn has(json: impl Display) -> Self {
        Self::of("has", checked(json.to_string()))
    }

    /// Any one value.
    pub fn any() -> Self {
        Self::of("any", to_json(true))
    }

    /// Among arguments, any number of them.
    pub fn rest() -> Self {
        Self::of("rest", to_json(true))
    }

    /// For a variable or a piece of state, that it has no value.
    pub fn unset() -> Self {
        Self(to_json(()))
    }

    fn of(kind: &str, value: Json) -> Self {
        Self(Object::default().with(kind, value).finish())
    }
}

/// Text becomes part of a fixture as it is, so it has to be one whole value.
fn checked(json: String) -> Json {
    serde_json::from_str::<IgnoredAny>(&json)
        .context(|| format!("the matcher {} is not JSON", text::value(&json)))?;
    Ok(json)
}

impl<T: AsRef<OsStr>> From<T> for Matcher {
    fn from(literal: T) -> Self {
        Self::bytes(literal.as_ref().as_encoded_bytes())
    }
}

impl From<&str> for Args {
    fn from(pattern: &str) -> Self {
        Self(to_json(pattern))
    }
}

impl From<String> for Args {
    fn from(pattern: String) -> Self {
        pattern.as_str().into()
    }
}

impl<T: Into<Matcher>> From<Vec<T>> for Args {
    fn from(matchers: Vec<T>) -> Self {
        Self(array(matchers.into_iter().map(|matcher| matcher.into().0)))
    }
}

impl<T: Into<Matcher>, const N: usize> From<[T; N]> for Args {
    fn from(matchers: [T; N]) -> Self {
        Vec::from(matchers).into()
    }
}
