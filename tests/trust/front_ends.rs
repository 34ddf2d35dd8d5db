//! One table of refusals, which the command line, the bridge and the Rust API all have to make.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::bridge::client::Client;
use crate::support::{CMDSHIM, Scratch};

const FIXTURE: &str = r#"{"commands": {
    "tool": {"read": {"read_stdin": true}, "...": ""},
    "tool push": {"...": ""}
}}"#;

/// Leaves a call waiting for its stdin as `$!`, until the sandbox's marks are gone or 20 seconds pass.
const WAITING: &str = r#"marks=$BIN/../cmdshim.marks
    (for _ in $(seq 200); do [ -e "$marks" ] && sleep 0.1; done) | tool read &
    until [ "$(ls "$marks")" ]; do sleep 0.01; done"#;

#[derive(Clone, Copy)]
enum Args {
    Pattern(&'static str),
    List(&'static [&'static str]),
}

/// After `script`, nothing proves that `command` was not called with `args`.
struct Refusal {
    script: &'static str,
    command: &'static str,
    args: Args,
    cause: &'static str,
}

fn refusals() -> Vec<Refusal> {
    let after = |script, cause| Refusal { script, command: "tool", args: Args::Pattern("..."), cause };
    vec![
        after(r#"rm "$BIN/tool""#, "was removed, so calls may have reached the real command"),
        after(r#"cd "$BIN/.."; cp calls.jsonl new; mv new calls.jsonl"#, "was replaced"),
        after("(ulimit -c 0; ulimit -f 0; exec tool a) || true", "could not be logged"),
        after(WAITING, "is not logged yet"),
        Refusal { command: "tol", ..after("tool a", "was never stubbed") },
        Refusal { command: "tool push", ..after("tool push", "no command is named") },
        Refusal {
            args: Args::Pattern("tool delete ..."),
            ..after("tool delete x", "repeats the command's name")
        },
        Refusal { args: Args::List(&["delete", "..."]), ..after("tool delete x", "in a list is literal") },
        Refusal {
            args: Args::List(&["delete", "pod/*"]),
            ..after("tool delete pod/a", "in a list is literal")
        },
    ]
}

impl Refusal {
    fn act(&self, bin: &Path) {
        let path = format!("{}:/usr/bin:/bin", bin.display());
        let mut bash = Command::new("bash");
        bash.args(["-ec", self.script]).env("PATH", path).env("BIN", bin);
        assert!(
            bash.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success()
        );
    }

    #[track_caller]
    fn expect(&self, error: &str) {
        assert!(error.contains(self.cause), "after `{}`, no {:?} in {error:?}", self.script, self.cause);
    }
}

#[test]
fn the_command_line_makes_every_refusal() {
    for refusal in refusals() {
        let t = Scratch::stubbing(FIXTURE);
        refusal.act(&t.sandbox().join("bin"));
        for check in [["assert", "--never"], ["assert", "--at-most=0"], ["calls", "--count"]] {
            let mut line = t.command(CMDSHIM);
            line.args(check).arg(refusal.command);
            match refusal.args {
                Args::Pattern(pattern) => line.arg(pattern),
                Args::List(words) => line.arg("--").args(words),
            };
            t.run(&mut line).code(2).stdout("").stderr_has(refusal.cause);
        }
    }
}

#[test]
fn the_bridge_makes_every_refusal() {
    for refusal in refusals() {
        let mut client = Client::new();
        let scope = client.begin(false);
        let fixture: Value = serde_json::from_str(FIXTURE).unwrap();
        client.ask("load", json!({ "scope": scope.id, "fixture": fixture }));
        refusal.act(scope.bin.as_ref());
        let query = match refusal.args {
            Args::Pattern(pattern) => json!({ "command": refusal.command, "args": pattern }),
            Args::List(words) => json!({ "command": refusal.command, "args": words }),
        };
        let never = json!([{ "count": { "query": query, "min": 0, "max": 0 } }]);
        client.refused("check", json!({ "scope": scope.id, "claims": never }), refusal.cause);
        client.refused("calls", json!({ "scope": scope.id, "query": query }), refusal.cause);
    }
}

#[test]
fn the_rust_api_makes_every_refusal() {
    for refusal in refusals() {
        let sandbox = cmdshim::Sandbox::new().unwrap();
        sandbox.load_json(FIXTURE).unwrap();
        refusal.act(&sandbox.dir().join("bin"));
        let conditions = || match refusal.args {
            Args::Pattern(pattern) => cmdshim::Conditions::from(pattern),
            Args::List(words) => words.to_vec().into(),
        };
        let never =
            catch_unwind(AssertUnwindSafe(|| sandbox.assert_not_called(refusal.command, conditions())));
        refusal.expect(never.unwrap_err().downcast_ref::<String>().unwrap());
        refusal.expect(&sandbox.calls_to(refusal.command, conditions()).unwrap_err().to_string());
        // A fault that the test has been told of does not fail it again as the sandbox is dropped.
        let _ = sandbox.verify();
    }
}

#[test]
fn a_list_may_hold_wildcards_that_no_call_would_match_and_a_pattern_may_quote_them() {
    let script = r"tool get x; cmdshim assert tool --never -- delete ...
        tool delete x; cmdshim assert tool 'delete \...' --never
        tool delete ...; cmdshim assert tool --times 1 -- delete ...";
    Scratch::stubbing(FIXTURE).bash(script).success();
}

#[test]
fn a_ban_that_is_a_list_with_a_wildcard_fails_verification_once_a_call_slips_past_it() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": [{"args": ["delete", "..."], "times": 0}, {}]}}"#);
    t.bash("tool get x; cmdshim verify; tool delete x").success();
    t.cmdshim(["verify"]).code(1).stderr_has("in a list is literal");
}
