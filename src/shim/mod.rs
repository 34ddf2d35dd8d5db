//! One call: identify it, choose a rule, log it, respond.
//!
//! This is the hot path. It starts no thread, builds no argument parser, and reads only the
//! compiled rules that its call might match.

#[cfg(not(feature = "cli"))]
mod absent;
mod callback;
#[cfg(feature = "cli")]
pub(crate) mod capture;
mod child;
mod choose;
mod crash;
pub(crate) mod failure;
mod function;
mod invocation;
#[cfg(feature = "cli")]
mod plan;
pub(crate) mod redirect;
mod reply;
mod repository;
mod respond;
pub(crate) mod streams;
mod wrapper;

use std::env;
use std::sync::OnceLock;

#[cfg(not(feature = "cli"))]
use self::absent::{capture, plan};
pub(crate) use self::crash::report_crashes;
pub(crate) use self::invocation::Invocation;
pub(crate) use crate::process::FAILED;
use crate::rule::{Bytes, Outcome, command_line};
use crate::sandbox::{Dir, Ledger};

/// A variable of this process's environment.
pub(crate) fn variable(name: &str) -> Option<Bytes> {
    env::var_os(name).map(Bytes::from)
}

/// Answers the call, and says how the process should end.
pub(crate) fn run(dir: &Dir, command: &str, args: Vec<Bytes>, path: Option<Bytes>) -> Outcome {
    static LEDGER: OnceLock<Ledger> = OnceLock::new();
    streams::occupy_closed();
    report_crashes(FAILED, || LEDGER.get().map_or((), Ledger::note_crash));

    if let Some(outcome) = function::receive(dir, command).or_else(|| wrapper::pass_on(dir, command, &args)) {
        return outcome;
    }
    let line = |args: &[Bytes]| command_line(command, args);
    let mut call = match Ledger::open_for_call(dir, command) {
        Ok(ledger) => Invocation::new(LEDGER.get_or_init(|| ledger), command, args, path),
        Err(error) => return failure::unlogged(&line(&args), &error),
    };
    invocation::answer(&mut call).unwrap_or_else(|error| failure::unlogged(&line(&call.args), &error))
}
