//! What is refused or warned of before any call.

use serde_json::json;

use crate::rules::{fixture, tool};
use crate::support::Scratch;

fn deep_templates(length: usize) -> Vec<String> {
    let chain = |link: &str| format!("{{{{ count{} }}}}", link.repeat(length));
    let mut all = [" + 1", "|int", " ~ '}}'", " or 1", " if 1 else 1", "[0]", "()"].map(chain).to_vec();
    all.push(format!("{{{{ {}1 }}}}", "not ".repeat(length)));
    all.push(format!("{{% if 0 %}}{}{{% endif %}}", "{% elif 0 %}".repeat(length)));
    all.push(format!("{{{{ {}1{} }}}}", "(".repeat(20), format!("{})", "+1".repeat(length / 20)).repeat(20)));
    all
}

#[test]
fn a_template_that_is_too_deep_is_refused_with_its_line() {
    let t = Scratch::new();
    for template in deep_templates(20_000) {
        t.write("f.json", format!("\n\n{}", fixture(json!([{ "stdout": template, "template": true }]))));
        t.cmdshim(["check", "f.json"]).code(2).stderr_has("f.json:3:").stderr_has("too deep");
    }
}

#[test]
fn no_template_aborts_a_rust_test() {
    let shims = cmdshim::Sandbox::new().unwrap();
    let add = |template: &str| shims.stub("tool").returns(cmdshim::Response::from(template).template());
    for template in deep_templates(20_000) {
        assert!(add(&template).unwrap_err().to_string().contains("too deep"));
    }
    // At the limit the engine may have a complaint of its own, but it has the stack to make it.
    assert!(deep_templates(975).iter().filter(|template| add(template).is_ok()).count() >= 5);
}

#[test]
fn a_template_that_is_only_long_is_rendered() {
    let list = format!("{{{{ [{}] | length }}}} ", "{'a': 1 + 1},".repeat(3000));
    let raw = format!("{{% raw %}}{{{{ {}{{% endraw %}}", "+".repeat(3000));
    let template = format!("{list}{{{{ 0{} }}}} {}{raw}", " + 1".repeat(300), "{{ count + 1 }}".repeat(3000));
    let expected = format!("3000 300 {}{{{{ {}", "2".repeat(3000), "+".repeat(3000));
    tool(json!([{ "stdout": template, "template": true }])).bash("tool").success().stdout_bytes(expected);
}

#[test]
fn log_env_takes_no_wildcard() {
    let t = Scratch::new();
    t.write("f.json", r#"{"log_env": ["AWS_*"]}"#)
        .cmdshim(["check", "f.json"])
        .code(2)
        .stderr_has("list each variable");
}

#[test]
fn a_hidden_rule_is_found_among_thousands_of_wildcard_rules() {
    let t = Scratch::new();
    let globs = (0..3000).map(|n| json!({ "args": format!("get team-{n}/* ...") }));
    let regexes = (0..300).map(|n| json!({ "args": ["get", { "regex": format!("r{n}") }] }));
    let hidden =
        [json!({ "args": "get team-2999/web-* -o" }), json!({ "args": ["get", { "regex": "r299" }] })];
    t.write("f.json", fixture(globs.chain(regexes).chain(hidden).collect()));
    let checked = t.cmdshim(["check", "f.json"]);
    assert_eq!(checked.success().err().matches("hides this one").count(), 2, "{checked}");
}

#[test]
fn a_rule_with_nth_or_another_input_hides_nothing() {
    let t = Scratch::new();
    let input = |args| json!({ "args": args, "inputs": { "f": "x" } });
    t.write("f.json", fixture(json!([{ "nth": 1 }, input("<f> *"), input("* <f>"), {}])));
    t.cmdshim(["check", "f.json"]).success().stderr("");
}
