//! Scripts that set their own `PATH`, run as they are.

use serde_json::json;

use super::Host;
use crate::support::{Outcome, REPO};

#[test]
fn the_backup_example_passes_for_an_ordinary_user() {
    let t = Host::new();
    t.outside(&format!("cp -r '{REPO}/examples/backup' .")).success();
    if let Some(outcome) = t.as_ordinary_user("backup/test.sh") {
        outcome.success().stderr_has("rm -f ").stderr_has("only 0 GiB are free");
    }
}

/// Runs an installed script with no network, a read-only root, and no real program but those in `only`.
fn confined(t: &Host, only: &str, script: &str, args: &str) -> Option<Outcome> {
    let unshare = if nix::unistd::geteuid().is_root() { "unshare -nm" } else { "unshare -rnm" };
    let can_run = t.has(&["unshare", "mount"]) && t.can(&format!("test -x {script} && {unshare} true"));
    can_run.then(|| {
        t.outside(&format!(
            r#"{unshare} sh -ec '
                 mount --bind "${{PWD%/*}}" "${{PWD%/*}}"; cd "$PWD"; mount -o remount,bind,ro /; test ! -w /etc
                 cmdshim run --strict --only {only} -f f.json --log log -- {script} {args}'"#
        ))
    })
}

#[test]
fn e2scrub_all_scrubs_volumes_that_do_not_exist_with_tools_that_are_not_installed() {
    let t = Host::with(
        r#"{"commands": {
            "lvcreate": {},
            "lvs": {"-o lv_path ...": "  /dev/vg0/home\n"},
            "lsblk": {"... /dev/vg0/home": "NAME=\"/dev/vg0/home\" MOUNTPOINT=\"/home\" FSTYPE=\"ext4\" TYPE=\"lvm\"\n"},
            "systemd-escape": {"--path /home": "home\n"},
            "systemctl": {"start *": {"exit": 5}},
            "e2scrub": {"/home": "scrubbed\n"}
        }}"#,
    );
    if let Some(outcome) = confined(&t, "grep", "/sbin/e2scrub_all", "") {
        outcome.success().stdout("scrubbed\n");
        assert_eq!(t.calls().last().unwrap()["path"], "/sbin/e2scrub");
    }
}

#[test]
fn bzgrep_searches_what_a_stubbed_bzip2_prints() {
    let t = Host::with(r#"{"commands": {"bzip2": {"... notes.bz2": "one\ntwo\nthree\n"}}}"#);
    if let Some(outcome) = confined(&t, "grep,sed", "/bin/bzgrep", "^t notes.bz2") {
        outcome.success().stdout("two\nthree\n");
        assert_eq!(t.calls()[0]["path"], json!("/usr/bin/bzip2"));
    }
}
