//! A machine that lets cmdshim down. Each fault gives the right answer or a clear error.

use serde_json::json;

use crate::faults::{COUNTER, counters_agree_with_the_log};
use crate::support::Scratch;

/// Whether the test can have mounts of its own.
fn can_mount(t: &Scratch) -> bool {
    t.has(&["unshare", "mount"]) && t.can(r#"unshare -rm mount -t tmpfs none "$TMPDIR""#)
}

#[test]
fn on_a_full_disk_a_call_fails_loudly_and_earlier_lines_are_intact() {
    let t = Scratch::new();
    if !can_mount(&t) {
        return;
    }
    t.write("f.json", COUNTER).write(
        "script",
        r#"mount -t tmpfs -o size=1m none "$TMPDIR"
           eval "$(cmdshim start -f f.json)"
           tool; cp "$CMDSHIM_DIR/calls.jsonl" before
           cat /dev/zero >"$TMPDIR/filler" 2>/dev/null || true
           tool "$(seq 20000)" || echo "call: $?"
           cmdshim stub new --stdout "$(seq 20000)" || echo "stub: $?"
           cmdshim run -f f.json -- echo ran || echo "run: $?"
           cmp before "$CMDSHIM_DIR/calls.jsonl"
           rm "$TMPDIR/filler"
           cmdshim verify || echo "verify: $?"
           tool; command -v new || eval "$(cmdshim stop)"; ls -A "$TMPDIR""#,
    );
    let script = t.bash("unshare -rm bash -e script");
    script.success().stdout("1 1 1\ncall: 125\nstub: 2\nrun: 125\nverify: 1\n2 2 2\n");
    script.check(script.err().matches("No space left").count() == 3, "the cause each time");
}

#[test]
fn a_call_cut_short_by_a_file_size_limit_is_not_answered_and_fails_every_check() {
    let t = Scratch::stubbing(COUNTER);
    t.bash(r#"trap '' XFSZ; ulimit -f 64; tool "$(seq 20000)""#).code(125).stdout("").stderr_has("too large");
    for (check, code) in [("verify", 1), ("assert tool --never", 2)] {
        t.bash(&format!("cmdshim {check}")).code(code).stderr_has("could not be logged");
    }
    t.bash("tool; cmdshim reset; cmdshim verify").success().stdout("1 1 1\n");
    counters_agree_with_the_log(&t);
}

#[test]
fn output_that_cannot_be_written_is_an_error() {
    let t = Scratch::stubbing(COUNTER);
    if t.can("test -c /dev/full") {
        t.bash("tool >/dev/full").code(125).stderr_has("No space left");
        t.bash("cmdshim calls >/dev/full").code(2).stderr_has("No space left");
        t.bash("cmdshim start >/dev/full").code(2).stderr_has("No space left");
        t.bash("cmdshim assert tool --never 2>/dev/full").code(1);
    }
}

#[test]
fn a_read_only_sandbox_answers_no_call() {
    let t = Scratch::stubbing(COUNTER);
    if !can_mount(&t) {
        return;
    }
    let mount = "mount --bind $CMDSHIM_DIR $CMDSHIM_DIR; mount -o remount,bind,ro $CMDSHIM_DIR";
    for (line, code) in [("tool", 125), ("cmdshim stub new", 2), ("cmdshim reset", 2), ("cmdshim stop", 2)] {
        t.bash(&format!("unshare -rm sh -ec '{mount}; {line}'")).code(code).stderr_has("Read-only");
    }
    counters_agree_with_the_log(&t);
}

#[test]
fn closed_standard_descriptors_never_send_output_into_the_sandbox() {
    let t = Scratch::stubbing(COUNTER);
    for closed in ["<&-", ">&-", "2>&-", "<&- >&- 2>&-"] {
        t.bash(&format!(
            "set +e; for line in tool 'cmdshim calls' 'cmdshim assert tool --never' 'cmdshim stub echo'; do
               $line {closed}; test $? -le 2 -o $? = 125 || exit
             done"
        ))
        .success()
        .lacks("panicked");
        counters_agree_with_the_log(&t);
    }
    assert_eq!(t.log().len(), 8);
}

#[test]
fn a_closed_stdin_reads_as_empty() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": [{"read_stdin": true, "stdout": "ok"}]}}"#);
    t.bash("tool <&-").success().stdout("ok");
    assert_eq!(t.log()[0]["stdin"], json!(""));
}

#[test]
fn a_deleted_working_directory_stops_nothing() {
    let t = Scratch::stubbing(COUNTER);
    t.bash(
        r#"f=$PWD/fixture.json; mkdir gone; cd gone; rmdir ../gone
           tool; cmdshim stub new --stdout 'new '; new; cmdshim verify; cmdshim run -f "$f" -- tool"#,
    )
    .success()
    .stdout("1 1 1\nnew 1 1 1\n");
    assert_eq!(t.log().len(), 2);
}

#[test]
fn a_sandbox_of_another_format_version_is_refused_and_left_alone() {
    let t = Scratch::stubbing(COUNTER);
    // In every version the ledger starts with eight bytes of magic, and then the version.
    let path = t.sandbox().join("cmdshim.ledger");
    let mut ledger = std::fs::read(&path).unwrap();
    ledger[8] = 99;
    t.write(&path, &ledger);
    t.bash("tool").code(125).stdout("").stderr_has("version");
    for line in ["calls", "verify", "assert tool --never", "stub new", "load fixture.json", "reset", "stop"] {
        t.bash(&format!("cmdshim {line}")).code(2).stderr_has("version");
    }
    assert_eq!(std::fs::read(path).unwrap(), ledger);
}
