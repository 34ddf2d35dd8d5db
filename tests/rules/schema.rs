//! The schema and the reader agree, as judged by an independent validator.

use serde_json::{Value, json};

use crate::support::Scratch;

const VALIDATE: &str = "import json, sys, jsonschema
schema = json.load(open('schema.json'))
jsonschema.Draft202012Validator.check_schema(schema)
validator = jsonschema.Draft202012Validator(schema)
print(*(name for name in sys.argv[1:] if validator.is_valid(json.load(open(name)))), sep='\\n')";

/// Right for some keys and wrong for others. A path among them exists, and a name is captured.
fn values() -> Vec<Value> {
    let scalars = json!([null, true, false, 0, 1, 256, -1, 1.5]);
    let containers =
        json!([[], ["x"], [1], [{ "rest": true }], [{ "exit": 1 }], [{ "hang": true, "exit": 1 }], {}]);
    let objects =
        json!([{ "x": "x" }, { "x": null }, { "x": [] }, { "min": 1 }, { "any": true }, { "any": false }]);
    let matchers = json!([{ "rest": true }, { "has": 1 }, { "has": 1, "json": 1 }, { "base64": 1 }]);
    let lists = [scalars, containers, objects, matchers];
    lists.iter().flat_map(|list| list.as_array().unwrap().clone()).collect()
}

/// For each key of a rule, a value that is right on its own.
fn good() -> Value {
    json!({
        "args": "<x> <y...>", "cwd": "x", "stdin": "x", "env": {}, "state": {}, "inputs": { "x": "x" }, "name": "x",
        "nth": 1, "times": 1, "read_stdin": true, "may_fail": true, "sequence": ["x"], "then": "next",
        "stdout": "x", "stdout_file": "x", "stdout_base64": "eA==", "json": 1, "stderr": "x", "stderr_file": "x",
        "stderr_base64": "eA==", "delay": "1s", "exit": 1, "signal": "TERM", "hang": true, "filter": "x",
        "stream": ["x"], "files": {}, "set": {}, "template": true, "placeholders": true, "run": "x",
        "forward": "y", "passthrough": true,
    })
}

fn rules() -> Vec<Value> {
    let (good, mut rules) = (good(), Vec::new());
    let good = good.as_object().unwrap();
    for (key, value) in good {
        rules.extend(values().into_iter().map(|any| json!({ key: any })));
        rules.extend(
            good.iter().filter(|other| other.0 < key).map(|(other, its)| json!({ key: value, other: its })),
        );
        rules.extend(["hang", "passthrough", "template"].map(|switch| json!({ switch: false, key: value })));
    }
    let texts = [
        ("delay", &["5", "0", "1.5s", "1m 30s", "2 hours", "s", "-1s", "1x", ""][..]),
        ("signal", &["sigint", "9", "64", "65", "STOP", "19", "x"]),
        ("stdout_base64", &["", "eA", "eA=", "e A = =", "eHk=", "eHl6\n", "e==="]),
    ];
    rules.extend(texts.iter().flat_map(|(key, texts)| texts.iter().map(move |text| json!({ *key: text }))));
    let parts = [
        ("text", "x"),
        ("file", "x"),
        ("base64", ""),
        ("tree", "."),
        ("link", "x"),
        ("mode", "755"),
        ("mode", "8"),
    ];
    for path in ["a", "a/", ""] {
        rules.extend([json!(""), json!("x"), json!({})].map(|entry| json!({ "files": { path: entry } })));
        for (one, other) in parts.iter().flat_map(|one| parts.iter().map(move |other| (one, other))) {
            rules.push(json!({ "files": { path: { one.0: one.1, other.0: other.1 } } }));
        }
    }
    rules
}

fn fixtures() -> Vec<Value> {
    let mut fixtures = vec![json!({}), json!({ "version": 1 }), json!({ "log_env": ["A*"] })];
    for mut rule in rules() {
        rule.as_object_mut().unwrap().entry("args").or_insert(good()["args"].clone());
        fixtures.push(json!({ "commands": { "tool": [rule] } }));
    }
    for value in values() {
        fixtures.extend(["version", "state", "log_env"].map(|key| json!({ "commands": {}, key: value })));
        fixtures.push(json!({ "commands": { "tool": value } }));
        fixtures.push(json!({ "commands": { "tool": { "a": value } } }));
    }
    fixtures.push(json!({ "commands": { "tool": { "a": { "args": "a" } } } }));
    fixtures.extend(["", ".", "a/b", "cmdshim", "a b"].map(|name| json!({ "commands": { name: {} } })));
    let profiles =
        [json!("curl"), json!("culr"), json!({ "use": "curl", "spec": true }), json!({ "spec": true })];
    fixtures.extend(profiles.map(|profile| json!({ "profiles": { "tool": profile } })));
    fixtures
}

#[test]
fn the_schema_accepts_exactly_what_the_reader_does() {
    let t = Scratch::new();
    if !t.has(&["python3"]) || !t.can("python3 -c 'import jsonschema'") {
        return;
    }
    t.write("x", "").write("validate.py", VALIDATE).bash("cmdshim schema >schema.json").success();
    let fixtures = fixtures();
    for (index, fixture) in fixtures.iter().enumerate() {
        t.write(format!("f{index}"), fixture.to_string());
    }
    let valid = t.bash("python3 validate.py f[0-9]*").success().out();
    let read = t.bash("cmdshim check f[0-9]* 2>/dev/null | cut -d: -f1").out();
    let lists = |names: &str, index: usize| names.lines().any(|name| name == format!("f{index}"));
    let disputed =
        fixtures.iter().enumerate().filter(|&(index, _)| lists(&valid, index) != lists(&read, index));
    let disputed: Vec<_> =
        disputed.map(|(index, fixture)| format!("read: {}, {fixture}", lists(&read, index))).collect();
    assert!(disputed.is_empty(), "{}", disputed.join("\n"));
    assert!((500..fixtures.len() - 500).contains(&read.lines().count()), "{}", read.lines().count());
}

#[test]
fn the_samples_cover_every_key_of_a_rule() {
    let schema: Value = serde_json::from_slice(&Scratch::new().cmdshim(["schema"]).stdout).unwrap();
    let keys = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(keys(&schema["$defs"]["rule"]["properties"]), keys(&good()));
}
