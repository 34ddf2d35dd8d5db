//! Runs a real command and keeps what it did, for `record`.

use super::Invocation;
use super::failure::Stop;
use crate::error::Error;
use crate::rule::{Call, Outcome};
use crate::sandbox::Rules;

pub(super) fn run(_call: &Invocation, _entry: &Call, _rules: &Rules) -> Result<Outcome, Stop> {
    Err(Error::new("recording is not built yet").into())
}
