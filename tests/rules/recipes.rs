//! The manual's recipes for `ssh` and `gh --jq` act as those tools do; and `filter` after `passthrough`.

use serde_json::json;

use crate::rules::{refused, tool};
use crate::support::Scratch;

/// A sandbox with the manual's fixture of this name.
fn recipe(name: &str) -> Scratch {
    let manual = include_str!("../../docs/fixtures.md");
    let (_, rest) = manual.split_once(&format!("```json title={name}\n")).unwrap();
    Scratch::stubbing(rest.split_once("```").unwrap().0)
}

#[test]
fn the_ssh_recipe_joins_the_words_and_a_shell_splits_them_again() {
    let t = recipe("sudo.json");
    t.bash("ssh web printf '[%s]' 'a b' ''").stdout("[a][b]");
    t.bash(r#"ssh web "printf '[%s]' 'a b'""#).stdout("[a b]");
    t.bash("echo in | ssh web 'systemctl restart web && cat; exit 3'").code(3).stdout("restarted\nin\n");
}

#[test]
fn the_gh_recipe_prints_null_as_an_empty_line_and_objects_on_one_line_with_sorted_keys() {
    let query = r#".[1].number, false, "a b", {b: null, a: [.[0].number]}"#;
    let t = recipe("script.json");
    if !t.has(&["jq"]) {
        return;
    }
    t.bash(&format!("gh pr list --jq '{query}'")).stdout("\nfalse\na b\n{\"a\":[7],\"b\":null}\n");
}

#[test]
fn a_filter_gets_the_real_commands_stdout_and_hides_no_failure() {
    let t = tool(json!({
        "endless": { "passthrough": true, "filter": "head -n 1" },
        "*": { "passthrough": true, "filter": "grep a" },
    }));
    t.install("tool", r#"[ "$1" = endless ] && exec yes; cat; echo note >&2; exit "$1""#);
    t.bash(r"printf 'a\nb\n' | tool 0").success().stdout("a\n").stderr("note\n");
    t.bash("echo b | tool 0").code(1);
    t.bash("echo a | tool 7").code(7).stdout("a\n");
    t.bash("tool endless").success().stdout("y\n");
    refused(json!({ "run": "true", "filter": "cat" }), "exclude each other");
}
