//! `cmdshim run`.

use nix::sys::signal::Signal;

use crate::cli::fixture;
use crate::support::Scratch;

fn scratch() -> Scratch {
    let t = Scratch::new();
    t.write("f.json", fixture(r#"{"ok": "fine\n", "real": {"run": "exit 4"}}"#));
    t
}

#[test]
fn run_exits_as_the_command_did_and_leaves_nothing_behind() {
    let t = scratch();
    t.write("plain", "");
    for (line, code) in [
        ("-f f.json -- tool ok", 0),
        ("-f f.json -- sh -c 'exit 42'", 42),
        ("-- true", 0),
        ("-f f.json -- sh -c 'tool wrong; exit 0'", 125),
        ("-f f.json -- sh -c 'tool wrong; exit 3'", 125),
        ("-f f.json --strict -- tool ok", 125),
        ("-f gone.json -- touch ran", 125),
        ("--no-such-flag -- touch ran", 125),
        ("-f f.json -- ./plain", 126),
        ("-f f.json -- no-such-command", 127),
    ] {
        t.bash(&format!("cmdshim run {line}")).code(code);
        t.bash(r#"ls -A "$TMPDIR"; test ! -e ran"#).success().stdout("");
    }
}

#[test]
fn the_command_keeps_its_streams_and_arguments() {
    scratch()
        .bash(r#"echo in | cmdshim run -- sh -c 'cat; echo "$@" >&2' sh --keep -- $'\xff' 2>&1"#)
        .success()
        .stdout_bytes(b"in\n--keep -- \xff\n");
}

#[test]
fn the_command_can_stub_and_assert() {
    scratch()
        .bash("cmdshim run -- sh -ec 'cmdshim stub git --stdout hi; git; cmdshim assert git'")
        .success()
        .stdout("hi");
}

#[test]
fn a_command_killed_by_a_signal_kills_run_the_same_way() {
    let t = scratch();
    t.cmdshim(["run", "--", "sh", "-c", "kill -TERM $$"]).signal(Signal::SIGTERM);
    t.bash(r#"ls -A "$TMPDIR""#).stdout("");
}

#[test]
fn signals_are_forwarded_to_the_command() {
    for signal in ["TERM", "INT", "HUP", "QUIT", "USR1"] {
        let script = format!("trap 'exit 7' {signal}; kill -{signal} $PPID; sleep 1000 & wait");
        scratch().cmdshim(["run", "--", "sh", "-c", &script]).code(7);
    }
}

#[test]
fn log_is_saved_after_a_failure_too_and_holds_late_outcomes() {
    let t = scratch();
    t.bash("cmdshim run -f f.json --log out.jsonl -- sh -c 'tool real; tool wrong'").code(125);
    let log = t.read_lines("out.jsonl");
    assert_eq!((log.len(), log[0]["exit"].as_i64()), (2, Some(4)));
    t.bash("cmdshim calls --log out.jsonl tool real").success().stdout("tool real\n");
}

#[test]
fn a_log_that_cannot_be_saved_fails_the_run() {
    scratch().bash("cmdshim run --log f.json/out -- true").code(125).stderr_has("f.json/out");
}

#[test]
fn the_log_is_never_saved_over_a_fixture() {
    let t = scratch();
    let before = t.read("f.json");
    t.bash("cmdshim run -f f.json --log ./f.json -- true").code(125).stderr_has("f.json");
    assert_eq!(t.read("f.json"), before);
}

#[test]
fn keep_leaves_the_sandbox_and_says_where() {
    let t = scratch();
    let run = t.bash("cmdshim run -f f.json --keep -- sh -c 'tool ok >/dev/null; printf %s $CMDSHIM_DIR'");
    let dir = run.success().out();
    run.stderr_has(&dir);
    t.cmdshim(["calls", "--dir", &dir]).success().stdout("tool ok\n");
}

#[test]
fn the_command_ignores_sigpipe_only_if_the_caller_does() {
    let (t, run) = (Scratch::new(), "cmdshim run -- sh -c 'kill -PIPE $$; echo alive'");
    t.bash(&format!("trap '' PIPE; {run}")).success().stdout("alive\n");
    t.bash(&format!("{run} || echo $?")).success().stdout("141\n");
}

#[test]
fn a_script_with_no_interpreter_line_runs_once() {
    let t = scratch();
    t.executable("bin/bare", "echo ran >>runs; tool ok; exit 3\n");
    t.bash("PATH=$PWD/bin:$PATH cmdshim run -f f.json -- bare").code(3).stdout("fine\n");
    t.bash("cat runs").stdout("ran\n");
}

#[test]
fn the_command_is_found_as_a_shell_would_find_it() {
    let t = scratch();
    t.write("text/job", "").write("folder/job/x", "");
    t.executable("job", "#!/bin/sh\necho here").executable("last/job", "#!/bin/sh\necho last");
    for (first, found) in
        [("gone", "last"), ("text", "last"), ("folder", "last"), ("f.json", "last"), ("", "here")]
    {
        t.bash(&format!("PATH={first}:last:$PATH cmdshim run -- job")).success().stdout(format!("{found}\n"));
    }
    t.bash("PATH=text:$PATH cmdshim run -- job").code(126).stderr_has("cannot run job");
}

#[test]
fn the_command_gets_each_variable_once_and_whole() {
    let run = scratch().bash(
        r"ODD=$'a=\xff' cmdshim run -- cmdshim run -- env >vars
        grep -ac '^PATH=' vars; grep -ac ^CMDSHIM_DIR= vars; grep -a ^ODD= vars",
    );
    run.success().stdout_bytes(b"1\n1\nODD=a=\xff\n");
}

#[cfg(target_os = "linux")]
mod linux {
    use super::scratch;

    #[test]
    fn the_command_dies_with_run() {
        let script = "cmdshim run -- sh -c 'kill -KILL $PPID; sleep 20 >&- 2>&-; echo alive' | cat";
        scratch().bash(script).code(137).stdout("");
    }

    #[test]
    fn an_end_by_a_real_time_signal_is_passed_on() {
        scratch().bash("cmdshim run -- sh -c 'kill -40 $$' || echo $?").stdout("168\n");
    }

    #[test]
    fn the_command_has_only_the_descriptors_of_the_caller() {
        let t = scratch();
        let plain = t.bash("ls /proc/self/fd 7</dev/null").success().out();
        t.bash("cmdshim run -f f.json --log out -- ls /proc/self/fd 7</dev/null").success().stdout(plain);
    }
}
