//! What a command creates or changes is replayed, and what is left out is warned of.

use serde_json::json;

use crate::record::{Recording, with_tool};
use crate::support::Scratch;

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
fn a_file_that_the_reader_of_a_slow_command_may_have_written_is_left_out() {
    let t = with_tool("echo go; until [ -s seen ] && [ -e ../closed ]; do sleep 0.01; done");
    let script = "tool | { read -r line; echo $line >seen; touch ../closed; cat; }";
    t.record(&[], script)
        .success()
        .stderr_has("a replay will not write seen, which another process may have written");
    assert_eq!(t.rules(), json!({"": "go\n"}));
}

#[test]
fn a_file_from_before_the_reader_had_output_is_kept() {
    let t = with_tool("echo x >own; echo go; until [ -e ../seen ]; do sleep 0.01; done");
    t.record(&[], "tool | { read -r line; touch ../seen; cat; }").success().lacks("warning");
    assert_eq!(t.rules()[""]["files"], json!({"own": "x\n"}));
}

/// Records `tool a.c` and `tool b.c`, which both run for all the time that either does its `work`.
#[cfg(target_os = "linux")]
fn side_by_side(work: &str, more_args: &str) -> (Scratch, crate::support::Outcome) {
    let meet = |at| {
        format!(r#"touch "../$1.{at}"; until [ -e ../a.c.{at} ] && [ -e ../b.c.{at} ]; do sleep 0.01; done"#)
    };
    let t = with_tool(&format!("{}; {work}; {}", meet("up"), meet("done")));
    let recorded = t.record(&[], &format!("tool a.c {more_args} & tool b.c {more_args}; wait"));
    (t, recorded)
}

#[test]
#[cfg(target_os = "linux")]
fn calls_that_run_together_each_get_the_files_that_are_named_after_their_argument() {
    let (t, recorded) = side_by_side(r#"mkdir -p out; echo >"$1.gz"; echo >"out/${1%.c}.o""#, "out");
    recorded.success().lacks("warning");
    assert_eq!(t.rules()["a.c out"]["files"], json!({"a.c.gz": "\n", "out/a.o": "\n"}));
    assert_eq!(t.rules()["b.c out"]["files"], json!({"b.c.gz": "\n", "out/b.o": "\n"}));
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_either_of_two_calls_may_have_written_goes_to_neither() {
    let (t, recorded) = side_by_side(r#"echo >"from-$1""#, "");
    recorded.success().stderr_has("tool a.c: a replay will not write from-a.c, from-b.c");
    assert_eq!(t.rules(), json!({"a.c": {}, "b.c": {}}));
}

#[test]
#[cfg(target_os = "linux")]
fn the_files_of_a_pipeline_go_to_the_call_that_unpacks() {
    for wait in [":", "until [ -e ../unpacked ]; do sleep 0.01; done"] {
        let t = with_tool(&format!(
            "case $1 in get) echo data; {wait} ;; *) read -r l; echo $l >file; : >empty; : >../unpacked; cat ;; esac"
        ));
        t.record(&[], "tool get | tool unpack").success().lacks("warning");
        assert_eq!(t.rules()["get"], "data\n");
        assert_eq!(t.rules()["unpack"]["files"], json!({"empty": "", "file": "data\n"}));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_becomes_a_folder_or_the_other_way_round_is_warned_of() {
    let t = with_tool("rm file; mkdir file; echo >file/in; rmdir folder; echo >folder");
    t.write("file", "");
    t.record(&[], "mkdir folder; tool").stderr_has("will not remove file, folder, which changed between");
}

#[test]
fn a_replay_stays_out_of_a_repository_that_was_there_whatever_the_fixture_says() {
    let t = Scratch::new();
    for repository in ["bare", "work/.git"] {
        for part in ["HEAD", "objects/info/x", "refs/heads/main"] {
            t.write(format!("{repository}/{part}"), "mine");
        }
    }
    t.write("linked/.git", "mine").write("bare/tree/.git", "mine").write("copy/bare/HEAD", "x");
    let files = json!({
        "bare/refs/heads/main": "x", "work/.git/index": "x", "linked/.git": "x", "link/HEAD": "x",
        "./": {"tree": "copy"}, "work/file": "new", "bare/tree/file": "new",
    });
    t.write("f.json", json!({"commands": {"tool": {"": {"files": files}}}}).to_string());
    t.replay("ln -s bare link; tool")
        .success()
        .stderr_has("bare are left out: that Git repository was there");
    for path in ["bare/refs/heads/main", "bare/HEAD", "linked/.git"] {
        assert_eq!(t.read(path), "mine");
    }
    assert!(!t.path("work/.git/index").exists());
    assert_eq!([t.read("work/file"), t.read("bare/tree/file")], ["new", "new"]);
}

#[test]
fn only_a_bare_repository_that_the_script_made_is_recorded() {
    let t = with_tool(r#"mkdir -p $1/objects $1/refs; echo $2 >$1/HEAD"#);
    t.bash("tool old 0").success();
    t.record(&[], "tool new 1; tool new 2; tool old 3").stderr_has("will not change the repository in old");
    assert_eq!(t.rules()["old 3"], json!({}));
    t.elsewhere().replay("tool new 1; tool new 2; cat new/HEAD").success().stdout("2\n").stderr("");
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

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_the_command_before_it_in_a_pipeline_wrote_is_left_out() {
    let t = with_tool(": >../up; while read -r _; do :; done; echo x >own");
    t.record(&[], "{ until [ -e ../up ]; do sleep 0.01; done; echo in; seq 9000 >log; } | tool")
        .success()
        .stderr_has("a replay will not write log,");
    assert_eq!(t.rules()[""]["files"], json!({"own": "x\n"}));
}

#[test]
fn a_fixture_may_add_a_hook_to_a_repository_but_not_replace_one() {
    let t = Scratch::new();
    for part in ["HEAD", "objects/info/x", "refs/heads/main", "hooks/pre-push"] {
        t.write(format!(".git/{part}"), "mine");
    }
    let files = json!({".git/hooks/pre-commit": "new", ".git/hooks/pre-push": "new", ".git/MERGE_HEAD": "x"});
    t.write("f.json", json!({"commands": {"tool": {"": {"files": files}}}}).to_string());
    t.replay("tool").success().stderr_has("are left out");
    assert_eq!([t.read(".git/hooks/pre-commit"), t.read(".git/hooks/pre-push")], ["new", "mine"]);
    assert!(!t.path(".git/MERGE_HEAD").exists());
}
