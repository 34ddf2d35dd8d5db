//! The real command, wrapped, behaves for its caller as it would alone.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::record::{Recording, with_tool};

#[test]
fn output_is_passed_on_while_the_command_still_runs() {
    let t = with_tool("echo first; read -r reply <fifo; echo $reply");
    let script = "mkfifo fifo; tool | { read -r line; echo saw $line >fifo; cat; }";
    t.record(&[], script).success().stdout("saw first\n");
}

#[test]
fn a_death_by_signal_reaches_the_caller_and_replays() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL, Signal::SIGINT] {
        let t = with_tool(&format!("echo last words; kill -{} $$", signal as i32));
        t.round_trip(&[], "exec tool").signal(signal).stdout("last words\n");
    }
}

#[test]
fn a_command_that_the_script_kills_replays_by_waiting_for_the_kill() {
    let t = with_tool("echo listening; exec sleep 600");
    let script = "mkfifo out; tool >out & read -r line <out; rm out; kill $!; wait $!; echo $line $?";
    t.round_trip(&[], script).stdout("listening 143\n");
    assert_eq!(t.rules()[""], json!({"stdout": "listening\n", "hang": true}));
}

#[test]
fn a_call_killed_with_sigkill_keeps_what_it_had_printed() {
    let t = with_tool("echo listening; exec sleep 600");
    let script =
        "exec 2>&-; mkfifo out; tool >out & read -r line <out; rm out; kill -9 $!; wait $!; echo $line $?";
    t.round_trip(&[], script).stdout("listening 137\n");
}

#[test]
fn closed_streams_and_a_deleted_folder_are_recorded_like_any_other() {
    let t = with_tool("echo $1");
    let script = "tool a <&-; tool b >&-; mkdir gone; cd gone; rmdir ../gone; tool c 2>&-";
    t.round_trip(&[], script).success().stdout("a\nc\n");
}

#[test]
fn a_signal_to_the_shim_reaches_the_real_command() {
    let t = with_tool("trap 'kill $!; exit 7' TERM; sleep 600 & echo ready; wait");
    let script = "mkfifo out; tool >out & read -r line <out; kill $!; wait $!";
    t.record(&[], script).code(7);
}

#[test]
fn a_call_that_outlives_the_script_is_recorded_as_far_as_it_got() {
    let t = with_tool("echo listening; exec sleep 600");
    t.record(&[], "mkfifo out; tool >out & read -r line <out").success().stderr_has("did not end by itself");
    assert_eq!(t.rules()[""], json!({"stdout": "listening\n", "hang": true}));
}

#[test]
fn a_child_left_holding_stdout_hangs_nothing() {
    let t = with_tool("sleep 600 & echo started; exit 4");
    t.round_trip(&[], r#"out=$(tool); echo "$out $?""#).stdout("started 4\n");
}

#[test]
fn a_child_that_never_stops_writing_hangs_nothing() {
    let t = with_tool("yes >&2 & exit 4");
    t.record(&[], "tool 2>/dev/null").code(4);
}

#[test]
fn a_closed_reader_gives_the_real_command_sigpipe() {
    let t = with_tool("exec yes");
    t.round_trip(&[], "tool | head -1").code(141).stdout("y\n");
}

#[test]
fn a_command_stuck_on_a_full_pipe_can_still_be_killed() {
    let t = with_tool("exec yes");
    let script = "mkfifo out; tool >out & exec 3<out; read -r line <&3; kill $!; wait $!";
    t.record(&[], script).code(143);
}

#[test]
fn streams_that_the_script_merged_keep_their_exact_order() {
    let t = with_tool("for n in $(seq 200); do echo out $n; echo err $n >&2; done");
    let expected: String = (1..=200).map(|n| format!("out {n}\nerr {n}\n")).collect();
    t.round_trip(&[], "tool 2>&1").stdout_bytes(expected);
}

#[test]
fn streams_that_only_meet_outside_the_script_stay_apart_and_in_order() {
    let t = with_tool("echo warning >&2; until [ -s both ]; do sleep 0.01; done; echo result");
    t.bash("cmdshim record -o f.json -c tool -- tool >both 2>&1").success();
    assert_eq!(t.rules()[""], json!({"stream": [{"stderr": "warning\n"}, {"stdout": "result\n"}]}));
}

#[test]
fn a_call_from_a_recorded_command_is_not_recorded() {
    let t = with_tool("echo . >>../count; wc -l <../count");
    t.install("outer", "tool; sh -c tool");
    let script = "tool; outer; tool";
    t.round_trip(&["-c", "outer"], script).stdout("1\n2\n3\n4\n");
    assert_eq!(t.rules()[""]["sequence"], json!([{"stdout": "1\n"}, {"stdout": "4\n"}]));
}

#[test]
fn a_missing_real_command_fails_the_recording_and_says_why() {
    let t = with_tool("echo ok");
    t.record(&["-c", "absent"], "tool; absent || echo $?").code(125).stdout("ok\n127\n").stderr_has("absent");
    assert_eq!(t.rules()[""], "ok\n");
}

#[test]
fn nothing_of_the_sandbox_is_left_behind() {
    let t = with_tool("echo ok");
    t.record(&[], "tool").success();
    t.bash(r#"ls -A . "$TMPDIR""#).stdout(".:\nf.json\n\n[ROOT]/tmp:\n");
}

#[test]
fn no_fixture_is_written_when_no_call_could_be_made() {
    let t = with_tool("echo ok");
    t.record(&["-c", "absent"], "absent; true").code(125).stderr_has("f.json was not written");
    assert!(!t.path("f.json").exists());
}

#[test]
fn an_answer_with_an_error_of_cmdshim_in_it_is_not_recorded() {
    let t = with_tool("case $1 in nests) absent ;; loops) exec tool loops ;; esac; echo ok");
    t.record(&["-c", "absent"], "tool nests; tool loops; tool plain").code(125).stderr_has("is not recorded");
    assert_eq!(t.rules(), json!({"plain": "ok\n"}));
}

#[test]
fn an_error_of_cmdshim_is_no_answer_though_the_tool_cleared_the_environment() {
    let t = with_tool(r#"[ "$1" = fine ] || env -i PATH="$PATH" missing; echo done"#);
    t.record(&["-c", "missing"], "tool fine; tool spoiled").code(125).stderr_has("it is not recorded");
    let fixture = t.read("f.json");
    assert!(fixture.contains("fine") && !fixture.contains("spoiled"), "{fixture}");
}
