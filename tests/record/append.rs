//! `--append` replays what is known, adds what is new, and changes nothing else.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::record::{Recording, with_tool};
use crate::support::Scratch;

/// Appends the calls of `script` to `before`, and returns the new text.
#[track_caller]
fn appended(before: &str, script: &str) -> String {
    let t = with_tool("echo real");
    t.write("f.json", before);
    t.round_trip(&["--append"], script).success();
    t.read("f.json")
}

fn known() -> Scratch {
    let t = with_tool(r#"echo "$1" >>ran; echo real"#);
    t.write("f.json", r#"{"commands": {"tool": {"old": "edited\n"}}}"#);
    t
}

#[test]
fn only_new_calls_reach_the_real_command() {
    let t = known();
    t.round_trip(&["--append"], "tool old; tool new").stdout("edited\nreal\n");
    assert_eq!(t.read("ran"), "new\n");
}

#[test]
fn with_nothing_new_the_file_stays_as_it_is() {
    let before = r#"{"commands":{"tool":{"old":"edited\n"}}} // mine"#;
    assert_eq!(appended(before, "tool old"), before);
}

#[test]
fn comments_indentation_and_trailing_commas_are_kept() {
    let before = "// top\n{\n\t\"commands\": {\n\t\t\"tool\": {\n\t\t\t/* why */ \"old\":   \"x\", // note\n\t\t},\n\t},\n}\n";
    let after = before.replace("// note\n", "// note\n\t\t\t\"new\": \"real\\n\",\n");
    assert_eq!(appended(before, "tool new"), after);
}

#[test]
fn the_array_form_gains_an_element() {
    let before = r#"{
  "commands": {
    "tool": [
      { "args": ["old"] } // note
    ]
  }
}"#;
    let after = r#"{
  "commands": {
    "tool": [
      { "args": ["old"] }, // note
      { "args": "new", "stdout": "real\n" }
    ]
  }
}"#;
    assert_eq!(appended(before, "tool old; tool new"), after);
}

#[test]
fn a_second_rule_for_one_pattern_turns_the_object_into_an_array() {
    let before = r#"{
  "commands": {
    "tool": {
      // why
      "a": "text\n",
      "b": ["one\n"], // note
      "c": {},
      "d": { "env": { "CI": "1" }, "stdout": "in CI\n" }
    }
  }
}"#;
    let after = r#"{
  "commands": {
    "tool": [
      // why
      { "args": "a", "stdout": "text\n" },
      { "args": "b", "sequence": ["one\n"] }, // note
      { "args": "c" },
      { "args": "d", "env": { "CI": "1" }, "stdout": "in CI\n" },
      { "args": "d", "stdout": "real\n" }
    ]
  }
}"#;
    assert_eq!(appended(before, "tool a; tool b; tool c; CI=1 tool d; tool d"), after);
}

#[test]
fn any_layout_takes_a_new_rule() {
    for before in [
        r#"{"commands":{"git":{}}}"#,
        r#"{"commands":{"tool":[]}}"#,
        r#"{"commands":{"tool":{/* none */}}}"#,
        "{\"commands\":{\"tool\":{\"a\":\"\" // last\n,}}}",
        r#"{"state": {"a": "b"}}"#,
    ] {
        assert!(appended(before, "tool new").contains(r#""real\n""#), "{before}");
    }
}

#[test]
fn encoding_and_line_ends_are_kept() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let before =
        "\u{feff}{\r\n  \"commands\": {\r\n    \"tool\": {\r\n      \"é\": \"\"\r\n    }\r\n  }\r\n}\r\n";
    let after = before.replace("\"\"\r\n", "\"\",\r\n      \"new\": \"real\\n\"\r\n");
    for encode in [utf16, |text: &str| text.as_bytes().to_vec()] {
        let t = with_tool("echo real");
        t.write("f.json", encode(before));
        t.round_trip(&["--append"], "tool new").success();
        assert_eq!(t.written()["f.json"], encode(&after));
    }
}

#[test]
fn a_link_stays_a_link_and_the_file_keeps_its_mode() {
    let t = known();
    fs::rename(t.path("f.json"), t.path("real.json")).unwrap();
    fs::set_permissions(t.path("real.json"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.json", t.path("f.json")).unwrap();
    t.record(&["--append"], "tool new").success();
    assert!(t.path("f.json").is_symlink() && t.read("real.json").contains("new"));
    assert_eq!(fs::metadata(t.path("real.json")).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn an_edit_made_while_the_script_runs_is_kept() {
    let t = known();
    t.record(&["--append"], "tool new; echo ' // meanwhile' >>f.json").success();
    assert!(t.read("f.json").ends_with("// meanwhile\n") && t.read("f.json").contains("new"));
}

#[test]
fn a_missing_fixture_is_created() {
    with_tool("echo real").round_trip(&["--append"], "tool").stdout("real\n");
}

#[test]
fn a_stub_that_is_not_being_recorded_never_runs_for_real() {
    let t = with_tool("danger");
    t.install("danger", "touch ran");
    t.write("f.json", r#"{"commands": {"danger": {}}}"#);
    t.record(&["--append"], "danger; tool; true").code(125).stderr_has("no rule matches");
    assert!(!t.path("ran").exists());
}

#[test]
fn a_nested_call_does_not_use_up_a_known_sequence() {
    let t = with_tool("echo real");
    t.install("outer", "tool");
    t.write("f.json", r#"{"commands": {"tool": {"": ["one\n"]}}}"#);
    t.round_trip(&["--append", "-c", "outer"], "outer; tool").success().stdout("real\none\n");
}

#[test]
fn recordings_that_append_at_the_same_time_all_keep_their_rules() {
    let t = with_tool("echo real");
    t.bash("seq 16 | xargs -P 16 -n 1 cmdshim record --append -o f.json -c tool -- tool").success();
    t.cmdshim(["check", "f.json"]).success().stdout_has("16 rules");
}
