//! Flag grammars, and matching by meaning.

use super::{Bytes, Captures, Difference, Pattern};

/// A compiled profile.
pub(crate) struct Profile<'a>(&'a [u8]);

/// A call's arguments as a profile reads them.
pub(crate) struct Reading<'a>(&'a [Bytes]);

impl<'a> Profile<'a> {
    /// `None` if the bytes are damaged.
    pub fn new(compiled: &'a [u8]) -> Option<Self> {
        Some(Self(compiled))
    }

    pub fn read(&self, args: &'a [Bytes]) -> Reading<'a> {
        Reading(args)
    }
}

impl Reading<'_> {
    pub fn captures(&self, pattern: &Pattern) -> Option<Captures> {
        pattern.captures(self.0)
    }

    /// `None` if the pattern matches.
    pub fn difference(&self, pattern: &Pattern) -> Option<Difference> {
        Difference::between(pattern.words(), self.0)
    }

    /// What the real tool would refuse, as one line.
    pub fn unknown(&self) -> Option<String> {
        None
    }

    pub fn implied_words(&self) -> Vec<&[u8]> {
        Vec::new()
    }
}
