//! The Rust API: a thin, typed front on the same engine that the command line drives.

mod assertions;
mod callbacks;
mod json;
mod matcher;
mod rerun;
mod response;
mod sandbox;
mod stub;

pub use self::matcher::{Args, Matcher};
pub use self::response::Response;
pub use self::sandbox::Sandbox;
pub use self::stub::Stub;

use crate::rule::Origin;

/// The line of the user's code that called into the API.
#[track_caller]
fn caller() -> Origin {
    let location = std::panic::Location::caller();
    Origin(format!("{}:{}", location.file(), location.line()))
}
