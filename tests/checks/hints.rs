//! What a report says would answer a call.

use crate::support::Scratch;
use crate::token;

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
