//! What a command creates or changes is replayed, and what is left out is warned of.

use serde_json::json;

use crate::record::{Recording, with_tool};

#[test]
fn files_that_no_argument_names_come_back_with_modes_links_and_empty_folders() {
    let t = with_tool(
        "mkdir -p out/empty out/a/b; mkdir -m 700 own; echo x >own/x; echo run >out/a/b/app; chmod 750 out/a/b/app; ln -s a/b/app out/link",
    );
    t.record(&[], "umask 022; tool")
        .success()
        .stderr_has("kept the files of tool: out/a/b/app, out/empty, out/link and 2 more");
    let files = json!({
        "out/a/b/app": {"text": "run\n", "mode": "750"},
        "out/empty/": {},
        "out/link": {"link": "a/b/app"},
        "own/": {"mode": "700"},
        "own/x": "x\n",
    });
    assert_eq!(t.rules()[""]["files"], files);
    t.elsewhere()
        .replay("tool; cat out/link; ls -ld own | cut -c1-10; ls out/empty")
        .success()
        .stdout("run\ndrwx------\n");
}

#[test]
fn an_edit_deep_in_the_tree_is_replayed_and_pointed_out() {
    let t = with_tool("echo more >>a/b/c/config");
    t.write("a/b/c/config", "mine\n");
    t.record(&[], "tool").stderr_has("tool: a replay will overwrite a/b/c/config");
    t.elsewhere().replay("tool; cat a/b/c/config").success().stdout("mine\nmore\n");
}

#[test]
fn what_the_script_writes_is_not_the_commands_work() {
    let t = with_tool("seq 3");
    let script = "echo a >before; tool >direct; tool | sort >sorted; tool | while read -r n; do echo $n >>lines; done; echo b >after";
    t.record(&[], script).success();
    assert_eq!(t.rules(), json!({"": "1\n2\n3\n"}));
}

#[test]
fn a_file_that_the_reader_of_a_slow_command_may_have_written_is_warned_of() {
    let t = with_tool("echo go; until [ -s seen ] && [ -e ../closed ]; do sleep 0.01; done");
    let script = "tool | { read -r line; echo $line >seen; touch ../closed; cat; }";
    t.record(&[], script)
        .success()
        .stderr_has("a replay will write seen, which another process may have written");
}

#[test]
#[cfg(target_os = "linux")]
fn calls_that_run_together_each_get_the_file_that_they_name() {
    let t = with_tool(
        r#"touch "../$1.up"; until [ -e ../a.up ] && [ -e ../b.up ]; do sleep 0.01; done
        echo "$1" >"$1"; until [ -s a ] && [ -s b ]; do sleep 0.01; done"#,
    );
    t.record(&[], "tool a & tool b; wait").success();
    assert_eq!(t.rules(), json!({"a": {"files": {"a": "a\n"}}, "b": {"files": {"b": "b\n"}}}));
}

#[test]
#[cfg(target_os = "linux")]
fn each_effect_that_is_left_out_is_warned_of() {
    let t = with_tool(
        r#"rm old; mkfifo pipe; echo x >>"$HOME/.toolrc"; echo x >.git/HEAD; echo x >"$(printf 'a\377')""#,
    );
    t.write("old", "").write(".git/HEAD", "mine");
    t.record(&[], "tool")
        .stderr_has("will not remove old")
        .stderr_has("will not create pipe")
        .stderr_has("will not change ~/.toolrc")
        .stderr_has("will not change the repository in .git")
        .stderr_has("not UTF-8");
    assert_eq!(t.rules()[""], json!({}));
}

#[test]
fn a_file_over_the_limit_is_left_out_and_the_rest_is_kept() {
    let t = with_tool("dd if=/dev/null of=big bs=1048576 seek=65 2>&-; echo x >small");
    t.record(&[], "tool").stderr_has("will not create big: over the limit");
    assert_eq!(t.rules()[""]["files"], json!({"small": "x\n"}));
}

#[test]
fn equal_bodies_are_stored_once_also_by_a_later_append() {
    let t = with_tool(r#"seq 50 | tee "$1.copy""#);
    t.record(&[], "tool a; tool b").success();
    t.record(&["--append"], "tool c").success();
    t.bash("ls f.bodies | wc -l | tr -d ' '").stdout("1\n");
    t.elsewhere().replay("tool a | cmp - <(seq 50); tool c | cmp - <(seq 50); cmp a.copy c.copy").success();
}

#[test]
fn without_the_watcher_a_walk_finds_the_same_files() {
    let t = with_tool("mkdir -p new/empty; echo x >new/f; echo more >>deep/old");
    t.write("deep/old", "old\n").write("deep/untouched", "");
    t.record(&[], r#"rm -f "$CMDSHIM_DIR/cmdshim.channel"; echo a >mine; tool"#)
        .stderr_has("recorded 1 call");
    assert_eq!(t.rules()[""]["files"], json!({"deep/old": "old\nmore\n", "new/empty/": {}, "new/f": "x\n"}));
}

#[test]
fn a_temporary_folder_that_the_script_made_is_not_the_commands_work() {
    let t = with_tool(r#"echo hi >"$1/made""#);
    t.record(&[], r#"tool "$(mktemp -d)""#).success();
    assert_eq!(t.rules()["<tmp>"]["files"], serde_json::json!({"<$tmp>/made": "hi\n"}));
}
