//! Where a stub cannot hold, or a function hides one, cmdshim says so.

use super::{CONFIRM, DEFINE, run, started, started_in, with};
use crate::support::Scratch;

const MISSED: &str = "may have missed its stub";

#[test]
fn a_script_that_gets_away_from_the_trap_fails_the_run() {
    for before in ["trap : DEBUG", "trap - debug", "set -v", "trap : RETURN"] {
        run(&with(CONFIRM, &format!("{before}\n{DEFINE}\nconfirm"))).code(125).stderr_has(MISSED);
    }
    run(&with(CONFIRM, &format!("{DEFINE}\n{{con,}}firm"))).code(125).stderr_has(MISSED);
    let t = with(CONFIRM, &format!("{DEFINE}\nconfirm"));
    t.bash("cmdshim run -f f.json -- bash -v s.sh").code(125).stderr_has(MISSED);
}

#[test]
fn a_definition_after_the_trap_has_gone_is_refused() {
    run(&with(CONFIRM, &format!("{DEFINE}\ntrap : DEBUG\n{DEFINE}\nconfirm")))
        .stdout("fake\n")
        .stderr_has("readonly function");
}

#[test]
fn another_shell_that_defines_the_function_fails_the_run() {
    for child in [
        "sh c.sh",
        "./c.sh",
        "d=.; \"$d/c.sh\"",
        "x=./c.sh; \"$x\"",
        "PATH=$PWD:$PATH; c.sh",
        "env -i bash c.sh",
        "BASH_ENV= bash c.sh",
        "BASH_ENV=/dev/null bash c.sh",
        "A=/b C=d ./c.sh more",
        "bash -p c.sh",
        "timeout 60 ./c.sh",
        "echo a | xargs -n 1 ./c.sh",
        r"find . -name c.sh -exec ./c.sh {} \;",
        "cat c.sh | sh",
        "sh <c.sh",
        "sh -c '. ./c.sh'",
        r#"echo '. "$(dirname "$0")/c.sh"' >d.sh; sh d.sh"#,
    ] {
        let t = with(CONFIRM, child);
        t.executable("c.sh", &format!("#!/bin/sh\n{DEFINE}\nconfirm"));
        run(&t).code(125).stderr_has(MISSED);
        t.executable("c.sh", "#!/bin/sh\necho other");
        run(&t).success();
    }
}

#[test]
fn other_shells_are_refused_by_name() {
    let t = with(CONFIRM, "");
    t.executable("c.sh", "#!/usr/bin/env dash\n");
    t.bash("cmdshim run -f f.json -- sh s.sh").code(125).stderr_has("in sh: only Bash");
    t.bash("cmdshim run -f f.json -- ./c.sh").code(125).stderr_has("in dash: only Bash");
    t.bash("cmdshim start -f f.json --shell fish").code(2).stderr_has("in fish: only Bash");
    for shell in ["dash", "zsh"].into_iter().filter(|shell| t.has(&[shell])) {
        let in_shell = |script| t.run(t.command(shell).args(["-ec", script]));
        in_shell(r#"eval "$(cmdshim start)"; cmdshim stub f --function"#).code(2).stderr_has(shell);
        in_shell(r#"eval "$(cmdshim start -f f.json)""#).code(1).stderr_has(shell);
    }
}

#[test]
fn a_ban_is_not_proved_if_no_bash_has_run() {
    let t = with(r#"{"functions": ["confirm"], "commands": {"confirm": [{"times": 0}]}}"#, DEFINE);
    t.bash("cmdshim run -f f.json -- env sh s.sh").code(125).stderr_has("no Bash has run");
    run(&t).success();
}

#[test]
fn a_stub_that_cannot_reach_the_tests_shell_is_refused_or_fails_its_checks() {
    started("command cmdshim stub f --function").code(2).stderr_has("from here");
    for script in [
        "DEFINE; (cmdshim stub confirm --function)",
        "DEFINE; readonly -f confirm; cmdshim stub confirm --function",
        "cmdshim stub confirm --function; trap : DEBUG; DEFINE",
    ] {
        let script = script.replace("DEFINE", DEFINE);
        started(&format!("{script}; confirm; cmdshim assert confirm --never")).code(2).stderr_has(MISSED);
    }
}

#[test]
fn a_shells_own_debug_trap_stays() {
    let script = r#"trap 'n=$((${n:-0} + 1))' DEBUG; eval "$(cmdshim start)"
        f() { false; }; cmdshim stub f --function; f; cmdshim verify; n=0; echo $n"#;
    Scratch::new().bash(script).success().stdout("1\n");
}

#[test]
fn a_function_that_hides_a_stub_is_named_in_each_shell() {
    let t = Scratch::new();
    for shell in ["bash", "dash", "zsh"].into_iter().filter(|shell| t.has(&[shell])) {
        for script in [
            "wipe() { :; }; cmdshim stub wipe",
            "cmdshim stub wipe; wipe() { :; }; cmdshim assert wipe --never",
            r#"cmdshim stub wipe; wipe() { :; }; eval "$(cmdshim stop)""#,
        ] {
            let script = format!(r#"eval "$(cmdshim start)"; {script}"#);
            t.run(t.command(shell).args(["-euc", &script]))
                .success()
                .stderr_has("function wipe hides its stub");
        }
    }
}

#[test]
fn an_exported_function_that_hides_a_stub_is_named() {
    let t = with(r#"{"commands": {"wipe": [{"times": 0}]}}"#, "wipe");
    t.bash("wipe() { :; }; export -f wipe; cmdshim run -f f.json -- bash s.sh")
        .success()
        .stderr_has("exported function wipe hides its stub");
}

#[test]
fn a_wrapper_reaches_the_stub_with_no_warning() {
    let t = with(r#"{"commands": {"docker": {"--context x ps": "fake"}}}"#, "docker ps");
    let wrapper = r#"docker() { command docker --context x "$@"; }; export -f docker"#;
    for script in ["cmdshim load f.json; docker ps; cmdshim verify", "cmdshim run -f f.json -- bash s.sh"] {
        started_in(&t, &format!("{wrapper}; {script}")).success().stdout("fake").stderr("");
    }
}

#[test]
fn to_read_or_source_another_shells_script_is_no_fault() {
    let t = with(CONFIRM, "cat ./c.sh >copy; timeout 60 grep -qi real ./c.sh; chmod +x ./c.sh; . ./c.sh");
    t.executable("c.sh", &format!("#!/bin/sh\n{DEFINE}\nconfirm"));
    run(&t).success().stdout("fake\n");
}

#[test]
fn a_scripts_own_function_that_hides_a_stub_is_named() {
    for script in ["wipe() { :; }; wipe", "true\n  function wipe {\n:\n}", "true; wipe () { :; }"] {
        let t = with(r#"{"commands": {"wipe": [{"times": 0}]}}"#, script);
        run(&t).success().stderr_has("function wipe hides its stub");
        t.bash(r#"cmdshim run -f f.json -- sh -c "$(cat s.sh | sed 's/function wipe/wipe()/')""#)
            .stderr_has("function wipe hides its stub");
    }
    for script in ["wipe() { command wipe -n; }", "other() { :; }", "# wipe() is gone"] {
        run(&with(r#"{"commands": {"wipe": [{"times": 0}]}}"#, script)).success().stderr("");
    }
}
