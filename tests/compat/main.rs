//! Files written for version 1 keep their meaning.
//!
//! The samples in `v1/` stand for files in users' repositories. Add to them; never edit one to
//! make a test pass.

#[path = "../support/mod.rs"]
mod support;

use support::{REPO, Scratch};

/// A working folder that holds the samples.
fn samples() -> Scratch {
    let t = Scratch::new();
    t.run(t.command("cp").args(["-R", &format!("{REPO}/tests/compat/v1/."), "."])).success();
    t.install("plain", "echo the real command");
    t
}

#[test]
fn a_fixture_with_every_key_gives_the_same_answers() {
    let t = samples();
    t.bash("cmdshim run -f fixture.json -- bash calls.sh").success().stdout_bytes(t.read("calls.out"));
}
