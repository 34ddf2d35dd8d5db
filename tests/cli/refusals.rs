//! Fixtures that are refused at load.

use crate::cli::{fixture, tool};
use crate::support::Scratch;

/// `^` in `text` marks where the error must point, and is removed. The error must hold `cause`.
#[track_caller]
fn refused(text: &str, cause: &str) {
    let before = &text[..text.find('^').unwrap()];
    let line = before.split('\n').count();
    let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
    let t = Scratch::new();
    t.write("bad.json", text.replacen('^', "", 1)).write("body", "");
    let check = t.cmdshim(["check", "bad.json"]);
    check.code(2).stderr_has(&format!("bad.json:{line}:{column}"));
    // The snippet repeats the file, so only the other lines show that the cause is named.
    let prose = check.err().replace(&text.replacen('^', "", 1), "");
    check.check(prose.contains(cause), format_args!("{cause:?} in the message"));
}

#[track_caller]
fn rules_refused(cases: &[(&str, &str)]) {
    for (rules, cause) in cases {
        refused(&fixture(rules), cause);
    }
}

#[test]
fn an_unknown_key_is_refused_with_the_nearest_known_one() {
    refused(r#"{^"comands": {}}"#, "commands");
    refused("{\r\n\"commands\": {\"é\": {\r\n  \"ü\": {^\"stdot\": \"\"}}}}", "stdout");
    rules_refused(&[
        (r#"{"": [{^"exti": 1}]}"#, "exit"),
        (r#"[{"args": [{^"regx": "a"}]}]"#, "regex"),
        (r#"{"": {"times": {^"mni": 1}}}"#, "min"),
        (r#"{"": {"stream": [{^"dely": "1s"}]}}"#, "delay"),
    ]);
}

#[test]
fn a_duplicate_key_is_refused() {
    refused(r#"{"commands": {}, ^"commands": {}}"#, "commands");
    refused(r#"{"commands": {"git": {}, ^"git": {}}}"#, "git");
    rules_refused(&[
        (r#"{"get": "a", ^"get": "b"}"#, "get"),
        (r#"{"": {"exit": 1, ^"exit": 1}}"#, "exit"),
        (r#"{"": {"env": {"HOME": "a", ^"HOME": "b"}}}"#, "HOME"),
    ]);
}

#[test]
fn a_wrong_type_or_value_is_refused() {
    refused("^[]", "object");
    refused(r#"{"commands": ^[]}"#, "object");
    refused(r#"{"version": ^2, "commands": {}}"#, "version");
    refused(r#"{"commands": {^"a/b": {}}}"#, "/");
    rules_refused(&[
        (r#"^"text""#, "object"),
        (r#"{"": {"stdout": ^1}}"#, "string"),
        (r#"{"": {"exit": ^256}}"#, "255"),
        (r#"{"": {"exit": ^-1}}"#, "255"),
        (r#"{"": {"exit": ^1.5}}"#, "255"),
        (r#"{"": {"signal": ^"TREM"}}"#, "signal"),
        (r#"{"": {"delay": ^"soon"}}"#, "250ms"),
        (r#"{"": {"hang": ^"yes"}}"#, "true"),
        (r#"{"": {"stdout_base64": ^"!!"}}"#, "base64"),
        (r#"{"": {"times": ^{"min": 3, "max": 1}}}"#, "min"),
        (r#"{"": {"sequence": [{}], "then": ^"loop"}}"#, "cycle"),
        (r#"{"": ^[]}"#, "sequence"),
    ]);
}

#[test]
fn keys_that_exclude_each_other_are_refused() {
    rules_refused(&[
        (r#"{"": {"stdout": "", ^"json": 1}}"#, "stdout"),
        (r#"{"": {"stderr": "", ^"stderr_file": "body"}}"#, "stderr"),
        (r#"{"": {"exit": 1, ^"signal": "TERM"}}"#, "exit"),
        (r#"{"": {"run": "true", ^"stdout": ""}}"#, "run"),
        (r#"{"": {"run": "true", ^"passthrough": true}}"#, "run"),
        (r#"{"": {"passthrough": true, ^"exit": 1}}"#, "passthrough"),
        (r#"{"": {"sequence": [{}], ^"stdout": ""}}"#, "sequence"),
        (r#"{"": {^"then": "cycle"}}"#, "sequence"),
        (r#"{"a": {^"args": "b"}}"#, "args"),
    ]);
}

#[test]
fn a_bad_pattern_or_template_is_refused() {
    rules_refused(&[
        (r#"{^"get 'pods": ""}"#, "quote"),
        (r#"{^"get \\": ""}"#, "backslash"),
        (r#"[{"args": [{"regex": ^"("}]}]"#, "group"),
        (r#"{"": {"stdout": ^"{{ a", "template": true}}"#, "template"),
    ]);
}

#[test]
fn a_missing_file_is_refused() {
    refused(r#"{"include": [^"gone.json"], "commands": {}}"#, "gone.json");
    rules_refused(&[
        (r#"{"": {"stdout_file": ^"gone.txt"}}"#, "gone.txt"),
        (r#"{"": {"stdout_file": ^"gone.txt", "template": true}}"#, "gone.txt"),
        (r#"{"": {"files": {"out": {"file": ^"gone.txt"}}}}"#, "gone.txt"),
        (r#"{"": {"stdout_file": ^"."}}"#, "directory"),
    ]);
}

#[test]
fn an_include_cycle_is_refused() {
    refused(r#"{"include": [^"bad.json"], "commands": {}}"#, "cycle");
    let t = Scratch::new();
    t.write("a.json", r#"{"include": ["sub/b.json"], "commands": {}}"#);
    t.write("sub/b.json", r#"{"include": ["../a.json"], "commands": {}}"#);
    t.cmdshim(["check", "a.json"]).code(2).stderr_has("cycle").stderr_has("b.json:1:14");
}

#[test]
fn a_file_that_is_not_json_is_refused() {
    let t = Scratch::new();
    let texts: [&[u8]; 8] = [
        b"",
        b"{\"commands\": {",
        b"{\"commands\": {}} {}",
        b"{commands: {}}",
        b"{\"version\": 1 \"commands\": {}}",
        b"commands:\n  git: {}\n",
        b"{\"commands\": {\"caf\xe9\": {}}}",
        b"\xff\xfe{\0\0\xd8",
    ];
    for text in texts {
        t.write("bad.json", text).cmdshim(["check", "bad.json"]).code(2).stderr_has("bad.json");
    }
    t.cmdshim(["check", "gone.json"]).code(2).stderr_has("gone.json");
}

#[test]
fn a_refused_load_changes_nothing() {
    let t = tool(r#"{"": "before"}"#);
    t.write("good.json", r#"{"commands": {"tool": {"": "after"}, "new": {}}}"#);
    t.write("bad.json", fixture(r#"{"": "after", "a": {"exit": 999}}"#));
    t.cmdshim(["load", "good.json", "bad.json"]).code(2);
    t.bash("tool; ! command -v new").success().stdout("before");
}
