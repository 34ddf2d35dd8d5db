//! Fixture files: their forms, encodings and layering.

use crate::cli::{fixture, tool, unanswered};
use crate::support::Scratch;

#[test]
fn a_fixture_reads_the_same_however_it_was_saved() {
    let text = "// a comment\n{\n  \"$schema\": \"s.json\", \"version\": 1,\n  /* another */\n  \
                \"commands\": {\"tool\": {\"é😀\": [{\"stdout\": \"// ü\\n\",},],},},\n}\n";
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let saved: [(&str, Vec<u8>); 7] = [
        ("utf8", text.into()),
        ("utf8-bom", marked.as_str().into()),
        ("crlf", text.replace('\n', "\r\n").into()),
        ("utf16le-bom", utf16(&marked, u16::to_le_bytes)),
        ("utf16be-bom", utf16(&marked, u16::to_be_bytes)),
        ("utf16le", utf16(text, u16::to_le_bytes)),
        ("utf16be", utf16(text, u16::to_be_bytes)),
    ];
    let t = Scratch::new();
    for (name, bytes) in saved {
        t.write(name, bytes);
        t.cmdshim(["run", "-f", name, "--", "tool", "é😀"]).success().stdout_bytes("// ü\n");
    }
}

#[test]
fn a_command_with_no_rules_fails_every_call() {
    unanswered(&tool("{}"), "tool", "tool");
    unanswered(&tool("[]"), "tool a", "tool");
}

#[test]
fn a_later_fixture_goes_in_front() {
    let t = Scratch::new();
    t.write("shared.json", fixture(r#"{"a": "shared ", "b": "shared "}"#));
    t.write("mine.json", fixture(r#"{"a": "mine "}"#));
    t.bash("cmdshim run -f shared.json -f mine.json -- sh -c 'tool a; tool b'")
        .success()
        .stdout("mine shared ");
}

#[test]
fn an_included_fixture_goes_behind_and_keeps_its_own_folder() {
    let t = Scratch::new();
    t.write("lib/body", "lib ").write("tests/body", "test ");
    t.write("lib/base.json", fixture(r#"{"...": {"stdout_file": "body"}}"#));
    t.write(
        "tests/f.json",
        r#"{"commands": {"tool": {"a": {"stdout_file": "body"}}}, "include": ["../lib/base.json"]}"#,
    );
    t.bash("cmdshim run -f tests/f.json -- sh -c 'cd /; tool a; tool b'").success().stdout("test lib ");
}

#[test]
fn of_two_includes_the_later_goes_in_front() {
    let t = Scratch::new();
    t.write("a.json", fixture(r#"{"": "a"}"#)).write("b.json", fixture(r#"{"": "b"}"#));
    t.write("f.json", r#"{"include": ["a.json", "b.json"], "commands": {}}"#);
    t.bash("cmdshim run -f f.json -- tool").success().stdout("b");
}

#[test]
fn a_fixture_overrides_the_state_of_one_it_includes() {
    let mut t = Scratch::new();
    t.write("base.json", r#"{"state": {"a": "base", "b": "base"}, "commands": {}}"#);
    t.start(
        r#"{"include": ["base.json"], "state": {"a": "mine"},
            "commands": {"tool": {"": {"stdout": "{{ state.a }} {{ state.b }}", "template": true}}}}"#,
    );
    t.bash("tool").success().stdout("mine base");
}

#[test]
fn a_fixture_included_by_two_others_counts_once() {
    let t = Scratch::new();
    t.write("base.json", fixture(r#"{"": {"times": 1}}"#));
    t.write("a.json", r#"{"include": ["base.json"], "commands": {}}"#);
    t.write("top.json", r#"{"include": ["a.json", "./base.json"], "commands": {}}"#);
    t.bash("cmdshim run -f top.json -- tool").success();
}

#[test]
fn a_fixture_can_come_from_a_pipe() {
    let t = Scratch::new();
    t.write("f.json", fixture(r#"{"": "piped"}"#));
    t.bash("cmdshim run -f <(cat f.json) -- tool").success().stdout("piped");
}
