//! `cmdshim record`, tested by recording a script and replaying it without the real commands.

mod anywhere;
mod append;
mod corpus;
mod crashes;
mod current;
mod earlier;
mod effects;
mod fixture;
mod large;
mod processes;
mod real_tools;
mod secret_calls;
mod secrets;
mod stdin;
mod volatile;

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Outcome, Scratch};
use serde_json::Value;

/// A scratch folder in which the real command `tool` is this `/bin/sh` code.
fn with_tool(body: &str) -> Scratch {
    let t = Scratch::new();
    t.install("tool", body);
    t
}

/// Recording `tool` into `f.json`, and replaying from there.
trait Recording {
    /// Runs `script` under `record FLAGS`.
    fn record(&self, flags: &[&str], script: &str) -> Outcome;
    /// Runs `script` under `run`, with a real `tool` that only complains.
    fn replay(&self, script: &str) -> Outcome;
    /// Records and replays `script`, checks that both runs are alike, and returns the replay.
    fn round_trip(&self, flags: &[&str], script: &str) -> Outcome;
    /// A copy of the recording in another folder, with another `HOME` and `TMPDIR`.
    fn elsewhere(&self) -> Scratch;
    /// The recorded rules of `tool`.
    fn rules(&self) -> Value;
    /// The fixture and its bodies, by name.
    fn written(&self) -> BTreeMap<String, Vec<u8>>;
}

impl Recording for Scratch {
    fn record(&self, flags: &[&str], script: &str) -> Outcome {
        let record = ["record", "-o", "f.json", "-c", "tool"];
        self.cmdshim([&record, flags, &["--", "bash", "-o", "pipefail", "-c", script]].concat())
    }

    fn replay(&self, script: &str) -> Outcome {
        self.install("tool", "echo the real tool ran >&2; exit 99");
        self.cmdshim(["run", "-f", "f.json", "--", "bash", "-o", "pipefail", "-c", script])
    }

    #[track_caller]
    fn round_trip(&self, flags: &[&str], script: &str) -> Outcome {
        let recorded = self.record(flags, script);
        let replayed = self.replay(script);
        assert_alike(&recorded, &replayed);
        replayed
    }

    fn elsewhere(&self) -> Scratch {
        let other = Scratch::new();
        for (name, content) in self.written() {
            other.write(name, content);
        }
        other
    }

    fn rules(&self) -> Value {
        serde_json::from_str::<Value>(&self.read("f.json")).unwrap()["commands"]["tool"].take()
    }

    fn written(&self) -> BTreeMap<String, Vec<u8>> {
        let bodies = fs::read_dir(self.path("f.bodies")).into_iter().flatten();
        let bodies = bodies.map(|entry| format!("f.bodies/{}", entry.unwrap().file_name().display()));
        let read = |name: String| (name.clone(), fs::read(self.path(name)).unwrap());
        bodies.chain(["f.json".into()]).map(read).collect()
    }
}

/// Checks that two runs gave the same bytes and status, apart from the summary of the recording.
#[track_caller]
fn assert_alike(recorded: &Outcome, replayed: &Outcome) {
    let summary = memchr::memmem::rfind(&recorded.stderr, b"cmdshim: recorded");
    recorded.check(summary.is_some(), "a summary");
    let stderr = &recorded.stderr[..summary.unwrap()];
    replayed
        .stdout_bytes(&recorded.stdout)
        .check(replayed.stderr == stderr, format_args!("the stderr of {:?}", recorded.err()))
        .check(replayed.status == recorded.status, recorded.status);
}

/// Letters and digits that look random, and are the same for the same `seed`. Secrets are put
/// together from these, so that scanners for leaks pass over the tests.
fn made_up(seed: u64, length: usize) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
    let states = std::iter::successors(Some(seed), |state| {
        Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1))
    });
    states
        .skip(2)
        .take(length)
        .map(|state| char::from(DIGITS[(state >> 33) as usize % DIGITS.len()]))
        .collect()
}

/// Checks that `secret` is in no file that was written, nor in a file's name.
#[track_caller]
fn assert_absent(t: &Scratch, secret: &str) {
    for (name, content) in t.written() {
        let text = format!("{name}\n{}", String::from_utf8_lossy(&content));
        assert!(!text.to_lowercase().contains(&secret.to_lowercase()), "{secret} is in {text}");
    }
}
