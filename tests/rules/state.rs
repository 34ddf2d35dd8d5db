//! State for any name: templates in the condition, `under`, and `cmdshim state`.

use crate::support::Scratch;

const MACHINES: &str = r#"{"commands": {"tool": [
  {"args": "create <n>", "template": true, "state": {"vm/{{ n }}": null}, "set": {"vm/{{ n }}": "up"}},
  {"args": "delete <n>", "template": true, "set": {"vm/{{ n }}": null}},
  {"args": "is <n> <how>", "template": true, "state": {"vm/{{ n }}": "{{ how }}"}},
  {"args": "is * *", "exit": 1},
  {"args": "list", "template": true, "stdout": "{{ state | under('vm/') | join(',') }}"}]}}"#;

fn tool(rules: &str) -> Scratch {
    Scratch::stubbing(&format!(r#"{{"commands": {{"tool": [{rules}]}}}}"#))
}

fn check(rule: &str) -> crate::support::Outcome {
    let t = Scratch::new();
    t.write("f.json", format!(r#"{{"commands": {{"tool": [{rule}]}}}}"#));
    t.cmdshim(["check", "f.json"])
}

#[test]
fn captures_choose_the_name_and_the_value_that_a_condition_asks_for() {
    let t = Scratch::stubbing(MACHINES);
    t.bash("tool create a; tool create b; tool create '{{ c }}'; tool delete b; tool is a up").success();
    t.bash("tool is a down").code(1);
    t.bash("tool is b up").code(1);
    t.bash("cmdshim state other x; tool list").success().stdout("a,{{ c }}");
    t.bash("tool create a").code(125).stderr_has(r#"state vm/a is "up", not unset"#);
}

#[test]
fn one_of_many_parallel_calls_creates_a_name() {
    let t = Scratch::stubbing(MACHINES);
    t.bash("for i in 1 2 3 4 5 6; do (tool create a 2>/dev/null && echo won) & done; wait").stdout("won\n");
}

#[test]
fn a_condition_sees_what_stdin_captured() {
    let t = tool(
        r#"{"stdin": {"regex": "name: (?<n>\\w+)\\n"}, "template": true, "state": {"{{ n }}": null},
            "set": {"{{ n }}": "1"}, "stdout": "new "}, {"stdout": "old "}"#,
    );
    t.bash("for n in a b a; do echo name: $n | tool; done").success().stdout("new new old ");
}

#[test]
fn a_template_in_a_sequence_renders_the_condition_too() {
    let t = tool(
        r#"{"args": "<n>", "state": {"{{ n }}": "up"}, "sequence": [{"stdout": "{{ n }}", "template": true}]},
           {"stdout": "none "}"#,
    );
    t.bash("tool a; cmdshim state a up; tool a").success().stdout("none a");
}

#[test]
fn a_broken_condition_fails_the_call_and_no_later_rule_answers() {
    let t =
        tool(r#"{"args": "get <n>", "template": true, "state": {"{{ nn }}": "up"}}, {"stdout": "later"}"#);
    t.bash("tool get a").code(125).stdout("").stderr_has(r#""nn" is undefined"#);
    t.cmdshim(["verify"]).code(1);
    t.bash("tool other").success().stdout("later");
}

#[test]
fn a_ban_holds_for_the_names_that_its_condition_admits() {
    let t = tool(r#"{"args": "rm <n>", "template": true, "state": {"{{ n }}": "locked"}, "times": 0}, {}"#);
    t.bash("cmdshim state a locked; tool rm b; cmdshim verify").success();
    t.bash("tool rm a; cmdshim verify").code(1);
}

#[test]
fn a_condition_that_cannot_be_rendered_is_refused() {
    for state in [r#"{"{{ n": "a"}"#, r#"{"a": "{{ n.upper() }}"}"#, r#"{"{{ n }}": {"glob": "{{ n }}*"}}"#] {
        check(&format!(r#"{{"args": "<n>", "template": true, "state": {state}}}"#))
            .code(2)
            .stderr_has("template");
    }
}

#[test]
fn a_stored_value_that_is_no_template_stays_literal() {
    for value in [r#""{{.Id}}""#, r#"{"glob": "{{.Id}}*"}"#] {
        let rule = format!(r#"{{"template": true, "state": {{"format": {value}}}, "stdout": "literal"}}"#);
        check(&rule).success().stderr_has("has a literal {{");
        tool(&rule).bash("cmdshim state format '{{.Id}}'; tool").success().stdout("literal");
    }
}

#[test]
fn braces_in_a_condition_without_template_do_not_pass_in_silence() {
    for state in [r#"{"vm/{{ n }}": "up"}"#, r#"{"vm": "{{ n }}"}"#] {
        check(&format!(r#"{{"args": "<n>", "state": {state}}}"#)).success().stderr_has(r#""template": true"#);
    }
    check(r#"{"state": {"a": {"json": {"b": {"c": 1}}}}}"#).success().stderr("");
    tool("{}").cmdshim(["stub", "tool", "<n>", "--state", "{{ n }}=up"]).code(2).stderr_has("template");
}

#[test]
fn check_finds_a_method_that_does_not_exist_wherever_a_template_can_be() {
    for response in [
        r#""stdout": "{% for n in state.keys() %}{% endfor %}""#,
        r#""json": {"a": ["{{ state.keys ( ) }}"]}"#,
        r#""set": {"{{ state.keys() }}": "a"}"#,
        r#""files": {"f": "{% if false %}{{ state.keys() }}{% endif %}"}"#,
    ] {
        check(&format!(r#"{{"template": true, {response}}}"#)).code(2).stderr_has("no method keys()");
    }
    let harmless = "a.b() {{ 'c.d()' }} {# e.f() #}{% raw %}{{ g.h() }}{% endraw %}\
                    {% for a in args %}{{ loop.cycle(1.5, 2) }}{% endfor %}";
    check(&format!(r#"{{"template": true, "stdout": "{harmless}"}}"#)).success().stderr("");
}

#[test]
fn state_prints_all_prints_one_and_sets_one() {
    let t = Scratch::stubbing(r#"{"state": {"a": "1"}, "commands": {"tool": {}}}"#);
    t.bash("cmdshim state b -2; cmdshim state c ''; cmdshim state; cmdshim state b; cmdshim state c")
        .success()
        .stdout("{\"a\":\"1\",\"b\":\"-2\",\"c\":\"\"}\n-2\n\n");
    t.cmdshim(["state", "missing"]).code(1).stdout("");
    t.bash("cmdshim reset; cmdshim state").success().stdout("{\"a\":\"1\"}\n");
}
