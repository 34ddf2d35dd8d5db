//! The keys and the kinds of file that 0.1.2 added to version 1.

use crate::compat::samples;
use crate::support::json_lines;

#[test]
fn a_fixture_with_functions_and_templated_state_gives_the_same_answers() {
    let t = samples();
    t.bash("cd 0.1.2; cmdshim run --strict -f fixture.json -- bash calls.sh")
        .success()
        .stdout_bytes(t.read("0.1.2/calls.out"));
}

#[test]
fn a_log_with_lines_is_read_without_loss() {
    let t = samples();
    let read = t.cmdshim(["calls", "--log", "0.1.2/calls.jsonl", "--json"]);
    assert_eq!(json_lines(&read.success().out()), t.read_lines("0.1.2/calls.jsonl"));
}

#[test]
fn a_file_of_coverage_takes_another_run() {
    let t = samples();
    t.bash("cd 0.1.2; cmdshim run --coverage lcov.info -f fixture.json -- bash calls.sh").success();
    let lcov = t.read("0.1.2/lcov.info");
    assert!(lcov.contains("SF:/srv/app/calls.sh\nDA:2,0\nDA:3,3\n"), "{lcov}");
    assert_eq!(lcov.matches("end_of_record").count(), 2);
}

#[test]
fn a_recording_remembers_what_is_volatile_and_that_something_was_redacted() {
    let t = samples();
    t.install("cloud", "echo 'up at 2 with code-other'");
    let record = |flags: &str| {
        t.bash(&format!("cd 0.1.2/recording; cmdshim record {flags} -o recorded.json -- bash script.sh"))
    };
    record(r"--check --redact 'code-\w+'").success();
    record("--update").code(125);
}

#[test]
fn a_baseline_accepts_the_same_finding() {
    let t = samples();
    t.bash("cd 0.1.2/sweep; cmdshim sweep -f fixture.json --baseline baseline.json -- bash script.sh")
        .success()
        .stdout_has("it is in the baseline");
}

#[test]
fn a_draft_replays() {
    samples().bash("cd 0.1.2/draft; cmdshim run --strict -f drafted.json -- bash script.sh").success();
}
