//! The Rust API. Here the shims are links to this test executable, not to the `cmdshim` binary.

mod closures;
#[allow(deprecated)]
mod enter;
mod features;
mod honesty;
mod inside;
mod lifetime;
mod stubs;
mod sweeps;
mod verification;

use std::panic::{self, AssertUnwindSafe};

use cmdshim::Sandbox;

/// The status, stdout and stderr of a script that runs in the sandbox.
fn sh(sandbox: &Sandbox, script: &str) -> (i32, String, String) {
    let output = sandbox.command("/bin/sh").args(["-c", script]).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

/// The stdout of a script that has to succeed.
#[track_caller]
fn stdout(sandbox: &Sandbox, script: &str) -> String {
    let (status, stdout, stderr) = sh(sandbox, script);
    assert_eq!(status, 0, "{stderr}");
    stdout
}

/// The message that `work` panics with.
#[track_caller]
fn panic_of(work: impl FnOnce()) -> String {
    let payload = panic::catch_unwind(AssertUnwindSafe(work)).expect_err("it did not panic");
    payload
        .downcast_ref::<&str>()
        .map(|text| text.to_string())
        .unwrap_or_else(|| *payload.downcast().unwrap())
}
