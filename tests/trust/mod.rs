//! A test that passes is true, and cmdshim damages nothing on the way.

mod copies;
mod detours;
mod faults;
mod front_ends;
mod link;
mod outputs;
mod ownership;
#[cfg(target_os = "linux")]
mod property;
mod shells;
mod stop;
mod strict;
#[cfg(target_os = "linux")]
mod survivors;
mod users;

use crate::support::Scratch;

const FORBIDDEN: &str = r#"{"commands": {"tool": {"delete ...": {"times": 0}, "...": "stub\n"}}}"#;

/// A sandbox that forbids `tool delete`, with a real `tool` behind it.
#[track_caller]
fn guarded() -> Scratch {
    let t = Scratch::stubbing(FORBIDDEN);
    t.install("tool", "echo real");
    t
}

/// Checks that every kind of check fails, and names the cause.
#[track_caller]
fn no_check_passes(t: &Scratch, cause: &str) {
    t.cmdshim(["verify"]).code(1).stderr_has(cause);
    for check in ["assert tool delete --never", "assert tool --at-most 9", "calls tool --count"] {
        t.cmdshim(check.split(' ')).code(2).stdout("").stderr_has(cause);
    }
}

/// Whether the test can have mounts of its own.
fn can_mount(t: &Scratch) -> bool {
    t.has(&["unshare", "mount"]) && t.can(r#"unshare -rm mount -t tmpfs none "$TMPDIR""#)
}
