//! Black-box tests of what rules can see and what responses can do.

mod bans;
mod check;
mod data;
mod files;
mod forward;
mod front_ends;
mod inputs;
mod nth;
mod placeholders;
mod processes;
mod recipes;
mod schema;
mod scripts;
mod state;

use crate::support::Scratch;
use serde_json::{Value, json};

/// A sandbox with one command, `tool`, which has these rules.
#[track_caller]
fn tool(rules: Value) -> Scratch {
    Scratch::stubbing(&fixture(rules))
}

fn fixture(rules: Value) -> String {
    json!({ "commands": { "tool": rules } }).to_string()
}

/// Checks that the script's last call is not answered, and that `verify` says why too.
#[track_caller]
fn unanswered(t: &Scratch, script: &str, cause: &str) {
    t.cmdshim(["reset"]).success();
    t.bash(script).code(125).stderr_has(cause);
    t.cmdshim(["verify"]).code(1).stderr_has(cause);
}

/// Checks that a fixture with this one rule is refused.
#[track_caller]
fn refused(rule: Value, cause: &str) {
    Scratch::new()
        .write("f.json", fixture(json!([rule])))
        .cmdshim(["check", "f.json"])
        .code(2)
        .stderr_has(cause);
}

/// The log, with the outcomes that were known late.
#[track_caller]
fn calls(t: &Scratch) -> Vec<Value> {
    crate::support::json_lines(&t.cmdshim(["calls", "--json"]).success().out())
}
