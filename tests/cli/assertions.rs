//! `cmdshim assert` and `cmdshim verify`.

use crate::cli::tool;
use crate::support::Scratch;

#[track_caller]
fn statuses(cases: &[(&str, i32)]) {
    let t = Scratch::stubbing(r#"{"commands": {"docker": [{}], "kubectl": [{}], "helm": {}}}"#);
    t.bash("docker build .; docker push a; docker -v; docker push b; kubectl apply '*'").success();
    for (line, code) in cases {
        let assert = t.bash(&format!("cmdshim assert {line}"));
        assert
            .code(*code)
            .stdout("")
            .check(assert.stderr.is_empty() == (*code == 0), "a report only on failure");
    }
}

#[test]
fn assert_wants_at_least_one_call_by_default() {
    statuses(&[("docker", 0), ("docker 'push *'", 0), ("docker push", 1), ("docker ''", 1), ("helm", 1)]);
}

#[test]
fn assert_checks_counts() {
    statuses(&[
        ("docker 'push *' --times 2", 0),
        ("docker 'push *' --times 1", 1),
        ("docker 'push *' --times 3", 1),
        ("docker --at-least 4", 0),
        ("docker --at-least 5", 1),
        ("docker --at-most 4", 0),
        ("docker --at-most 3", 1),
        ("helm --at-most 1", 0),
        ("helm --never", 0),
        ("docker 'push a' --never", 1),
    ]);
}

#[test]
fn last_looks_at_the_last_call_of_that_command() {
    statuses(&[("docker 'push b' --last", 0), ("docker 'push a' --last", 1), ("helm --last", 1)]);
}

#[test]
fn a_help_flag_after_the_name_is_a_pattern() {
    let t = tool("{}");
    t.bash("cmdshim stub tool -h --stdout human; tool -h; cmdshim assert tool -h").success().stdout("human");
    t.bash("cmdshim assert tool --help").code(1);
    t.bash("cmdshim assert --never tool -h").code(1);
    t.bash("cmdshim assert --help").success().stdout_has("Example");
}

#[test]
fn a_pattern_may_begin_with_a_dash_or_be_given_as_literal_arguments() {
    statuses(&[
        ("docker -v", 0),
        ("docker '-v ...' --times 1", 0),
        ("docker '--debug ...'", 1),
        ("kubectl -- apply '*'", 0),
        ("docker -- push '*'", 1),
        ("docker --times 1 -- -v", 0),
    ]);
}

#[test]
fn in_order_allows_other_calls_between() {
    statuses(&[
        ("--in-order 'docker build ...' 'kubectl apply *'", 0),
        ("--in-order 'docker push *' 'docker push *'", 0),
        ("--in-order 'docker build ...' 'docker build ...'", 1),
        ("--in-order 'kubectl apply *' 'docker build ...'", 1),
        ("--in-order 'docker build ...' 'kubctl apply *'", 2),
    ]);
}

#[test]
fn a_misused_assert_is_neither_a_pass_nor_a_failed_check() {
    statuses(&[
        ("", 2),
        ("docker --times 1 --never", 2),
        ("docker --times many", 2),
        ("docker push a", 2),
        ("docker push -- a", 2),
        ("docker \"'open\" --never", 2),
        ("docker --wait soon", 2),
        ("docker --env NOT_LOGGED=1 --never", 2),
    ]);
}

#[test]
fn wait_gives_up_when_the_call_does_not_come() {
    statuses(&[("helm --wait 50ms", 1), ("docker --wait 1h", 0)]);
}

#[test]
fn verify_checks_times() {
    for (times, statuses) in [
        ("0", "0 1 1 1 "),
        ("2", "1 1 0 1 "),
        (r#"{"min": 1, "max": 2}"#, "1 0 0 1 "),
        (r#"{"min": 2}"#, "1 1 0 0 "),
        (r#"{"max": 1}"#, "0 0 1 1 "),
    ] {
        let t = tool(&format!(r#"{{"": {{"times": {times}}}}}"#));
        t.bash("set +e; for _ in 0 1 2 3; do cmdshim verify; printf '%s ' $?; tool; done").stdout(statuses);
    }
}

#[test]
fn strict_adds_unused_rules_and_unfinished_sequences() {
    let t = tool(r#"{"spare": "", "poll": [{}, {}], "forbidden": {"times": 0}}"#);
    t.bash("tool poll; cmdshim verify").success().stdout("").stderr("");
    t.cmdshim(["verify", "--strict"]).code(1).stderr_has("spare").stderr_has("poll").lacks("forbidden");
    t.bash("tool poll; tool spare; cmdshim verify --strict").success();
}
