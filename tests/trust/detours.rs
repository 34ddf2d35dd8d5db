//! Responses that start another program neither reach a real command nor fail quietly.

use crate::support::Scratch;

#[test]
fn a_forwarded_path_with_a_stubbed_name_goes_to_the_stub() {
    let t = Scratch::stubbing(
        r#"{"commands": {"sudo": {"<c...>": {"forward": "c"}}, "tool": {"...": "stub\n"}}}"#,
    );
    t.executable("opt/tool", "#!/bin/sh\necho real").executable("opt/other", "#!/bin/sh\necho other");
    t.bash("sudo $PWD/opt/tool; sudo A=1 opt/tool; sudo sudo /nowhere/tool; sudo opt/other")
        .success()
        .stdout("stub\nstub\nstub\nother\n");
}

#[test]
fn a_filter_that_cannot_run_its_program_fails_the_call() {
    for filter in [
        "no-such-jq .",
        "cat | no-such-jq .",
        "no-such-jq '.[] | (.a)' | sort",
        "./fixture.json",
        r"#!/usr/bin/env no-such-jq\n.",
    ] {
        let t = Scratch::stubbing(&format!(r#"{{"commands": {{"tool": [{{"filter": "{filter}"}}]}}}}"#));
        t.bash("tool || true; cmdshim verify").code(1).stderr_has("is each of its programs installed?");
    }
}

#[test]
fn a_bar_in_quotes_is_no_pipe_to_a_missing_program() {
    let filter = r#"grep -E 'a|none |b' | grep -v \"x|nor |y\" | tr \\| - | cat"#;
    let rule = format!(r#"{{"stdout": "a|\n", "filter": "{filter}"}}"#);
    let t = Scratch::stubbing(&format!(r#"{{"commands": {{"tool": [{rule}]}}}}"#));
    t.bash("tool; cmdshim verify").success().stdout("a-\n");
}
