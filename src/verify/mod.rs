//! Rules and log in, a verdict out. A verdict is data; `report` turns it into text.
//!
//! Every check starts at the [`Gate`].

mod assertion;
mod excerpt;
#[cfg(feature = "cli")]
mod explain;
mod gate;
#[cfg(feature = "cli")]
mod listing;
mod loophole;
mod order;
#[cfg(feature = "cli")]
mod plan;
mod query;
mod report;
#[cfg(feature = "cli")]
mod scopes;
mod snapshot;
mod verdict;

pub(crate) use self::assertion::{Assertion, Refutation};
pub(crate) use self::excerpt::Excerpt;
#[cfg(feature = "cli")]
pub(crate) use self::explain::explain;
pub(crate) use self::gate::Gate;
pub(crate) use self::query::Query;
pub(crate) use self::snapshot::{SnapshotFile, Speller, is_updating};
pub(crate) use self::verdict::Verdict;
#[cfg(feature = "cli")]
pub(crate) use self::{
    listing::each_saved,
    plan::Unstubbed,
    scopes::{Due, Part, end_scopes, verify_scopes},
};
