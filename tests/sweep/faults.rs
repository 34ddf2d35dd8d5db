use crate::sweep::{ANYTHING, project, project_without_lines, sweep, verdicts};

/// Notes what each run got from `a`.
const NOTE: &str = r#"out=$(a word); echo "$? [$out]" >>seen"#;

#[test]
fn each_fault_gives_its_status_and_its_share_of_the_output() {
    let responses = [
        r#"{"stdout": "abcdefgh"}"#,
        r#"{"stdout_file": "body"}"#,
        r#"{"stdout": "abcd{{ 'efgh' }}", "template": true}"#,
        r#"{"stdout": "ABCDEFGH", "filter": "tr A-H a-h"}"#,
        r#"{"run": "test \"$1\" = word && printf 'abcdefgh' # done"}"#,
        r##"{"run": "#!/usr/bin/env bash\n[[ $1 == word ]] && printf 'abcdefgh'"}"##,
        r#"{"passthrough": true}"#,
    ];
    for response in responses {
        let t = project(&format!(r#"{{"commands": {{"head": [], "a": [{response}]}}}}"#), NOTE);
        t.write("body", "abcdefgh").install("a", "printf abcdefgh");
        sweep(&t, &["--fault", "exit,empty,cut"]).success();
        assert_eq!(t.read("seen"), "0 [abcdefgh]\n1 []\n0 []\n1 [abcd]\n", "{response}");
    }
}

#[test]
fn a_failed_call_creates_no_file_and_sets_no_state() {
    let fixture = r#"{"commands": {
        "a": [{"stdout": "ok", "files": {"made": ""}, "set": {"k": 1}}],
        "b": [{"state": {"k": 1}, "stdout": "set"}, {"stdout": "unset"}]
    }}"#;
    let t = project_without_lines(fixture, r#"a; echo "$(b)" made* >>seen; rm -f made"#);
    sweep(&t, &["--fault", "exit,empty,cut", "--call", "1"]).code(1);
    assert_eq!(t.read("seen"), "set made\nunset made*\nunset made*\nunset made*\n");
}

#[test]
fn empty_is_not_tried_on_a_call_with_no_output() {
    let t = project(ANYTHING, r#"c; test -n "$(a)""#);
    assert_eq!(verdicts(&t, &["--fault", "empty"], 0), "stopped");
    sweep(&t, &["--fault", "empty"]).stdout_has("`empty` was not tried on 1 call");
}

#[test]
fn a_passthrough_is_announced_before_it_is_repeated() {
    let t = project(r#"{"commands": {"a": [{"passthrough": true}], "b": [{}]}}"#, "set -e; a; b");
    t.install("a", "cat warned >>seen 2>&1; true");
    t.bash("cmdshim sweep -f f.json -- ./s.sh 2>warned").success();
    assert_eq!(t.read("seen"), "cmdshim: warning: a passthrough will run the real a again, in 2 more runs\n");
    sweep(&project(ANYTHING, "a"), &[]).success().stderr("");
}

#[test]
#[cfg(target_os = "linux")]
fn an_intercepted_call_is_failed_too_and_a_program_that_only_refuses_is_a_finding() {
    let t = project(ANYTHING, "/usr/sbin/a || exit; b || rm -f precious; exit 0");
    t.write("precious", "kept");
    let found = crate::sweep::runs(&t, &["--only", "env,bash"], 1);
    assert_eq!([&found[0]["verdict"], &found[1]["verdict"]], ["stopped", "strayed"]);
    assert_eq!(t.read("precious"), "kept");
}

#[test]
fn a_cut_response_has_its_captures_when_calls_change_order() {
    // The good run calls xx first, and every other run calls yy first.
    let script = r#"if [ -e ran ]; then order='yy xx'; else order='xx yy'; fi; touch ran
        for name in $order; do out=$(a $name) || { echo "$out" >>cut; exit 1; }; done"#;
    let template = r#"{"stdout": "{{ name }}--", "template": true}"#;
    for response in [template, r#"{"run": "printf %s-- $CMDSHIM_ARG_name"}"#] {
        let t = project(&format!(r#"{{"commands": {{"a": {{"<name>": {response}}}}}}}"#), script);
        assert_eq!(crate::sweep::verdicts(&t, &["--fault", "cut"], 0), "stopped stopped");
        assert_eq!(t.read("cut"), "yy\nxx\nxx\nyy\n");
    }
}
