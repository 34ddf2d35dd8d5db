//! What the written fixture looks like, and that it replays exactly.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;

use crate::record::{Recording, assert_alike, with_tool};
use crate::support::{self, Scratch};

#[test]
fn a_recording_reads_like_a_fixture_written_by_hand() {
    let t = with_tool(
        r#"case $1 in
            version) echo 1.2 ;;
            get) echo '{"name":"web","ports":[80,443]}' ;;
            list) seq 5 ;;
            wait) echo . >>../tries; [ "$(wc -l <../tries)" -gt 1 ] || { echo not ready >&2; exit 1; } ;;
        esac"#,
    );
    let script =
        "tool version; tool get 'a b' '*'; tool list; tool wait; tool wait; tool wait; tool; tool version";
    let recorded = t.record(&[], script);
    recorded.stderr("not ready\ncmdshim: recorded 8 calls in f.json, as 5 rules and 1 body file\n");
    assert_eq!(
        t.read("f.json"),
        r#"{
  "version": 1,
  "commands": {
    "tool": {
      "": {},
      "get 'a b' '*'": { "json": { "name": "web", "ports": [80, 443] } },
      "list": { "stdout_file": "f.bodies/tool-list.txt" },
      "version": "1.2\n",
      "wait": {
        "sequence": [
          { "stderr": "not ready\n", "exit": 1 },
          {}
        ],
        "then": "repeat"
      }
    }
  }
}
"#
    );
    assert_alike(&recorded, &t.replay(script));
}

