//! What goes wrong is remembered until a reset.

use crate::support::Scratch;
use crate::trust::{guarded, no_check_passes};

/// Each leaves the way open to the real command, and names the shim `$s`.
const TAMPERINGS: [(&str, &str); 5] = [
    ("rm -f $s", "was removed"),
    ("rm -r ${s%/*}", "was removed"),
    ("chmod a-x $s", "was changed"),
    ("ln -sf $(PATH=${PATH#*:} command -v tool) $s", "was replaced"),
    ("chmod u+w $s; printf '#!/bin/sh\necho real\n' >$s", "was changed"),
];

#[test]
fn a_shim_that_was_tampered_with_fails_every_check_whatever_is_stubbed_later() {
    for (tampering, cause) in TAMPERINGS {
        let t = guarded();
        t.bash(&format!("s=$CMDSHIM_DIR/bin/tool; {tampering}; env tool delete")).success().stdout("real\n");
        no_check_passes(&t, cause);
        t.bash("cmdshim stub other; cmdshim load fixture.json; cmdshim unstub tool").success();
        no_check_passes(&t, cause);
    }
}

#[test]
fn a_reset_mends_the_shims_and_forgets_the_fault() {
    for (tampering, _) in TAMPERINGS.iter().filter(|(_, cause)| *cause != "was replaced") {
        guarded()
            .bash(&format!("s=$CMDSHIM_DIR/bin/tool; {tampering}; cmdshim reset; tool; cmdshim verify"))
            .success()
            .stdout("stub\n");
    }
}

