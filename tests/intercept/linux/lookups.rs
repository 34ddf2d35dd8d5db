//! A stubbed command looks installed, and a hidden one does not.

use super::{Host, NO_STUBS};

const FOUND: &str = "stat=1 fstatat=1 statx=1 access=1 faccessat=1 eaccess=1\n";
const ABSENT: &str = "stat=0 fstatat=0 statx=0 access=0 faccessat=0 eaccess=0\n";

#[test]
fn every_form_of_lookup_finds_a_stub_in_bin_and_sbin() {
    let t = Host::new().with_probe();
    t.intercept("./probe look-up /usr/bin/tool; ./probe look-up /nowhere/sbin/tool")
        .success()
        .stdout(FOUND.repeat(2));
}

#[test]
fn other_folders_and_other_names_look_as_they_are() {
    let t = Host::new().with_probe();
    t.intercept("for path in /etc/tool /usr/bin/tool/ /usr/bin/no-tool /usr/bin/x/tool; do ./probe look-up $path; done")
        .success()
        .stdout(ABSENT.repeat(4));
}

#[test]
fn a_shell_finds_a_tool_that_is_not_installed() {
    let script =
        "PATH=/nowhere/sbin; command -v tool; type tool; [ -x /sbin/tool ]; cd /usr/bin; [ -f ./tool ]";
    Host::new().intercept(script).success().stdout("/nowhere/sbin/tool\ntool is /nowhere/sbin/tool\n");
}

#[test]
fn a_real_file_or_folder_of_a_stubbed_name_is_seen_as_it_is() {
    let t = Host::new();
    t.intercept("cp $REAL copy; cmp $REAL copy; mkdir -p bin/tool; test -d bin/tool").success();
}

#[test]
fn a_hidden_command_looks_absent_and_does_not_run() {
    let t = Host::with(NO_STUBS).with_probe();
    t.under(
        "--intercept --hide tool",
        "./probe look-up $REAL; test ! -r $REAL; PATH=$PWD/opt/bin; command -v tool || $REAL || echo $?",
    )
    .success()
    .stdout(format!("{ABSENT}127\n"));
    t.assert_unreached();
}

#[test]
fn a_hidden_command_can_still_be_stubbed() {
    Host::new().under("--intercept --hide tool", "test -x $REAL; $REAL").success().stdout("stub\n");
}

#[test]
fn a_file_that_cannot_be_run_is_seen_as_it_is_and_does_not_run() {
    let script = "test ! -x dist/bin/tool; cp dist/bin/tool copy; cat copy; dist/bin/tool || echo $?";
    for (t, flags) in [(Host::new(), "--intercept"), (Host::with(NO_STUBS), "--intercept --hide tool")] {
        t.write("dist/bin/tool", "data\n");
        t.under(flags, script).success().stdout("data\n126\n");
    }
}
