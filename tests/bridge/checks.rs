use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::bridge::client::{Client, has};

fn count(query: &str, min: u64, max: Option<u64>) -> Value {
    json!([{ "count": { "query": query, "min": min, "max": max } }])
}

#[test]
fn each_claim_can_hold_and_can_fail_even_after_the_end() {
    let mut c = Client::new();
    let scope = c.begin(false);
    let stub = c.patch(&scope, "");
    c.bash(&scope, "git a; git b; git c").success();
    c.end(&scope);
    let pairs = [
        (count("git *", 3, Some(3)), count("git *", 0, Some(2))),
        (json!([{ "last": { "args": ["c"] } }]), json!([{ "last": "git c" }, { "last": "git a" }])),
        (json!([{ "nth": { "n": 2, "query": "git b" } }]), json!([{ "nth": { "n": 1, "query": "git b" } }])),
        (json!([{ "in_order": ["git a", "git c"] }]), json!([{ "in_order": ["git c", "git a"] }])),
        (json!([{ "consecutive": ["git a", "git b"] }]), json!([{ "consecutive": ["git a", "git c"] }])),
        (json!([{ "each": ["git c", "git a"] }]), json!([{ "each": ["git a", "git a"] }])),
    ];
    for (holds, fails) in pairs {
        assert_eq!(c.ask("check", json!({ "stub": stub, "claims": holds })), Value::Null);
        has(&c.ask("check", json!({ "stub": stub, "claims": fails })), "git");
    }
    let early = json!({ "stub": stub, "through": 1, "claims": [{ "last": "git a" }] });
    assert_eq!(c.ask("check", early), Value::Null);
}

#[test]
fn a_check_of_a_command_that_it_cannot_see_is_refused() {
    let mut c = Client::new();
    let scope = c.begin(false);
    let stub = c.patch(&scope, "");
    c.ask("patch", json!({ "scope": scope.id, "command": "gh" }));
    c.refused("check", json!({ "stub": stub, "claims": count("gh", 0, Some(0)) }), "only the calls of git");
    c.refused("check", json!({ "scope": scope.id, "claims": count("gti", 0, Some(0)) }), "never stubbed");
}

#[test]
fn a_failed_call_is_reported_once_to_the_scope_that_saw_it() {
    let mut c = Client::new();
    let (outer, inner) = (c.begin(true), c.begin(true));
    c.load(&outer, json!({}));
    c.bash(&outer, "git wrong").code(125);
    c.ask("clear", json!({ "scope": outer.id }));
    assert_eq!(c.end(&inner), Value::Null);
    has(&c.ask("verify", json!({ "scopes": [outer.id] })), "git wrong");
    assert_eq!(c.end(&outer), Value::Null);
}

#[test]
fn counts_are_due_only_for_the_scopes_named_in_times() {
    let mut c = Client::new();
    let scope = c.begin(false);
    c.load(&scope, json!({ "push": { "times": 1 } }));
    assert_eq!(c.ask("verify", json!({ "scopes": [scope.id], "times": [] })), Value::Null);
    has(&c.end(&scope), "git push");
}

#[test]
fn an_escaped_call_fails_only_the_checks_that_it_could_refute() {
    let mut c = Client::new();
    let scope = c.begin(false);
    let stub = c.load(&scope, json!({ "a": "", "b": { "times": 0 } }));
    c.bash(&scope, "git a").success();
    c.ask("escaped", json!({ "scope": scope.id, "command": "git", "reason": "it ran /bin/git" }));

    assert_eq!(c.ask("check", json!({ "stub": stub, "claims": count("git a", 1, None) })), Value::Null);
    assert_eq!(c.ask("calls", json!({ "stub": stub, "partial": true }))[0]["args"], json!(["a"]));
    for claims in [count("git a", 1, Some(1)), count("git b", 0, Some(0)), json!([{ "last": "git a" }])] {
        c.refused("check", json!({ "scope": scope.id, "claims": claims }), "it ran /bin/git");
    }
    c.refused("calls", json!({ "stub": stub }), "it ran /bin/git");

    c.ask("clear", json!({ "stub": stub }));
    assert!(c.calls(&stub).is_empty());
    has(&c.end(&scope), "it ran /bin/git");
}

#[test]
fn an_escape_fails_once_if_its_command_has_no_rules_or_a_hidden_ban() {
    for (rules, is_patched, fails) in [
        (json!({}), false, true),
        (json!({}), true, false),
        (json!({ "b": { "times": 0 } }), true, true),
        (json!({ "b": "" }), false, false),
    ] {
        let mut c = Client::new();
        let scope = c.begin(false);
        c.load(&scope, rules);
        if is_patched {
            c.patch(&scope, "");
        }
        c.ask("escaped", json!({ "scope": scope.id, "command": "git", "reason": "it ran /bin/git" }));
        let report = c.ask("verify", json!({ "scopes": [scope.id] }));
        assert_eq!(report.to_string().contains("it ran /bin/git"), fails, "{report}");
        assert_eq!(c.end(&scope), Value::Null);
    }
}

#[test]
fn a_possible_escape_spoils_only_claims_of_absence() {
    let mut c = Client::new();
    let scope = c.begin(false);
    let stub = c.load(&scope, json!({ "a": { "times": 1 }, "b": { "times": 0 } }));
    c.ask("escaped", json!({ "scope": scope.id, "command": "git", "reason": "no PATH", "possible": true }));
    c.refused("calls", json!({ "stub": stub }), "no PATH");
    c.bash(&scope, "git a").success();

    assert_eq!(c.calls(&stub), ["a"]);
    assert_eq!(c.ask("check", json!({ "stub": stub, "claims": count("git a", 1, Some(1)) })), Value::Null);
    c.refused("check", json!({ "stub": stub, "claims": count("git b", 0, Some(0)) }), "no PATH");
    let report = c.end(&scope).to_string();
    assert!(report.contains("git b") && !report.contains("git a"), "{report}");
}

#[test]
fn a_lost_shim_fails_every_check_and_the_end() {
    let mut c = Client::new();
    let scope = c.begin(false);
    let stub = c.patch(&scope, "");
    std::fs::remove_file(format!("{}/git", scope.bin)).unwrap();
    c.refused("calls", json!({ "stub": stub }), "shim");
    c.refused("check", json!({ "stub": stub, "claims": count("git", 0, Some(0)) }), "shim");
}

#[test]
fn a_call_that_is_still_reading_stdin_stops_an_upper_count() {
    let mut c = Client::new();
    let scope = c.begin(false);
    let stub = c.load(&scope, json!({ "": { "read_stdin": true } }));
    let mut git = c.t.command(format!("{}/git", scope.bin)).stdin(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so the shim has begun to read.
    git.stdin.as_mut().unwrap().write_all(&vec![0; 1 << 20]).unwrap();
    c.refused("check", json!({ "stub": stub, "claims": count("git", 0, Some(0)) }), "not logged yet");
    c.refused("calls", json!({ "stub": stub }), "not logged yet");
    c.refused("verify", json!({ "scopes": [scope.id] }), "not logged yet");
    assert!(git.wait().unwrap().success());
    assert_eq!(c.calls(&stub), [""]);
}
