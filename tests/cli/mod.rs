//! Black-box tests of the binary, as the CLI and as a shim.

mod assertions;
mod conditions;
mod editing;
mod fixtures;
mod hazards;
mod inspection;
mod isolation;
mod log;
mod passthrough;
mod patterns;
mod refusals;
mod reports;
mod responses;
mod run;
mod sequences;
mod start;
mod templates;

use crate::support::Scratch;

/// A sandbox with one command, `tool`, which has these rules.
#[track_caller]
fn tool(rules: &str) -> Scratch {
    Scratch::stubbing(&fixture(rules))
}

/// A fixture that gives `tool` these rules.
fn fixture(rules: &str) -> String {
    format!(r#"{{"commands": {{"tool": {rules}}}}}"#)
}

/// Checks that the script's last call is unanswered, and that the shim, the log and `verify` say so.
#[track_caller]
fn unanswered(t: &Scratch, script: &str, cause: &str) {
    t.bash(script).code(125).stderr_has(cause);
    let call = t.log().pop().unwrap();
    assert!(call["error"].is_string(), "{call}");
    assert_eq!(call["exit"], 125, "{call}");
    t.cmdshim(["verify"]).code(1).stderr_has(cause);
}
