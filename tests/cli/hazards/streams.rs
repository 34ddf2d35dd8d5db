//! Pipes, stdin and wrapped processes.

use nix::sys::signal::Signal;

use crate::cli::{fixture, tool};
use crate::support::Scratch;

#[test]
fn a_silent_pipe_on_stdin_does_not_hold_up_the_answer() {
    let t = tool(r#"{"": "answered"}"#);
    t.bash("mkfifo silent; exec <>silent; tool; tool unplanned").code(125).stdout("answered");
}

#[test]
fn a_call_leaves_the_stdin_of_a_loop_alone() {
    let t = tool(r#"{"get *": ""}"#);
    t.bash(r#"seq 3 | while read -r l; do tool get "$l"; done; cmdshim calls"#)
        .success()
        .stdout("tool get 1\ntool get 2\ntool get 3\n");
}

#[test]
fn read_stdin_takes_a_megabyte_without_breaking_the_pipe() {
    let text = "é \"quoted\"\r\n\0 xy".repeat(62_500);
    let t = tool(r#"{"": {"read_stdin": true}}"#);
    t.write("big", &text).bash("cat big | tool").success();
    assert!(t.log()[0]["stdin"] == text);
}

#[test]
fn a_closed_stdout_kills_the_shim_with_sigpipe() {
    let body = "line\n".repeat(200_000);
    let mut t = Scratch::new();
    t.write("body", &body);
    t.start(&fixture(&format!(r#"{{"file": {{"stdout_file": "body"}}, "text": {body:?}}}"#)));
    for kind in ["file", "text"] {
        t.bash(&format!("tool {kind} | head -n 1")).code(141).stdout("line\n").stderr("");
    }
    t.bash("cmdshim assert tool --times 2; cmdshim verify").success();
}

#[test]
fn a_pipeline_of_two_stubs_does_not_deadlock() {
    let body = "x".repeat(1 << 20);
    let t = tool(&format!(r#"{{"get": "{body}", "apply -f -": {{"read_stdin": true}}}}"#));
    t.bash("tool get | tool apply -f -").success();
    assert!(t.log()[1]["stdin"] == body);
}

#[test]
fn a_script_or_a_real_command_can_call_another_stub() {
    let t = tool(r#"{"script": {"run": "tool real"}, "real": {"passthrough": true}, "inner": "deep"}"#);
    t.install("tool", "tool inner");
    t.bash("tool script; echo; cmdshim calls").success().stdout("deep\ntool script\ntool real\ntool inner\n");
}

#[test]
fn the_caller_sees_the_signal_that_killed_the_real_command() {
    let t = tool(r#"[{"passthrough": true}]"#);
    t.install("tool", "kill -$1 $$");
    for signal in [Signal::SIGKILL, Signal::SIGTERM, Signal::SIGINT, Signal::SIGPIPE] {
        t.run(t.command("tool").arg(&signal.as_str()[3..])).signal(signal);
    }
}

#[test]
fn the_real_command_decides_what_a_signal_means() {
    let t = tool(r#"[{"passthrough": true}]"#);
    t.install("tool", r#"trap 'trap "" $1; echo cleaned up; exit 7' $1; sleep 1000 & kill -$1 $2; wait"#);
    // A `kill` of the whole process group may arrive twice: by itself, and through the shim.
    t.bash("exec tool INT 0").code(7).stdout("cleaned up\n");
    t.bash("exec tool TERM $$").code(7).stdout("cleaned up\n");
}

#[test]
fn a_child_that_the_real_command_leaves_behind_holds_nothing_up() {
    let t = Scratch::new();
    t.install("tool", "sleep 1000 & exit 3").write("f.json", fixture(r#"[{"passthrough": true}]"#));
    t.bash("cmdshim run -f f.json -- sh -c 'tool; tool'").code(3);
}

#[test]
fn passthrough_with_no_real_command_exits_127_instead_of_looping() {
    let t = tool(r#"[{"passthrough": true}]"#);
    t.bash(r#"eval "$(cmdshim start -f fixture.json)"; tool || echo $?; cmdshim calls --count"#)
        .stdout("127\n1\n")
        .stderr_has("PATH");
    assert!(t.log().is_empty());
}
