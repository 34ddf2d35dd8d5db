//! Calls that come back from a wrapper.
//!
//! What a version manager puts on `PATH` is often a wrapper, which searches `PATH` again for the tool
//! and so finds the shim. That is still the same call. It meets no rule and is not logged twice, but
//! goes on to the next program of its name.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::process::parent_id;
use std::path::{Path, PathBuf};
use std::process::{self, Command};

use super::{Invocation, child, respond, variable};
use crate::rule::{Bytes, Outcome};
use crate::sandbox::{Dir, Ledger, search_path};
use crate::terminal;

/// `PID:COUNT:HASH:PATH`: a shim, the number of its arguments, its call, and the program that it ran.
const VARIABLE: &str = "CMDSHIM_REAL";

/// Lets a shim know `call` again, should the `real` program hand it back.
pub(super) fn tag(command: &mut Command, call: &Invocation, real: &Path) {
    let hash = fingerprint(&call.command, &call.args);
    let mut tag = OsString::from(format!("{}:{}:{hash}:", process::id(), call.args.len()));
    tag.push(real);
    command.env(VARIABLE, tag);
}

/// Runs the next program on `PATH`, if this call has come back and there is one.
pub(super) fn pass_on(dir: &Dir, command: &str, args: &[Bytes]) -> Option<Outcome> {
    let wrapper = sender(command, args)?;
    let ledger = Box::leak(Box::new(Ledger::open(dir).ok()?));
    let rules = ledger.lock().ok()?.rules().ok()?;
    let next = next_program(command, &rules.search_path().ok()?.unrestricted(), wrapper.as_path())?;
    let call = Invocation::new(ledger, command, args.to_vec(), Some(next.into()));
    let ended = child::real_command(&call, &rules).and_then(|real| respond::finish(&call, real));
    // The usual way logs a failure, which this one cannot.
    ended.inspect_err(|stop| terminal::warn(&stop.error)).ok()
}

/// The program that handed this call back. It may put arguments in front only if it has also given
/// its process to this one: otherwise it is a tool, such as `make`, that calls itself.
fn sender(command: &str, args: &[Bytes]) -> Option<Bytes> {
    let tag = variable(VARIABLE)?;
    let mut fields = tag.splitn(4, |byte| *byte == b':');
    let mut number = || str::from_utf8(fields.next()?).ok()?.parse::<u64>().ok();
    let (shim, count, hash) = (number()?, number()?, number()?);
    let added = args.len().checked_sub(count as usize)?;
    let is_same = fingerprint(command, &args[added..]) == hash;
    fields.next().filter(|_| is_same && (added == 0 || shim == u64::from(parent_id()))).map(Bytes::from)
}

fn fingerprint(command: &str, args: &[Bytes]) -> u64 {
    let mut hasher = DefaultHasher::new();
    (command, std::env::current_dir().ok()).hash(&mut hasher);
    args.iter().for_each(|arg| arg[..].hash(&mut hasher));
    hasher.finish()
}

/// The first after `wrapper`; or the first of all, if the wrapper has taken itself off `path`.
fn next_program(command: &str, path: &OsString, wrapper: &Path) -> Option<PathBuf> {
    let mut programs = Vec::from_iter(search_path::find_all_real(command, path));
    let is_wrapper = |program: &PathBuf| program.canonicalize().ok() == wrapper.canonicalize().ok();
    programs.drain(..programs.iter().position(is_wrapper).unwrap_or(0));
    programs.into_iter().find(|program| !is_wrapper(program))
}
