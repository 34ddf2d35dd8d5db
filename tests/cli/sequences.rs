//! Rules whose answer depends on earlier calls: sequences and state.

use crate::cli::{tool, unanswered};
use crate::support::Scratch;

#[test]
fn then_says_what_follows_the_last_response() {
    for (then, answers) in [("fail", "ab!!!"), ("repeat", "abbbb"), ("cycle", "ababa"), ("next", "abzzz")] {
        let t = tool(&format!(
            r#"[{{"sequence": [{{"stdout": "a"}}, {{"stdout": "b"}}], "then": "{then}"}}, {{"stdout": "z"}}]"#
        ));
        t.bash("for _ in 1 2 3 4 5; do tool || printf !; done").stdout(answers);
    }
}

#[test]
fn a_used_up_sequence_fails_by_default() {
    let t = tool(r#"{"poll": [{"exit": 1}, {"stdout": "ok"}]}"#);
    t.bash("tool poll || tool poll").success().stdout("ok");
    unanswered(&t, "tool poll", "sequence");
}

#[test]
fn each_rule_keeps_its_own_place() {
    let t = tool(r#"{"a": [{"stdout": "1"}, {"stdout": "2"}], "b": [{"stdout": "3"}, {"stdout": "4"}]}"#);
    t.bash("tool a; tool b; cmdshim stub tool c; tool a; tool b").success().stdout("1324");
}

#[test]
fn times_never_changes_which_rule_answers() {
    let t = tool(r#"[{"times": 1, "stdout": "a"}, {"stdout": "b"}]"#);
    t.bash("tool; tool").success().stdout("aa");
    t.cmdshim(["verify"]).code(1);
}

#[test]
fn one_command_sets_the_state_that_another_reads() {
    let t = Scratch::stubbing(
        r#"{"state": {"app": "absent"}, "commands": {
          "helm": {"install": {"set": {"app": "up", "owner": "helm"}}},
          "kubectl": [{"state": {"app": "absent", "owner": null}, "stdout": "none\n"},
                      {"state": {"app": {"glob": "u*"}, "owner": "helm"}, "stdout": "running\n"}]}}"#,
    );
    t.bash("kubectl; helm install; kubectl; cmdshim reset; kubectl")
        .success()
        .stdout("none\nrunning\nnone\n");
}

#[test]
fn of_many_parallel_calls_one_wins_a_change_of_state() {
    let t = tool(r#"[{"state": {"lock": null}, "set": {"lock": "held"}, "stdout": "won\n"}, {}]"#);
    t.bash("for _ in {1..64}; do tool & done; wait").success().stdout("won\n");
    assert_eq!(t.log().len(), 64);
}

#[test]
fn parallel_updates_of_state_are_not_lost() {
    let t = Scratch::stubbing(
        r#"{"state": {"n": "0"}, "commands": {"tool": {
          "add": {"set": {"n": "{{ state.n | int + 1 }}"}, "template": true},
          "show": {"stdout": "{{ state.n }}", "template": true}}}}"#,
    );
    t.bash("for _ in {1..64}; do tool add & done; wait; tool show").success().stdout("64");
}
