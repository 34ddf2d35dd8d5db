//! `--volatile` lets `--check` pass over what always changes, and over nothing else.

use serde_json::{Value, json};

use crate::record::{Recording, with_tool};
use crate::support::{Outcome, Scratch};

/// Records the tool `old` with `flags`, and checks the recording against the tool `new`.
fn checked(old: &str, flags: &[&str], new: &str) -> (Scratch, Outcome) {
    let t = with_tool(old);
    t.record(flags, "tool").success();
    let outcome = t.install("tool", new).record(&["--check"], "tool");
    (t, outcome)
}

fn remembered(t: &Scratch) -> Value {
    serde_json::from_str::<Value>(&t.read("f.json")).unwrap()["volatile"].take()
}

#[test]
fn volatile_text_may_differ_and_is_replayed_as_recorded() {
    let tool = |at| format!("echo 2 at {at}; echo at {at} >&2; echo at {at} >made");
    let (t, outcome) = checked(&tool(1), &["--volatile", r"at \d+$"], &tool(22));
    outcome.success();
    t.record(&["--update"], "tool").stderr_has("0 rules changed");
    t.replay("tool").success().stdout("2 at 1\n");
}

#[test]
fn no_change_outside_a_match_is_hidden() {
    for (regex, old, new) in [
        (r"at \d+", "echo 2 at 1", "echo 3 at 2"),
        (r"at \d+", "echo at 1", "echo at 2; echo more"),
        (r"at \d+", "echo at 1", "echo"),
        (r"at \d+", "echo at 1", "echo '<volatile>'"),
        (r"at .*", "echo at 1; echo a", "echo at 2; echo b"),
        (r"\d*", "echo a", "echo b"),
        (r"\d+", "echo a >part1.txt", "echo b >part1.txt"),
        (r"\d+", "echo a >1.txt", "echo b >2.txt"),
        (r"\d+", "echo a >x1", "echo a >x2; echo a >x3"),
    ] {
        checked(old, &["--volatile", regex], new).1.code(1).stderr_has("is stale");
    }
    let t = with_tool("echo a");
    t.record(&["--volatile", "(?s).*"], "tool").success();
    t.install("tool", "echo b; exit 3").record(&["--check"], "tool; true").code(1).stderr_has("+exit 3");
}

#[test]
fn a_file_whose_path_matches_may_differ_or_be_missing() {
    for regex in [r"run\.log", r"\.log$", "logs", "^logs/"] {
        for new in ["mkdir -p logs; echo b >logs/run.log", ""] {
            checked("mkdir logs; echo a >logs/run.log", &["--volatile", regex], new).1.success();
        }
    }
    checked("echo a >run-1.log", &["--volatile", r"\d+"], "echo a >run-2.log").1.success();
}

#[test]
fn the_fixture_gathers_each_regex_once_and_a_check_adds_none() {
    let t = with_tool("echo ok");
    t.record(&["--volatile", "a", "--volatile", "a"], "tool").success();
    t.record(&["--check", "--volatile", "c"], "tool").success();
    t.record(&["--update", "--volatile", "a", "--volatile", "b"], "tool").success();
    assert_eq!(remembered(&t), json!(["a", "b"]));
    t.record(&["--force"], "tool").success();
    assert_eq!(remembered(&t), Value::Null);
}

#[test]
fn a_broken_regex_is_refused_before_anything_runs() {
    let t = with_tool("touch ran");
    t.record(&["--volatile", "("], "tool").stderr_has("unclosed group");
    t.write("f.json", r#"{"volatile": ["("], "commands": {}}"#);
    t.record(&["--check"], "tool").code(125).stderr_has("f.json:1").stderr_has("unclosed group");
    assert!(!t.path("ran").exists());
}

#[test]
fn the_suggested_flags_accept_a_third_run_too_and_not_a_change_beside_it() {
    for runs in [
        ["echo took 0.25 s", "echo took 0.31 s", "echo took 12.5 s"],
        ["echo '[main d520384] a'", "echo '[main 2274ebc] a'", "echo '[main 1234567] a'"],
        ["echo id=a1x", "echo id=b2y", "echo id=zz9"],
        ["echo 1", "echo 2", "echo 30"],
        [
            "echo Date: Thu, 24 Dec 2020 19:04:31 GMT",
            "echo Date: Thu, 24 Dec 2020 19:04:36 GMT",
            "echo Date: Fri, 1 Jan 2021 00:00:00 GMT",
        ],
        ["echo 2020-01-01T10:00:00Z", "echo 2020-01-01T10:00:01Z", "echo 2021-02-03T04:05:06Z"],
        [r"printf '\0\0\0a' >c.pyc", r"printf '\0\0\0b' >c.pyc", r"printf '\0\0\0cc' >c.pyc"],
    ] {
        let [first, second, third] = runs.map(|run| format!("{run}; echo pods: 2"));
        let (t, outcome) = checked(&first, &[], &second);
        let report = outcome.code(1).err();
        let flags = report.lines().find_map(|line| line.strip_prefix("  if this differs in every run, add "));
        let check = format!("cmdshim record --check -o f.json {} -- tool", flags.expect(&report));
        t.install("tool", &third).bash(&check).success();
        t.install("tool", &third.replace("pods: 2", "pods: 3")).bash(&check).code(1);
    }
}

#[test]
fn nothing_is_suggested_for_a_change_of_words() {
    checked("echo is ready", &[], "echo is broken").1.code(1).lacks("--volatile");
}

#[test]
fn a_bare_repository_and_a_name_that_python_made_up_are_no_drift() {
    let tool = |n| {
        format!(
            r#"mkdir -p r/objects r/refs; echo {n} >r/HEAD; mkdir "$TMPDIR/tmp8c3oz_p{n}"; echo "$TMPDIR/tmp8c3oz_p{n}""#
        )
    };
    checked(&tool(1), &[], &tool(2)).1.success();
}
