use serde_json::{Value, json};

use crate::client::{Client, has};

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
