//! Bytes and signals.

use serde_json::json;

use crate::rules::{calls, fixture, tool};
use crate::support::Scratch;

/// A call that waits catches SIGPROF, last of all. Without `/proc`, there is only time to go by.
const UNTIL_WAITING: &str = "if test -d /proc/$!; then until grep -q 'SigCgt.*[4-7]......$' /proc/$!/status; do sleep 0.01; done; else sleep 2; fi";

fn with_body(length: usize) -> Scratch {
    let mut t = Scratch::new();
    t.write("body", "a".repeat(length));
    t.start(&fixture(json!([{ "stdout_file": "body" }])));
    t
}

#[test]
fn parallel_answers_into_one_file_lose_no_byte() {
    let t = with_body(200_000);
    t.bash("{ for _ in $(seq 40); do tool & done; wait; } >out").success();
    assert_eq!(t.read("out").len(), 40 * 200_000);
}

#[test]
fn a_body_that_is_rewritten_after_the_call_does_not_change_what_was_sent() {
    // The reader leaves the end in the pipe until the call is over and the file is overwritten in place.
    let script =
        "mkfifo over; { tool; tr a b <body >new; dd if=new of=body conv=notrunc 2>/dev/null; echo >over; } |
        { dd bs=1 count=150000 2>/dev/null; cat over >/dev/null; cat; }";
    with_body(160_000).bash(script).success().stdout_bytes("a".repeat(160_000));
}

#[test]
fn a_call_that_is_killed_as_it_waits_is_logged_with_its_signal() {
    for (response, signal, status) in [
        (json!({ "delay": "1h" }), "TERM", 143),
        (json!({ "hang": true }), "HUP", 129),
        (json!({ "stream": ["a", { "delay": "1h" }] }), "USR1", 128 + nix::libc::SIGUSR1),
    ] {
        let t = tool(json!([response]));
        let script = format!(r#"tool & {UNTIL_WAITING}; kill -{signal} $!; wait $!"#);
        t.bash(&script).code(status);
        assert_eq!(json!([calls(&t)[0]["exit"], calls(&t)[0]["signal"]]), json!([null, signal]));
    }
}

#[test]
fn a_delay_is_logged_as_a_success_only_once_it_is_over() {
    let t = tool(json!({ "long": { "delay": "1h" }, "short": { "delay": "1ms" } }));
    t.bash(r#"tool long & until test -s "$CMDSHIM_DIR/calls.jsonl"; do sleep 0.01; done; kill -9 $!; tool short"#).success();
    assert_eq!(calls(&t).iter().map(|call| &call["exit"]).collect::<Vec<_>>(), [&json!(null), &json!(0)]);
}

#[test]
fn an_ignored_signal_does_not_end_a_delay() {
    let t = tool(json!([{ "delay": "300ms", "stdout": "done" }]));
    t.bash(r#"trap '' HUP; tool & until test -s "$CMDSHIM_DIR/calls.jsonl"; do sleep 0.01; done; kill -HUP $! || true; wait $!"#)
        .success()
        .stdout("done");
}
