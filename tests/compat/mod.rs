//! Files written for version 1 keep their meaning.
//!
//! The samples in `v1/` stand for files in users' repositories. Add to them; never edit one to
//! make a test pass.

mod added_in_0_1_1;
mod added_in_0_1_2;
mod layout;

use crate::support::{REPO, Scratch, json_lines};

/// A working folder that holds the samples.
fn samples() -> Scratch {
    let t = Scratch::new();
    t.run(t.command("cp").args(["-R", &format!("{REPO}/tests/compat/v1/."), "."])).success();
    t.install("plain", "echo the real command");
    t
}

#[test]
fn a_fixture_with_every_key_gives_the_same_answers() {
    let t = samples();
    t.bash("cmdshim run -f fixture.json -- bash calls.sh").success().stdout_bytes(t.read("calls.out"));
}

#[test]
fn a_profile_with_every_key_reads_calls_the_same_way() {
    let t = samples();
    for (call, answer) in [
        ("tool -Hh ship --wait app -ve=prod", "push\n"),
        ("tool -v --host=h rel push -e prod app --wait", "push\n"),
        ("tool exec box ls -v", "exec\n"),
        ("tool exec -v box ls", "other\n"),
        ("oc --namespace=prod get pods -ojson", "pods\n"),
    ] {
        t.bash(&format!("cmdshim run -f profiled.json -- {call}")).success().stdout(answer);
    }
    t.bash("cmdshim run -f profiled.json -- tool ship --unknown").code(125);
}

#[test]
fn a_recording_replays_the_same_output() {
    let t = samples();
    t.bash("cd recording; cmdshim run --strict -f recorded.json -- bash script.sh")
        .success()
        .stdout_bytes(t.read("recording/script.out"));
}

#[test]
fn a_recording_takes_new_rules_and_keeps_its_own() {
    let t = samples();
    t.bash("cd recording; cmdshim record --append -o recorded.json -c plain -- plain").success();
    t.bash("cd recording; cmdshim run --strict -f recorded.json -- bash -c 'bash script.sh; plain'")
        .success()
        .stdout_bytes(t.read("recording/script.out") + "the real command\n");
}

#[test]
fn a_saved_log_is_read_without_loss() {
    let t = samples();
    let read = t.cmdshim(["calls", "--log", "calls.jsonl", "--json"]);
    assert_eq!(json_lines(&read.success().out()), t.read_lines("calls.jsonl"));
    t.bash("cmdshim calls --log calls.jsonl listed --env STAGE=prod --stdin-contains Pod")
        .success()
        .stdout("listed apply\n");
}

#[test]
fn a_new_log_has_every_field_that_the_saved_one_has() {
    let t = samples();
    t.bash("cmdshim run -f fixture.json --log new.jsonl -- bash -c '. ./calls.sh; listed unplanned'")
        .code(125);
    let (saved, new) = (t.read_lines("calls.jsonl"), t.read_lines("new.jsonl"));
    assert_eq!(saved.len(), new.len());
    for (saved, new) in saved.iter().zip(&new) {
        for (key, value) in saved.as_object().unwrap() {
            let varies = ["time", "cwd", "pid", "ppid", "error"].contains(&key.as_str());
            assert!(new.get(key).is_some_and(|now| varies || now == value), "{key} in {saved} and {new}");
        }
    }
}
