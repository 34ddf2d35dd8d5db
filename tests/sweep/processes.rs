use nix::sys::signal::Signal;

use crate::support::Scratch;
use crate::sweep::{ANYTHING, project, sweep};

/// Checks that each process whose id is in `pids` has ended.
#[track_caller]
fn all_ended(t: &Scratch, count: usize) {
    let pids = t.read("pids");
    assert_eq!(pids.lines().count(), count);
    for pid in pids.lines() {
        let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
        assert!(stat.is_empty() || stat.contains(") Z "), "{stat}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_hung_run_is_ended_with_its_children_its_daemons_and_those_that_ignore_term() {
    let script = r#"a && exit
        (trap '' TERM; exec sleep 100) & echo $! >>pids
        (setsid sleep 100 & echo $! >>pids)
        env -i "$(command -v setsid)" "$(command -v sleep)" 100 & echo $! >>pids
        echo $$ >>pids; wait"#;
    let t = project(ANYTHING, script);
    if t.has(&["setsid"]) {
        assert_eq!(crate::sweep::verdicts(&t, &["--timeout", "5s"], 1), "hung");
        all_ended(&t, 4);
    }
}

#[test]
fn what_a_run_leaves_behind_is_ended_before_its_sandbox_is_removed() {
    let t = project(ANYTHING, "sleep 100 & echo $! >>pids; a");
    sweep(&t, &[]).success();
    all_ended(&t, 2);
}

#[test]
fn ctrl_c_cleans_up_and_reports_what_was_found() {
    let t = project(ANYTHING, "a; b || { echo $$ >pids; kill -INT $PPID; sleep 100; }; c");
    let outcome = sweep(&t, &["--before", "true"]);
    outcome.signal(Signal::SIGINT).stdout_has("s.sh:2: a failure of `a`");
    outcome.stdout_has("interrupted after 1 of 3 runs: 1 finding (1 ignored) so far");
    all_ended(&t, 1);
}

#[test]
fn every_run_gets_the_same_stdin_even_if_it_never_ends() {
    let t = project(ANYTHING, r#"set -e; read -r answer; echo "$answer" >>seen; a; b"#);
    t.bash("cmdshim sweep -f f.json -- ./s.sh < <(seq 1000000000)").success();
    assert_eq!(t.read("seen"), "1\n1\n1\n");
    t.bash("mkfifo idle; cmdshim sweep -f f.json -- a 0<>idle").success();
    t.bash("cmdshim sweep -f - --copy --jobs 2 -- sh -ec 'cat; a; b' <f.json").success();
}

#[test]
fn progress_is_shown_on_a_terminal() {
    let t = project(ANYTHING, "set -e; a; b");
    if t.has(&["python3"]) {
        let spawn = "import pty; pty.spawn('cmdshim sweep -f f.json -- ./s.sh'.split())";
        t.run(t.command("python3").args(["-c", spawn])).stdout_has("\r\x1b[Krun 2 of 2: b\r\x1b[K");
    }
}
