//! The keys and the kinds of file that 0.1.1 added to version 1.

use crate::compat::samples;
use crate::support::json_lines;

#[test]
fn a_fixture_and_a_profile_with_every_added_key_give_the_same_answers() {
    let t = samples();
    t.bash("cd 0.1.1; cmdshim run --strict -f fixture.json -- bash calls.sh")
        .success()
        .stdout_bytes(t.read("0.1.1/calls.out"));
}

#[test]
fn a_recording_with_placeholders_and_files_replays_here() {
    let t = samples();
    t.bash(
        "cd 0.1.1/recording; export JOB=00000000-0000-4000-8000-000000000000
         cmdshim run --strict -f recorded.json -- bash script.sh",
    )
    .success()
    .stdout_bytes(t.read("0.1.1/recording/script.out"));
}

#[test]
fn a_log_with_inputs_and_paths_is_read_without_loss() {
    let t = samples();
    let read = t.cmdshim(["calls", "--log", "0.1.1/calls.jsonl", "--json"]);
    assert_eq!(json_lines(&read.success().out()), t.read_lines("0.1.1/calls.jsonl"));
}

#[test]
fn a_snapshot_admits_the_same_calls() {
    let t = samples();
    let run = |last: &str| {
        t.bash(&format!(
            "cd 0.1.1; cmdshim run -f fixture.json --snapshot calls.snapshot -- \
             sh -c 'data list a z; data at $PWD/here; wrap data list {last}'"
        ))
    };
    run(r#""b c""#).success();
    run("b c").code(125);
}
