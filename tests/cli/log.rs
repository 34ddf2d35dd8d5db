//! `calls.jsonl`, and `cmdshim calls`.

use serde_json::json;

use crate::cli::tool;
use crate::support::{Scratch, json_lines};

#[test]
fn a_line_holds_the_documented_fields_in_order() {
    let t = tool(r#"{"get *": {"exit": 3}}"#);
    let pids = t.bash("tool get pods & wait $! || true; printf '\"pid\":%s,\"ppid\":%s' $! $$").out();
    t.bash(r#"cat "$CMDSHIM_DIR/calls.jsonl""#).stdout(format!(
        r#"{{"v":1,"seq":1,"time":"2[..]-[..]-[..]T[..]:[..]:[..].[..]Z","command":"tool","args":["get","pods"],"cwd":"[CWD]",{pids},"rule":"get *","exit":3}}
"#
    ));
}

#[test]
fn seq_counts_across_commands_and_rule_is_the_name_or_pattern_or_null() {
    let t = Scratch::stubbing(r#"{"commands": {"a": {"x ...": ""}, "b": {"": {"name": "plain b"}}}}"#);
    t.bash("a x; b; a y").code(125);
    let seen: Vec<_> =
        t.log().iter().map(|call| json!([call["seq"], call["command"], call["rule"]])).collect();
    assert_eq!(json!(seen), json!([[1, "a", "x ..."], [2, "b", "plain b"], [3, "a", null]]));
}

#[test]
fn bytes_that_are_not_utf8_are_logged_as_base64() {
    let t = tool(r#"[{"read_stdin": true}]"#);
    t.bash(r"printf '\xff\0' | tool é $'\xfe'").success();
    assert_eq!(t.log()[0]["args"], json!(["é", {"base64": "/g=="}]));
    assert_eq!(t.log()[0]["stdin"], json!({"base64": "/wA="}));
}

#[test]
fn only_the_variables_in_log_env_are_logged() {
    let t = tool(r#"[{"env": {"TOKEN": {"any": true}}}]"#);
    t.write("more.json", r#"{"log_env": ["REGION"], "commands": {}}"#);
    t.bash("export REGION=eu TOKEN=hunter2; tool; cmdshim load more.json; tool").success();
    assert_eq!(t.log()[0].get("env"), None);
    assert_eq!(t.log()[1]["env"], json!({"REGION": "eu"}));
}

#[test]
fn a_call_is_logged_before_it_is_answered() {
    let t = tool(r#"{"": {"run": "grep -c . \"$CMDSHIM_DIR/calls.jsonl\""}}"#);
    t.bash("tool; tool").success().stdout("1\n2\n");
}

#[test]
fn calls_lists_filters_and_counts() {
    let t = Scratch::stubbing(r#"{"commands": {"git": [{}], "npm": [{}]}}"#);
    t.bash("git commit -m 'a b'; npm test; git push").success();
    for (line, shown) in [
        ("", "git commit -m 'a b'\nnpm test\ngit push\n"),
        ("git", "git commit -m 'a b'\ngit push\n"),
        ("git '... -m *'", "git commit -m 'a b'\n"),
        ("git -- commit -m 'a b'", "git commit -m 'a b'\n"),
        ("git -- '*'", ""),
        ("--count", "3\n"),
        ("git pull --count", "0\n"),
    ] {
        t.bash(&format!("cmdshim calls {line}")).success().stdout(shown);
    }
    assert_eq!(json_lines(&t.cmdshim(["calls", "--json"]).out()), t.log());
    t.cmdshim(["calls", "gti", "--count"]).code(2).stderr_has("gti");
    t.cmdshim(["calls", "--json", "--count"]).code(2);
}

#[test]
fn calls_and_assert_filter_on_stdin_cwd_and_logged_variables() {
    let t = Scratch::stubbing(r#"{"log_env": ["STAGE"], "commands": {"tool": [{"read_stdin": true}]}}"#);
    t.bash("printf 'kind: Pod' | tool 1; STAGE=a=b tool 2; cd /; tool 3").success();
    for (filter, shown) in [
        ("--stdin 'kind: Pod'", "tool 1\n"),
        ("--stdin-contains Pod", "tool 1\n"),
        ("--env STAGE=a=b", "tool 2\n"),
        ("--cwd /", "tool 3\n"),
    ] {
        t.bash(&format!("cmdshim calls tool {filter}; cmdshim assert tool {filter} --times 1"))
            .success()
            .stdout(shown);
    }
    t.bash("cmdshim assert tool --stdin Pod").code(1);
}

#[test]
fn a_bad_line_of_a_saved_log_is_refused_by_its_number() {
    let t = tool(r#"{"": ""}"#);
    t.bash(r#"tool; { cmdshim calls --json; echo '{"v": x}'; } >saved.jsonl"#).success();
    t.cmdshim(["calls", "--log", "saved.jsonl"])
        .code(2)
        .stderr("cmdshim: saved.jsonl:2: this line is not a call: expected value at column 7\n");
}
