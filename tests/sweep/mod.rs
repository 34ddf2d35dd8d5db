//! `cmdshim sweep`, through the real binary.

mod causes;
mod ci;
mod faults;
mod folders;
mod processes;
mod reports;
mod verdicts;

use crate::support::{Outcome, Scratch, json_lines};
use serde_json::Value;

/// Three commands that answer any call.
const ANYTHING: &str = r#"{"commands": {"a": {"...": "one\n"}, "b": {"...": "two\n"}, "c": {"...": ""}}}"#;

/// A folder with `f.json`, and a Bash script `s.sh`.
fn project(fixture: &str, script: &str) -> Scratch {
    let t = Scratch::new();
    t.write("f.json", fixture).executable("s.sh", &format!("#!/usr/bin/env bash\n{script}\n"));
    t
}

/// The same, with a script whose lines cannot be known.
fn project_without_lines(fixture: &str, script: &str) -> Scratch {
    let t = Scratch::new();
    t.write("f.json", fixture).write("code", script);
    t.executable("s.sh", "#!/bin/sh\nexec bash -c \"$(cat code)\" s.sh \"$@\"\n");
    t
}

/// Also checks that the sweep left nothing in the temporary folder.
#[track_caller]
fn sweep(t: &Scratch, flags: &[&str]) -> Outcome {
    let outcome = t.cmdshim([&["sweep", "-f", "f.json"], flags, &["--", "./s.sh"]].concat());
    t.bash(r#"ls "$TMPDIR" | grep -E '^cmdshim-[[:alnum:]]{6}$' || true"#).stdout("");
    outcome
}

#[track_caller]
fn runs(t: &Scratch, flags: &[&str], status: i32) -> Vec<Value> {
    json_lines(&sweep(t, &[flags, &["--json"]].concat()).code(status).out())
}

/// The verdicts of a sweep that has to end with this status, with spaces between.
#[track_caller]
fn verdicts(t: &Scratch, flags: &[&str], status: i32) -> String {
    runs(t, flags, status).iter().map(|run| run["verdict"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}
