#![doc = include_str!("../docs/rust.md")]

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
compile_error!("cmdshim runs only on Linux and macOS");

// These three serve all the others.
mod error;
mod terminal;
mod text;

// Each of these imports only from those above it, except that `script` asks `job` for a workflow's steps.
mod diff;

mod secrets;

mod files;

mod rule;

#[cfg(feature = "cli")]
mod script;

mod fixture;

mod sandbox;

mod process;

mod lines;

mod functions;

#[cfg(feature = "cli")]
mod plan;

#[cfg(feature = "cli")]
mod scopes;

mod shim;

mod verify;

mod intercept;

mod sweep;

#[cfg(feature = "cli")]
mod record;

#[cfg(feature = "cli")]
mod job;

mod api;

mod entry;

#[cfg(feature = "cli")]
mod cli;

pub use crate::api::*;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use crate::cli::main as __cli;
pub use crate::error::{Error, Result};
pub use crate::rule::{Call, Frame, Then, Times};
