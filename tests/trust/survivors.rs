//! No process that CMD started reaches a real command afterwards.

use nix::sys::signal::Signal;

use crate::support::Scratch;

/// Calls `tool` once the test says `go`, and leaves the status in `status`.
const JOB: &str = "#!/bin/sh
echo >started; read -r _ <go
tool late 2>said; echo $? >status";

/// Lets the job go on, and waits until its sandbox has been removed.
const AFTERWARDS: &str = r#"echo >go; cat status
    while ls "$TMPDIR" | grep -q cmdshim-; do sleep 0.02; done"#;

fn scratch(rule: &str) -> Option<Scratch> {
    let t = Scratch::new();
    t.install("tool", "echo \"$*\" >>reached").executable("job", JOB);
    t.write("f.json", format!(r#"{{"commands": {{"tool": {{"...": {rule}}}}}}}"#));
    t.bash("mkfifo started go status").success();
    t.has(&["setsid"]).then_some(t)
}

#[test]
fn a_process_that_outlives_the_command_lives_on_and_is_refused() {
    let starts = ["./job &", "setsid -f ./job", r#"setsid -f env -i PATH="$PATH" ./job"#];
    for (start, rule) in starts.into_iter().zip([r#""""#, r#"{"passthrough": true}"#, r#"{"times": 0}"#]) {
        for subcommand in ["run -f f.json", "record -o new.json -c tool"] {
            let Some(t) = scratch(rule) else { return };
            t.write("script", format!("{start}\nread -r _ <started"));
            t.bash(&format!("cmdshim {subcommand} -- sh script >/dev/null 2>&1 || true\n{AFTERWARDS}"))
                .success()
                .stdout("125\n");
            assert_eq!(t.read("said"), "cmdshim: tool was called after its run had ended\n");
            assert!(!t.path("reached").exists());
        }
    }
}

#[test]
fn the_jobs_of_a_command_that_a_signal_ended_are_refused() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let Some(t) = scratch(r#""""#) else { return };
        let name = &signal.as_str()[3..];
        let script = format!("setsid ./job >/dev/null 2>&1 & read -r _ <started; kill -{name} 0; wait");
        t.cmdshim(["run", "-f", "f.json", "--", "sh", "-c", &script]).signal(signal);
        t.bash(AFTERWARDS).success().stdout("125\n");
        assert!(!t.path("reached").exists());
    }
}

#[test]
fn a_daemon_keeps_nobody_waiting_for_the_output_of_run() {
    let Some(t) = scratch(r#""""#) else { return };
    let run = "cmdshim run -f f.json -- sh -c 'setsid -f ./job >/dev/null 2>&1 7>&-; cat started' 2>&1 7>&1";
    t.bash(&format!("{run} | wc -l; {AFTERWARDS}")).success().stdout("1\n125\n");
}

#[test]
fn a_sweep_ends_a_daemon_that_has_left_its_session_its_parent_and_its_environment() {
    let Some(t) = scratch(r#""""#) else { return };
    let daemon = r#"setsid -f env -i PATH="$PATH" sh -c 'echo $$ >>pids; echo >started; exec sleep 100'"#;
    t.write("script", format!("{daemon}\nread -r _ <started; tool"));
    t.bash("cmdshim sweep -f f.json -- sh -e script").success();
    t.bash(r#"wc -l <pids; for pid in $(cat pids); do test ! -e /proc/$pid; done; ls "$TMPDIR""#)
        .success()
        .stdout("2\n");
}
