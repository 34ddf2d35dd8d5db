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
