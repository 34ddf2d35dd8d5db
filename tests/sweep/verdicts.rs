use crate::sweep::{ANYTHING, project, project_without_lines, runs, sweep, verdicts};

#[test]
fn a_script_that_stops_or_tries_again_is_clean() {
    let t = project(ANYTHING, "set -e; a; b || b; c || kill $$");
    assert_eq!(verdicts(&t, &[], 0), "stopped retried stopped");
}

#[test]
fn a_call_that_no_rule_answers_outranks_a_failed_exit() {
    let t = project(r#"{"commands": {"a": {"": "v1"}, "b": {"v1": ""}}}"#, r#"b "$(a)""#);
    assert_eq!(verdicts(&t, &[], 1), "strayed stopped");
}

#[test]
fn a_call_that_the_good_run_repeats_too_is_no_second_try() {
    assert_eq!(verdicts(&project(ANYTHING, "a; b || exit; a || exit"), &[], 1), "ignored stopped stopped");
}

#[test]
fn another_call_to_the_same_rule_is_no_second_try() {
    assert_eq!(verdicts(&project(ANYTHING, "a apply || a create"), &[], 0), "ignored");
}

#[test]
fn a_second_try_may_have_a_new_temporary_name() {
    let t = project(ANYTHING, r#"try() { a -o "$(mktemp -u)" "$(date +%s%N)"; }; try || try"#);
    assert_eq!(verdicts(&t, &[], 0), "retried");
}

#[test]
fn a_second_try_gets_the_answer_that_the_first_one_missed() {
    let fixture = r#"{"commands": {"a": {"": ["1", "2"]}}}"#;
    let t = project(fixture, r#"test "$(a || a)$(a || a)" = 12"#);
    assert_eq!(verdicts(&t, &[], 0), "retried retried");
}

#[test]
fn rules_that_share_a_pattern_are_told_apart() {
    let fixture = r#"{"commands": {"a": [
        {"args": "x", "state": {"done": null}, "set": {"done": 1}}, {"args": "x"}, {"args": "..."}
    ]}}"#;
    let t = project(fixture, "a x || exit; a y || exit; a x; exit 0");
    assert_eq!(verdicts(&t, &[], 1), "stopped stopped ignored");
}

#[test]
fn a_rule_with_its_own_nth_is_swept_and_so_are_the_rules_after_it() {
    let fixture = r#"{"commands": {"a": [{"nth": 2, "stdout": "second"}, {}]}}"#;
    assert_eq!(
        verdicts(&project(fixture, "a 1 || exit; a 2; a 3 || exit"), &[], 1),
        "stopped ignored stopped"
    );
}

