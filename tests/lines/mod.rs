//! The line that made a call, and the lines that ran.

mod behaviour;
mod coverage;
mod places;
mod reports;

use crate::support::{Outcome, Scratch};

/// A folder with a script, and a fixture that answers any call to `zork`.
fn with_script(script: &str) -> Scratch {
    let t = Scratch::new();
    t.write("f.json", r#"{ "commands": { "zork": { "...": "" } } }"#).write("s.sh", script);
    t
}

/// `line` has the flags, `--` and CMD.
fn run(t: &Scratch, line: &str) -> Outcome {
    t.bash(&format!("cmdshim run -f f.json --log log {line}"))
}

/// Each call's frames, as in `lib.sh:2 s.sh:7`.
fn places(t: &Scratch) -> Vec<String> {
    let show = |frame: &serde_json::Value| format!("{}:{}", frame["file"].as_str().unwrap(), frame["line"]);
    let frames =
        |call: &serde_json::Value| call["at"].as_array().into_iter().flatten().map(show).collect::<Vec<_>>();
    t.read_lines("log").iter().map(|call| frames(call).join(" ")).collect()
}
