//! Tests that would pass when they should not, and text that would be taken for more than text.

use serde_json::json;

use crate::cli::{fixture, tool, unanswered};
use crate::support::Scratch;

#[test]
fn a_swallowed_failure_still_fails_the_run_and_shows_the_near_miss() {
    let t = Scratch::new();
    t.write("f.json", fixture(r#"{"push origin main": ""}"#));
    t.bash("cmdshim run -f f.json -- sh -c 'tool push origin mian 2>/dev/null || true'")
        .code(125)
        .stderr_has("tool push origin mian")
        .stderr_has("tool push origin main")
        .stderr_has("f.json:1");
}

#[test]
fn a_check_on_a_mistyped_name_is_an_error() {
    let t = Scratch::stubbing(r#"{"commands": {"kubectl": {}}}"#);
    t.cmdshim(["assert", "kubctl", "--never"]).code(2).stderr_has("kubctl").stderr_has("kubectl");
}

#[test]
fn a_check_on_a_deleted_or_emptied_log_is_an_error() {
    for damage in ["rm", ": >"] {
        let t = tool("[{}]");
        t.bash(&format!(r#"tool; {damage} "$CMDSHIM_DIR/calls.jsonl""#)).success();
        t.bash("tool").code(125).stderr_has("calls.jsonl");
        for check in ["assert tool --never", "verify", "calls --count"] {
            t.bash(&format!("cmdshim {check}")).code(2).stderr_has("calls.jsonl");
        }
    }
}

#[test]
fn no_check_passes_while_a_shim_is_missing() {
    let t = tool("[{}]");
    t.bash(r#"rm "$CMDSHIM_DIR/bin/tool""#).success();
    for (check, code) in [("verify", 1), ("assert tool --never", 2)] {
        t.bash(&format!("cmdshim {check}")).code(code).stderr_has("bin/tool");
    }
    t.bash("cmdshim stub tool --stdout back; tool").success().stdout("back");
}

#[test]
fn a_run_whose_sandbox_was_deleted_fails() {
    Scratch::new().bash(r#"cmdshim run -- sh -c 'rm -r "$CMDSHIM_DIR"'"#).code(125);
}

#[test]
fn one_report_lists_every_unmet_count() {
    Scratch::stubbing(r#"{"commands": {"git": {"push": {"times": 1}}, "npm": {"publish": {"times": 2}}}}"#)
        .cmdshim(["verify"])
        .code(1)
        .stderr_has("git push")
        .stderr_has("npm publish");
}

#[test]
fn awkward_arguments_stay_distinct_in_matching_log_and_listing() {
    let calls: [&[&str]; 12] = [
        &["a b"],
        &["a", "b"],
        &[],
        &[""],
        &["", ""],
        &["a\nb"],
        &["'a b'"],
        &["\"a b\""],
        &["-n", "-e"],
        &["--"],
        &["*"],
        &["..."],
    ];
    let rules: Vec<_> = calls.iter().zip(0..).map(|(args, n)| json!({"args": args, "exit": n})).collect();
    let t = tool(&json!(rules).to_string());
    for (args, n) in calls.iter().zip(0..) {
        t.run(t.command("tool").args(*args)).code(n);
        t.cmdshim(["assert", "tool", "--times", "1", "--"].iter().chain(*args)).success();
    }
    // What `calls` prints is shell code that makes the same calls again.
    t.bash("cmdshim calls >again; bash again").code(11);
    let logged: Vec<_> = t.log().iter().map(|call| call["args"].clone()).collect();
    assert_eq!(json!(logged), json!(calls.repeat(2)));
}

#[test]
fn an_argument_is_never_evaluated() {
    let t = tool(
        r#"{"text <x>": {"stdout": "{{ x }}", "set": {"kept": "{{ x }}"}, "template": true},
            "state": {"stdout": "{{ state.kept }}", "template": true},
            "script <x>": {"run": "printf %s \"$CMDSHIM_ARG_x\""}}"#,
    );
    for text in ["$(touch ran)", "`touch ran`", "{{ 7*7 }}", "{% x", "\"'", "../x", "\x1b[31m"] {
        for args in [&["text", text][..], &["state"], &["script", text]] {
            t.run(t.command("tool").args(args)).success().stdout_bytes(text);
        }
        assert_eq!(t.log().pop().unwrap()["args"][1], text);
    }
    assert!(!t.path("ran").exists());
}

#[test]
fn an_argument_cannot_pick_a_file_outside_the_body_folder() {
    let mut t = Scratch::new();
    t.write("pods/a.json", "");
    t.start(&fixture(r#"{"<ns>": {"stdout_file": "pods/{{ ns }}.json", "template": true}}"#));
    unanswered(&t, "tool ../fixture", "pods");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let t = tool(r#"{"a": {"name": "\u001b[2J", "times": 1, "stdin": "\u001b[2J"}}"#);
    t.write("\x1b[2J.json", "{\"\x1b[2J\": 1}");
    let script = r"set +e; e=$'\e[2J\r\a\xc2\x9b'; mkdir $e; cd $e
        tool $e; echo $e | tool a; cmdshim calls; cmdshim verify; cmdshim assert tool $e$e; cmdshim assert $e
        cmdshim explain -f ../fixture.json -- tool $e; cmdshim check ../*J.json; cmdshim unstub $e; cmdshim run -- $e";
    let output = t.bash(script);
    for control in ["\x1b", "\r", "\x07", "\u{9b}"] {
        output.stderr_has("[2J").lacks(control);
    }
}
