//! The smallest client of the bridge.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::{CMDSHIM, Outcome, Scratch};

pub struct Client {
    pub t: Scratch,
    pub engine: Child,
    replies: BufReader<ChildStdout>,
}

/// What `begin` returned.
pub struct Scope {
    pub id: Value,
    pub dir: String,
    pub bin: String,
}

impl Client {
    pub fn new() -> Self {
        Self::with(&[])
    }

    pub fn with(flags: &[&str]) -> Self {
        let t = Scratch::new();
        let mut command = t.command(CMDSHIM);
        command.arg("bridge").args(flags).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut engine = command.spawn().unwrap();
        let replies = BufReader::new(engine.stdout.take().unwrap());
        Self { t, engine, replies }
    }

    pub fn send(&mut self, line: &[u8]) -> Value {
        self.engine.stdin.as_ref().unwrap().write_all(&[line, b"\n"].concat()).unwrap();
        let mut reply = String::new();
        self.replies.read_line(&mut reply).unwrap();
        serde_json::from_str(&reply).unwrap()
    }

    pub fn exchange(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "id": 7, "method": method, "params": params }).to_string().as_bytes())
    }

    /// The result of a request that succeeds.
    #[track_caller]
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        let reply = self.exchange(method, params);
        assert!(reply["id"] == 7 && reply.get("result").is_some(), "{reply}");
        reply["result"].clone()
    }

    #[track_caller]
    pub fn refused(&mut self, method: &str, params: Value, cause: &str) {
        has(&self.exchange(method, params)["error"], cause);
    }

    pub fn begin(&mut self, shared: bool) -> Scope {
        let begun = self.ask("begin", json!({ "shared": shared }));
        let text = |name: &str| begun[name].as_str().unwrap().to_owned();
        Scope { id: begun["scope"].clone(), dir: text("dir"), bin: text("bin") }
    }

    /// Loads rules for `git`, and returns the stub.
    #[track_caller]
    pub fn load(&mut self, scope: &Scope, rules: Value) -> Value {
        self.ask("load", json!({ "scope": scope.id, "fixture": { "commands": { "git": rules } } }))["git"]
            .clone()
    }

    /// Patches `git`, and returns the stub.
    pub fn patch(&mut self, scope: &Scope, stdout: &str) -> Value {
        self.ask("patch", json!({ "scope": scope.id, "command": "git", "rule": { "stdout": stdout } }))
    }

    pub fn end(&mut self, scope: &Scope) -> Value {
        self.ask("end", json!({ "scopes": [scope.id] }))
    }

    /// Each call of a stub, as its arguments with spaces between.
    pub fn calls(&mut self, stub: &Value) -> Vec<String> {
        let calls = self.ask("calls", json!({ "stub": stub }));
        let line =
            |call: &Value| serde_json::from_value::<Vec<String>>(call["args"].clone()).unwrap().join(" ");
        calls.as_array().unwrap().iter().map(line).collect()
    }

    #[track_caller]
    pub fn bash(&self, scope: &Scope, script: &str) -> Outcome {
        self.t.bash(&format!("PATH='{}':$PATH; {script}", scope.bin))
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // This closes its stdin first.
        self.engine.wait().unwrap();
    }
}

#[track_caller]
pub fn has(report: &Value, part: &str) {
    assert!(report.as_str().is_some_and(|report| report.contains(part)), "no {part:?} in {report}");
}
