//! Calls by another user. Only root can make one.

#![cfg(target_os = "linux")]

use crate::support::Scratch;
use crate::trust::{FORBIDDEN, no_check_passes};

const AS_NOBODY: &str = "setpriv --reuid 65534 --regid 65534 --clear-groups";

/// A folder that every user can enter, with a real `tool`.
fn open_to_all() -> Option<Scratch> {
    let t = Scratch::new();
    t.write("f.json", FORBIDDEN).install("tool", "echo real").bash("chmod a+rx .. ../*").success();
    (t.has(&["setpriv"]) && t.can(&format!("{AS_NOBODY} tool"))).then_some(t)
}

#[test]
fn another_users_call_is_refused_and_fails_every_check() {
    let Some(mut t) = open_to_all() else { return };
    t.start(FORBIDDEN);
    t.bash(&format!("{AS_NOBODY} tool")).code(125).stdout("").stderr_has("--any-user");
    no_check_passes(&t, "user 65534 called tool");
    t.bash("cmdshim reset; cmdshim verify; cmdshim stop >/dev/null; test ! -e $CMDSHIM_DIR").success();
}

#[test]
fn the_stub_is_what_runs_whatever_the_umask_and_the_isolation() {
    let Some(t) = open_to_all() else { return };
    for flags in ["", "--hide cat", "--hermetic --allow sh,setpriv"] {
        t.bash(&format!("umask 077; cmdshim run -f f.json {flags} -- {AS_NOBODY} sh -c 'tool || true'"))
            .code(125)
            .stdout("")
            .stderr_has("user 65534 called tool");
    }
}

#[test]
fn another_user_can_neither_read_nor_change_a_sandbox_whatever_the_umask() {
    let Some(t) = open_to_all() else { return };
    let script = format!(
        r#"umask 0; eval "$(cmdshim start -f f.json)"; rm "$CMDSHIM_DIR/calls.jsonl"; cmdshim reset; tool secret
        cd "$CMDSHIM_DIR"
        for file in calls.jsonl cmdshim.{{ledger,store,outcomes,marks}} .; do {AS_NOBODY} test ! -r $file; done
        for file in calls.jsonl cmdshim.{{ledger,store,outcomes}} . bin bin/tool; do {AS_NOBODY} test ! -w $file; done"#
    );
    t.bash(&script).success();
}

#[test]
fn with_any_user_the_call_is_answered_and_logged() {
    let Some(t) = open_to_all() else { return };
    let script = format!(
        r#"eval "$(cmdshim start --any-user -f f.json)"; cmdshim stub tool in --read-stdin --run 'echo ran'
        {AS_NOBODY} tool a; cmdshim reset; {AS_NOBODY} tool in; cmdshim assert tool in --times 1; cmdshim verify"#
    );
    t.bash(&script).success().stdout("stub\nran\n").stderr("");
    t.bash(&format!("cmdshim run --any-user -f f.json -- {AS_NOBODY} tool")).success().stdout("stub\n");
    t.bash(&format!("cmdshim run --any-user -f f.json -- {AS_NOBODY} tool delete")).code(125);
}

#[test]
fn any_user_is_refused_where_no_other_user_could_reach_the_stubs() {
    let t = Scratch::new();
    t.bash(r#"chmod 700 "$TMPDIR"; cmdshim run --any-user -- echo ran"#)
        .code(125)
        .stdout("")
        .stderr_has("TMPDIR");
    t.bash(r#"ls -A "$TMPDIR""#).stdout("");
}

/// A static glibc crashes if it is asked for the home of a user whom `/etc/passwd` lacks.
#[test]
fn a_tilde_in_path_does_no_harm_to_a_user_with_no_home() {
    let Some(t) = open_to_all() else { return };
    t.write("f.json", r#"{"commands": {"sudo": {"<c...>": {"forward": "c"}}}}"#);
    let cmdshim = "setpriv --reuid 54321 env -u HOME \"PATH=~/bin:$PATH\" ./cmdshim";
    t.bash("cp -L ../tools/cmdshim .; chmod a+rx cmdshim f.json; chmod a+w $TMPDIR").success();
    t.bash(&format!("{cmdshim} run -f f.json -- sudo tool")).success().stdout("real\n");
    t.write("g.json", r##"{"commands": {"a": {"": {"run": "#!/usr/bin/env bash\ntrue"}}}}"##);
    t.bash(&format!("chmod a+r g.json; {cmdshim} check g.json")).success();
}

#[test]
fn another_user_reaches_the_stub_where_the_temporary_folder_is_noexec() {
    let Some(t) = open_to_all().filter(super::can_mount) else { return };
    let run = |flags: &str| {
        let mount = r#"umask 077; mount -t tmpfs -o noexec,mode=1777 none "$TMPDIR""#;
        t.write("script", format!("{mount}; cmdshim run -f f.json {flags} -- {AS_NOBODY} sh -c tool"));
        t.bash("unshare -m bash -eu script")
    };
    run("--any-user").success().stdout("stub\n");
    run("").code(125).stdout("").stderr_has("user 65534 called tool");
}
