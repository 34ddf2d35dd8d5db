//! Patterns that look like cmdshim's own options.

use crate::checks::{after, statuses};

#[test]
fn a_pattern_taken_for_a_condition_cannot_hide_a_call() {
    let t = after("tool --cwd=web publish; tool --cwd web build; tool --env=A=1; tool --stdin x");
    t.bash("cmdshim assert tool '--cwd=web publish' --never").code(2).stderr_has(r"'\--cwd=web publish'");
    statuses(
        &t,
        &[
            ("assert tool --never '--cwd=web ...'", 2),
            ("assert tool --cwd=web publish --never", 2),
            ("assert tool --cwd web build --never", 2),
            ("assert tool --env=A=1 --never", 2),
            ("calls tool '--cwd=web publish' --count", 2),
            (r"assert tool '\--cwd=web publish' --never", 1),
            (r"assert tool '\--cwd=web publish' --times 1", 0),
            ("assert tool --times 1 -- --cwd=web publish", 0),
        ],
    );
}

#[test]
fn an_option_with_a_space_in_its_value_is_still_an_option() {
    let t = after("mkdir 'a b'; cmdshim stub tool --cwd='a b' --stdout='x ...' --read-stdin --times 1");
    t.bash("cd 'a b'; echo c d | tool").success().stdout("x ...").stderr("");
    statuses(&t, &[("assert tool --cwd='a b' --stdin-contains='c d' --times 1", 0), ("verify", 0)]);
}

#[test]
fn stub_refuses_an_option_that_looks_like_its_missing_pattern() {
    let t = after("");
    for line in ["'--cwd=web publish'", "--cwd=web --times 0", "'--name=web up' --times 1", "'--set=a=b ...'"]
    {
        t.bash(&format!("cmdshim stub tool {line}")).code(2).stderr_has("for a pattern, write");
    }
    t.bash("cmdshim stub tool --name='my rule'").success().stderr_has("warning");
    t.bash("cmdshim stub tool a --name='my rule' --times 0").success().stderr("");
    t.bash(r"cmdshim stub tool '\--cwd=web publish' --stdout ok; tool --cwd=web publish").stdout("ok");
}

#[test]
fn two_dashes_as_a_value_do_not_ask_for_no_arguments() {
    let t = after("cmdshim stub tool --read-stdin --stdout --");
    t.bash("echo -- | tool a").success().stdout("--");
    statuses(&t, &[("assert tool --never --stdin-contains --", 1), ("assert tool --never --", 0)]);
}
