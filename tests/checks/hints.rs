//! What a report says would answer a call.

use crate::checks::token;
use crate::support::Scratch;

#[test]
fn the_hint_for_a_command_line_stub_is_a_command_that_answers_the_next_run() {
    for args in [
        "get 'a b' \"it's\" '*' ''",
        "--json",
        "--cwd=web publish",
        r#"--body-file "$(mktemp)" --out="$(mktemp -d)/a.txt""#,
        &format!("--token {}", token()),
    ] {
        let t = Scratch::stubbing(r#"{"commands": {}}"#);
        let report = t.bash(&format!("cmdshim stub tool status; tool {args}")).code(125).err();
        let (_, hint) = report.split_once("to answer it, run:").unwrap();
        t.bash(&format!("{hint} tool {args}")).success();
        t.bash("tool other").code(125);
    }
}

#[test]
fn a_hint_has_a_wildcard_for_what_is_secret_or_temporary() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": {}}}"#);
    t.bash(&format!(r#"tool -f "$(mktemp -d)/a.txt" --token={} prod"#, token()))
        .stderr_has(r#"add under "tool":  "-f */a.txt --token=* prod": { "stdout": "" }"#);
}

#[test]
fn run_explains_a_miss_once_wherever_the_call_sent_its_stderr() {
    let t = Scratch::new();
    t.write("f.json", r#"{"commands": {"tool": {"push origin": {"times": 1}}}}"#);
    for script in ["tool push upstream", "tool push upstream 2>/dev/null", "out=$(tool push upstream 2>&1)"] {
        let run = t.cmdshim(["run", "-f", "f.json", "--", "sh", "-c", script]);
        run.code(125).stderr_has("1 failed call, 1 unmet rule");
        for part in ["no rule matches", r#"argument 2 is "upstream""#, "to answer it"] {
            run.check(run.err().matches(part).count() == 1, format_args!("{part:?} once"));
        }
    }
}

#[test]
fn the_hint_for_a_bats_plan_is_a_line_that_admits_the_call() {
    for args in ["", "push 'a b' \"it's\" : 'x : y' $'a\\nb'", r#"--file "$(mktemp)""#] {
        let t = Scratch::new();
        // What the helper's functions do.
        let helper = r#"stub() { cmdshim bats --dir "$PWD/$n" stub --bash "$BASH" "$1" <<<"${2+$2$'\n'}"; }
                        unstub() { cmdshim bats --dir "$PWD/$n" unstub "$1"; }"#;
        let first = format!("{helper}; n=a; stub tool; a/bin/tool {args} || unstub tool");
        let report = t.bash(&first).code(1).err();
        let (_, hint) = report.split_once("to expect it, add:").unwrap();
        t.bash(&format!("{helper}; n=b; {hint} b/bin/tool {args}; unstub tool")).success();
    }
}

#[test]
fn a_long_call_and_its_hint_keep_every_url() {
    let url = format!("https://example.test/{}/tool3", "folder/".repeat(20));
    for flags in [3, 100] {
        let t = Scratch::stubbing(r#"{"commands": {}}"#);
        let call = format!("tool {} {url} -o out", "--silent ".repeat(flags));
        let report = t.bash(&format!("cmdshim stub tool status; {call}")).code(125).err();
        assert_eq!(report.matches(&url).count(), 2, "{report}");
        let (_, hint) = report.split_once("to answer it, run:").unwrap();
        t.bash(&format!("{hint} {call}")).success();
        t.bash(&format!("{call} more")).code(125);
    }
}

#[test]
fn a_long_value_shows_the_part_that_differs() {
    let (head, tail) = ("a".repeat(150), "z".repeat(150));
    for wanted in [format!("{head} age=1 {tail}"), format!("a*a age=1 {tail}"), format!("{head} age=1 *")] {
        let t = Scratch::stubbing(
            &serde_json::json!({ "commands": { "tool": [{ "args": [{ "glob": wanted }] }] } }).to_string(),
        );
        let report = t.bash(&format!("tool '{head} age=2 {tail}'")).code(125).err();
        assert!(report.lines().any(|line| line.contains('^') && line.contains("a age=2 z")), "{report}");
    }
    let t = Scratch::stubbing(r#"{"commands": {}}"#);
    t.bash(&format!("cmdshim stub tool --stdin $'x\\n{head}1{tail}'; printf 'x\\n{head}2{tail}' | tool"))
        .stderr_has("a1z")
        .stderr_has("a2z");
}

#[test]
fn a_profile_does_not_make_a_worse_rule_the_nearest() {
    let t = Scratch::stubbing(
        r#"{"profiles": {"tool": "curl"}, "commands": {"tool": {"... https://a.test/x": "", "-SsL https://a.test/<n> -o <f>": ""}}}"#,
    );
    for call in ["tool -SsL .sha256 -o out", "tool --output out -sSL .sha256"] {
        t.bash(call).code(125).stderr_has("nearest  tool -SsL");
    }
}

#[test]
fn each_report_says_when_a_built_in_profile_would_match() {
    let t = Scratch::stubbing(
        r#"{"commands": {"oc": [{"args": "get a -n x", "times": 1}, {"args": "get ...", "env": {"A": "1"}}]}}"#,
    );
    t.write("calls", "oc get a -n x\n");
    for script in [
        "oc get a --namespace x",
        "cmdshim reset; A=1 oc get a --namespace x; cmdshim verify",
        "cmdshim assert oc 'get a -n x'",
        "cmdshim assert --snapshot calls",
    ] {
        t.bash(script).stderr_has(r#""profiles": { "oc": "kubectl" }"#);
    }
}
