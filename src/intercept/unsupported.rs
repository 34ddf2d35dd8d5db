//! Interception where there is none. It never falls back to `PATH` alone.

use std::env::consts::{ARCH, OS};
use std::process::Command;

use super::Options;
use crate::error::{Error, Result};
use crate::process::Stop;
use crate::rule::Outcome;
use crate::sandbox::Dir;

pub(super) fn check() -> Result<()> {
    Err(refusal())
}

pub(super) fn supervise(_: &Dir, _: &Options, _: &mut Command) -> Result<Outcome, Stop> {
    Err(refusal().into())
}

fn refusal() -> Error {
    Error::new(format!("cannot intercept: it needs Linux on x86_64 or aarch64, and this is {OS} on {ARCH}"))
}
