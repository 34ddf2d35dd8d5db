//! The Rust API: a thin, typed front on the same engine that the command line drives.

mod assertions;
mod callbacks;
mod commands;
mod conditions;
mod guard;
mod json;
mod matcher;
mod rerun;
mod response;
mod sandbox;
mod stub;
mod sweep;
mod verification;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::conditions::Conditions;
pub use self::matcher::{Args, Matcher};
pub use self::response::Response;
pub use self::sandbox::Sandbox;
pub use self::stub::Stub;
pub use self::sweep::Sweep;
pub use crate::rule::Cause;
use crate::rule::Origin;
pub use crate::sweep::{Fault, Format, SweepReport, SweepRun, Verdict};

/// What a test's closure returns, so that `?` takes any error.
type TestResult<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The line of the user's code that called into the API.
#[track_caller]
fn caller() -> Origin {
    let location = std::panic::Location::caller();
    Origin(format!("{}:{}", location.file(), location.line()))
}

/// A test that has panicked still needs its sandbox removed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
