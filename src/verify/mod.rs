//! Rules and log in, a verdict out. A verdict is data; `report` turns it into text.

mod assertion;
mod excerpt;
mod explain;
mod loophole;
mod order;
pub(crate) mod plan;
mod query;
mod report;
mod snapshot;
mod verdict;

pub(crate) use self::assertion::{Assertion, Refutation};
pub(crate) use self::excerpt::Excerpt;
pub(crate) use self::explain::explain;
pub(crate) use self::loophole::require_plausible_name;
pub(crate) use self::query::{Finder, Query};
pub(crate) use self::snapshot::SnapshotFile;
pub(crate) use self::verdict::{Verdict, Verification};
