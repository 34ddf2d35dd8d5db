use serde_json::{Value, json};

use crate::bridge::client::{Client, has};

#[test]
fn a_patch_hides_older_stubs_and_takes_their_calls_until_its_scope_ends() {
    let mut c = Client::new();
    let (outer, inner) = (c.begin(true), c.begin(true));
    let loaded = c.load(&outer, json!({ "*": ["1", "2"] }));
    c.bash(&outer, "git before").stdout("1");
    let patch = c.patch(&inner, "patch");
    c.bash(&outer, "git during").stdout("patch");
    assert_eq!(c.end(&inner), Value::Null);
    c.bash(&outer, "git after").stdout("2");
    assert_eq!(c.calls(&loaded), ["before", "after"]);
    assert_eq!(c.calls(&patch), ["during"]);
}

#[test]
fn a_new_rule_goes_in_front_and_can_be_replaced_until_it_is_used() {
    let mut c = Client::new();
    let scope = c.begin(false);
    let stub = c.patch(&scope, "default");
    let rule = |stdout| json!({ "args": "a", "stdout": stdout });
    let first = c.ask("add_rule", json!({ "stub": stub, "rule": rule("1") }));
    let second = c.ask("add_rule", json!({ "stub": stub, "rule": rule("2"), "replace": first }));
    c.bash(&scope, "git a; git b").stdout("2default");
    c.refused("add_rule", json!({ "stub": stub, "rule": rule("3"), "replace": second }), "too late");
    c.ask("set_default", json!({ "stub": stub, "rule": null }));
    c.bash(&scope, "git b").code(125);
}

#[test]
fn a_refused_fixture_changes_nothing() {
    let mut c = Client::new();
    let scope = c.begin(false);
    c.patch(&scope, "kept");
    c.refused("patch", json!({ "scope": scope.id, "command": "git", "rule": { "stdot": "" } }), "stdot");
    c.bash(&scope, "git").stdout("kept");
}

#[test]
fn relative_paths_start_at_the_folder_of_each_request() {
    let mut c = Client::new();
    let scope = c.begin(false);
    c.t.write("sub/body", "text")
        .write("sub/f.json", r#"{"commands": {"a": {"": {"stdout_file": "body"}}}}"#);
    c.ask("load", json!({ "scope": scope.id, "cwd": c.t.path("sub"), "file": "f.json" }));
    c.bash(&scope, "a").stdout("text");
    c.refused("load", json!({ "scope": scope.id, "file": "f.json" }), "f.json");
}

#[test]
fn state_ends_with_the_scope_whose_rules_set_it() {
    let mut c = Client::new();
    let outer = c.begin(true);
    c.load(&outer, json!({ "login": { "set": { "user": "me" } }, "show": { "stdout": "{{ state | tojson }}", "template": true } }));
    let inner = c.begin(true);
    c.load(&inner, json!({ "up": { "set": { "up": "yes" } } }));
    c.bash(&inner, "git up; git login").success();
    c.end(&inner);
    c.bash(&outer, "git show").stdout(r#"{"user": "me"}"#);
}

#[test]
fn a_limit_that_a_patch_hides_still_counts_the_calls_that_it_would_have_taken() {
    for (script, fails) in [("git status", false), ("git push", true)] {
        let mut c = Client::new();
        let scope = c.begin(false);
        c.load(&scope, json!({ "status": "", "...": { "times": 0 } }));
        c.patch(&scope, "");
        c.bash(&scope, script).success();
        let report = c.end(&scope);
        if fails {
            has(&report, "a patch hid it");
        } else {
            assert_eq!(report, Value::Null);
        }
    }
}

#[test]
fn an_unstubbed_rule_still_owes_its_count() {
    let mut c = Client::new();
    let scope = c.begin(false);
    c.load(&scope, json!({ "push": { "times": 0 } }));
    c.bash(&scope, "git push").success();
    c.ask("unstub", json!({ "scope": scope.id, "command": "git" }));
    c.bash(&scope, "git").code(127);
    has(&c.end(&scope), "git push");
}

#[test]
fn a_path_can_hide_commands_or_hold_only_those_allowed() {
    let mut c = Client::new();
    let scope = c.begin(true);
    c.t.install("git", "echo real").install("gh", "echo real gh");
    c.patch(&scope, "stub");
    c.ask("patch", json!({ "scope": scope.id, "command": "gh", "rule": { "passthrough": true } }));
    let tools = c.t.path("../tools");
    let cases = [
        (json!({ "hide": ["git", "sed"] }), "gh cat "),
        (json!({ "allow": ["sed"] }), "git gh sed "),
        (json!({ "allow": ["sed", "cat"], "hide": ["sed", "git"] }), "gh cat "),
        (json!({}), "git gh sed cat "),
    ];
    for (mut params, found) in cases {
        (params["scope"], params["path"]) = (scope.id.clone(), json!(tools));
        let path = c.ask("isolate", params);
        let script =
            r#"for name in git gh sed cat; do ! type $name &>/dev/null || printf "$name "; done; gh"#;
        c.t.bash(&format!("PATH={path}; {script}")).stdout(format!("{found}real gh\n"));
    }
    assert_eq!(c.end(&scope), Value::Null);
}

#[test]
fn logged_variables_end_with_their_scope_and_its_calls_keep_them() {
    let mut c = Client::new();
    let (outer, inner) = (c.begin(true), c.begin(true));
    c.patch(&outer, "");
    c.ask("load", json!({ "scope": inner.id, "fixture": { "log_env": ["A"] } }));
    c.bash(&outer, "A=1 git").success();
    c.end(&inner);
    c.bash(&outer, "A=2 git").success();
    let calls = c.ask("calls", json!({ "scope": outer.id }));
    assert_eq!((&calls[0]["env"], &calls[1]["env"]), (&json!({ "A": "1" }), &Value::Null));
    let claims = json!([{ "last": { "command": "git", "env": { "A": "1" } } }]);
    assert_eq!(c.ask("check", json!({ "scope": inner.id, "claims": claims })), Value::Null);
}

#[test]
fn placeholders_follow_the_clients_home() {
    let mut c = Client::new();
    let scope = c.begin(false);
    c.send(br#"{"id": 1, "method": "hello", "params": {"protocol": 1}, "env": {"HOME": "/new"}}"#);
    c.load(&scope, json!({ "add <$HOME>/a": "found" }));
    c.bash(&scope, "git add /new/a").stdout("found");
}

#[test]
fn strict_fails_an_unused_rule_but_not_one_that_is_overridden() {
    for (script, passes) in [("git a; git b", true), ("git a", false)] {
        let mut c = Client::new();
        let scope = c.begin(false);
        c.load(&scope, json!({ "a": "old", "b": "" }));
        c.load(&scope, json!({ "a": "new" }));
        c.bash(&scope, script).success();
        assert_eq!(c.ask("end", json!({ "scopes": [scope.id], "strict": true })).is_null(), passes);
    }
}

#[test]
fn state_is_read_through_any_scope_and_ends_with_the_one_that_set_it() {
    let mut c = Client::new();
    let (outer, inner) = (c.begin(true), c.begin(true));
    c.ask("load", json!({ "scope": inner.id, "fixture": { "state": { "web": "up" } } }));
    assert_eq!(c.ask("state", json!({ "scope": outer.id })), json!({ "web": "up" }));
    c.end(&inner);
    assert_eq!(c.ask("state", json!({ "scope": outer.id })), json!({}));
    c.refused("state", json!({ "scope": inner.id }), "ended");
}
