use serde_json::json;

use crate::support::{REPO, Scratch};
use crate::sweep::{ANYTHING, project, project_without_lines, runs, sweep};

#[test]
fn the_deploy_example_has_three_findings_and_its_twin_has_none() {
    let t = Scratch::new();
    let outcome = t.run(&mut t.command(format!("{REPO}/examples/deploy/test.sh")));
    outcome.success().stdout(snapbox::file!["deploy.txt"]);
}

#[test]
fn a_finding_shows_what_changed_but_not_what_always_changes() {
    let script = r#"file=$(mktemp -u); a || { echo "no answer" >&2; c fallback; skip=1; }
        c put "$file" "$(date +%s)"; [ "$skip" ] || c last; echo "$skip" | b"#;
    let t = project_without_lines(&ANYTHING.replace(r#""two\n""#, r#"{"read_stdin": true}"#), script);
    sweep(&t, &["--call", "1"]).code(1).stdout(
        "\
IGNORED  call 1: a
  The call failed, and the script exited 0 without another try.
  then    + c fallback
            c put [..]
          - c last
          - b    (stdin: 1 byte)
          + b    (stdin: 2 bytes)
  status  exit 0
  stderr  no answer
  repeat  cmdshim sweep -f f.json --call a -- ./s.sh

if the script ignores a failure on purpose, give the call's rule may_fail
4 calls, 1 run with a failure: 1 finding (1 ignored)
",
    );
}

#[test]
fn the_command_in_a_finding_repeats_just_that_run_with_its_output() {
    let t = project_without_lines(ANYTHING, r#"set -e; b >/dev/null; echo "$1 got $(a)""#);
    let line = "cmdshim sweep --fault=exit,cut -f f.json --copy --jobs 2 ./s.sh \"it's --json\"";
    let report = t.bash(line).code(1).out();
    let repeat = report.lines().filter_map(|line| line.strip_prefix("  repeat  ")).next_back().unwrap();
    t.bash(repeat).code(1).stdout("it's --json got on\nIGNORED  call 2 (cut): a\n...\n");
}

#[test]
fn json_has_one_line_for_each_run_with_the_calls_that_came_after() {
    let mut found = runs(&project_without_lines(ANYTHING, "echo noise; a x; b y"), &["--call", "1"], 1);
    let [run] = &mut found[..] else { panic!("{found:?}") };
    assert!(run["report"].take().as_str().unwrap().starts_with("IGNORED  call 1: a x\n"));
    assert_eq!(run["after"].take()[0]["args"], json!(["y"]));
    let expected = json!({
        "seq": 1, "command": "a", "args": ["x"], "fault": "exit", "verdict": "ignored", "exit": 0,
        "after": null, "finding": true, "report": null, "at": null, "handled": false, "cause": null,
    });
    assert_eq!(*run, expected);
}

#[test]
fn a_report_stays_short_and_plain_whatever_the_script_does() {
    let script = r#"a || { for n in {1..600}; do c $n; done; seq 100000 >&2; printf '\e[2J password=hunter2hunter2\n' >&2; }"#;
    let outcome = sweep(&project_without_lines(ANYTHING, script), &[]);
    outcome.code(1).stdout_has("600 calls in all").lacks("\x1b").lacks("hunter2");
    assert!(outcome.out().lines().count() < 20, "{outcome}");
}

#[test]
fn a_finding_with_a_damaged_call_comes_first_and_a_fallback_is_not_called_damaged() {
    let script = r#"c get || c create; c push "app:$(a)" || exit; c rm -f $(b) || exit"#;
    let report = sweep(&project_without_lines(ANYTHING, script), &[]).code(1).out();
    let is_telling = |line: &&str| line.starts_with("IGNORED") || line.starts_with("  damaged");
    assert_eq!(
        report.lines().filter(is_telling).collect::<Vec<_>>(),
        [
            "IGNORED  call 2: a",
            "  damaged c push app:",
            "IGNORED  call 4: b",
            "  damaged c rm -f",
            "IGNORED  call 1: c get"
        ]
    );
}

#[test]
fn a_handler_that_is_itself_broken_shows_in_its_line() {
    let outcome = sweep(&project(ANYTHING, "a || exit_eror"), &[]);
    outcome.success().stdout("stopped  call 1: a    (exit 127: [..] exit_eror: command not found)\n...\n");
}

#[test]
fn findings_lead_with_their_line_and_those_that_changed_a_call_come_first() {
    let script = "set -e\nb | cat\ncount() { n=$(a ps | wc -l); }\ncount\nc scale web=$n";
    sweep(&project(ANYTHING, script), &[]).code(1).stdout(
        "\
s.sh:4: a failure of `a ps` is lost in a pipeline
       4 | count() { n=$(a ps | wc -l); }
  from    s.sh:5
  then    c scale web=0    (the good run had web=1)
  status  exit 0
  mend    set -o pipefail
  repeat  cmdshim sweep -f f.json --call [..] -- ./s.sh

s.sh:3: a failure of `b` is lost in a pipeline
...
1 run went well (1 stopped)
3 calls, 3 runs with a failure: 2 findings (2 ignored)
",
    );
}
