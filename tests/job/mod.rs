//! `cmdshim job`: the steps of a GitHub Actions job.

mod errors;
mod expressions;
mod lines;
mod own;
mod secrets;
mod steps;

use serde_json::Value;

use crate::support::{Outcome, Scratch};

/// A folder with `ci.yml`, and a fixture in which `zork` takes any call.
fn workflow(text: &str) -> Scratch {
    let t = Scratch::new();
    t.write("ci.yml", text).write("f.json", r#"{ "commands": { "zork": { "...": "stub\n" } } }"#);
    t.install("zork", "echo REAL");
    t
}

/// A workflow whose one job, `j`, has these steps. The first is on line 4.
fn steps(steps: &str) -> Scratch {
    workflow(&format!("jobs:\n  j:\n    steps:\n{}", steps.trim_start_matches('\n')))
}

fn job(t: &Scratch, flags: &str) -> Outcome {
    t.bash(&format!("cmdshim run -f f.json -- cmdshim job ci.yml j {flags}"))
}

fn outputs(t: &Scratch) -> Value {
    serde_json::from_str(&t.read("out.json")).unwrap()
}
