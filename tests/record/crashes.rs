//! However `record` ends, the fixture on disk is the old one or the new one, whole.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::record::{Recording, with_tool};
use crate::support::{self, CMDSHIM, Scratch};

/// Starts `record` in a process group of its own, and returns once the script has printed a line.
fn start(t: &Scratch, flag: &str, script: &str) -> Child {
    let mut record = t.command(CMDSHIM);
    record.args(["record", "-o", "f.json", "-c", "tool", flag, "--", "sh", "-c", script]);
    record.process_group(0).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = record.spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

fn pid(child: &Child) -> Pid {
    Pid::from_raw(child.id().try_into().unwrap())
}

/// Returns once the folder no longer holds just the old `bodies`, or `record` has ended.
fn await_first_write(t: &Scratch, record: &mut Child, bodies: usize) {
    while fs::read_dir(t.path("f.bodies")).unwrap().count() == bodies && record.try_wait().unwrap().is_none()
    {
        thread::sleep(Duration::from_micros(100));
    }
}

#[test]
fn ctrl_c_ends_the_real_command_and_writes_nothing() {
    let t = with_tool(r#"[ "$1" = wait ] && echo waiting && exec sleep 600; seq 9"#);
    t.record(&[], "tool old").success();
    let before = t.written();
    for flag in ["--force", "--append"] {
        let mut record = start(&t, flag, "tool new >/dev/null; exec tool wait");
        killpg(pid(&record), Signal::SIGINT).unwrap();
        assert_eq!(record.wait().unwrap().signal(), Some(Signal::SIGINT as i32));
        assert_eq!(t.written(), before);
    }
    t.bash(r#"ls -A "$TMPDIR""#).stdout("");
}

#[test]
fn an_interrupt_that_the_script_survives_still_writes_nothing() {
    let t = with_tool("echo ok");
    let script = "trap 'exit 0' TERM; tool; kill $PPID; while :; do sleep 0.01; done";
    t.record(&[], script).signal(Signal::SIGTERM).stderr_has("f.json was not written");
    assert!(!t.path("f.json").exists());
}

#[test]
fn a_body_that_cannot_be_written_leaves_the_fixture_alone() {
    let t = with_tool(r#"seq "$1""#);
    t.record(&[], "tool 1").success();
    let before = t.read("f.json");
    t.record(&["--force"], "tool 9; touch f.bodies").code(125).stderr_has("cannot create f.bodies");
    assert_eq!(t.read("f.json"), before);
}

#[test]
fn kill_9_at_any_instant_leaves_the_old_fixture_or_the_new() {
    let t = with_tool(r#"seq 9; echo "$1""#);
    let script = "for n in 1 2 3 4; do tool new$n; done >/dev/null; echo done";
    t.record(&[], "tool old1; tool old2").success();
    let old = t.written();
    let restore = || {
        fs::remove_dir_all(t.path("f.bodies")).unwrap();
        old.iter().for_each(|(name, content)| _ = t.write(name, content));
    };
    let mut random = TestRunner::deterministic();
    for flag in ["--force", "--append"] {
        restore();
        let mut whole_run = start(&t, flag, script);
        let began = Instant::now();
        await_first_write(&t, &mut whole_run, old.len() - 1);
        let thinking = began.elapsed();
        assert!(whole_run.wait().unwrap().success());
        let (writing, new) = (began.elapsed() - thinking, t.written());

        let mut killed = 0;
        while killed < if support::long() { 500 } else { 8 } {
            restore();
            let mut record = start(&t, flag, script);
            // Files change only in a short last phase, so most kills are aimed at that.
            let phase = if killed % 4 == 0 {
                thinking
            } else {
                await_first_write(&t, &mut record, old.len() - 1);
                writing
            };
            thread::sleep(phase.mul_f64((0.0..1.0_f64).new_tree(&mut random).unwrap().current()));
            record.kill().unwrap();
            killed += usize::from(!record.wait().unwrap().success());

            let now = t.written();
            // A list of hashes that lags behind only keeps bodies from being removed.
            let is_whole = |files: &BTreeMap<String, _>| {
                files
                    .iter()
                    .all(|(name, content)| name.ends_with(".recorded") || now.get(name) == Some(content))
            };
            assert!(is_whole(&old) || is_whole(&new), "{flag} left {:?}", now.keys());
        }
        t.record(&[flag], script).success();
        assert_eq!(t.written()["f.json"], new["f.json"]);
    }
}

#[test]
fn a_signal_during_the_save_leaves_the_old_recording_or_the_new_and_nothing_else() {
    let t = with_tool(r#"seq 9; echo "$1""#);
    let script = "for n in $(seq 20); do tool new$n; done >/dev/null; echo done";
    t.record(&[], script).success();
    let new = t.written();
    // The signal comes when a draft has appeared, when a body has its name, and when the last one has.
    for trigger in [".cmdshim-", "tool-new1.", "tool-new9."] {
        t.record(&["--force"], "tool old").success();
        let old = t.written();
        let mut record = start(&t, "--force", script);
        let has_appeared = || {
            let mut entries = fs::read_dir(t.path("f.bodies")).unwrap().flatten();
            entries.any(|entry| entry.file_name().to_string_lossy().starts_with(trigger))
        };
        while !has_appeared() && record.try_wait().unwrap().is_none() {
            thread::sleep(Duration::from_micros(100));
        }
        if record.try_wait().unwrap().is_none() {
            killpg(pid(&record), Signal::SIGTERM).unwrap();
        }
        record.wait().unwrap();
        let now = t.written();
        assert!(now == old || now == new, "{:?}", now.keys());
    }
}
