//! `<$START>` and the other placeholders.

use serde_json::json;

use crate::rules::{fixture, refused, tool, unanswered};
use crate::support::Scratch;

#[test]
fn patterns_and_conditions_name_the_folders_of_the_load() {
    let t = tool(json!([
        { "args": "<$START>/a <$HOME> -t=<$TMPDIR>/* <$START/..>", "cwd": { "glob": "<$START>/sub" }, "stdout": "ok" },
        { "args": r"'<$HOME>' \<$HOME>", "stdout": "text" },
    ]));
    t.bash(r#"top=$PWD; mkdir sub; cd sub; tool "$top/a" ~ "-t=$TMPDIR/x" "${top%/*}"; tool '<$HOME>' '<$HOME>'"#)
        .success()
        .stdout("oktext");
    refused(json!({ "args": "<$HOEM>" }), "the placeholders are <$START>, <$HOME> and <$TMPDIR>");
}

#[test]
fn a_folder_with_odd_characters_or_behind_a_link_is_matched_as_it_is() {
    let t = Scratch::new();
    t.write("f.json", fixture(json!({ "<$START>": { "cwd": { "glob": "<$START>" }, "json": "<$START>", "placeholders": true } })));
    t.bash(r#"mkdir real; ln -s real 'a "*'; cd 'a "*'; cmdshim run -f ../f.json -- bash -c 'tool "$PWD"'"#)
        .success()
        .stdout("\"[CWD]/a \\\"*\"\n");
    t.bash(r#"cd 'a "*'; cmdshim run -f ../f.json -- bash -c 'tool "${PWD%?}x"'"#).code(125);
}

#[test]
fn a_response_is_filled_only_if_it_asks() {
    let text = "<$START> <$$START> <$$$x> <$1> <$a b> <START> $<$CWD/..>";
    let t = tool(json!({ "off": text, "on": { "stdout": text, "placeholders": true } }));
    t.bash("tool off").stdout_bytes(text);
    t.bash("mkdir d; cd d; tool on").stdout("[CWD] <$START> <$$x> <$1> <$a b> <START> $[CWD]");
    refused(json!({ "placeholders": true, "template": true }), "exclude each other");
}

#[test]
fn a_captured_path_comes_back_in_files_and_in_later_calls() {
    let t = tool(json!({
        "clone <tmp>/repo": { "set": { "kept": "<$tmp>" }, "files": { "<$tmp>/repo/l": { "link": "<$tmp>" } }, "placeholders": true },
        "where": { "stdout": "<$kept>", "placeholders": true },
    }));
    t.bash("tool clone '<$HOME>/repo'; tool where; readlink '<$HOME>/repo/l'")
        .success()
        .stdout("<$HOME><$HOME>\n");
    unanswered(&t, "tool where", "<$kept> has no value");
}

#[test]
fn a_test_that_moves_home_is_never_given_the_old_one() {
    let t = tool(json!([{ "files": { "<$HOME>/.rc": "x" }, "placeholders": true }]));
    t.bash("HOME=$PWD/moved/ tool; cat moved/.rc; test ! -e ~/.rc").success().stdout("x");
}

#[test]
fn a_large_binary_body_is_filled_at_every_offset() {
    let mut t = Scratch::new();
    t.write("body", b"\xff<$n>\0<$$n>x".repeat(100_000));
    t.start(&fixture(json!({ "<n>": { "stdout_file": "body", "files": { "copy": { "file": "body" } }, "placeholders": true } })));
    t.bash("tool abc >out; cmp out copy; cat out").success().stdout_bytes(b"\xffabc\0<$n>x".repeat(100_000));
}
