//! What a sweep makes of the source: which failures are handled, and why the others are lost.

use serde_json::Value;

use crate::support::{Scratch, json_lines};
use crate::sweep::{ANYTHING, project, runs, sweep};

/// `LINE CAUSE` for a finding, and otherwise `LINE handled` or `LINE sound`. The first line is 1.
fn told(run: &Value, shebang_lines: u64) -> String {
    let what = match (run["finding"] == true, run["cause"].as_str()) {
        (true, cause) => cause.unwrap_or("finding"),
        _ if run["handled"] == true => "handled",
        _ => "sound",
    };
    format!("{} {what}", run["at"][0]["line"].as_u64().unwrap() - shebang_lines)
}

fn judged_in(t: &Scratch, flags: &[&str]) -> String {
    let found = json_lines(&sweep(t, &[flags, &["--json"]].concat()).out());
    found.iter().map(|run| told(run, 1)).collect::<Vec<_>>().join(", ")
}

#[track_caller]
fn judge(cases: &[(&str, &str)]) {
    for (script, expected) in cases {
        assert_eq!(judged_in(&project(ANYTHING, script), &[]), *expected, "{script}");
    }
}

#[test]
fn a_status_that_the_script_tests_is_handled() {
    let scripts = [
        "set -e; a || true",
        "a && echo yes || echo no",
        "if ! a; then echo no; fi",
        "while a; do break; done",
        "v=$(a) || v=default",
        "a; status=$?; echo $status",
        "a; if [ $? != 0 ]; then echo no; fi",
        "a | cat; [ ${PIPESTATUS[0]} = 0 ] || echo no",
        "set -o pipefail; if a | cat; then :; fi",
        "f() { echo first; a; }; f || true",
        "f() { a; return $?; }; if f; then :; fi",
        "f() { a || return 1; echo fine; }; f || true",
        "run() { \"$@\"; }; run a || true",
        "a && found=1; true",
        "set -e; echo | while read -r _; do set +e; v=$(a); status=$?; done",
        "status=$(a)$?; true",
        "a & wait $! || true",
    ];
    judge(&scripts.map(|script| (script, "1 handled")));
}

#[test]
fn a_lost_status_has_its_cause() {
    judge(&[
        ("set -e; a | cat", "1 pipeline"),
        ("if a | grep -q one; then :; fi", "1 pipeline"),
        ("set -e; f() { local v=$(a); }; f", "1 declaration"),
        ("set -e; for x in $(a); do :; done", "1 argument"),
        ("if [ -n \"$(a)\" ]; then :; fi", "1 argument"),
        ("set -e; v=$(a)$(true)", "1 argument"),
        ("set -e; f() { a; echo done; }; v=$(f)", "1 substitution"),
        ("set -e; f() { a; echo done; }; if f; then :; fi", "1 condition"),
        ("set -e; a && echo built; true", "1 condition"),
        ("set -e; a & wait", "1 background"),
        ("set -e; while read -r _; do :; done < <(a)", "1 background"),
        ("a; true", "1 unchecked"),
        ("a; true; echo $?", "1 unchecked"),
        ("a & wait $!; true", "1 unchecked"),
        ("f() { a; echo done; }; v=$(f)", "1 unchecked"),
    ]);
}

#[test]
fn a_handler_that_only_passes_the_failure_on_does_not_hide_its_loss() {
    judge(&[
        ("f() { a || return 1; }; f; true", "1 unchecked"),
        ("f() { if ! a; then echo no; return 1; fi; }; f | cat", "1 pipeline"),
        ("set -e; die() { exit 1; }; export v=$(a || die)", "1 declaration"),
    ]);
}

#[test]
fn options_count_however_they_were_set() {
    judge(&[("set -e; shopt -s inherit_errexit; f() { a; echo done; }; v=$(f)", "1 sound")]);
    let t = project(ANYTHING, ". ./options.sh; a | cat || true");
    t.write("options.sh", "set -o pipefail\n");
    assert_eq!(judged_in(&t, &[]), "1 handled");
}

#[test]
fn a_status_is_followed_out_of_a_sourced_file_and_a_child_script() {
    let t = project(ANYTHING, ". ./one.sh || true\n./two.sh | cat");
    t.write("one.sh", "\na\n").executable("two.sh", "#!/usr/bin/env bash\nb\n");
    assert_eq!(judged_in(&t, &[]), "1 handled, 1 pipeline");
}

#[test]
#[cfg(target_os = "linux")]
fn the_source_alone_tells_the_cause_in_sh() {
    let t = project(ANYTHING, "");
    t.write("s.sh", "#!/bin/sh\nset -e\nf() {\na\n}\nf || true\nb | cat\n");
    assert_eq!(judged_in(&t, &[]), "3 handled, 6 pipeline");
}

#[test]
fn a_script_that_stops_too_late_is_a_finding_and_one_that_reports_and_stops_is_not() {
    judge(&[
        ("n=$(a | wc -l)\nc scale $n || exit\n[ $n = 1 ]", "1 pipeline, 2 handled"),
        ("n=$(a | wc -l)\n[ $n = 1 ] || c wipe\n[ $n = 1 ]", "1 pipeline"),
        ("n=$(a | wc -l)\n[ $n = 1 ] || { c alert; exit 1; }", "1 sound"),
        ("set -e; undo() {\nc undo\n}; trap undo ERR\na", "4 sound"),
    ]);
}

