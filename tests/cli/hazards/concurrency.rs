//! Calls and sandboxes at the same time.

use std::thread;

use serde_json::json;

use crate::cli::{fixture, tool};
use crate::support::Scratch;

#[test]
fn parallel_calls_each_get_their_own_sequence_entry() {
    let entries: Vec<_> = (1..=64).map(|n| json!({"stdout": format!("{n}\n")})).collect();
    let t = tool(&json!({"": entries}).to_string());
    t.bash("for _ in {1..64}; do tool & done | sort -n | diff - <(seq 64); cmdshim verify --strict")
        .success();
}

#[test]
fn long_lines_from_parallel_writers_are_not_torn() {
    let t = tool("[{}]");
    t.bash(
        r#"for w in {1..8}; do
             (long=$(head -c 100000 /dev/zero | tr '\0' $w); for _ in {1..5}; do tool $w $long $long; done) &
           done; wait"#,
    )
    .success();
    let log = t.log();
    assert_eq!(log.len(), 40);
    for (call, seq) in log.iter().zip(1..) {
        let writer = call["args"][0].as_str().unwrap();
        let long = writer.repeat(100_000);
        assert_eq!(call["seq"], seq);
        assert!(call["args"] == json!([writer, long, long]), "call {seq} is torn");
    }
}

#[test]
fn two_sandboxes_stub_one_name_without_crossover() {
    let [a, b] = ["a", "b"].map(|answer| tool(&json!({"": answer}).to_string()));
    thread::scope(|scope| {
        for (mine, other, answer) in [(&a, &b, "a"), (&b, &a, "b")] {
            // Even an environment that names the other sandbox does not mislead the shim.
            let script = format!("for _ in {{1..30}}; do CMDSHIM_DIR={:?} tool; done", other.sandbox());
            scope.spawn(move || {
                mine.bash(&script).success().stdout(answer.repeat(30));
            });
        }
    });
    assert_eq!((a.log().len(), b.log().len()), (30, 30));
}

#[test]
fn a_new_stub_is_never_a_busy_executable() {
    thread::scope(|scope| {
        for _ in 0..16 {
            scope.spawn(|| {
                for _ in 0..5 {
                    let t = tool(r#"{"": "ran"}"#);
                    t.run(&mut t.command("tool")).success().stdout("ran");
                }
            });
        }
    });
}

#[test]
fn assert_wait_sees_a_call_made_after_the_script_ended() {
    let t = tool(r#"{"late": ""}"#);
    t.bash(
        "mkfifo go; sh -c '(cat go; sleep 0.2; tool late) &'
         cmdshim assert tool --never
         cmdshim assert tool late --wait 60s & : >go; wait $!",
    )
    .success();
}

#[test]
fn a_call_racing_stop_recreates_nothing() {
    let t = Scratch::new();
    t.write("f.json", fixture(r#"{"a": {"set": {"k": "v"}}, "b": {"run": "true"}}"#));
    t.bash(
        r#"for _ in {1..10}; do
             eval "$(cmdshim start -f f.json)"
             for arg in a b a b; do while "$CMDSHIM_DIR/bin/tool" $arg; do :; done & done
             cmdshim assert tool --at-least 4 --wait 60s
             eval "$(cmdshim stop)"; wait
           done; ls -A "$TMPDIR""#,
    )
    .success()
    .stdout("")
    .lacks("panicked");
}
