//! Whole reports, as a user reads them. `SNAPSHOTS=overwrite` updates the files in `reports/`.

use snapbox::Data;

use crate::support::{REPO, Scratch};

/// Replays `reports/NAME.txt`: each `$ ` line is run, and is followed by its output and status.
#[track_caller]
fn replay(name: &str) {
    let folder = format!("{REPO}/tests/cli/reports");
    let t = Scratch::new();
    t.write("cluster.json", t.read(format!("{folder}/cluster.json"))).write("pods/dev.json", "");
    let transcript = format!("{folder}/{name}.txt");
    let lines = t.read(&transcript);
    let lines: Vec<_> = lines.lines().filter_map(|line| line.strip_prefix("$ ")).collect();
    assert!(!lines.is_empty());
    let script = r#"eval "$(cmdshim start -f cluster.json)"
                    for line; do printf '$ %s\n' "$line"; eval "$line" 2>&1 || echo "[exit $?]"; echo; done"#;
    t.run(t.command("bash").args(["-c", script, "bash"]).args(lines))
        .stdout(Data::read_from(transcript.as_ref(), None));
}

#[test]
fn an_unanswered_call_shows_the_nearest_rule_and_what_differs() {
    replay("calls");
}

#[test]
fn a_failed_assertion_shows_what_was_called() {
    replay("assert");
}

#[test]
fn verify_shows_every_failure_once() {
    replay("verify");
}

#[test]
fn long_arguments_and_long_logs_are_cut() {
    replay("long");
}

#[test]
fn explain_says_why_each_rule_would_answer_or_not() {
    replay("explain");
}

#[test]
fn a_refusal_points_at_its_cause() {
    replay("refusals");
}

#[test]
fn a_call_with_hundreds_of_arguments_is_nearest_to_its_own_rule() {
    let t = crate::cli::tool(r#"{"get ...": "", "delete pod * --wait": "", "... --all": ""}"#);
    t.bash("tool delete pod $(seq 300)").code(125).stderr_has("nearest  tool delete pod * --wait");
}

#[test]
fn a_no_break_space_is_told_from_a_space() {
    let t = crate::cli::tool(r#"{"get\u00a0pods": ""}"#);
    t.bash("tool get pods").code(125).stderr_has(r"nearest  tool $'get\xc2\xa0pods'");
}

#[test]
fn colour_follows_the_terminal_and_no_color() {
    let t = crate::cli::tool(r#"{"a": ""}"#);
    if t.has(&["script"]) && t.can("script -qec true /dev/null") {
        for line in ["tool b", "cmdshim verify", "cmdshim check /dev/null"] {
            let on_terminal = format!("TERM=xterm script -qec '{line}' /dev/null");
            t.bash(&on_terminal).stdout_has("\x1b[");
            t.bash(&format!("NO_COLOR=1 {on_terminal}")).stdout_has("cmdshim").lacks("\x1b");
        }
    }
}
