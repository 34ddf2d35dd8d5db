//! `cmdshim start` and `cmdshim stop`.

use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::cli::{fixture, tool};
use crate::support::Scratch;

const ODD: &str = r#"it's a "$dir" \ (x) *"#;

/// Runs `script` in `shell`, with a real `tool` installed and an awkward folder name in `$ODD`.
fn works_in(shell: &str, script: &str) {
    let t = Scratch::new();
    if t.has(&[shell]) {
        t.install("tool", "echo real").write("f.json", fixture(r#"{"": "stub\n"}"#));
        t.run(t.command(shell).args(["-c", script]).env("ODD", ODD))
            .success()
            .stdout("real\nstub\n1\nreal\nrestored\nrefused\n");
        assert!(!t.path(ODD).exists());
    }
}

const SH: &str = r#"
    before=$PATH; tool
    eval "$(cmdshim start -f f.json --dir "$ODD")"
    tool; cmdshim calls --count
    eval "$(cmdshim stop)"
    tool; test "$PATH" = "$before" && test -z "${CMDSHIM_DIR+set}" && echo restored
    eval "$(cmdshim start -f gone.json)" || echo refused"#;

#[test]
fn start_and_stop_work_in_bash() {
    works_in("bash", SH);
}

#[test]
fn start_and_stop_work_in_dash() {
    works_in("dash", SH);
}

#[test]
fn start_and_stop_work_in_zsh() {
    works_in("zsh", SH);
}

#[test]
fn start_and_stop_work_in_fish() {
    works_in(
        "fish",
        r#"set before "$PATH"; tool
           cmdshim start -f f.json --dir $ODD --shell fish | source
           tool; cmdshim calls --count
           cmdshim stop --shell fish | source
           tool; test "$PATH" = "$before"; and not set -q CMDSHIM_DIR; and echo restored
           cmdshim start -f gone.json --shell fish | source; or echo refused"#,
    );
}

#[test]
fn stop_leaves_the_shell_as_start_found_it() {
    for shell in ["bash", "dash", "zsh"] {
        let t = Scratch::new();
        if t.has(&[shell]) {
            let script = r#"show() { set +o; env; type cmdshim; }; show >before
                            eval "$(cmdshim start)"; eval "$(cmdshim stop)"; hash -r; show | diff before -"#;
            t.run(t.command(shell).args(["-c", script])).success();
        }
    }
}

#[test]
fn a_failed_start_stops_a_script_that_evals_it() {
    let t = Scratch::new();
    for flags in ["-f gone.json", "--no-such-flag", "--dir a:b"] {
        t.bash(&format!(r#"eval "$(cmdshim start {flags})"; echo went on"#)).lacks("went on");
        t.bash(&format!("cmdshim start {flags}")).code(2);
        t.bash(r#"ls -A . "$TMPDIR" | grep -c cmdshim"#).stdout("0\n");
    }
}

#[test]
fn json_describes_a_private_sandbox() {
    let t = Scratch::new();
    let start = t.cmdshim(["start", "--json"]);
    let paths: Value = serde_json::from_slice(&start.success().stdout).unwrap();
    let dir = paths["dir"].as_str().unwrap();
    assert_eq!(paths, json!({"dir": dir, "bin": format!("{dir}/bin"), "log": format!("{dir}/calls.jsonl")}));
    assert_eq!(t.path(dir).metadata().unwrap().permissions().mode() & 0o777, 0o711);
}

#[test]
fn stop_deletes_only_what_cmdshim_made() {
    let t = Scratch::new();
    t.write("mine/before", "");
    t.bash(
        r#"eval "$(cmdshim start --dir mine)"; cmdshim stub git
           touch mine/after mine/bin/script
           eval "$(cmdshim stop)"; find mine -type f -o -type l | sort"#,
    )
    .success()
    .stdout("mine/after\nmine/before\nmine/bin/script\n");
}

#[test]
fn a_folder_that_is_not_a_sandbox_is_neither_taken_over_nor_removed() {
    for name in ["bin/tool", "calls.jsonl"] {
        let t = Scratch::new();
        t.write(format!("mine/{name}"), "precious").write("f.json", fixture("{}"));
        t.cmdshim(["start", "-f", "f.json", "--dir", "mine"]).code(2).stderr_has("mine");
        t.cmdshim(["stop", "--dir", "mine"]).code(2).stderr_has("mine");
        assert_eq!(t.read(format!("mine/{name}")), "precious");
    }
}

#[test]
fn stopping_an_inner_sandbox_returns_to_the_outer_one() {
    tool(r#"{"": "outer "}"#)
        .bash(
            r#"eval "$(cmdshim start)"; cmdshim stub tool --stdout 'inner '; tool
               eval "$(cmdshim stop)"; tool; cmdshim calls --count"#,
        )
        .success()
        .stdout("inner outer 1\n");
}

#[test]
fn stop_keeps_what_was_added_to_path_since_start() {
    Scratch::new()
        .bash(r#"eval "$(cmdshim start)"; PATH=/added:$PATH; eval "$(cmdshim stop)"; echo "$PATH""#)
        .success()
        .stdout("/added:[ROOT]/tools\n");
}