#[test]
fn output_of_any_kind_replays_byte_for_byte() {
    let t = with_tool(r#"cat "$1"; cat "$1" >&2"#);
    let every_byte: Vec<u8> = (0..=255).cycle().take(300_000).collect();
    let deep = format!("{}{}\n", "[".repeat(120), "]".repeat(120));
    let bodies: [&[u8]; 10] = [
        &every_byte,
        b"no newline",
        b"a\r\nb\0",
        b"{{ 7*7 }} $(id) \x1b[31m\"\n",
        b"{\"a\": 1}\n",
        b"{\"a\":1.10,\"b\":1e3,\"c\":123456789012345678901234567890}\n",
        b"{\"a\":1,\"a\":2}\n",
        b"[\"\\u00e9\\/\"]\n",
        "[\"é\\n\",-0.5]\n".as_bytes(),
        deep.as_bytes(),
    ];
    for (name, body) in bodies.iter().enumerate() {
        t.write(format!("in/{name}"), body);
    }
    t.round_trip(&[], "for f in in/*; do tool $f; done").stdout_bytes(bodies.concat());
}

#[test]
fn any_argument_bytes_survive_record() {
    let edges =
        ["", "*", "...", "<a>", "a b", "'", "\"", "\\", "$'", "\n", "--", "../", "{{ 7*7 }}", "\u{202e}"];
    let edge = prop::sample::select(edges.to_vec()).prop_map(|edge| edge.as_bytes().to_vec());
    let piece = prop_oneof![edge, prop::collection::vec(1..=255_u8, 0..4)];
    let arg = prop::collection::vec(piece, 1..4).prop_map(|pieces| OsString::from_vec(pieces.concat()));
    let count = if support::long() { 2000 } else { 120 };
    let calls = prop::collection::vec(prop::collection::vec(arg, 0..4), count);
    let calls = BTreeSet::from_iter(calls.new_tree(&mut TestRunner::deterministic()).unwrap().current());

    let hex = |arg: &OsString| {
        let bytes = arg.as_encoded_bytes().iter().map(|byte| format!("\\x{byte:02x}"));
        format!(" $'{}'", bytes.collect::<String>())
    };
    let line = |args: &Vec<OsString>| format!("tool{}\n", args.iter().map(hex).collect::<String>());
    let t = with_tool(r#"printf '%s\0' $# "$@""#);
    t.write("forwards", calls.iter().map(line).collect::<String>());
    t.write("backwards", calls.iter().rev().map(line).collect::<String>());

    // In another order, a sequence or a wildcard that stood for two calls would answer wrongly.
    let expected = t.bash(". ./backwards");
    t.record(&[], ". ./forwards").success();
    t.replay(". ./backwards").success().stdout_bytes(&expected.stdout);
    assert_eq!(t.rules().as_object().unwrap().len(), calls.len());
}

#[test]
fn a_literal_star_is_not_a_wildcard() {
    let t = with_tool("echo ok");
    t.record(&[], "tool rm '*' ...").success();
    t.replay("tool rm x ...").code(125);
    t.replay("tool rm '*' x").code(125);
}

#[test]
fn parallel_calls_give_the_fixture_that_serial_calls_give() {
    let t = with_tool(r#"seq "$1""#);
    t.record(&[], "for n in $(seq 24 -1 1); do tool $n; done").success();
    let serial = t.written();
    t.round_trip(&["--force"], "for n in $(seq 24); do tool $n >$n.out & done; wait; cat *.out");
    assert_eq!(t.written(), serial);
}

#[test]
fn equal_calls_in_different_folders_are_told_apart_by_folder() {
    let t = with_tool("cat name");
    t.write("name", "top\n").write("b/name", "b\n").write("a/b/name", "a/b\n");
    t.record(&[], "(cd b; tool) & (cd a/b; tool) & tool; wait").success();
    t.replay("(cd a/b; tool); tool; (cd b; tool)").success().stdout("a/b\ntop\nb\n");
}

#[test]
fn a_command_that_was_never_called_is_stubbed_all_the_same() {
    let t = with_tool("echo ok");
    t.record(&[], "true").success();
    t.replay("tool").code(125).lacks("the real tool ran");
}

#[test]
fn a_failing_script_is_recorded_and_keeps_its_status() {
    with_tool("echo no >&2; exit 3").round_trip(&[], "tool").code(3).stderr("no\n");
}

#[test]
fn a_file_that_a_call_creates_is_created_on_replay() {
    let t = with_tool(r#"for arg; do :; done; seq "$1" >"${arg#--out=}""#);
    t.write("old", "from an earlier run");
    let script = "tool 2 new; tool 9 --out=big; tool 1 -o old; cat new big old; rm new big old";
    t.round_trip(&[], script).success();
    assert_eq!(t.rules()["2 new"], json!({"files": {"new": "1\n2\n"}}));
}

#[test]
fn a_file_outside_the_working_folder_is_pointed_out() {
    let t = with_tool(r#"echo key >"$1""#);
    t.record(&[], "tool ../home/key").stderr_has("a replay will overwrite ~/key");
}

#[test]
fn a_path_from_mktemp_matches_the_next_one() {
    let t = with_tool(r#"echo '{{ kept }}' | tee "${1#--to=}""#);
    let script = r#"f=$(mktemp) d=$(mktemp -d); tool "$f"; tool --to="$d/x"; cat "$f" "$d/x""#;
    t.round_trip(&[], script).success().stdout("{{ kept }}\n".repeat(4));
    assert_eq!(t.rules()["--to=<tmp>/x"]["files"], json!({"<$tmp>/x": "{{ kept }}\n"}));
}

#[test]
fn an_existing_file_is_refused_before_anything_runs() {
    let t = with_tool("touch ran");
    t.write("f.json", "mine");
    t.record(&[], "tool")
        .code(125)
        .stderr("cmdshim: f.json exists; pass --append to add to it, --update to refresh it, or --force to replace it\n");
    assert_eq!(t.read("f.json"), "mine");
    assert!(!t.path("ran").exists());
}

#[test]
fn bad_options_are_refused_before_anything_runs() {
    let t = Scratch::new();
    t.write("file", "");
    for (options, cause) in [
        (&["-o", "file/f.json", "-c", "tool"][..], "cannot create file"),
        (&["-o", ".", "--force", "-c", "tool"], "not a regular file"),
        (&["-o", "f.json", "-c", "bin/tool"], "cannot be a command's name"),
        (&["-o", "f.json", "-c", "tool", "--redact", "("], "unclosed group"),
        (&["-o", "file", "-c", "tool", "--append"], "holds no JSON"),
    ] {
        t.cmdshim([&["record"], options, &["--", "touch", "ran"]].concat()).code(125).stderr_has(cause);
    }
    assert!(!t.path("ran").exists() && !t.path("f.json").exists());
}

#[test]
fn a_script_that_cannot_start_writes_nothing() {
    let t = Scratch::new();
    t.cmdshim(["record", "-o", "f.json", "-c", "tool", "--", "./missing"]).code(127);
    assert_eq!(fs::read_dir(t.path("")).unwrap().count(), 0);
}

#[test]
fn force_removes_only_the_bodies_that_nobody_edited_or_uses() {
    let t = with_tool(r#"seq 9; echo "$1""#);
    t.record(&[], "tool stale; tool edited; tool shared").success();
    let body = |pattern: &str| t.rules()[pattern]["stdout_file"].as_str().unwrap().to_owned();
    let (stale, edited, shared) = (body("stale"), body("edited"), body("shared"));
    t.write(&edited, "my edit").write("f.bodies/notes.txt", "mine");
    t.write("other.json", json!({"commands": {"tool": {"": {"stdout_file": shared}}}}).to_string());

    t.round_trip(&["--force"], "tool edited").success();
    assert!(!t.path(stale).exists());
    assert!(t.path(shared).exists());
    assert_eq!([t.read(edited), t.read("f.bodies/notes.txt")], ["my edit", "mine"]);
}
