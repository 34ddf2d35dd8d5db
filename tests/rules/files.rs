//! What `files` can create, and where it may not.

use serde_json::{Value, json};

use crate::rules::{fixture, refused, tool, unanswered};
use crate::support::Scratch;

const LIST: &str =
    "cd out; find . -mindepth 1 | sort | while read -r f; do echo \"$(ls -ld \"$f\" | cut -c1-10) $f\"; done";

fn with_tree(rules: Value) -> Scratch {
    let mut t = Scratch::new();
    t.bash("mkdir -p tree/bin tree/empty outside; echo x >tree/bin/run; chmod 755 tree/bin; chmod 750 tree/bin/run tree/empty")
        .success();
    t.bash("ln -s bin/run tree/link").success();
    t.start(&fixture(rules));
    t
}

#[test]
fn files_have_modes_and_a_final_slash_makes_a_folder() {
    let t = with_tree(json!([{ "files": {
        "out/locked/": { "mode": "500" },
        "out/locked/key": { "text": "secret", "mode": "400" },
        "out/app": { "file": "tree/bin/run", "mode": "0755" },
        "out/raw": { "base64": "/w==" },
        "out/empty/": {},
    } }]));
    t.bash(&format!("umask 022; tool; {LIST}; cat app; chmod 700 locked; tool; chmod 700 out/locked")).success().stdout(
        "-rwxr-xr-x ./app\ndrwxr-xr-x ./empty\ndr-x------ ./locked\n-r-------- ./locked/key\n-rw-r--r-- ./raw\nx\n",
    );
}

#[test]
fn a_tree_is_copied_with_its_modes_links_and_empty_folders() {
    let t = with_tree(json!({ "<to>": { "files": { "{{ to }}": { "tree": "tree" } }, "template": true } }));
    t.bash(&format!("tool out; tool out; {LIST}; readlink link"))
        .success()
        .stdout("drwxr-xr-x ./bin\n-rwxr-x--- ./bin/run\ndrwxr-x--- ./empty\nl[..] ./link\nbin/run\n");
    t.bash("tool tree; tool tree/copy; cat tree/bin/run tree/copy/link").success().stdout("x\nx\n");
}

#[test]
fn a_link_takes_the_place_of_an_older_one() {
    let t = tool(
        json!({ "<to>": { "files": { "current": { "link": "releases/{{ to }}" } }, "template": true } }),
    );
    t.bash("mkdir -p releases/1; tool 1; tool 2; readlink current; ls releases/1")
        .success()
        .stdout("releases/2\n");
}

#[test]
fn nothing_is_written_through_a_link_that_the_response_makes() {
    let t = with_tree(json!({
        "folder": { "files": { "out/l": { "link": "../outside" }, "out/l/x": "" } },
        "file": { "files": { "out/f": { "link": "../outside/x" }, "./out/f": "" } },
        "tree": { "files": { "out/t": { "link": "../outside" }, "out/t/": { "tree": "tree" } } },
        "mode": { "files": { "out/m/": { "mode": "700" }, "out/m": { "link": "../outside" } } },
    }));
    for call in ["tool folder", "tool file", "tool tree"] {
        unanswered(&t, call, "a link that this response makes");
    }
    unanswered(&t, "tool mode", "cannot create out/m");
    t.bash("ls -A outside").stdout("");
}

#[test]
fn no_older_link_lets_a_rendered_path_or_a_tree_leave_its_folder() {
    let t = with_tree(json!({
        "t <name>": { "files": { "out/{{ name }}": "x" }, "template": true },
        "p <name>": { "files": { "<$START>/out/<$name>": "x" }, "placeholders": true },
        "tree": { "files": { "out": { "tree": "tree" } } },
    }));
    t.bash("mkdir -p out/real; ln -s ../outside out/bin; ln -s ../outside/new out/dangling; ln -s real out/inner").success();
    for call in
        ["t bin/x", "t dangling", "t ../outside/x", "p bin/x", "p ../outside/x", "p $PWD/outside/x", "tree"]
    {
        unanswered(&t, &format!("tool {call}"), "leave the folder");
    }
    t.bash("tool t inner/x; tool p dangling; ls -A outside; cat out/real/x out/dangling")
        .success()
        .stdout("xx");
}

#[test]
fn a_device_is_written_to_and_never_replaced() {
    let t = tool(json!({ "<to>": { "files": { "<$to>": "x" }, "placeholders": true } }));
    t.bash("tool /dev/fd/4 4>four; tool >(cat >five); wait $!; cat four five").success().stdout("xx");
}

#[test]
fn an_entry_that_makes_no_sense_is_refused() {
    for (entry, cause) in [
        (json!({ "a": { "text": "", "mode": 755 } }), r#"as a string such as "755""#),
        (json!({ "a": { "text": "", "mode": "789" } }), "in octal"),
        (json!({ "a": { "link": "b", "mode": "755" } }), "exclude each other"),
        (json!({ "a": { "tree": "f.json" } }), "cannot read the folder f.json"),
        (json!({ "a": {} }), "end the path in /"),
        (json!({ "a/": "text" }), "is a folder"),
    ] {
        refused(json!({ "files": entry }), cause);
    }
}

#[test]
fn keys_of_set_are_rendered() {
    let t = tool(json!({
        "add <name>": { "set": { "user.{{ name }}": "yes" }, "template": true },
        "drop <name>": { "set": { "user.<$name>": null }, "placeholders": true },
        "list": { "stdout": "{{ state | join(',') }}", "template": true },
    }));
    t.bash("tool add ann; tool add bo; tool add cy; tool drop bo; tool list")
        .success()
        .stdout("user.ann,user.cy");
}
