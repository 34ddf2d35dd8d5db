//! Changing a running sandbox: `load`, `stub`, `unstub` and `reset`.

use crate::cli::{fixture, tool};
use crate::support::Scratch;

#[test]
fn load_and_stub_go_in_front() {
    let t = tool(r#"{"...": "start "}"#);
    t.write("more.json", fixture(r#"{"a ...": "load "}"#));
    t.bash("cmdshim load more.json; cmdshim stub tool 'a b' --stdout 'stub '; tool a b; tool a; tool")
        .success()
        .stdout("stub load start ");
}

#[test]
fn load_reads_stdin_and_finds_its_bodies_in_the_working_folder() {
    let t = tool("{}");
    t.write("body", "found").write("f.json", fixture(r#"{"": {"stdout_file": "body"}}"#));
    t.bash("cmdshim load - <f.json; cd /; tool").success().stdout("found");
}

#[test]
fn each_flag_of_stub_does_what_its_key_does() {
    for (flags, script, output) in [
        ("--stdout 'a\\n'", "tool any thing", "a\\n"),
        ("--stdout -n", "tool", "-n"),
        ("--stdout-file body", "cd /; tool", "text"),
        ("--stderr-file body", "tool 2>&1 >/dev/null", "text"),
        ("--stderr e --exit 3", "tool 2>&1 >/dev/null || echo $?", "e3\n"),
        (r#"--json '{"b": 1.0, "a": 2}'"#, "tool", "{\"b\":1.0,\"a\":2}\n"),
        ("--signal TERM", "tool || echo $?", "143\n"),
        ("--delay 1ms --stdout late", "tool", "late"),
        ("--run 'echo $2'", "tool a b", "b\n"),
        ("--passthrough", "tool", "real\n"),
        ("--file out=a=b", "tool; cat out", "a=b"),
        ("'<x>' --template --stdout '{{ x }}'", "tool a", "a"),
        ("--times 2", "tool; cmdshim verify || echo unmet", "unmet\n"),
        ("--read-stdin", "echo a | tool; cmdshim calls --count --stdin-contains a", "1\n"),
        ("--name mine", "tool; cmdshim calls --json | grep -c '\"rule\":\"mine\"'", "1\n"),
        ("--stdin a --stdout y", "printf a | tool; printf ab | tool", "yn"),
        ("--stdin-contains a --stdout y", "printf ab | tool; tool", "yn"),
        ("--env A=1 --stdout y", "A=1 tool; tool", "yn"),
        ("--cwd / --stdout y", "(cd /; tool); tool", "yn"),
        ("--state k=old --set k=new --stdout y", "tool; tool", "yn"),
        ("'' --stdout y", "tool; tool a", "yn"),
        ("'-n * get' --stdout y", "tool -n a get; tool get", "yn"),
        ("--version --stdout y", "tool --version; tool", "yn"),
        (r"--stdout y -- '*' $'\xff'", r"tool '*' $'\xff'; tool a $'\xff'", "yn"),
        ("--stdout y --", "tool; tool a", "yn"),
    ] {
        let t = Scratch::stubbing(r#"{"state": {"k": "old"}, "commands": {"tool": {"...": "n"}}}"#);
        t.install("tool", "echo real").write("body", "text");
        t.bash(&format!("cmdshim stub tool {flags}; {script}")).success().stdout_bytes(output);
    }
}

#[test]
fn a_refused_stub_adds_nothing() {
    let t = tool("{}");
    for flags in [
        "--exit 256",
        "--json '{'",
        "--json '1, \"exit\": 3'",
        "--stdout a --json 1",
        "--run true --stdout a",
        "--stdout-file gone",
        "\"'open\"",
        "--template --stdout '{{'",
        "--set novalue",
        "--stdot text",
    ] {
        t.bash(&format!("cmdshim stub new {flags}")).code(2);
        t.bash("command -v new").code(1);
    }
}

#[test]
fn stubbing_a_shell_builtin_warns() {
    let t = tool("{}");
    t.cmdshim(["stub", "echo"]).success().stderr_has("builtin");
    t.write("f.json", r#"{"commands": {"cd": {}}}"#)
        .cmdshim(["load", "f.json"])
        .success()
        .stderr_has("builtin");
    t.cmdshim(["stub", "git"]).success().stdout("").stderr("");
}

#[test]
fn unstub_removes_the_rules_and_keeps_the_calls() {
    let t = tool(r#"{"a": {"stdout": "stub\n", "times": 5}}"#);
    t.install("tool", "echo real");
    t.bash("tool a; cmdshim unstub tool; hash -r; tool a").success().stdout("stub\nreal\n");
    t.bash("cmdshim assert tool a --times 1; cmdshim verify").success();
    t.bash("cmdshim stub tool b; tool a").code(125);
    t.cmdshim(["unstub", "other"]).code(2).stderr_has("other");
}

#[test]
fn unstub_does_not_hide_a_failed_call() {
    tool("{}").bash("tool || cmdshim unstub tool; cmdshim verify").code(1);
}

#[test]
fn reset_forgets_calls_and_keeps_rules() {
    let t = tool(r#"{"": {"sequence": [{"stdout": "1"}, {"stdout": "2"}], "times": 1}}"#);
    t.bash("tool; tool wrong || cmdshim reset; tool; cmdshim verify").success().stdout("11");
    assert_eq!(t.log().len(), 1);
    assert_eq!(t.log()[0]["seq"], 1);
}

#[test]
fn commands_take_the_sandbox_from_dir_or_else_the_environment() {
    let t = tool("{}");
    t.bash("cmdshim start --dir other >/dev/null; cmdshim stub --dir other new --stdout hi; other/bin/new")
        .success()
        .stdout("hi");
    t.bash("cmdshim calls --count --dir other; cmdshim calls --count").success().stdout("1\n0\n");
    for line in ["load fixture.json", "stub a", "unstub a", "calls", "assert a", "verify", "reset", "stop"] {
        t.bash(&format!("unset CMDSHIM_DIR; cmdshim {line}")).code(2).stderr_has("CMDSHIM_DIR");
        t.bash(&format!("mkdir -p plain; cmdshim {line} --dir plain")).code(2).stderr_has("plain");
    }
}
