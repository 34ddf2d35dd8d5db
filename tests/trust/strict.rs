//! `--strict` tells a rule that was overridden on purpose from one that was forgotten.

use crate::support::Scratch;

const BASE: &str = r#"{"commands": {"tool": {"push": ["a", "b"]}}}"#;

#[test]
fn a_rule_that_a_later_layer_overrides_is_not_unused() {
    let t = Scratch::new();
    t.write("base.json", BASE)
        .write("over.json", r#"{"commands": {"tool": {"push ...": ""}}}"#)
        .write("both.json", r#"{"include": ["base.json"], "commands": {"tool": {"push": ""}}}"#);
    for layers in ["-f both.json --", "-f base.json -f over.json --"] {
        t.bash(&format!("cmdshim run --strict {layers} tool push")).success();
        t.bash(&format!("cmdshim run --strict {layers} true")).code(125).lacks("base.json");
    }
    t.bash("cmdshim run --strict -f base.json -- sh -c 'cmdshim stub tool push; tool push'").success();
}

#[test]
fn a_rule_that_is_hidden_in_part_or_by_its_own_fixture_is_still_unused() {
    Scratch::stubbing(r#"{"commands": {"tool": {"...": "", "push": ""}}}"#)
        .bash("tool push; cmdshim verify --strict")
        .code(1);
    Scratch::stubbing(r#"{"commands": {"tool": {"push ...": ""}}}"#)
        .bash("cmdshim stub tool push; tool push; cmdshim verify --strict")
        .code(1);
}

#[test]
fn an_overridden_rule_still_has_to_meet_its_times() {
    Scratch::stubbing(r#"{"commands": {"tool": {"push": {"times": 1}}}}"#)
        .bash("cmdshim stub tool push; tool push; cmdshim verify --strict")
        .code(1)
        .stderr_has("expected 1 call");
}
