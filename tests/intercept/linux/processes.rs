//! Signals, job control, crowds, and what is left at the end.

use nix::sys::signal::Signal;

use super::Host;

#[test]
fn it_ends_as_the_command_did() {
    let t = Host::new();
    t.intercept("exit 7").code(7);
    t.intercept("kill -TERM $$").signal(Signal::SIGTERM);
    t.intercept("trap 'echo real-time' 40; kill -40 $$").success().stdout("real-time\n");
    t.cmdshim(["run", "--intercept", "--", "no-such-program"])
        .code(127)
        .stderr_has("cannot run no-such-program");
    t.cmdshim(["run", "--intercept", "--", "./f.json"]).code(126).stderr_has("Permission denied");
}

#[test]
fn the_command_inherits_no_extra_descriptor_or_signal_setting() {
    let t = Host::new();
    let script =
        "ls /proc/self/fd; grep -E 'SigIgn|SigBlk' /proc/self/status; env | grep -vE '^(PATH|CMDSHIM_DIR)='";
    t.intercept(script).success().stdout_bytes(t.under("", script).success().out());
}

#[test]
fn signals_never_interrupt_a_lookup_or_an_execve() {
    let t = Host::new().with_probe();
    t.intercept("./probe look-up-in-storm /nowhere/bin/tool; ./probe execute-in-storm $REAL").success();
    assert_eq!(t.calls().len(), 50);
    t.assert_unreached();
}

#[test]
fn a_process_may_die_while_it_waits() {
    let t = Host::new().with_probe();
    t.intercept("./probe kill-waiting /nowhere/bin/tool").success().stdout("stub\n").stderr("");
}

#[test]
fn thousands_of_parallel_calls_are_each_answered_once() {
    let t = Host::new();
    t.intercept("seq 2000 | xargs -P 32 -n 1 $REAL | wc -l").success().stdout("2000\n");
    let mut numbers: Vec<u32> =
        t.calls().iter().map(|call| call["args"][0].as_str().unwrap().parse().unwrap()).collect();
    numbers.sort();
    assert_eq!(numbers, Vec::from_iter(1..=2000));
    t.assert_unreached();
}

#[test]
fn a_signal_to_cmdshim_reaches_the_command_whose_trap_is_still_intercepted() {
    let t = Host::new();
    t.intercept("trap '$REAL; exit 3' TERM; kill $PPID; while :; do sleep 0.01; done")
        .code(3)
        .stdout("stub\n");
}

#[test]
fn a_process_can_be_stopped_and_continued() {
    let t = Host::new();
    t.intercept(
        "set -m
         (kill -STOP $BASHPID; $REAL) &
         wait $! || echo stopped; sleep 0.1; cmdshim assert tool --times 0
         kill -CONT $!; cmdshim assert tool --wait 60s; while kill -0 $! 2>&-; do sleep 0.01; done",
    )
    .success()
    .stdout("stopped\nstub\n");
}

/// Types at an interactive Bash in a terminal. Each step waits for a text, and then sends keys.
fn type_at_terminal(t: &Host, script: &str, steps: &[(&str, &str)]) {
    const TYPIST: &str = r#"
import os, pty, sys
child, terminal = pty.fork()
if child == 0:
    os.execvp("bash", ["bash", "--norc", "-i"])
os.write(terminal, b"cmdshim run --intercept -f f.json -- bash script\n")
seen = b""
for text, keys in zip(sys.argv[1::2], sys.argv[2::2]):
    while text.encode() not in seen:
        seen += os.read(terminal, 1)
        os.write(1, seen[-1:])
    seen = b""
    os.write(terminal, keys.encode())
"#;
    if t.write("script", script).has(&["python3"]) {
        let steps = steps.iter().flat_map(|&(text, keys)| [text, keys]);
        t.run(t.command("python3").env("REAL", t.real()).args(["-c", TYPIST]).args(steps)).success();
    }
}

#[test]
fn ctrl_c_reaches_the_command_once_and_the_shell_sees_it() {
    let t = Host::new();
    let script = "trap '$REAL >>answers; trap - INT; kill -INT $$' INT; echo ready; read -r";
    let steps = [("ready", "\x03"), ("bash-", "echo status=$? $(cat answers).\n"), ("status=130 stub.", "")];
    type_at_terminal(&t, script, &steps);
}

#[test]
fn ctrl_z_suspends_the_run_and_fg_continues_it() {
    let t = Host::new();
    let script = r#"echo ready; read -r word; echo "$word $($REAL)""#;
    let steps = [("ready", "\x1a"), ("Stopped", "fg\n"), ("bash script", "after\n"), ("after stub", "")];
    type_at_terminal(&t, script, &steps);
    t.assert_unreached();
}

#[test]
fn a_program_can_tidy_up_on_ctrl_z_before_it_stops() {
    let t = Host::new();
    let program = "import os, signal, time; \
        signal.signal(signal.SIGTSTP, lambda *_: (os.write(1, b'tidied'), os.kill(0, signal.SIGSTOP), os._exit(7))); \
        print('ready'); time.sleep(1000)";
    let steps = [("ready", "\x1a"), ("tidied", ""), ("Stopped", "fg; echo status=$?\n"), ("status=7", "")];
    type_at_terminal(&t, &format!("exec python3 -c \"{program}\""), &steps);
}

#[test]
fn a_background_job_that_ends_within_the_grace_is_answered_and_verified() {
    let t = Host::with(r#"{"commands": {"tool": {"": {"stdout": "stub\n", "times": 1}}}}"#);
    t.intercept("(while kill -0 $$ 2>/dev/null; do :; done; $REAL) &").success().stdout("stub\n").stderr("");
}

#[test]
fn what_is_left_running_is_ended_and_named() {
    let t = Host::new();
    if t.has(&["setsid"]) {
        // `cat` ends only when no process holds the pipe.
        t.write("script", "mkfifo up; setsid sh -c 'trap \"\" TERM; : >up; sleep 1000; $REAL' & cat up");
        t.outside("cmdshim run --intercept -f f.json -- bash script | cat")
            .success()
            .stderr_has("warning: ending what the command left running")
            .stderr_has(" sleep 1000\n");
    }
    t.assert_unreached();
}

#[test]
fn killing_cmdshim_leaves_nothing_that_could_run_the_real_command() {
    let t = Host::new();
    if t.has(&["setsid"]) {
        let job = "while kill -0 $1; do :; done 2>/dev/null; $REAL";
        t.write("script", format!("setsid sh -c ': >up; {job}' sh $PPID & cat up; kill -KILL $PPID; $REAL"));
        t.outside("mkfifo up; cmdshim run --intercept -f f.json -- bash script | cat").code(137);
    }
    t.assert_unreached();
}

#[test]
fn no_program_gains_privileges() {
    Host::new().intercept("grep NoNewPrivs /proc/self/status").success().stdout("NoNewPrivs:\t1\n");
}
