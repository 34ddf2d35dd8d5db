//! Conditions other than arguments: `stdin`, `env` and `cwd`.

use crate::cli::{tool, unanswered};

#[test]
fn stdin_takes_a_literal_or_a_matcher() {
    let t = tool(
        r#"[{"stdin": "yes\n", "stdout": "literal "}, {"stdin": {"contains": "kind: Pod"}, "stdout": "contains "},
            {"stdin": {"regex": "\\d+\n"}, "stdout": "regex "}, {"stdin": {"base64": "/w=="}, "stdout": "bytes "},
            {"stdin": "", "stdout": "empty "}, {"stdout": "other"}]"#,
    );
    t.bash(r#"for text in 'yes\n' 'a\nkind: Pod\n' '12\n' '\xff' '' yes; do printf %b "$text" | tool; done"#)
        .success()
        .stdout("literal contains regex bytes empty other");
}

#[test]
fn stdin_is_read_only_for_a_rule_whose_other_conditions_hold() {
    let t = tool(
        r#"[{"args": "apply", "stdin": "x"}, {"env": {"UNSET": "1"}, "stdin": "x"},
            {"args": "get"}, {"args": "get", "stdin": "x"}]"#,
    );
    t.bash("echo untouched | { tool get; cat; }").success().stdout("untouched\n");
    assert!(t.log()[0].get("stdin").is_none());
}

#[test]
fn env_takes_a_literal_a_matcher_or_null_for_unset() {
    let t = tool(
        r#"[{"env": {"A": "1", "B": {"glob": "x*"}}, "stdout": "both "},
            {"env": {"A": null}, "stdout": "unset "}, {"stdout": "other "}]"#,
    );
    t.bash("A=1 B=xy tool; B=xy tool; A=1 tool; A= tool").success().stdout("both unset other other ");
}

#[test]
fn cwd_takes_a_literal_or_a_matcher() {
    let t = tool(
        r#"[{"cwd": "/", "stdout": "root "}, {"cwd": {"glob": "*/app"}, "stdout": "app "}, {"stdout": "other"}]"#,
    );
    t.bash("mkdir app; (cd /; tool); (cd app; tool); tool").success().stdout("root app other");
}

#[test]
fn a_near_miss_names_the_condition_that_failed() {
    for (condition, named) in [
        (r#""stdin": "kind: Pod""#, "stdin"),
        (r#""env": {"KUBECONFIG": "prod"}"#, "KUBECONFIG"),
        (r#""cwd": "/srv/app""#, "/srv/app"),
        (r#""state": {"phase": "ready"}"#, "phase"),
    ] {
        let t = tool(&format!(r#"{{"apply": {{{condition}}}}}"#));
        unanswered(&t, "echo other | tool apply", named);
    }
}
