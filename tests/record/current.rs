//! `--check` tells when a fixture is stale, `--update` refreshes it, and a bad run loses nothing.

use serde_json::json;

use crate::record::{Recording, made_up, with_tool};
use crate::support::Scratch;

/// Updates `before` from a tool that prints `real ARGS`, checks that it then holds, and returns it.
#[track_caller]
fn updated(before: &str, script: &str) -> String {
    let t = with_tool(r#"echo "real $*""#);
    t.write("f.json", before);
    t.record(&["--check"], script).code(1);
    t.record(&["--update"], script).success();
    t.record(&["--check"], script).success();
    t.read("f.json")
}

fn recorded(tool: &str, script: &str) -> Scratch {
    let t = with_tool(tool);
    t.record(&[], script).success();
    t
}

#[test]
fn check_passes_elsewhere_with_other_paths_and_secrets_and_writes_nothing() {
    let tool = r#"echo "$PWD $1 token=$(cat ../token)"; seq 9; mktemp; echo x >"$1/f""#;
    let (t, script) = (with_tool(tool), r#"tool "$(mktemp -d)""#);
    t.write("../token", made_up(1, 20));
    t.record(&[], script).success();
    let other = t.elsewhere();
    other.install("tool", tool).write("../token", made_up(2, 20));
    other.record(&["--check"], script).success().stderr_has("f.json gives the real answer to 1 call");
    assert_eq!(other.written(), t.written());
}

#[test]
fn check_shows_each_kind_of_difference_and_no_secret() {
    let t = recorded("seq 9; echo old >made", "tool a");
    let before = t.written();
    t.install(
        "tool",
        &format!("seq 9 | sed s/5/five/; echo token={} >&2; echo new >made; exit 3", made_up(1, 20)),
    );
    let checked = t.record(&["--check"], "tool a 2>/dev/null; tool b 2>/dev/null; true");
    checked.code(1).stderr(
        "cmdshim: f.json is stale in 2 of 2 calls (- fixture, + real)

tool a   (f.json:5)
  status
  -exit 0
  +exit 3
  stdout
  @@ -3,5 +3,5 @@
   3
   4
  -5
  +five
   6
   7
  stderr
  @@ -0,0 +1 @@
  +token=REDACTED
  file made
  @@ -1 +1 @@
  -old
  +new

tool b
  no rule matches it

To take the real answers, run this again with --update in place of --check.
",
    );
    assert_eq!(t.written(), before);
}

#[test]
fn check_does_not_pass_without_proof() {
    let t = recorded("echo ok", "tool");
    t.record(&["--check"], "true").code(125).stderr_has("no call was recorded");
    t.record(&["--check"], "tool; exit 4").code(4).stderr_has("is not checked");
    t.write("f.json", r#"{"commands": {"tool": {"": {"run": "echo ok"}, "a": ["ok\n"]}}}"#);
    t.record(&["--check"], "tool").code(1).stderr_has("cannot be compared");
    t.record(&["--check"], "tool a; tool a").code(1).stdout("ok\nok\n").stderr_has("no response left");
    t.cmdshim(["record", "--check", "-o", "none.json", "--", "true"]).code(125).stderr_has("does not exist");
}

#[test]
fn check_sees_a_file_that_is_no_longer_written_and_a_path_of_another_run() {
    let t = recorded("echo x >made", "tool");
    t.install("tool", "").record(&["--check"], "tool").code(1).stderr_has("file made\n  -a file\n  +nothing");
    t.install("tool", r#"echo "$1""#);
    t.write(
        "f.json",
        r#"{"commands": {"tool": {"*": {"stdout": "<$TMPDIR>/tmp.0123456789\n", "placeholders": true}}}}"#,
    );
    t.record(&["--check"], r#"tool "$(mktemp)""#).code(1);
}

#[test]
fn check_matches_and_renders_as_a_replay_does_and_needs_no_list_of_commands() {
    let t = with_tool(r#"echo "real $*""#);
    let rules = json!([
        {"args": "get <x>", "state": {"up": "1"}, "stdout": "real get {{ x }}\n", "template": true},
        {"args": "up", "set": {"up": "1"}, "stdout": "real up\n", "times": 5},
    ]);
    t.write("f.json", json!({"commands": {"tool": rules}}).to_string());
    t.bash("cmdshim record --check -o f.json -- sh -c 'tool up; tool get a; tool get b'").success();
}

#[test]
fn update_keeps_patterns_conditions_counts_and_comments() {
    let before = r#"{
  "commands": {
    "tool": {
      // why
      "get *": "old\n", // note
      "same": { "stdout":   "real same\n" },
      "put <x>": {
        "env": { "HOME": { "any": true } },
        "stderr": "old\n", // was an error
        "times": 1,
        "exit": 1
      },
      "wait": ["real wait\n", /* second */ { "exit": 1 }],
      "unused": { "times": 0 }
    }
  }
}"#;
    let after = r#"{
  "commands": {
    "tool": {
      // why
      "get *": "real get a\n", // note
      "same": { "stdout":   "real same\n" },
      "put <x>": {
        "env": { "HOME": { "any": true } },
        "stdout": "real put b\n", // was an error
        "times": 1
      },
      "wait": ["real wait\n", /* second */ { "stdout": "real wait\n" }],
      "unused": { "times": 0 },
      "new": "real new\n"
    }
  }
}"#;
    assert_eq!(updated(before, "tool get a; tool same; tool put b; tool wait; tool wait; tool new"), after);
}

#[test]
fn update_takes_any_layout_and_loses_no_comment() {
    for rule in [
        "{}",
        r#"{"times": 2}"#,
        r#"{"exit": 1, /* c */ "times": 2,}"#,
        "{\"times\": 2, // c\n\"stderr\": \"x\"}",
        "{\"json\": {\"a\": 1 // c\n}, \"delay\": \"1ms\", \"exit\": 2}",
        r#"["x" /* c */]"#,
        r#"{"sequence": ["x", /* c */ "y"], "then": "cycle"}"#,
        r#"{"stdout": "{{ count }}", "template": true, "set": {"n": "{{ count }}"}}"#,
    ] {
        for script in ["tool a; tool a", "tool a; tool b"] {
            let after = updated(&format!(r#"{{"commands": {{"tool": {{"*": {rule}}}}}}}"#), script);
            for kept in ["/* c */", "// c", "times", "delay", r#""n": "{{ count }}""#] {
                assert_eq!(after.contains(kept), rule.contains(kept), "{rule} became {after}");
            }
        }
    }
}

#[test]
fn update_writes_a_file_to_the_path_that_an_old_wildcard_takes() {
    let script = r#"f=$(mktemp); tool -o "$f"; cat "$f""#;
    for pattern in ["-o *", "-o <out>"] {
        let t = with_tool(r#"echo new >"$2""#);
        let rule = json!({"files": {"{{ args[1] }}": "old\n"}, "template": true});
        t.write("f.json", json!({"commands": {"tool": {pattern: rule}}}).to_string());
        t.record(&["--update"], script).success();
        t.elsewhere().replay(script).success().stdout("new\n");
    }
}

#[test]
fn update_says_which_rules_it_cannot_change() {
    let t = with_tool("echo real");
    t.write("base.json", r#"{"commands": {"tool": {"a": "old"}}}"#);
    let before = r#"{"include": ["base.json"], "commands": {"tool": {"b": {"run": "echo old"}}}}"#;
    t.write("f.json", before);
    t.record(&["--update"], "tool a; tool b").stderr_has("included fixture").stderr_has("a script");
    assert_eq!(t.read("f.json"), before);
}

#[test]
fn a_changed_body_keeps_its_name() {
    for flag in ["--update", "--force"] {
        let t = recorded("seq 9", "tool list");
        let fixture = t.read("f.json");
        for lines in [10, 11] {
            t.install("tool", &format!("seq {lines}")).record(&[flag], "tool list").success();
            assert_eq!(t.read("f.json"), fixture);
            assert_eq!(
                Vec::from_iter(t.written().into_keys()),
                ["f.bodies/.recorded", "f.bodies/tool-list.txt", "f.json"]
            );
            assert_eq!(t.read("f.bodies/tool-list.txt").lines().count(), lines);
        }
    }
}

#[test]
fn a_body_that_two_rules_share_changes_only_for_the_one_that_is_updated() {
    let t = recorded("seq 9", "tool a; tool b");
    t.install("tool", "seq 10").record(&["--update"], "tool a").success();
    t.replay("tool a | tail -1; tool b | tail -1").stdout("10\n9\n");
}

#[test]
fn a_run_that_fails_or_records_nothing_replaces_nothing() {
    let t = recorded("seq 9", "tool");
    let before = t.written();
    t.install("tool", "seq 10");
    for flag in ["--force", "--update"] {
        t.record(&[flag], "tool; exit 3").code(3).stderr_has("the run failed, so f.json is left as it was");
        t.record(&[flag], "true").code(125).stderr_has("no call was recorded");
        t.record(&[flag, "-c", "absent"], "tool; absent; true").code(125);
        assert_eq!(t.written(), before);
    }
}

#[test]
fn append_warns_of_a_real_call_after_a_faked_one() {
    let t = recorded("echo ok", "tool create");
    t.record(&["--append"], "tool first; tool create").success().lacks("warning");
    t.record(&["--append"], "tool create; tool list")
        .stderr_has("call 2 (tool) ran for real after call 1 (tool) was faked");
}

#[test]
fn update_keeps_a_capture_that_the_old_answer_printed() {
    let t = with_tool(r#"echo "name $2 v2""#);
    let rules = json!({"get <x>": {"stdout": "name <$x> v1\n", "placeholders": true}});
    t.write("f.json", json!({"commands": {"tool": rules}}).to_string());
    t.record(&["--update"], "tool get a; tool get b").success().lacks("warning");
    t.replay("tool get c").stdout("name c v2\n");
}

#[test]
fn update_warns_when_one_rule_has_to_answer_different_calls_in_turn() {
    let t = with_tool(r#"echo "$2""#);
    t.write("f.json", r#"{"commands": {"tool": {"get *": "old\n"}}}"#);
    t.record(&["--update"], "tool get a; tool get b").success().stderr_has("answers them by their order");
}

#[test]
fn a_banned_call_never_reaches_the_real_command() {
    for flag in ["--check", "--update", "--append"] {
        for (ban, script) in [
            (json!({"times": 0}), "tool get; tool delete prod; true"),
            (json!({"times": 0, "passthrough": true}), "tool get; tool delete prod; true"),
            (json!({"times": 0}), "tool clean"),
        ] {
            let t = with_tool(r#"echo "$*" >>../ran; [ "$1" != clean ] || tool delete prod; true"#);
            t.write("../ran", "");
            t.write("f.json", json!({"commands": {"tool": {"get": "", "delete ...": ban}}}).to_string());
            let recorded = t.record(&[flag], script);
            recorded.code(125).stderr_has("delete prod");
            assert!(!t.read("../ran").contains("delete"));
            assert!(!t.read("f.json").contains("clean"));
        }
    }
}
