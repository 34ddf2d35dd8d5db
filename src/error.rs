//! The one error type.

use std::fmt::{self, Display};

/// What went wrong, in prose: the action, its object and the cause.
///
/// `Debug` prints the same text as `Display`, so a test that ends in `unwrap` or `?` stays legible.
#[derive(Clone)]
pub struct Error {
    kind: Kind,
    message: String,
}

/// What a caller may need to know of an error, so that none has to read its text.
#[derive(Clone, PartialEq)]
pub(crate) enum Kind {
    /// A fixture or a rule is wrong at this place, which is shown before the message.
    Refused {
        place: String,
    },
    /// The sandbox was stopped, or never started.
    NoSandbox,
    Other,
}

/// A result whose error is cmdshim's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::of(Kind::Other, message)
    }

    pub(crate) fn of(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn kind(&self) -> &Kind {
        &self.kind
    }

    /// For a rule that has no place worth naming, such as one from the command line.
    pub(crate) fn without_place(self) -> Self {
        if matches!(self.kind, Kind::Refused { .. }) { Self::new(self.message) } else { self }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Kind::Refused { place } = &self.kind {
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

impl std::error::Error for Error {}

/// Puts what was being done in front of why it failed.
pub(crate) trait Context<T> {
    fn context<S: Display>(self, action: impl FnOnce() -> S) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn context<S: Display>(self, action: impl FnOnce() -> S) -> Result<T> {
        self.map_err(|cause| Error::new(format!("{}: {}", action(), plain(&cause))))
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
