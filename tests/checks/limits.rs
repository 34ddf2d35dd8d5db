//! Counts and limits that the log cannot prove.

use crate::checks::{after, statuses};
use crate::support::Scratch;

#[test]
fn an_upper_bound_is_refused_if_unread_stdin_could_break_it() {
    let t = after("cmdshim stub tool read --read-stdin; echo key | tool read; tool blind <<<key");
    t.bash("cmdshim assert tool --stdin-contains key --times 1").code(2).stderr_has("stdin of call 2");
    statuses(
        &t,
        &[
            ("assert tool --stdin-contains key --at-most 1", 2),
            ("assert tool --stdin-contains key --at-least 1 --at-most 1", 2),
            ("calls tool --stdin-contains key --count", 2),
            ("calls --stdin-contains key", 2),
            // These are true, or false, whatever the second call was sent.
            ("assert tool --stdin-contains key", 0),
            ("assert tool --stdin-contains key --at-most 2", 0),
            ("assert tool read --stdin-contains key --times 1", 0),
            ("assert tool --stdin-contains key --never", 1),
        ],
    );
}

#[test]
fn a_variable_is_unknown_for_calls_made_before_it_was_logged() {
    let t =
        after(r#"STAGE=prod tool a; echo '{"log_env": ["STAGE"], "commands": {}}' | cmdshim load -; tool b"#);
    t.bash("cmdshim assert tool --env STAGE=prod --never").code(2).stderr_has(r#""STAGE" of call 1"#);
    statuses(
        &t,
        &[
            ("assert tool a --env STAGE=prod", 2),
            ("calls tool --env STAGE=prod --count", 2),
            ("assert tool b --env STAGE=prod --never", 0),
            ("assert tool b --env STAGE=a --env STAGE=b --never", 2),
        ],
    );
}

#[test]
fn a_saved_log_is_refused_a_question_that_it_cannot_answer() {
    let t = after("STAGE=prod tool a; cmdshim calls --json >saved");
    statuses(&t, &[("calls tool --log saved --env STAGE=prod", 2), ("calls tool --log saved --stdin x", 2)]);
}

#[test]
fn a_folder_is_found_after_it_is_deleted_and_unknown_if_it_went_first() {
    let t = after("mkdir -p real/a real/b; ln -s real link; (cd link/a; tool a); rmdir real/a");
    statuses(&t, &[("assert tool --cwd link/a --never", 1), ("assert tool --cwd link/b/../a/ --never", 1)]);
    t.bash("cd real/b; rmdir ../b; tool b").success();
    t.bash("cmdshim assert tool b --cwd real/b --never").code(2).stderr_has("had been deleted");
}

#[test]
fn at_most_watches_the_whole_wait_whatever_the_lower_bound() {
    for bounds in ["--at-most 1", "--at-least 1 --at-most 1", "--at-least 1 --at-most 2"] {
        let t = after("tool");
        // An assertion that did not wait would be over long before the later calls.
        let script = format!("(sleep 0.5; tool; tool) & cmdshim assert tool {bounds} --wait 60s");
        t.bash(&script).code(1).stderr_has("assertion failed");
    }
}

#[test]
fn an_assertion_that_no_log_could_fail_is_refused() {
    statuses(
        &after("cmdshim stub tool --read-stdin; echo a | tool"),
        &[
            ("assert tool --at-least 0", 2),
            ("assert tool --stdin-contains ''", 2),
            ("assert tool --at-least 2 --at-most 1", 2),
            ("assert tool --at-least 0 --at-most 1", 0),
        ],
    );
}

#[test]
fn a_pattern_that_repeats_the_name_cannot_hide_a_call() {
    let t = after("tool delete prod");
    t.bash("cmdshim assert tool 'tool delete ...' --never").code(2).stderr_has("repeats the command's name");
    statuses(
        &t,
        &[
            ("assert tool --never -- tool delete prod", 2),
            ("assert tool 'tool ...' --at-most 0", 2),
            ("calls tool 'tool delete *' --count", 2),
            ("assert tool 'tool push ...' --never", 0),
            (r"assert tool '\tool delete ...' --never", 0),
        ],
    );
}

#[test]
fn a_pattern_that_repeats_the_name_works_where_the_call_does_too() {
    let t = after("tool tool a; tool a");
    statuses(&t, &[("assert tool 'tool a' --times 1", 0), ("assert tool 'tool a' --at-most 1", 0)]);
    t.bash("cmdshim calls tool 'tool a'").success().stdout("tool tool a\n");
}

#[test]
fn a_rule_that_repeats_the_name_cannot_hide_a_forbidden_call() {
    let t =
        after("cmdshim stub tool 'tool delete ...' --times 0; tool get; cmdshim verify; tool delete prod");
    t.cmdshim(["verify"]).code(1).stderr_has("repeats the command's name").stderr_has("tool delete prod");
}

#[test]
fn a_rule_that_repeats_the_name_cannot_leave_its_call_to_another() {
    let t = after("cmdshim stub tool 'tool push' --exit 1; tool push");
    t.cmdshim(["verify"]).code(1).stderr_has("repeats the command's name");
    t.bash("tool tool push || cmdshim verify").success();
}

#[test]
fn a_name_with_a_subcommand_in_it_proves_nothing() {
    for stub in ["cmdshim stub 'real push' --times 0", "cmdshim stub 'real push'", "cmdshim load none.json"] {
        let t = after("");
        t.install("real", "").write("none.json", r#"{"commands": {"real push": {}}}"#);
        t.bash(&format!("{stub}; real push")).success();
        t.cmdshim(["verify"]).code(1).stderr_has(r#"stub "real", with the pattern "push""#);
        statuses(
            &t,
            &[
                ("assert 'real push' --never", 2),
                ("calls 'real push' --count", 2),
                ("assert --snapshot /dev/null", 2),
            ],
        );
    }
    let t = after("cmdshim stub 'tool push' --times 0; cmdshim stub 'python*'; tool push");
    statuses(&t, &[("verify", 1), ("assert 'python*' --never", 2)]);
}

#[test]
fn a_name_with_a_space_works_if_it_is_called_or_installed() {
    let t = after("cmdshim stub 'my tool'; cmdshim stub 'my tool' b --times 0; 'my tool' a");
    t.install("other tool", "")
        .bash("cmdshim stub 'other tool' --times 0; cmdshim stub 'spare tool'")
        .success();
    statuses(&t, &[("assert 'my tool' b --never", 0), ("assert 'other tool' --never", 0), ("verify", 0)]);
}

#[test]
fn a_profile_never_turns_a_broken_limit_into_a_pass() {
    let t = Scratch::stubbing(r#"{"profiles": {"tool": "curl"}, "commands": {"tool": [{}]}}"#);
    t.bash("cmdshim stub tool '... *internal* ...' --times 0; tool -H 'Host: internal' url").success();
    t.bash("cmdshim assert tool '... *internal* ...' --never").code(1).stderr_has("as it is written");
    t.cmdshim(["verify"]).code(1).stderr_has("call 1 is one more than a rule allows");
    statuses(
        &t,
        &[
            ("calls tool '... *internal* ...' --count", 2),
            ("assert tool '... *internal* ...' --at-most 1", 0),
            ("assert tool '... *internal* ...'", 1),
            ("assert tool '--header *internal* ...' --never", 1),
            ("assert tool '... *external* ...' --never", 0),
        ],
    );
}

#[test]
fn a_call_that_a_rule_in_front_allows_does_not_break_a_limit() {
    let t = Scratch::stubbing(
        r#"{"profiles": {"tool": "curl"}, "commands": {"tool": {"-H * url": "", "... *internal* ...": {"times": 0}}}}"#,
    );
    t.bash("tool -H 'Host: internal' url; cmdshim verify").success();
}

#[test]
fn nth_counts_the_calls_of_that_command() {
    let t = after("cmdshim stub other; tool a; other b; tool c");
    statuses(
        &t,
        &[
            ("assert tool a --nth 1", 0),
            ("assert tool c --nth 2", 0),
            ("assert tool c --nth 1 --wait 1h", 1),
            ("assert tool --nth 0", 2),
            ("assert tool --nth 1 --never", 2),
        ],
    );
    t.bash("cmdshim assert tool a --nth 2").code(1).stderr_has("the 2nd call to tool does not match");
    t.bash("cmdshim assert tool --nth 3").code(1).stderr_has("expected a 3rd call to tool, got 2 calls");
    t.bash("tool d & cmdshim assert tool d --nth 3 --wait 60s").success();
}

#[test]
fn a_limit_is_refused_while_a_call_is_still_reading_its_stdin() {
    let t = after("cmdshim stub tool --read-stdin; mkfifo pipe");
    // More than a pipe holds, so that the write ends only once the call is reading.
    let script = "tool <pipe & exec 3>pipe; head -c 2000000 /dev/zero >&3; cmdshim assert tool --never";
    t.bash(script).code(2).stderr_has("not logged yet");
}

#[test]
fn a_flag_before_a_wrapped_command_does_not_hide_it_from_a_limit() {
    let t = Scratch::stubbing(
        r#"{"profiles": {"tool": "sudo"}, "commands": {"tool": [{}], "ssh": [{}], "docker": [{}], "kubectl": [{}]}}"#,
    );
    for (call, pattern) in [
        ("tool -n rm -r a", "tool 'rm ...'"),
        ("tool -u root -- reboot", "tool reboot"),
        ("ssh -i key host rm a", "ssh 'host rm ...'"),
        ("docker exec -it web rm a", "docker 'exec web rm ...'"),
        ("kubectl exec -n prod web -- rm a", "kubectl 'exec web -- rm ...'"),
    ] {
        t.bash(&format!("{call}; cmdshim assert {pattern} --never")).code(2).stderr_has("before the wrapped");
        t.bash(&format!("cmdshim calls {pattern} --count")).code(2);
    }
    statuses(&t, &[("assert tool 'ls ...' --never", 0), ("assert tool '-E rm ...' --never", 0)]);
    t.bash("cmdshim stub tool 'halt ...' --times 0; tool -n halt; cmdshim verify").code(1);
}

#[test]
fn a_variable_that_sudo_sets_does_not_hide_its_command_from_a_limit() {
    let t = Scratch::stubbing(r#"{"commands": {"sudo": [{}]}}"#);
    t.bash("sudo A=1 rm a; sudo -n A=1 B=2 halt; sudo make A=1 clean").success();
    let never = |pattern| t.cmdshim(["assert", "sudo", pattern, "--never"]);
    never("rm ...").code(2);
    never("halt").code(2);
    never("make clean").success();
}
