//! Black-box tests of assertions, snapshots and reports: above all, that none passes without proof.

mod contents;
mod example;
mod hints;
mod limits;
mod options;
mod secrets;
mod snapshots;

use crate::support::Scratch;

/// A sandbox in which `tool` answers every call, after these commands have run in it.
#[track_caller]
fn after(script: &str) -> Scratch {
    let t = Scratch::stubbing(r#"{"commands": {"tool": [{}]}}"#);
    t.bash(script).success();
    t
}

/// Checks the status of each `cmdshim` command.
#[track_caller]
fn statuses(t: &Scratch, cases: &[(&str, i32)]) {
    for (line, code) in cases {
        t.bash(&format!("cmdshim {line}")).code(*code);
    }
}

/// It has the shape of a GitHub token, and is put together here so that no scanner takes it for one.
fn token() -> String {
    format!("gh{}_{}", 'p', "Qx7Lm2Vb9Kd4Rt6Yw1Zn8Hs3Jf5Gc0PaEu2o")
}
