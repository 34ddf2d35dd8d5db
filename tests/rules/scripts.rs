//! `filter`, and scripts with their own `#!` line.

use serde_json::json;

use crate::rules::{calls, fixture, refused, tool};
use crate::support::Scratch;

#[test]
fn a_filter_decides_the_output_and_the_status() {
    let t = tool(
        json!({ "<word>": { "stdout": "a1\nb2\n", "stderr": "note\n", "filter": "grep \"$CMDSHIM_ARG_word\"" } }),
    );
    t.bash("tool b").success().stdout("b2\n").stderr("note\n");
    t.bash("tool c").code(1).stdout("");
    assert_eq!(calls(&t).iter().map(|call| &call["exit"]).collect::<Vec<_>>(), [0, 1]);
    refused(json!({ "filter": "cat", "exit": 1 }), "exclude each other");
}

#[test]
fn a_filter_may_stop_reading_a_large_body_early() {
    let mut t = Scratch::new();
    t.write("body", "line\n".repeat(500_000));
    t.start(&fixture(json!({ "<n>": { "stdout_file": "body", "filter": "head -n \"$1\"" } })));
    t.bash("tool 1; tool 400000 | wc -l | tr -d ' '; cmdshim verify").success().stdout("line\n400000\n");
}

#[test]
fn a_filter_gets_a_stream_as_it_comes_and_leaves_the_callers_stdin_alone() {
    let t = tool(
        json!([{ "stream": ["a\n", { "delay": "1h" }], "filter": "read -r x; echo \"$x!\" >pipe; cat" }]),
    );
    t.bash("mkfifo pipe; echo kept >in; { tool <&0 & cat pipe; kill $!; wait $! || echo $?; cat; } <in")
        .stdout("a!\n143\nkept\n");
}

#[test]
fn a_filter_that_has_ended_does_not_wait_for_the_rest_of_a_stream() {
    let t = tool(json!([{ "stream": ["a\n", { "delay": "1h", "stdout": "b\n" }], "filter": "head -n 1" }]));
    t.bash("tool").success().stdout("a\n");
}

#[test]
fn stub_can_filter() {
    tool(json!({}))
        .bash("cmdshim stub tool --json '[1.50]' --filter 'tr . ,'; tool")
        .success()
        .stdout("[1,50]\n");
}

#[test]
fn a_script_may_name_its_interpreter() {
    let t = tool(json!({
        "bash ...": { "run": "#!/usr/bin/env bash\nargs=(\"$@\"); echo \"${args[1]^^} $(cat)\"" },
        "strict": { "run": "#!/bin/sh -e\nfalse\necho reached" },
        "awk": { "stdout": "1 2\n", "filter": "#!/usr/bin/env -S awk -f\nBEGIN { ARGC = 1 } { print $2 }" },
        "missing": { "run": "#!/no/such/program\n" },
    }));
    t.bash("echo in | tool bash up; tool awk").success().stdout("UP in\n2\n");
    t.bash("tool strict").code(1).stdout("");
    t.bash("cmdshim verify; tool missing").code(127).stderr_has("cannot run /no/such/program");
}

#[test]
fn a_script_knows_the_folder_of_its_own_fixture() {
    let t = Scratch::new();
    t.write(
        "a/f.json",
        r#"{"include": ["b/g.json"], "commands": {"tool": {"a": {"run": "echo $CMDSHIM_FIXTURE_DIR"}}}}"#,
    );
    t.write("a/b/g.json", fixture(json!({ "b": { "filter": "echo $CMDSHIM_FIXTURE_DIR" } })));
    t.bash("cmdshim run -f a/f.json -- sh -c 'cd /; tool a; tool b'")
        .success()
        .stdout("[CWD]/a\n[CWD]/a/b\n");
}

#[test]
fn check_finds_a_syntax_error_and_runs_nothing() {
    refused(json!({ "run": "touch made; if true; then" }), "f.json:1: the script has a syntax error");
    refused(json!({ "sequence": [{ "filter": "#!/bin/bash\ncase x in" }] }), "bash says:");
    let t = Scratch::new();
    let fine = ["touch made", "#!/bin/bash\nshopt -s extglob; a=(+(x)); touch made", "#!./mine\n)"];
    t.executable("mine", "#!/bin/sh\ntouch made");
    t.write(
        "f.json",
        fixture(
            fine.iter().enumerate().map(|(n, code)| json!({ "args": n.to_string(), "run": code })).collect(),
        ),
    );
    t.bash("cmdshim check f.json; test ! -e made").success().stderr("");

    t.write("f.json", fixture(json!([{ "run": "#!/usr/bin/env python3\nprint(1\n" }])));
    t.cmdshim(["check", "f.json"]).success().stderr_has("cannot check the script with python3");
    if t.has(&["python3"]) {
        t.cmdshim(["check", "f.json"]).code(2).stderr_has("line 2: ");
    }
}
