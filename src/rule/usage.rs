//! What a script does with a call's status and output, as its source tells.

use serde::Serialize;

/// Why a script loses the status of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Cause {
    /// The call is not last in a pipeline, and `pipefail` is off.
    Pipeline,
    /// `local`, `export` or `declare` gives its own status.
    Declaration,
    /// `$(...)` is an argument, or the list of a `for`.
    Argument,
    /// `set -e` does not hold inside `$(...)`.
    Substitution,
    /// `set -e` does not hold before `&&`, nor in a function that `if`, `&&` or `||` tests.
    Condition,
    /// Nothing waits for the status of a job, or of `<(...)`.
    Background,
    /// `set -e` is off, and nothing tests the status.
    Unchecked,
}

/// What becomes of the status of a call that fails.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the source tells, and `cli` reads it"))]
pub(crate) enum Fate {
    /// The script tests it.
    Tested,
    /// It ends the script.
    Stops,
    Lost(Cause),
    Unknown,
}

/// How the command that made a call is used.
#[derive(Clone, Debug)]
pub(crate) struct Usage {
    /// Tells apart the commands that begin on one line. It means nothing outside one sweep.
    pub command: usize,
    pub fate: Fate,
    /// The frame of the call's `at` in which the fate is decided.
    pub decided_in: usize,
    /// Whether a status that is no longer hidden would end the script, or be tested.
    pub is_checked_beyond: bool,
    pub is_output_read: bool,
    /// Its output is only a part of a message, as in `log "removing $(docker inspect ...)"`.
    pub is_output_logged: bool,
    /// The source text of each frame after the first.
    pub callers: Vec<String>,
    /// The script uses `$$` or `$RANDOM`, so a long number may differ from run to run.
    pub has_chance_numbers: bool,
    /// It has the comment `cmdshim: may-fail`.
    pub may_fail: bool,
    /// It is in a branch that ends in a failure, as the alert in `{ alert; exit 1; }` is.
    pub gives_up: bool,
    /// It is in a function that no line calls.
    pub is_in_trap: bool,
    pub is_in_background: bool,
    pub is_in_pipeline: bool,
    /// Its stdin is the output of the command before it.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub is_piped_into: bool,
}
