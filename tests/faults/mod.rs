//! Nothing is lost under load, kills, a failing machine or outsized input.
//!
//! Quick by default. `CMDSHIM_LONG=1 cargo test --test runs faults::` runs the full sizes.

mod bytes;
mod crowd;
mod kills;
mod limits;
mod machine;

use crate::support::Scratch;
use proptest::test_runner::{Config, RngSeed, TestRunner};

fn size(quick: u32, full: u32) -> u32 {
    if crate::support::long() { full } else { quick }
}

/// A source of random cases that are the same on every run.
fn seeded(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..Config::default()
    })
}

/// Each call of `tool` prints its place in a cycle of three, its count, and a counter in the state.
const COUNTER: &str = r#"{"state": {"n": "1"}, "commands": {"tool": [{"then": "cycle", "sequence": [
    {"stdout": "1 {{ count }} {{ state.n }}\n", "set": {"n": "{{ state.n | int + 1 }}"}, "template": true},
    {"stdout": "2 {{ count }} {{ state.n }}\n", "set": {"n": "{{ state.n | int + 1 }}"}, "template": true},
    {"stdout": "0 {{ count }} {{ state.n }}\n", "set": {"n": "{{ state.n | int + 1 }}"}, "template": true}
]}]}}"#;

/// Checks that a [`COUNTER`] sandbox can be read, and that its next answer follows from its log.
#[track_caller]
fn counters_agree_with_the_log(t: &Scratch) {
    let output = t.bash("cmdshim calls --count; tool");
    let log = t.log();
    let n = log.len();
    output.success().stdout(format!("{}\n{} {n} {n}\n", n - 1, n % 3));
    for (call, seq) in log.iter().zip(1..) {
        assert_eq!(call["seq"], seq);
    }
}
