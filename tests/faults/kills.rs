//! `kill -9` of a shim, of `load` and of `reset`: at random instants, and at each system call.

use std::collections::HashMap;
use std::process::Stdio;
use std::thread;
use std::time::Instant;

use nix::sys::signal::Signal;
use proptest::prelude::RngExt;

use crate::faults::{COUNTER, counters_agree_with_the_log, seeded, size};
use crate::support::Scratch;

/// A command to kill, the sandbox that it starts from, and what must hold afterwards.
struct Victim {
    line: Vec<String>,
    before: fn() -> Scratch,
    after: fn(&Scratch),
}

fn used_counter() -> Scratch {
    let t = Scratch::stubbing(COUNTER);
    t.bash("tool; tool").success();
    t
}

fn shim() -> Victim {
    // A long line takes long enough to write for a kill to land inside it.
    let mut line = vec!["x".repeat(100_000); 3];
    line[0] = "tool".into();
    Victim { line, before: used_counter, after: counters_agree_with_the_log }
}

fn reset() -> Victim {
    let line = ["cmdshim", "reset"].map(String::from).into();
    Victim { line, before: used_counter, after: counters_agree_with_the_log }
}

fn load() -> Victim {
    Victim {
        line: ["cmdshim", "load", "new.json"].map(String::from).into(),
        before: || {
            let t = Scratch::stubbing(
                r#"{"state": {"v": "old"}, "commands": {
                    "a": {"": {"stdout": "old {{ state.v }} ", "template": true}}, "z": {"": "old "}}}"#,
            );
            t.install("m", "printf real").write(
                "new.json",
                r#"{"state": {"v": "new"}, "commands": {
                    "a": {"": {"stdout": "new {{ state.v }} ", "template": true}}, "m": {"": "new"}, "z": {"": "new "}}}"#,
            );
            t
        },
        after: |t| {
            // The link for `m` may be there ahead of its rules, as long as a call to it is refused.
            let calls = t.bash("a; z; m || printf refused");
            let whole = ["old old old real", "old old old refused", "new new new new"];
            calls.check(whole.contains(&&*calls.out()), "all of the fixture or none of it");
            t.bash(r#"cmdshim load new.json; a; z; m; cmdshim stop >/dev/null; test ! -e "$CMDSHIM_DIR""#)
                .success()
                .stdout("new new new new");
        },
    }
}

impl Victim {
    fn survives_random_kills(&self, wanted: u32) {
        let spawn = |t: &Scratch| {
            t.command(&self.line[0]).args(&self.line[1..]).stdout(Stdio::null()).spawn().unwrap()
        };
        let t = (self.before)();
        let start = Instant::now();
        assert!(spawn(&t).wait().unwrap().success());
        let mut lifetime = start.elapsed();

        let mut random = seeded(0);
        let mut killed = 0;
        while killed < wanted {
            let t = (self.before)();
            let mut child = spawn(&t);
            thread::sleep(lifetime.mul_f64(random.rng().random()));
            child.kill().unwrap();
            // Only a kill that lands counts. The range adapts until most of them do.
            let landed = child.wait().unwrap().code().is_none();
            killed += u32::from(landed);
            lifetime = lifetime.mul_f64(if landed { 1.05 } else { 0.8 });
            (self.after)(&t);
        }
    }

    fn survives_a_kill_at_each_system_call(&self) {
        let traced = |option: &str| {
            let t = (self.before)();
            let usable = t.has(&["strace"]) && t.can("strace -o trace true");
            let mut strace = t.command("strace");
            strace.args(["-o", "trace", "-e", option]).args(&self.line);
            usable.then(|| (t.run(&mut strace), t))
        };
        let Some((outcome, t)) = traced("trace=%file,%desc") else {
            return;
        };
        outcome.success();

        let trace = t.read("trace");
        let mut seen = HashMap::new();
        let mut kills = 0;
        for (name, arguments) in trace.lines().filter_map(|line| line.split_once('(')) {
            let nth = seen.entry(name).and_modify(|n| *n += 1).or_insert(1);
            // Nothing can change before the sandbox is first opened.
            if kills > 0 || (name.starts_with("open") && arguments.contains("/sandbox")) {
                let (outcome, t) = traced(&format!("inject={name}:signal=KILL:when={nth}")).unwrap();
                outcome.signal(Signal::SIGKILL);
                println!("killed at {name}({arguments}");
                (self.after)(&t);
                kills += 1;
            }
        }
        assert!(kills > 5, "the trace shows too little:\n{trace}");
    }
}

#[test]
fn a_shim_killed_at_random_leaves_counters_that_agree_with_the_log() {
    shim().survives_random_kills(size(20, 1_000));
}

#[test]
fn a_shim_killed_at_any_system_call_leaves_counters_that_agree_with_the_log() {
    shim().survives_a_kill_at_each_system_call();
}

#[test]
fn reset_killed_at_random_clears_all_or_nothing() {
    reset().survives_random_kills(size(20, 1_000));
}

#[test]
fn reset_killed_at_any_system_call_clears_all_or_nothing() {
    reset().survives_a_kill_at_each_system_call();
}

#[test]
fn load_killed_at_random_adds_all_or_nothing() {
    load().survives_random_kills(size(20, 1_000));
}

#[test]
fn load_killed_at_any_system_call_adds_all_or_nothing() {
    load().survives_a_kill_at_each_system_call();
}

#[test]
fn half_a_line_left_by_a_killed_shim_trips_no_reader_and_is_mended() {
    let t = used_counter();
    // The file size limit lets part of the line through, and then kills the shim.
    t.bash(r#"ulimit -c 0 -f 64; exec tool "$(seq 20000)""#).signal(Signal::SIGXFSZ);
    assert!(!t.read(t.sandbox().join("calls.jsonl")).ends_with('\n'));
    counters_agree_with_the_log(&t);
    assert_eq!(t.log().len(), 3);
}