#[test]
fn a_reset_neither_deletes_nor_forgives_a_file_in_a_shims_place() {
    let t = guarded();
    t.bash(r#"s=$CMDSHIM_DIR/bin/tool; rm -f "$s"; echo mine >"$s"; cmdshim reset"#)
        .code(2)
        .stderr_has("bin/tool");
    assert_eq!(t.read(t.sandbox().join("bin/tool")), "mine\n");
    no_check_passes(&t, "was replaced");
}

#[test]
#[cfg(target_os = "linux")]
fn a_shim_that_was_put_right_again_still_fails_every_check() {
    for (away, back) in [
        ("mv $s aside", "mv aside $s"),
        ("chmod a-x $s", "chmod a+x $s"),
        ("mv ${s%/*} aside", "mv aside ${s%/*}"),
        ("mv $CMDSHIM_DIR aside", "mv aside $CMDSHIM_DIR"),
    ] {
        let t = guarded();
        // Older kernels keep a file's times only to the nearest tick.
        let script = format!("s=$CMDSHIM_DIR/bin/tool; {away}; env tool delete; sleep 0.02; {back}");
        t.bash(&script).success().stdout("real\n");
        no_check_passes(&t, "may have reached the real command");
    }
}

#[test]
fn a_file_beside_the_shims_and_a_copy_of_one_are_no_fault() {
    guarded()
        .bash(r#"touch "$CMDSHIM_DIR"/{bin/,}mine; cp "$(command -v tool)" unused; tool; cmdshim verify"#)
        .success();
}

#[test]
fn a_log_that_was_edited_to_the_same_length_fails_every_check() {
    let t = guarded();
    t.bash(r#"tool launch; sed -i.old s/launch/delete/ "$CMDSHIM_DIR/calls.jsonl""#).success();
    no_check_passes(&t, "was replaced");
    t.bash("cmdshim reset; tool; cmdshim verify").success();
}

#[test]
fn unstub_does_not_forgive_too_many_calls() {
    let t = guarded();
    t.bash("tool delete x || true; cmdshim unstub tool; cmdshim stub tool").success();
    t.cmdshim(["verify"]).code(1).stderr_has("tool delete x").stderr_has("fixture.json:1");
    // The log is whole, so it can still prove things.
    t.bash("cmdshim assert tool 'delete x' --times 1; cmdshim reset; cmdshim verify").success();
}

#[test]
fn unstub_withdraws_a_rule_that_was_not_broken() {
    guarded().bash("cmdshim stub tool a --times 2; tool a; cmdshim unstub tool; cmdshim verify").success();
}

/// Leaves `tool` reading a pipe as `$!`, and the pipe open on descriptor 9.
const READING: &str = r#"cmdshim stub tool --read-stdin; mkfifo pipe; tool <pipe & exec 9>pipe
    until [ "$(ls "$CMDSHIM_DIR/cmdshim.marks")" ]; do sleep 0.01; done"#;

#[test]
fn a_call_killed_outright_while_it_reads_stdin_fails_every_check() {
    let t = guarded();
    t.bash(&format!("{READING}; kill -KILL $!; wait $! || true")).success();
    no_check_passes(&t, "a call to tool started");
    t.bash("cmdshim reset; cmdshim verify").success();
}

#[test]
fn a_call_ended_by_a_signal_while_it_reads_stdin_is_logged_and_counted() {
    for (signal, status) in [("TERM", "143\n"), ("HUP", "129\n")] {
        let t = guarded();
        let reading = READING.replace("--read-stdin", "--read-stdin --times 1 --file made=x");
        t.bash(&format!("{reading}; kill -{signal} $!; wait $! || echo $?")).success().stdout(status);
        t.bash("cmdshim assert tool --times 1; cmdshim verify; test ! -e made").success();
        assert_eq!(t.log()[0]["signal"], signal);
        t.cmdshim(["assert", "tool", "--stdin", "x", "--never"]).code(2).stderr_has("is not logged");
    }
}

#[test]
fn a_call_ended_before_its_stdin_could_choose_a_rule_is_a_failed_call() {
    let t = guarded();
    let reading = READING.replace("--read-stdin", "--stdin-contains prod --times 0");
    t.bash(&format!("{reading}; kill $!; wait $! || echo $?")).success().stdout("143\n");
    t.bash("cmdshim assert tool --times 1").success();
    t.cmdshim(["verify"]).code(1).stderr_has("a signal ended it");
}

#[test]
fn a_call_that_is_still_reading_stdin_holds_up_only_the_checks_that_it_could_change() {
    let script = format!(
        "cmdshim stub other; other; {READING}
        cmdshim assert other --times 1
        cmdshim assert tool --never || echo $?
        cmdshim verify || echo $?
        exec 9>&-; wait; cmdshim assert tool --times 1; cmdshim verify"
    );
    guarded().bash(&script).success().stdout("2\n1\n").stderr_has("end of its stdin");
}

#[test]
fn a_call_killed_while_it_waits_for_the_lock_fails_every_check() {
    let t = guarded();
    let ledger = std::fs::File::open(t.sandbox().join("cmdshim.ledger")).unwrap();
    ledger.lock().unwrap();
    let script = r#"tool & until [ "$(ls "$CMDSHIM_DIR/cmdshim.marks")" ]; do sleep 0.01; done
        kill -9 $!; wait $! || true"#;
    t.bash(script).success();
    ledger.unlock().unwrap();
    no_check_passes(&t, "a call to tool started");
}

#[test]
fn a_call_with_no_descriptor_or_file_size_to_spare_fails_every_check() {
    for limit in ["ulimit -n 4", "ulimit -n 5", "ulimit -f 0", "trap '' XFSZ; ulimit -f 0"] {
        let t = guarded();
        t.bash(&format!("(ulimit -c 0; {limit}; exec tool delete) || true")).success().stdout("");
        no_check_passes(&t, "could not be logged");
    }
}

#[test]
fn a_call_under_a_limit_that_it_does_not_reach_is_no_fault() {
    guarded().bash("(ulimit -f 100000; tool); cmdshim verify").success().stdout("stub\n");
}

#[test]
fn a_run_fails_for_a_fault_that_its_script_hid() {
    let t = Scratch::new();
    t.write("f.json", crate::trust::FORBIDDEN).install("tool", "echo real");
    t.bash(r#"cmdshim run -f f.json -- sh -c 'rm -f "$(command -v tool)"; env tool delete; cmdshim stub b'"#)
        .code(125)
        .stderr_has("was removed");
}
