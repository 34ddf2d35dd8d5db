//! Matching by meaning.

mod differential;
mod format;
mod meaning;
mod properties;
mod reports;
mod tools;
mod wildcards;

use crate::support::{Outcome, Scratch};
use serde_json::{Value, json};

/// A sandbox in which the command `tool` has a profile.
struct Profiled(Scratch);

impl Profiled {
    /// `profile` is the value in `profiles`, and `rules` the one in `commands`.
    #[track_caller]
    fn new(profile: impl Into<Value>, rules: Value) -> Self {
        let fixture = json!({"profiles": {"tool": profile.into()}, "commands": {"tool": rules}});
        Self(Scratch::stubbing(&fixture.to_string()))
    }

    #[track_caller]
    fn builtin(name: &str) -> Self {
        Self::new(name, json!({}))
    }

    #[track_caller]
    fn own(profile: Value) -> Self {
        let mut t = Scratch::new();
        t.write("tool.json", profile.to_string());
        t.start(r#"{"profiles": {"tool": "./tool.json"}, "commands": {"tool": {}}}"#);
        Self(t)
    }

    /// Calls the shim with arguments that are separated by spaces.
    #[track_caller]
    fn call(&self, args: &str) -> Outcome {
        self.call_with(args.split_whitespace())
    }

    #[track_caller]
    fn call_with<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Outcome {
        self.0.run(self.0.command(self.0.sandbox().join("bin/tool")).args(args))
    }

    /// Puts a rule in front of the others.
    #[track_caller]
    fn load(&self, rule: Value) {
        self.0.write("rule.json", json!({"commands": {"tool": [rule]}}).to_string());
        self.0.cmdshim(["load", "rule.json"]).success();
    }

    /// Checks that a rule with this pattern answers each of `hits` and none of `misses`.
    #[track_caller]
    fn check(&self, pattern: impl Into<Value>, hits: &[&str], misses: &[&str]) {
        let pattern = pattern.into();
        let answer = pattern.to_string();
        self.load(json!({"args": pattern, "stdout": answer}));
        for call in hits {
            assert!(self.call(call).stdout == answer.as_bytes(), "{answer} should match `{call}`");
        }
        for call in misses {
            let outcome = self.call(call);
            assert!(matches!(outcome.status.code(), Some(0 | 125)), "`{call}` crashed");
            assert!(outcome.stdout != answer.as_bytes(), "{answer} should not match `{call}`");
        }
    }

    /// Checks that each of `calls`, as a pattern, matches all of them and none of `others`.
    #[track_caller]
    fn same(&self, calls: &[&str], others: &[&str]) {
        for pattern in calls {
            self.check(*pattern, calls, others);
        }
    }
}
