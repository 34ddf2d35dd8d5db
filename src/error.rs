//! The one error type.

use std::fmt::{self, Display};
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

type Cause = dyn std::error::Error + Send + Sync;

/// What went wrong, in prose: the action, its object and the cause.
///
/// `Debug` prints the same text as `Display`, so a test that ends in `unwrap` or `?` stays legible.
/// An error of the system, such as an [`io::Error`], is its [`source`](std::error::Error::source).
#[derive(Clone)]
pub struct Error {
    kind: Kind,
    /// Where a fixture or a rule is wrong. It is shown before the message.
    place: Option<String>,
    message: String,
    source: Option<Arc<Cause>>,
}

/// What a caller may need to know of an error, so that none has to read its text.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// The sandbox was stopped, or never started.
    NoSandbox,
    Io(io::ErrorKind),
    Other,
}

/// A result whose error is cmdshim's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::of(Kind::Other, message)
    }

    pub(crate) fn of(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, place: None, message: message.into(), source: None }
    }

    pub(crate) fn at(place: String, message: impl Into<String>) -> Self {
        Self { place: Some(place), ..Self::new(message) }
    }

    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn kind(&self) -> Kind {
        self.kind
    }

    /// For a rule that has no place worth naming, such as one from the command line.
    #[cfg(feature = "cli")]
    pub(crate) fn without_place(self) -> Self {
        Self { place: None, ..self }
    }

    fn caused_by(action: impl Display, cause: Box<Cause>) -> Self {
        let message = format!("{action}: {}", plain(&cause));
        match cause.downcast::<Self>() {
            Ok(ours) => Self { place: None, message, ..*ours },
            Err(other) => {
                let kind = other.downcast_ref::<io::Error>().map_or(Kind::Other, |io| Kind::Io(io.kind()));
                Self { source: Some(other.into()), ..Self::of(kind, message) }
            }
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.source.as_deref()?)
    }
}

// An error never changes once it is made, so a panic cannot leave its source half written.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

/// Puts what was being done in front of why it failed. The cause's kind and source are kept.
pub(crate) trait Context<T> {
    fn context<S: Display>(self, action: impl FnOnce() -> S) -> Result<T>;
}

impl<T, E: Into<Box<Cause>>> Context<T> for Result<T, E> {
    fn context<S: Display>(self, action: impl FnOnce() -> S) -> Result<T> {
        self.map_err(|cause| Error::caused_by(action(), cause.into()))
    }
}

/// A cause without the `(os error 2)` that ends the text of an `io::Error`.
pub(crate) fn plain(cause: &dyn Display) -> String {
    let mut text = cause.to_string();
    if let Some(at) = text.rfind(" (os error ").filter(|_| text.ends_with(')')) {
        text.truncate(at);
    }
    text
}

/// Returns early with a formatted [`Error`].
macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::error::Error::new(format!($($message)*)))
    };
}
pub(crate) use bail;

/// Returns early with a formatted [`Error`], unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            $crate::error::bail!($($message)*);
        }
    };
}
pub(crate) use ensure;