#[test]
fn each_parallel_call_is_failed_once_in_whatever_order_they_come() {
    // The good run calls x first, and every other run calls y first.
    let script = "if [ -e ran ]; then a y; a x || exit; else touch ran; a x; a y; fi; exit 0";
    let found = runs(&project(ANYTHING, script), &[], 1);
    let told = |index: usize| format!("{} {}", found[index]["args"][0], found[index]["verdict"]);
    assert_eq!([told(0), told(1)], [r#""x" "stopped""#, r#""y" "ignored""#]);
}

#[test]
fn a_call_that_a_later_run_never_makes_is_a_finding_however_the_script_ends() {
    for status in [0, 1] {
        let t = project(ANYTHING, &format!("mkdir lock || exit {status}; a"));
        assert_eq!(verdicts(&t, &[], 1), "unreached");
    }
}

#[test]
fn may_fail_and_ignore_excuse_only_going_on() {
    let fixture = r#"{"commands": {"a": {"": {"may_fail": true}}, "b": {"*": ""}, "c": {}}}"#;
    let t = project(fixture, "a; b 1; b 2; exit 0");
    sweep(&t, &["--ignore", "b 1"]).code(1).stdout_has("1 finding");
    assert_eq!(verdicts(&t, &["--ignore", "b 1", "--ignore", "b 2"], 0), "ignored ignored ignored");
    assert_eq!(verdicts(&project_without_lines(fixture, "a || c; exit 0"), &[], 1), "strayed");
}

#[test]
fn a_call_that_fails_in_the_good_run_may_fail() {
    let t = project(r#"{"commands": {"a": {"get": {"exit": 1}, "create": ""}}}"#, "a get || a create");
    sweep(&t, &[]).success().stdout_has("accepted: it fails in the good run too");
}

#[test]
fn counts_are_checked_in_the_good_run_alone() {
    let fixture = r#"{"commands": {"a": {"": {"times": 1}}, "b": {"": {"times": 1}}}}"#;
    assert_eq!(verdicts(&project(fixture, "set -e; a || a; b"), &[], 0), "retried stopped");
    sweep(&project(fixture, "a"), &[]).code(125).stderr_has("expected 1 call, got 0");
}

#[test]
fn a_script_that_breaks_a_shim_after_a_failure_is_no_pass() {
    let t = project(ANYTHING, r#"a || { rm "$CMDSHIM_DIR/bin/b"; exit 1; }"#);
    assert_eq!(verdicts(&t, &[], 1), "strayed");
}

#[test]
fn a_long_polling_loop_is_sampled_and_the_report_says_so() {
    let t = project(ANYTHING, "set -e; for _ in {1..20}; do a status; c wait; done; b");
    let seqs: Vec<_> = runs(&t, &[], 0).iter().map(|run| run["seq"].as_u64().unwrap()).collect();
    assert_eq!(seqs, [1, 2, 3, 4, 39, 40, 41]);
    sweep(&t, &[]).stdout_has("sampled a loop of 20 calls to `a status`");
    assert_eq!(verdicts(&t, &["--call", "9"], 0), "stopped");
}

#[test]
fn a_loop_over_different_arguments_is_sampled_only_where_its_line_is_known() {
    let script = "set -e; for n in {1..8}; do a $n; done";
    assert_eq!(runs(&project(ANYTHING, script), &[], 0).len(), 3);
    assert_eq!(runs(&project_without_lines(ANYTHING, script), &[], 0).len(), 8);
    assert_eq!(runs(&project(ANYTHING, "set -e; a 1; a 2; a 3; a 4; a 5; a 6"), &[], 0).len(), 6);
}

#[test]
fn a_sweep_that_could_prove_nothing_is_an_error() {
    let refused = |script, flags: &[&str], cause| {
        sweep(&project(ANYTHING, script), flags).code(125).stdout("").stderr_has(cause);
    };
    refused("a; echo broken >&2; exit 3", &[], "status  exit 3\n  stderr  broken");
    refused("true", &[], "called no stubbed command");
    refused("a x", &["--ignore", "a y"], r#"cannot ignore "a y": it matches no call"#);
    refused("a x", &["--ignore", "d ..."], "was never stubbed");
    refused("a", &["--call", "2"], "there is no call 2");
    refused("c", &["--fault", "empty"], "`empty` changes no call");
    refused("a", &["--before", "echo no >&2; false"], "stderr  no");
    refused("a", &["--jobs", "2"], "--copy");
    refused("a", &["--timeout", "5"], "such as 30s");
    refused("cmdshim stub d; d", &[], "the script added its rule");
}

#[test]
fn a_ban_holds_in_every_run() {
    let fixture = r#"{"commands": {"a": {"backup": "", "delete ...": {"times": 0}}}}"#;
    let t = project(fixture, "a backup || { a delete all; exit 1; }");
    sweep(&t, &[]).code(1).stdout_has("forbidden").stdout_has("a delete all    (banned by f.json:1)");
}

#[test]
fn a_ban_that_is_in_doubt_after_a_failure_is_a_finding() {
    let fixture =
        r#"{"commands": {"a": {"...": ""}, "b": [{"stdin": {"has": {"force": true}}, "times": 0}, {}]}}"#;
    let t = project(fixture, "a || { echo 'force: yes' | b apply; exit 1; }");
    sweep(&t, &[]).code(1).stdout_has("YAML 1.1");
    sweep(&project(fixture, "a || { echo 'force: false' | b apply; exit 1; }"), &[]).success();
}
