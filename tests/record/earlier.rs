//! What `--redact` took out stays out, when the fixture is updated, added to or checked.

use crate::record::{Recording, assert_absent, with_tool};
use crate::support::Scratch;

const SECRET: &str = "plain-words";
const QUIET: &str = "tool a >/dev/null 2>&1";

fn recorded(body: &str, script: &str) -> Scratch {
    let t = with_tool(body);
    t.record(&["--redact", SECRET], script).success();
    assert_absent(&t, SECRET);
    t
}

/// Makes it a fixture that does not say how it was recorded.
fn forget(t: &Scratch) {
    let mut fixture: serde_json::Value = serde_json::from_str(&t.read("f.json")).unwrap();
    fixture.as_object_mut().unwrap().remove("redactions").unwrap();
    t.write("f.json", format!("{fixture:#}"));
}

#[test]
fn without_the_regex_nothing_is_written_or_shown() {
    for body in ["echo code plain-words", "echo plain-words >&2", "seq 9; echo $$ plain-words >made"] {
        for is_forgotten in [false, true] {
            let t = recorded(body, QUIET);
            if is_forgotten {
                forget(&t);
            }
            let before = t.written();
            t.record(&["--update"], QUIET).code(125).stderr_has("--redact").lacks(SECRET);
            t.record(&["--check"], QUIET).code(1).stderr_has("--redact").lacks(SECRET);
            assert_eq!(t.written(), before);
        }
    }
}

#[test]
fn a_new_call_does_not_bring_it_back() {
    let t = recorded("echo code plain-words", QUIET);
    t.record(&["--append"], "tool b >/dev/null").code(125).stderr_has("--redact");
    forget(&t);
    t.record(&["--append"], "tool b >/dev/null").code(125).stderr_has("--redact");
    assert_absent(&t, SECRET);
}

#[test]
fn a_check_does_not_show_an_argument_that_was_taken_out() {
    let t = recorded("echo old", "tool plain-words");
    t.record(&["--check"], "tool plain-words").success();
    t.install("tool", "echo new");
    t.record(&["--check"], "tool plain-words").code(1).lacks(SECRET);
    forget(&t);
    t.record(&["--check"], "tool plain-words").code(1).stderr_has("+new").lacks(SECRET);
}

#[test]
fn with_the_regex_all_three_work() {
    let t = recorded("echo code plain-words", QUIET);
    t.install("tool", "echo new plain-words");
    t.record(&["--check", "--redact", SECRET], QUIET).code(1).stderr_has("+new REDACTED");
    t.record(&["--update", "--redact", SECRET], QUIET).success();
    t.record(&["--append", "--redact", SECRET, "--redact", "zz"], "tool b").success();
    t.replay("tool a; tool b").stdout("new REDACTED\nnew REDACTED\n");
}

#[test]
fn another_regex_does_not_stand_in_for_it() {
    let t = recorded("echo code plain-words $$", QUIET);
    for other in ["zz", "code"] {
        t.record(&["--update", "--redact", other], QUIET).code(125).lacks(SECRET);
        t.record(&["--check", "--redact", other], QUIET).code(1).lacks(SECRET);
        t.record(&["--append", "--redact", other], "tool b >/dev/null").code(125).lacks(SECRET);
    }
    forget(&t);
    t.record(&["--append", "--redact", "zz"], "tool b >/dev/null").code(125);
    assert_absent(&t, SECRET);
}

#[test]
fn the_regex_is_needed_only_if_it_matched_and_there_is_something_new() {
    let t = recorded("echo code plain-words", QUIET);
    t.record(&["--append"], QUIET).success();
    let t = recorded("echo $$", QUIET);
    t.record(&["--append"], "tool b").success();
    t.record(&["--update"], QUIET).success();
}

#[test]
fn a_volatile_regex_that_spells_a_secret_is_not_saved() {
    let t = with_tool("echo code plain-words at $$");
    let flags = ["--redact", SECRET, "--volatile", r"plain\-words at \d+", "--volatile", r"token: \w+"];
    t.record(&flags, QUIET).success().stderr_has("--volatile number 1: it is not saved");
    assert_absent(&t, "words");
    assert!(t.read("f.json").contains("token: "));
}

#[test]
fn a_secret_that_needs_no_regex_does_not_stop_an_update() {
    let t = with_tool("echo $$; echo password: x$$y");
    t.record(&[], QUIET).success();
    t.record(&["--update"], QUIET).success().stderr_has("1 rule changed");
}
