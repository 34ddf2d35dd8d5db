//! Expected numbers of calls.

use std::fmt;
use std::ops::{RangeFrom, RangeInclusive, RangeToInclusive};

use serde::{Deserialize, Serialize};

use crate::text::count;

/// An expected number of calls, made from a number or a range: `2`, `1..`, `..=3`, `1..=3`.
///
/// ```
/// use cmdshim::Times;
///
/// assert_eq!(Times::from(2).to_string(), "2 calls");
/// assert_eq!(Times::from(1..).to_string(), "at least 1 call");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Times {
    pub(crate) min: u64,
    pub(crate) max: Option<u64>,
}

impl Times {
    pub(crate) const AT_LEAST_ONCE: Self = Self { min: 1, max: None };

    pub(crate) fn exactly(n: u64) -> Self {
        Self { min: n, max: Some(n) }
    }

    pub(crate) fn allows(self, n: u64) -> bool {
        n >= self.min && self.max.is_none_or(|max| n <= max)
    }
}

impl From<u64> for Times {
    fn from(n: u64) -> Self {
        Self::exactly(n)
    }
}

impl From<RangeFrom<u64>> for Times {
    fn from(range: RangeFrom<u64>) -> Self {
        Self { min: range.start, max: None }
    }
}

impl From<RangeToInclusive<u64>> for Times {
    fn from(range: RangeToInclusive<u64>) -> Self {
        Self { min: 0, max: Some(range.end) }
    }
}

impl From<RangeInclusive<u64>> for Times {
    fn from(range: RangeInclusive<u64>) -> Self {
        Self { min: *range.start(), max: Some(*range.end()) }
    }
}

impl fmt::Display for Times {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.min, self.max) {
            (_, Some(0)) => f.write_str("no calls"),
            (min, None) => write!(f, "at least {}", count(min, "call")),
            (min, Some(max)) if min == max => f.write_str(&count(max, "call")),
            (0, Some(max)) => write!(f, "at most {}", count(max, "call")),
            (min, Some(max)) => write!(f, "{min} to {max} calls"),
        }
    }
}
