//! Recording takes from stdin just what the real command takes.

use std::io::Write;
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;

use serde_json::json;

use crate::record::{Recording, with_tool};
use crate::support::CMDSHIM;

#[test]
fn the_lines_of_a_loop_are_not_stolen() {
    for script in
        ["seq 3 | while read -r n; do tool $n; done", "seq 3 >list; while read -r n; do tool $n; done <list"]
    {
        let t = with_tool("echo got $1");
        t.round_trip(&["--stdin"], script).stdout("got 1\ngot 2\ngot 3\n");
        assert_eq!(t.rules()["1"], "got 1\n");
    }
}

#[test]
fn a_silent_pipe_is_not_waited_for() {
    let t = with_tool("echo ok");
    t.round_trip(&["--stdin"], "mkfifo p; exec 3<>p; rm p; tool <&3").success().stdout("ok\n");
}

#[test]
fn a_drained_pipe_is_drained_on_replay_so_that_its_writer_lives() {
    let t = with_tool("wc -c");
    t.round_trip(&[], "head -c 1000000 /dev/zero | tool").success().stdout("1000000\n");
    assert_eq!(t.rules()[""]["read_stdin"], true);
}

#[test]
fn a_drained_file_is_drained_on_replay() {
    let t = with_tool("wc -l");
    t.round_trip(&[], "seq 5 >list; { read -r first; tool; cat; } <list").stdout("4\n");
}

#[test]
fn what_the_command_leaves_unread_stays_for_the_next_reader() {
    let t = with_tool(r#"read -r line; echo "took $line""#);
    t.record(&[], "seq 3 | { tool; cat; }")
        .stdout("took 1\n2\n3\n")
        .stderr_has("a replay will not read stdin");
}

#[test]
fn a_large_stream_passes_through_a_filter_unchanged() {
    let t = with_tool("exec cat");
    t.round_trip(&[], "seq 60000 >list; cat list | tool | cmp - list").success();
}

#[test]
#[cfg(target_os = "linux")]
fn a_command_that_enlarges_its_pipe_still_gets_all_of_stdin() {
    // 1031 is F_SETPIPE_SZ.
    let t = with_tool("perl -e 'fcntl(STDIN, 1031, 65536) or die; sysread(STDIN, $_, 1); print'; exec cat");
    if t.has(&["perl"]) {
        t.record(&[], "seq 60000 >list; cat list | tool | cmp - list").success();
    }
}

#[test]
fn stdin_that_a_known_rule_looked_at_still_reaches_the_real_command() {
    let t = with_tool("wc -c");
    t.write("f.json", r#"{"commands": {"tool": {"": {"stdin": "a\n", "stdout": "known\n"}}}}"#);
    t.round_trip(&["--append", "--stdin"], "echo a | tool; echo bb | tool").stdout("known\n3\n");
    assert_eq!(t.rules()[1]["stdin"], "bb\n");
}

#[test]
fn a_pipeline_of_recorded_commands_does_not_deadlock() {
    let t = with_tool("case $1 in get) seq 30000 ;; apply) wc -l ;; esac");
    t.round_trip(&["--stdin"], "tool get | tool apply").success().stdout("30000\n");
}

#[test]
fn stdin_becomes_a_condition_on_request() {
    let t = with_tool("wc -c");
    t.record(&["--stdin"], r"echo a | tool; printf '\xff\0*' | tool; tool </dev/null").success();
    assert_eq!(t.rules()[0], json!({"args": "", "stdin": "a\n", "stdout": "2\n"}));
    t.replay(r"tool </dev/null; printf '\xff\0*' | tool; echo a | tool").stdout("0\n3\n2\n");
}

#[test]
fn a_socket_on_stdin_is_seen_like_a_pipe() {
    let t = with_tool("wc -c");
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    ours.write_all(b"hello").unwrap();
    ours.shutdown(Shutdown::Write).unwrap();
    let mut record = t.command(CMDSHIM);
    record.args(["record", "-o", "f.json", "-c", "tool", "--stdin", "--", "tool"]);
    t.run(record.stdin(OwnedFd::from(theirs))).success();
    assert_eq!(t.rules()[""], json!({"stdin": "hello", "stdout": "5\n"}));
}

#[test]
fn a_dialogue_is_warned_of_and_a_filter_is_not() {
    let t = with_tool("echo hi; cat");
    let talk = "mkfifo to from; tool <to >from & exec 3>to 4<from; read -r _ <&4; echo a >&3; exec 3>&-; cat <&4; wait";
    t.record(&[], talk)
        .success()
        .stdout("a\n")
        .stderr_has("warning: tool: it printed before its stdin had ended");
    t.record(&["--force"], "seq 3 | tool").success().lacks("warning");
}
