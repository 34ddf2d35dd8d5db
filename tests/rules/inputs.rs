//! The `inputs` condition.

use serde_json::json;

use crate::rules::{refused, tool, unanswered};

#[test]
fn a_file_is_matched_and_logged_before_it_is_gone() {
    let t = tool(json!([
        { "args": "-d @<body>", "inputs": { "body": { "has": { "id": 1 } } }, "stdout": "one" },
        { "args": "-d @<body>", "inputs": { "body": { "regex": ".*: (?<id>.)}" } }, "stdout": "{{ id }} {{ inputs.body }}", "template": true },
    ]));
    t.bash(r#"printf '{"id": 1}' >f; tool -d @f; printf '{"id": 2}' >f; tool -d @f; rm f"#)
        .stdout(r#"one2 {"id": 2}"#);
    assert_eq!(t.log()[0]["inputs"], json!({ "body": r#"{"id": 1}"# }));
    assert_eq!(t.log()[1]["inputs"], json!({ "body": r#"{"id": 2}"# }));
}

#[test]
fn a_pipe_is_read_once_and_a_script_can_read_it_again() {
    let t = tool(json!([
        { "args": "<a>", "inputs": { "a": "other\n" } },
        { "args": "<b>", "inputs": { "b": "text\n" }, "run": "cat \"$1\"" },
    ]));
    t.bash("tool <(echo text); echo text | tool -; echo text | tool /dev/stdin")
        .success()
        .stdout("text\ntext\ntext\n");
    assert_eq!(t.log()[0]["inputs"]["b"], "text\n");
}

#[test]
fn a_slow_input_holds_up_no_other_call() {
    let t = tool(json!({ "read <f>": { "inputs": { "f": "made\n" }, "stdout": "ok" }, "make": "made\n" }));
    t.bash("mkfifo pipe; tool read pipe & tool make >pipe; wait $!").success().stdout("ok");
}

#[test]
fn an_input_is_not_touched_unless_all_else_holds() {
    let t = tool(
        json!([{ "args": "<f>", "env": { "A": "1" }, "inputs": { "f": { "any": true } } }, { "stdout": "other" }]),
    );
    t.bash("tool missing").success().stdout("other");
    assert_eq!(t.log()[0].get("inputs"), None);
}

#[test]
fn an_input_that_cannot_be_read_fails_the_call_with_its_cause() {
    let t = tool(json!([{ "args": "<f>", "inputs": { "f": { "any": true } } }, { "stdout": "other" }]));
    unanswered(&t, "tool missing", "cannot read the input <f>, missing: No such file");
    unanswered(&t, "tool .", "Is a directory");
    unanswered(&t, "tool /dev/zero", "larger than the limit of 64 MiB");
    unanswered(&t, "tool /dev/fd/3 3<&-", "Bad file descriptor");
}

#[test]
fn a_miss_on_an_input_says_what_it_held() {
    let t = tool(json!({ "<f>": { "inputs": { "f": { "contains": "Fixes" } } } }));
    unanswered(&t, r"printf 'no\xff' >f; tool f", r#"input f is "no\xff", not text containing "Fixes""#);
    assert_eq!(t.log()[0]["inputs"]["f"], json!({ "base64": "bm//" }));
}

#[test]
fn an_input_needs_a_capture_of_its_name() {
    refused(
        json!({ "args": "<body>", "inputs": { "bdoy": "" } }),
        r#"no <bdoy> to give this input's path; did you mean "body"?"#,
    );
    refused(json!({ "args": "<all...>", "inputs": { "all": "" } }), "no <all>");
}

#[test]
fn stub_can_log_an_input() {
    let t = tool(json!({}));
    t.bash("cmdshim stub tool 'file://<f>' --input f; echo hi >x; tool file://x").success();
    assert_eq!(t.log()[0]["inputs"]["f"], "hi\n");
    t.bash("cmdshim stub tool x --input f")
        .code(2)
        .stderr("cmdshim: the pattern has no <f> to give this input's path\n");
}
