//! Awkward names, paths and environments.

use serde_json::json;

use crate::cli::{fixture, tool};
use crate::support::Scratch;

#[test]
fn similar_command_names_are_separate_stubs() {
    let t = tool("{}");
    t.bash(
        r#"names=(python3.9 python3 g++ a-b a_b .hidden 'a b' é calls.jsonl)
           for n in "${names[@]}"; do cmdshim stub "$n" --stdout "$n,"; done
           for n in "${names[@]}"; do "$n"; cmdshim assert "$n" --times 1; done"#,
    )
    .success()
    .stdout("python3.9,python3,g++,a-b,a_b,.hidden,a b,é,calls.jsonl,");
}

#[test]
fn a_name_that_is_not_a_file_name_is_refused() {
    let t = tool("{}");
    let files = t.bash("find .. | sort").out();
    for name in ["a/b", "../escape", "/bin/true", "..", ".", "", "cmdshim"] {
        t.cmdshim(["stub", name]).code(2);
        t.cmdshim(["unstub", name]).code(2);
    }
    t.bash("find .. | sort").stdout(files);
}

#[test]
fn cmdshim_works_with_the_basic_tools_stubbed() {
    let t = Scratch::new();
    t.write("f.json", r#"{"commands": {"cat": {}, "rm": {}, "sh": {}, "env": {}, "mkdir": {}, "ln": {}}}"#);
    t.bash(
        r#"eval "$(cmdshim start -f f.json)"
           cmdshim stub file --stdout-file f.json --file new/out=text; cmdshim stub script --run 'echo ran'
           file >/dev/null; script; cmdshim run -- true; cmdshim verify; cmdshim calls
           eval "$(cmdshim stop)"; ls -A "$TMPDIR""#,
    )
    .success()
    .stdout("ran\nfile\nscript\n");
}

#[test]
fn a_command_that_the_shell_has_hashed_can_still_be_stubbed() {
    for shell in ["bash", "dash", "zsh"] {
        let t = Scratch::new();
        if t.has(&[shell]) {
            let script = r#"tool; eval "$(cmdshim start)"; cmdshim stub tool --stdout stub; tool"#;
            t.install("tool", "echo real");
            t.run(t.command(shell).args(["-ec", script])).success().stdout("real\nstub");
        }
    }
}

#[test]
fn a_shim_needs_nothing_from_its_environment() {
    let t = tool(r#"{"": "."}"#);
    let calls = [
        r#"env -i PATH="$PATH" tool"#,
        "exec -a other tool",
        "exec -a cmdshim tool",
        "cd /; tool",
        r#"cd "$CMDSHIM_DIR/bin"; env -i ./tool"#,
        r#"cd "$CMDSHIM_DIR"; PATH=bin tool"#,
        r#"ln -s "$CMDSHIM_DIR/bin" linked; linked/tool"#,
        r#"ln -s "$CMDSHIM_DIR/bin/tool" alias; ./alias"#,
    ];
    for call in calls {
        t.bash(call).success().stdout(".");
    }
    let commands: Vec<_> = t.log().iter().map(|call| call["command"].clone()).collect();
    assert_eq!(commands, vec![json!("tool"); calls.len()]);
}

#[test]
fn odd_paths_work_for_sandboxes_and_fixtures() {
    for name in ["a b", r#"it's "quoted""#, "$HOME `id` $(id)", "{{ x }}", "new\nline", &"long".repeat(50)] {
        let t = Scratch::new();
        t.write(format!("{name}/body"), "found ");
        t.write(
            format!("{name}/f.json"),
            fixture(r#"{"<x>": {"stdout_file": "{{ x }}", "template": true}}"#),
        );
        let script = r#"export TMPDIR=$PWD/$1; cmdshim run -f "$1/f.json" -- tool body
                        eval "$(cmdshim start -f "$1/f.json")"; tool body; eval "$(cmdshim stop)"; ls -A "$1""#;
        t.run(t.command("bash").args(["-ec", script, "bash", name]))
            .success()
            .stdout("found found body\nf.json\n");
    }
}

#[test]
fn a_sandbox_path_with_a_colon_is_refused() {
    let t = Scratch::new();
    t.cmdshim(["start", "--dir", "a:b"]).code(2).stderr_has("PATH");
    t.bash("mkdir c:d; TMPDIR=$PWD/c:d cmdshim run -- touch ran").code(125).stderr_has("PATH");
    t.bash("find . -mindepth 1").stdout("./c:d\n");
}

#[test]
fn a_noexec_temporary_folder_never_lets_the_real_command_run() {
    let t = Scratch::new();
    if t.has(&["unshare", "mount"]) && t.can(r#"unshare -rm mount -t tmpfs none "$TMPDIR""#) {
        t.install("tool", "echo REAL").write("f.json", fixture(r#"{"": "stub"}"#));
        t.write("tmpfs.sh", r#"mount -t tmpfs -o noexec none "$TMPDIR""#);
        t.write("bind.sh", r#"mount --bind "$TMPDIR" "$TMPDIR"; mount -o remount,bind,noexec "$TMPDIR""#);
        for mount in ["tmpfs.sh", "bind.sh"] {
            let run =
                t.bash(&format!("unshare -rm sh -ec '. ./{mount}; cmdshim run -f f.json -- sh -c tool'"));
            let refused = run.status.code() == Some(125) && run.err().contains("noexec");
            run.lacks("REAL").check(run.out() == "stub" || refused, "the stub, or the cause");
        }
    }
}
