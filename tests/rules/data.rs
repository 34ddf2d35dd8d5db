//! The `json` and `has` matchers, and what a miss says.

use serde_json::{Value, json};

use crate::rules::{tool, unanswered};
use crate::support::Scratch;

const MANIFEST: &str = "kind: Service
metadata: {name: web}
---
kind: Deployment
spec:
  replicas: 4
  containers:
    - {name: proxy, image: 'envoy:1'}
    - {name: web, image: 'web:2', ports: [80, 443]}
";

fn has(wanted: Value) -> Scratch {
    let t = tool(json!([{ "stdin": { "has": wanted }, "stdout": "ok" }]));
    t.write("manifest", MANIFEST);
    t
}

#[test]
fn json_ignores_spacing_key_order_and_the_spelling_of_numbers() {
    let t = tool(json!([{ "args": ["-d", { "json": { "a": [1, 20], "b": "é" } }], "stdout": "ok" }]));
    t.bash(r#"tool -d ' { "b":"\u00e9", "a":[1.0, 2e1] }'"#).success().stdout("ok");
    unanswered(&t, r#"tool -d '{"a":[20,1],"b":"é"}'"#, "argument 2: a[0] is 20, not 1");
    unanswered(&t, r#"tool -d '{"a":[1,20],"b":"é","c":0}'"#, "argument 2: c is extra");
    unanswered(&t, r#"tool -d '{"a":[1],"b":"é"}'"#, "a has 1 item, not 2");
    unanswered(&t, "tool -d '{a: [1, 20], b: é}'", "argument 2 is not JSON: key must be a string");
}

#[test]
fn no_digit_of_a_long_number_is_lost() {
    let t = Scratch::stubbing(
        r#"{"commands": {"tool": [{"args": [{"json": 123456789012345678901234567890}]}]}}"#,
    );
    t.bash("tool 1.2345678901234567890123456789e29").success();
    unanswered(&t, "tool 123456789012345678901234567891", "not 123456789012345678901234567890");
}

#[test]
fn has_needs_only_the_listed_keys_and_items_of_one_document() {
    let containers = json!([{ "ports": [443] }, { "name": "proxy" }]);
    let t = has(json!({ "kind": "Deployment", "spec": { "containers": containers } }));
    t.bash("tool <manifest").success().stdout("ok");
    let t = has(json!({ "b": 2 }));
    t.bash(r#"printf '{"a":1}\n{"b":2,\t"c":3}\n' | tool"#).success();
}

#[test]
fn has_does_not_piece_a_match_together_from_two_documents_or_items() {
    let t = has(json!({ "kind": "Deployment", "metadata": { "name": "web" } }));
    unanswered(&t, "tool <manifest", "document 1 of 2");
    let t = has(json!({ "spec": { "containers": [{ "name": "web", "image": "envoy:1" }] } }));
    unanswered(&t, "tool <manifest", "spec.containers[0].name is");
}

#[test]
fn a_miss_names_the_path_that_differs() {
    for (spec, cause) in [
        (json!({ "replicas": 3 }), "stdin, document 2 of 2: spec.replicas is 4, not 3"),
        (json!({ "replicas": "4" }), r#"spec.replicas is 4, not "4""#),
        (json!({ "a.b/c": 1 }), r#"spec["a.b/c"] is missing"#),
        (
            json!({ "containers": [{ "name": "web", "image": "web:3" }] }),
            r#"containers[1].image is "web:2", not "web:3""#,
        ),
        (
            json!({ "containers": [{ "name": "web", "ports": [8080] }] }),
            "containers[1].ports has no item 8080",
        ),
        (json!({ "containers": {} }), "spec.containers is an array, not an object"),
    ] {
        unanswered(&has(json!({ "kind": "Deployment", "spec": spec })), "tool <manifest", cause);
    }
}

#[test]
fn yaml_has_its_own_types_anchors_and_merges() {
    let t =
        has(json!({ "b": { "x": 1, "y": 16, "s": "3", "t": "4", "on": "yes", "n": null }, "5": "a\nb\n" }));
    t.write("in", "a: &a {x: 1, y: 2}\nb:\n  y: 0x10\n  <<: *a\n  s: '3'\n  t: !!str 4\n  on: yes\n  n:\n5: |\n  a\n  b\n");
    t.bash("tool <in").success();
}

#[test]
fn text_that_does_not_parse_is_a_miss_that_says_so() {
    let t = has(json!({ "a": 1 }));
    unanswered(&t, r"printf 'a: 1\nb: [\n' | tool", "stdin is not JSON or YAML: ");
    unanswered(&t, r"printf 'a: 1\n---\nb: [\n' | tool", "stdin is not JSON or YAML: ");
    unanswered(&t, r#"echo '{"a": 1} {' | tool"#, "stdin is not JSON: EOF");
    unanswered(&t, r#"echo '{"a": 1' | tool"#, "stdin is not JSON: EOF");
    unanswered(&t, r"printf 'a: \xff' | tool", "stdin is not UTF-8 text");
    unanswered(&t, "tool", "stdin holds no document");
}

#[test]
fn deep_nesting_and_alias_bombs_are_refused() {
    let t = has(json!({ "a": 1 }));
    let laughs: String = (0..40).map(|n| format!("l{0}: &l{0} [*l{n}, *l{n}, *l{n}]\n", n + 1)).collect();
    let ladder: String = (0..200).map(|n| format!("l{0}: &l{0} [*l{n}]\n", n + 1)).collect();
    for (text, cause) in [
        (format!("a: 1\nl0: &l0 lol\n{laughs}"), "aliases that expand past the limit"),
        (format!("a: 1\nl0: &l0 lol\n{ladder}"), "nests deeper than the limit of 128"),
        ("a: &a [*a]".into(), "an alias inside its own anchor"),
        ("[".repeat(100_000) + &"]".repeat(100_000), "nests deeper than the limit of 128"),
        (format!("[{}a]", "a,".repeat(100_001)), "is not JSON"),
        (format!("- [{}a]", "a,".repeat(100_001)), "past the limit of 100000 commas"),
        ("- ".repeat(100_000), "nests deeper than the limit of 128"),
    ] {
        unanswered(t.write("in", text), "tool <in", cause);
    }
}

#[test]
fn the_limit_on_commas_is_for_each_yaml_value() {
    let t = has(json!({ "a": 1 }));
    let rows = format!("- '{}'\n", ",".repeat(60_000)).repeat(10);
    t.write("in", format!("rows:\n{rows}a: 1\n")).bash("tool <in").success();
}

#[test]
fn a_miss_on_long_text_shows_the_lines_that_differ() {
    let wanted: String = (1..=40).map(|n| format!("{n}\n")).collect();
    let t = tool(json!([{ "stdin": wanted }]));
    let miss = t.bash("seq 40 | sed s/20/twenty/ | tool");
    let rows: Vec<_> = miss.code(125).err().lines().map(|row| row.trim().to_owned()).collect();
    assert!(
        rows.windows(7).any(|rows| rows == ["@ line 18", "18", "19", "- 20", "+ twenty", "21", "22"]),
        "{miss}"
    );
    unanswered(&t, r#"printf %s "$(seq 40)" | tool"#, "+ 40 (no newline at the end)");
    unanswered(&t, "seq 100 100000 | tool", "more lines]");
}
