//! Outsized input is refused by name, and awkward input takes no exponential time or memory.

use serde_json::{Map, json};

use crate::faults::size;
use crate::support::{Outcome, Scratch};

const MIB: usize = 1 << 20;

/// Runs a script with 1 GiB of address space and a minute of processor time.
#[track_caller]
fn capped(t: &Scratch, script: &str) -> Outcome {
    let memory = if cfg!(target_os = "linux") { "ulimit -v 1048576" } else { ":" };
    t.bash(&format!("{memory}; ulimit -t 60; {script}"))
}

fn tool(rules: serde_json::Value) -> String {
    json!({"commands": {"tool": rules}}).to_string()
}

#[test]
fn a_fixture_may_hold_64_mebibytes_and_no_more() {
    let t = Scratch::stubbing(&tool(json!({})));
    let mut text = tool(json!({}));
    text += &" ".repeat(64 * MIB - text.len());
    t.write("big.json", text);
    capped(&t, "cmdshim check big.json").success();
    for script in
        ["echo >>big.json; cmdshim load big.json", "cmdshim load /dev/zero", "yes ' ' | cmdshim load -"]
    {
        capped(&t, script).code(2).stderr_has("64 MiB");
    }
}

#[test]
fn a_fixture_may_hold_100_000_rules_and_no_more() {
    let rules = |n| tool((0..n).map(|i| (format!("get {i}"), json!("ok"))).collect::<Map<_, _>>().into());
    let t = Scratch::new();
    t.write("most.json", rules(100_000)).write("more.json", rules(100_001));
    capped(&t, "cmdshim run -f most.json -- tool get 99999").success().stdout("ok");
    capped(&t, "cmdshim check more.json").code(2).stderr_has("100,000 rules");
}

#[test]
fn millions_of_tiny_rules_are_refused_before_memory_runs_out() {
    let t = Scratch::new();
    let rules = "{},".repeat(size(2_000_000, 22_000_000) as usize);
    t.write("f.json", format!(r#"{{"commands": {{"tool": [{rules}]}}}}"#));
    capped(&t, "cmdshim check f.json").code(2).stderr_has("100,000 rules");
}

#[test]
fn a_fixture_may_nest_128_deep_and_no_more() {
    let t = Scratch::new();
    let nested = |depth: usize| {
        // The body is already four levels down.
        let body = "[".repeat(depth - 4) + &"]".repeat(depth - 4);
        t.write("f.json", format!(r#"{{"commands": {{"tool": {{"": {{"json": {body}}}}}}}}}"#));
        capped(&t, "cmdshim run -f f.json -- tool")
    };
    nested(128).success().stdout("[[[[..]]]]\n");
    for depth in [129, 1_000_000] {
        let refusal = nested(depth);
        refusal.code(125).stderr_has("128").check(refusal.stderr.len() < 2_000, "a short message");
    }
}

#[test]
fn a_call_may_read_64_mebibytes_of_stdin_and_no_more() {
    let t = Scratch::stubbing(&tool(json!([{"read_stdin": true}])));
    capped(&t, "tool < <(yes)").code(125).stderr_has("64 MiB");
    capped(&t, "cmdshim verify").code(1).stderr_has("64 MiB");
    let bytes = |n| format!(r"head -c {n} /dev/zero | tr '\0' x >input; tool <input");
    capped(&t, &bytes(64 * MIB + 1)).code(125).stderr_has("64 MiB");
    capped(&t, &bytes(64 * MIB)).success();
}

#[test]
fn a_runaway_template_is_stopped() {
    for template in [
        "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}",
        "{% set x = args[0] * 1000000 %}{% for a in range(99999) %}{{ x }}{% endfor %}",
        "{{ args[0] * 99999999999 }}",
        "{% set n = namespace(x=args[0]) %}{% for a in range(64) %}{% set n.x = n.x ~ n.x %}{% endfor %}",
        "{% macro again() %}{{ again() }}{% endmacro %}{{ again() }}",
    ] {
        let t = Scratch::stubbing(&tool(json!({"run *": {"stdout": template, "template": true}, "": "ok"})));
        capped(&t, "tool run away").code(125).stderr_has("template");
        t.bash("tool; cmdshim verify").code(1).stdout("ok").stderr_has("template");
    }
}

#[test]
fn a_template_that_overflows_the_stack_at_a_call_fails_verification() {
    for template in [
        "{% set n = namespace() %}{% set n.x = n %}{{ n }}",
        "{% set n = namespace(x=0) %}{% for a in range(99999) %}{% set n.x = [[[n.x]]] %}{% endfor %}{{ n }}",
    ] {
        let t = Scratch::stubbing(&tool(json!({"deep": {"stdout": template, "template": true}, "": "ok"})));
        capped(&t, "tool deep").code(125).stderr_has("template");
        t.bash("tool; cmdshim verify").code(1).stdout("ok").stderr_has("template");
        t.bash("cmdshim reset; cmdshim verify").success();
    }
}

#[test]
fn a_template_that_overflows_the_stack_at_load_is_refused() {
    let t = Scratch::new();
    for template in [
        format!("{{{{ 1{} }}}}", "+1".repeat(500_000)),
        format!("{{{{ {}1 }}}}", "not ".repeat(500_000)),
        format!("{{% if 0 %}}{}{{% endif %}}", "{% elif 0 %}".repeat(500_000)),
    ] {
        t.write("f.json", tool(json!([{"stdout": template, "template": true}])));
        capped(&t, "cmdshim start -f f.json").code(2).stdout("false\n").stderr_has("template");
    }
}

#[test]
fn a_segv_that_is_sent_to_a_call_is_no_crash() {
    let t = Scratch::stubbing(&tool(json!([{"stdout": "up\n", "hang": true}])));
    t.bash("mkfifo out; tool >out & read -r _ <out; kill -SEGV $!; wait $! || echo $?; cmdshim verify")
        .success()
        .stdout("139\n");
}

#[test]
fn an_enormous_regex_is_refused() {
    let t = Scratch::new();
    t.write("f.json", tool(json!([{"args": [{"regex": "((a{1000}){1000}){1000}"}]}])));
    capped(&t, "cmdshim check f.json").code(2).stderr_has("f.json:1:");
}

#[test]
fn fixtures_that_include_each_other_many_times_load_once_each() {
    let t = Scratch::new();
    for n in 0..40 {
        let next = format!("{}.json", n + 1);
        t.write(format!("{n}.json"), json!({"include": [next, next], "commands": {}}).to_string());
    }
    t.write("40.json", tool(json!({"": "deep"})));
    capped(&t, "cmdshim run -f 0.json -- tool").success().stdout("deep");
}

#[test]
fn no_pattern_takes_exponential_time_to_match_or_to_explain() {
    let (words, word) = ("a ".repeat(300), "a".repeat(3_000));
    for (args, call) in [
        (json!("... a ".repeat(50) + "b"), &words),
        (json!("... * ".repeat(50) + "b ..."), &words),
        (json!("*a".repeat(50) + "*b*"), &word),
        (json!((0..50).map(|n| format!("<c{n}>a")).collect::<String>() + "b"), &word),
        (json!([{"regex": "(a*)*(a|aa)+b"}]), &word),
    ] {
        let t = Scratch::stubbing(&tool(json!([{"args": args}, {"args": args}])));
        capped(&t, &format!("tool {call}")).code(125);
        capped(&t, &format!("cmdshim check fixture.json; tool {call}b; cmdshim verify")).code(1);
    }
}
