//! `passthrough` runs the original in the caller's shell.

use super::{run, started, started_in, with};
use crate::support::Scratch;

#[test]
fn the_original_changes_its_shell_and_its_status_is_logged() {
    let t = Scratch::new();
    started_in(
        &t,
        r#"lib::set-up() { READY=$1; return 3; }
        cmdshim stub lib::set-up --function --passthrough; cmdshim stub cd --function --passthrough
        log=$PWD/log; lib::set-up yes || echo "$? $READY"; cd /; pwd; cmdshim calls --json >"$log""#,
    )
    .success()
    .stdout("3 yes\n/\n");
    assert_eq!(t.read_lines("log").iter().map(|call| &call["exit"]).collect::<Vec<_>>(), [3, 0]);
}

#[test]
fn a_spy_changes_nothing_that_the_script_prints() {
    for script in [
        "set -e; f() { false; echo went on; }; if f; then :; fi; f; echo unreached",
        "f() { echo $?; }; (exit 4); f",
        "f() { (($1 == 0)) || f $(($1 - 1)); echo $1; }; f 2",
        "f() { read -r line; echo \"$line $outer\"; }; g() { local outer=seen; f; }; echo in | g",
        "shopt -s extglob\nf() { case a in @(a|b)) cat <<END\n'$1'\nEND\nesac; }\nshopt -u extglob\nf \"it's\"",
        "f() { exit 5; }; f; echo unreached",
    ] {
        let t = with(r#"{"functions": ["f"], "commands": {"f": [{"passthrough": true}]}}"#, script);
        let (spied, plain) = (run(&t), t.bash("bash s.sh"));
        assert_eq!((spied.status, spied.out()), (plain.status, plain.out()), "{script}");
        assert!(!t.read_lines("log").is_empty());
    }
}

#[test]
fn the_original_gets_the_stdin_that_a_rule_has_read() {
    started("f() { cat; }; cmdshim stub f --function --passthrough --read-stdin; echo in | f")
        .success()
        .stdout("in\n");
}

#[test]
fn a_failure_that_is_handled_does_not_end_the_shell() {
    started(
        "cmdshim stub cd --function --passthrough; cmdshim stub command --function --passthrough
        cd /nowhere || command false || cmdshim assert cd --never || echo $-",
    )
    .success()
    .stdout_has("e");
}

#[test]
fn with_no_original_the_real_command_runs() {
    let t = Scratch::new();
    started_in(t.install("tool", "echo real"), "cmdshim stub tool --function --passthrough; tool")
        .success()
        .stdout("real\n");
}

#[test]
fn an_original_cannot_be_filtered() {
    started("f() { :; }; cmdshim stub f --function --passthrough --filter cat; f")
        .code(125)
        .stderr_has("cannot be filtered");
}
