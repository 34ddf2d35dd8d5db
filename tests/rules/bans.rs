//! `"times": 0`, and the later rules that lift it.

use serde_json::{Value, json};

use crate::support::Scratch;

/// Whether the call passes, with each of these layers in front of the one before.
fn passes(layers: &[Value], call: &str) -> bool {
    let t = Scratch::new();
    let names: Vec<_> = (0..layers.len()).map(|index| format!("{index}.json")).collect();
    for (name, rules) in names.iter().zip(layers) {
        t.write(
            name,
            json!({ "profiles": { "k": "kubectl" }, "commands": { "tool": rules, "k": rules } }).to_string(),
        );
    }
    t.write("all.json", json!({ "include": names }).to_string()).write("script", call);
    let loads = format!("for f in {}; do cmdshim load $f; done", names.join(" "));
    let ways = [
        format!("cmdshim run -f {} -- sh script", names.join(" -f ")),
        "cmdshim run -f all.json -- sh script".into(),
        format!(r#"eval "$(cmdshim start)"; {loads}; sh script; cmdshim verify"#),
    ];
    let verdicts = ways.map(|way| !t.bash(&way).err().contains("verification failed"));
    assert_eq!(verdicts, [verdicts[0]; 3], "{layers:?}");
    verdicts[0]
}

#[test]
fn a_later_rule_lifts_a_ban_only_if_it_is_no_wider() {
    let ban = json!({ "delete ...": { "times": 0 } });
    for (later, lifts) in [("...", false), ("* prod", false), ("delete ...", true), ("delete p*", true)] {
        assert_eq!(passes(&[ban.clone(), json!({ later: "" })], "tool delete prod"), lifts, "{later}");
    }
    assert!(passes(&[ban.clone(), json!({ "...": "" })], "tool get prod"));
    assert!(passes(&[ban, json!({ "-n * delete pod ...": "" })], "k delete pod a -n x"));
}

#[test]
fn an_exception_stays_one_behind_a_wide_rule() {
    let (ban, wide) = (json!({ "delete ...": { "times": 0 } }), json!({ "...": "" }));
    let once = json!({ "delete a": { "nth": 1 } });
    assert!(passes(&[ban.clone(), once.clone(), wide.clone()], "tool delete a"));
    assert!(!passes(&[ban, once, wide.clone()], "tool delete a; tool delete a"));
    assert!(passes(&[json!({ "* a": "", "delete ...": { "times": 0 } }), wide], "tool delete a"));
}

#[test]
fn a_ban_on_stdin_holds_behind_a_rule_that_reads_none() {
    let ban = json!([{ "stdin": { "has": { "kind": "Secret" } }, "times": 0 }]);
    let layers = [ban.clone(), json!({ "apply": "" })];
    assert!(!passes(&layers, "echo 'kind: Secret' | tool apply"));
    assert!(passes(&layers, "echo 'kind: Pod' | tool apply"));
    let narrower = json!([{ "stdin": { "has": { "kind": "Secret", "name": "a" } } }]);
    assert!(passes(&[ban, narrower], "echo '{kind: Secret, name: a}' | tool apply"));
}

#[test]
fn a_banned_call_does_not_reach_the_real_command_through_a_later_stub() {
    let t = Scratch::stubbing(r#"{"commands": {}}"#);
    t.install("tool", "echo real $1");
    t.bash(
        "cmdshim stub tool 'delete ...' --times 0; cmdshim stub tool --passthrough; tool get; tool delete",
    )
    .stdout("real get\n");
    t.bash("cmdshim verify").code(1).stderr_has("expected no calls, got 1");
}

#[test]
fn explain_and_check_know_that_a_ban_still_stands() {
    let t = Scratch::new();
    t.write("base.json", r#"{"commands": {"tool": {"delete ...": {"times": 0}}}}"#)
        .write("f.json", r#"{"include": ["base.json"], "commands": {"tool": {"...": ""}}}"#);
    t.bash("cmdshim explain -f f.json -- tool delete a")
        .stdout_has("base.json:1 would answer")
        .stdout_has("too wide");
    t.bash("cmdshim check f.json").success().lacks("hides");
}

#[test]
fn a_call_that_a_ban_may_be_meant_for_does_not_reach_the_real_command() {
    let t = Scratch::new();
    t.install("tool", "echo real");
    let rules = json!([{ "stdin": { "has": { "force": true } }, "times": 0 }, { "passthrough": true }]);
    t.write("f.json", json!({ "commands": { "tool": rules } }).to_string());
    for command in ["run -f f.json", "record --check -o f.json"] {
        let call = format!("echo 'force: yes' | cmdshim {command} -- tool apply");
        t.bash(&call).code(125).stdout("").stderr_has("the ban at f.json:1 may apply");
    }
    t.bash("echo 'force: false' | cmdshim run -f f.json -- tool apply").success().stdout("real\n");
}
