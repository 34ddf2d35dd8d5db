//! A stubbed function or builtin is a call like any other, and cannot be missed in silence.

mod calls;
mod missed;
mod originals;
mod zsh;

use crate::support::{Outcome, Scratch};

const CONFIRM: &str = r#"{"functions": ["confirm"], "commands": {"confirm": {"...": "fake\n"}}}"#;
const DEFINE: &str = "confirm() { echo real; }";

/// Runs a script in a Bash that has started a sandbox.
fn started(script: &str) -> Outcome {
    started_in(&Scratch::new(), script)
}

fn started_in(t: &Scratch, script: &str) -> Outcome {
    t.bash(&format!("eval \"$(cmdshim start)\"\n{script}"))
}

/// A folder with the fixture `f.json` and the script `s.sh`.
fn with(fixture: &str, script: &str) -> Scratch {
    let t = Scratch::new();
    t.write("f.json", fixture).write("s.sh", script);
    t
}

fn run(t: &Scratch) -> Outcome {
    t.bash("cmdshim run -f f.json --log log -- bash s.sh")
}
