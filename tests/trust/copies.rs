//! A shim is a disposable copy of the binary, and never the command line.

use crate::support::Scratch;
use crate::trust::{FORBIDDEN, can_mount, guarded, no_check_passes};

/// Runs a script with a file system, and so a pool of copies, to itself.
#[track_caller]
fn with_own_pool(script: &str, expected: &str) {
    let t = Scratch::new();
    if can_mount(&t) {
        let start = "mount -t tmpfs none /dev/shm; export TMPDIR=/dev/shm; pool=/dev/shm/.cmdshim-0";
        t.write("f.json", FORBIDDEN).write("script", format!("{start}\n{script}"));
        t.bash("unshare -rm bash -eu script").success().stdout(expected);
    }
}

#[test]
fn writing_to_a_shim_harms_neither_the_binary_nor_another_sandbox() {
    let t = Scratch::new();
    t.write("f.json", FORBIDDEN);
    let script = r#"cp "$(command -v cmdshim)" mine; cp -p mine before
        for d in a b; do ./mine start --dir $d -f f.json >/dev/null; done
        chmod 700 a/bin/tool; echo oops >a/bin/tool; ./mine stop --dir a &>/dev/null
        cmp mine before; test "$(ls -l mine | cut -c1-10)" = "$(ls -l before | cut -c1-10)"
        b/bin/tool; ./mine verify --dir b; ./mine run -f f.json -- tool"#;
    t.bash(script).success().stdout("stub\nstub\n");
}

#[test]
fn a_copied_shim_refuses_to_run_and_fails_every_check() {
    let t = guarded();
    t.bash(r#"cp "$(command -v tool)" mvnw; ./mvnw verify"#).code(125).stderr_has("cmdshim link");
    no_check_passes(&t, "./mvnw is a copy of a shim");
    t.bash(r#"cp mvnw cmdshim; env -i ./cmdshim --version"#).code(125).stdout("");
}

#[test]
fn a_shim_outlives_the_binary_that_made_it() {
    let t = Scratch::new();
    t.write("f.json", FORBIDDEN);
    t.bash(
        r#"cp "$(command -v cmdshim)" mine; eval "$(./mine start -f f.json)"; rm mine; tool; cmdshim verify"#,
    )
    .success()
    .stdout("stub\n");
}

#[test]
fn a_resolved_shim_is_still_the_stub_on_another_file_system() {
    with_own_pool(
        r#"cmdshim run -f f.json -- sh -c '"$(readlink -f "$(command -v tool)")" --version'"#,
        "stub\n",
    );
}

#[test]
fn the_pool_is_private_and_bounded_and_its_copies_are_used_again() {
    let script = r#"inode() { cmdshim run -f f.json -- sh -c 'stat -c %i "$(command -v tool)"'; }
        test "$(inode)" = "$(inode)"; stat -c %a $pool
        for n in $(seq 12); do cmdshim start --dir $TMPDIR/$n -f f.json >/dev/null; done
        for n in $(seq 12); do cmdshim stop --dir $TMPDIR/$n >/dev/null; done
        ls $pool | wc -l"#;
    with_own_pool(script, "700\n8\n");
}

#[test]
fn a_damaged_copy_in_the_pool_is_not_used() {
    let script = r#"cmdshim run -f f.json -- true
        for damage in 'dd if=/dev/zero conv=notrunc count=1 status=none of=$1' 'chmod 0 $1' 'ln -sf /bin/true $1'; do
            sh -c "$damage" sh $pool/*; cmdshim run -f f.json -- tool
        done"#;
    with_own_pool(script, "stub\nstub\nstub\n");
}

#[test]
fn a_pool_that_others_could_write_to_is_not_used() {
    with_own_pool("mkdir -m 777 $pool; cmdshim run -f f.json -- tool; ls $pool", "stub\n");
}

#[test]
fn shims_work_in_a_folder_that_is_mounted_noexec() {
    let script = r#"mount -o remount,noexec /dev/shm; eval "$(cmdshim start -f f.json)"; tool; cmdshim verify
        "$(readlink -f "$(command -v tool)")" --version 2>/dev/null || echo $?
        eval "$(cmdshim stop)"; ls $TMPDIR"#;
    with_own_pool(script, "stub\n125\n");
}