#[test]
fn a_recovery_with_no_rule_is_a_note_but_a_damaged_call_is_no_recovery() {
    let fixture = r#"{"commands": {"a": {"": "v1"}, "b": {"app:v1": ""}}}"#;
    sweep(&project(fixture, "a || b undo"), &[])
        .success()
        .stdout_has("no rule answers the recovery `b undo`");
    assert_eq!(judged_in(&project(fixture, "v=$(a) || true\nb app:$v"), &[]), "1 finding, 2 sound");
}

#[test]
fn a_call_that_only_logs_is_no_finding() {
    let t = project(
        r#"{"commands": {"logger": {"...": ""}, "a": {"": "x\n"}}}"#,
        "n=$(a | wc -l)\nlogger $n\n[ $n = 1 ]",
    );
    assert_eq!(judged_in(&t, &[]), "1 sound, 2 sound");
}

#[test]
fn output_that_only_goes_into_a_message_is_no_finding() {
    judge(&[
        ("log() { echo \"$@\"; }; log \"it is $(a)\"", "1 sound"),
        ("echo \"it is $(a)\"", "1 argument"),
    ]);
}

#[test]
fn xargs_passes_a_status_on() {
    for (script, expected) in
        [("echo x | xargs a || true", "1 handled"), ("echo x | xargs a | cat", "1 pipeline")]
    {
        let t = project(ANYTHING, script);
        if t.has(&["xargs"]) {
            assert_eq!(judged_in(&t, &[]), expected);
        }
    }
}

#[test]
fn pedantic_makes_a_finding_of_a_handled_failure() {
    let found = runs(&project(ANYTHING, "a || true\nb || exit"), &["--pedantic"], 1);
    assert_eq!(found.iter().map(|run| told(run, 1)).collect::<Vec<_>>(), ["1 finding", "2 handled"]);
}

#[test]
fn a_comment_accepts_its_own_place_alone() {
    judge(&[
        ("a | cat # cmdshim: may-fail\nb | cat", "1 sound, 2 pipeline"),
        ("# cmdshim: may-fail\na | cat\nb | cat", "2 sound, 3 pipeline"),
        ("a \\\n x | cat # cmdshim: may-fail", "1 sound"),
        ("a ' # cmdshim: may-fail' | cat", "1 pipeline"),
        ("run() { \"$@\"; }\nrun a # cmdshim: may-fail\nrun b\ntrue", "1 sound, 1 unchecked"),
        ("main() { a | cat; }\nmain # cmdshim: may-fail", "1 pipeline"),
    ]);
}

#[test]
fn empty_and_cut_are_findings_only_where_they_change_what_the_script_does() {
    let t = project(ANYTHING, "set -e\na\nb >/dev/null\necho \"$(a 1)\"\nv=$(b 1 | cat)\nc use \"$v\"");
    assert_eq!(judged_in(&t, &["--fault", "empty"]), "4 sound, 5 finding");
    assert_eq!(judged_in(&t, &["--fault", "cut"]), "4 sound, 5 pipeline");
}

#[test]
fn a_path_that_fails_on_purpose_is_swept_with_its_status() {
    let t = project(ANYTHING, "a || exit 1\nb\nexit 3");
    assert_eq!(judged_in(&t, &["--exit", "3"]), "1 handled, 2 unchecked");
    sweep(&t, &["--exit", "2"]).code(125).stderr_has("exit 3");
    assert_eq!(judged_in(&project(ANYTHING, "set -e; a; exit 1"), &["--exit", "1"]), "1 sound");
}

#[test]
fn depth_two_fails_the_calls_that_a_failure_brings_about() {
    let t = project(ANYTHING, "a || {\nb undo | cat; exit 1; }\nc ||\nc");
    sweep(&t, &[])
        .success()
        .stdout_has("reached only after a failure, which --depth 2 would try:\n  s.sh:3  b");
    assert_eq!(judged_in(&t, &["--depth", "2"]), "1 handled, 2 pipeline, 3 handled, 4 sound");
    assert_eq!(runs(&t, &["--depth", "2"], 1)[1]["first"]["command"], "a");
}

#[test]
fn an_err_trap_that_exits_stops_the_script_wherever_it_holds() {
    judge(&[
        ("trap 'c undo; exit 1' ERR\na\ntrue", "2 sound"),
        ("trap 'c undo; exit 1' ERR\nf() { a; true; }; f", "2 unchecked"),
        ("trap 'exit 1' ERR; trap - ERR\na\ntrue", "2 unchecked"),
        ("trap 'echo failed' ERR\na\ntrue", "2 unchecked"),
    ]);
}

#[test]
fn a_process_id_is_no_change_but_a_count_beside_it_is() {
    let empty = |script| judged_in(&project(ANYTHING, script), &["--fault", "empty"]);
    assert_eq!(empty("v=$(a)\nid=100$$\nc lock $id"), "1 sound");
    assert_eq!(empty("n=$(a | wc -l)\nc scale $n 100$$"), "1 finding");
}

#[test]
fn sampling_keeps_a_round_that_has_other_options() {
    let script = "for n in 1 2 3 4 5 6 7; do set -e; [ $n != 4 ] || set +e; a $n; done";
    judge(&[(script, "1 sound, 1 sound, 1 unchecked, 1 sound")]);
}
