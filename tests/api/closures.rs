use std::process::Command;
use std::sync::{Arc, Barrier};
use std::{env, fs};

use cmdshim::{Response, Result, Sandbox};

use crate::{panic_of, sh, stdout};

fn has_socket(sandbox: &Sandbox) -> bool {
    use std::os::unix::fs::FileTypeExt;
    fs::read_dir(sandbox.dir()).unwrap().any(|entry| entry.unwrap().file_type().unwrap().is_socket())
}

#[test]
fn a_closure_answers_from_the_call_and_only_then_is_there_a_channel() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("state").state("seen", "yes").returns("seen")?;
    assert!(!has_socket(&sandbox));
    sandbox.stub("tool").args("greet <name>").read_stdin().answers(|call| {
        let (name, stdin) = (call.capture("name").unwrap().display(), call.stdin().unwrap().len());
        Response::from(format!("{name} sent {stdin} bytes\n")).set("seen", "yes").exit(3)
    })?;
    assert!(has_socket(&sandbox));
    assert_eq!(stdout(&sandbox, "echo abc | tool greet you; echo $?; state"), "you sent 4 bytes\n3\nseen");
    assert_eq!(sandbox.calls()?[0].exit(), Some(3));
    Ok(())
}

#[test]
fn a_closure_may_run_a_stub_or_pass_the_call_through() -> Result<()> {
    let sandbox = Sandbox::new()?;
    let path = sandbox.path().to_owned();
    sandbox.stub("basename").answers(|_| Response::passthrough())?;
    sandbox.stub("outer").answers(move |_| {
        Response::new()
            .stdout(Command::new("basename").arg("/a/b").env("PATH", &path).output().unwrap().stdout)
    })?;
    assert_eq!(stdout(&sandbox, "outer"), "b\n");
    sandbox.assert_in_order(&["outer", "basename /a/b"]);
    Ok(())
}

#[test]
fn parallel_calls_are_answered_at_the_same_time() -> Result<()> {
    let (sandbox, all_in) = (Sandbox::new()?, Arc::new(Barrier::new(4)));
    sandbox.stub("tool").answers(move |_| if all_in.wait().is_leader() { "x" } else { "" })?;
    assert_eq!(stdout(&sandbox, "tool & tool & tool & tool & wait"), "x");
    Ok(())
}

#[test]
fn a_panic_in_a_closure_fails_the_call_and_then_the_test_with_that_panic() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("tool").answers(|_| -> Response { panic!("no such pod") })?;
    let (status, _, stderr) = sh(&sandbox, "tool");
    assert_eq!(status, 125);
    assert!(stderr.contains("the closure panicked: no such pod"), "{stderr}");
    assert_eq!(panic_of(|| drop(sandbox)), "no such pod");
    Ok(())
}

/// Also the other process in the two tests below. There it leaves its sandbox behind, as a killed
/// test would.
#[test]
fn a_closure_answers_while_its_process_lives() {
    let sandbox = Sandbox::new().unwrap();
    sandbox.stub("tool").answers(|_| "alive").unwrap();
    assert_eq!(stdout(&sandbox, "tool"), "alive");
    if env::var_os("LEAVE_SANDBOX").is_some() {
        std::mem::forget(sandbox);
    }
}

/// Runs that test with this temporary folder, and returns the shim that it leaves.
fn orphaned_shim(temporary: &std::path::Path) -> std::path::PathBuf {
    let mut other = Command::new(env::current_exe().unwrap());
    other.args(["--exact", "closures::a_closure_answers_while_its_process_lives"]);
    other.env("TMPDIR", temporary).env("LEAVE_SANDBOX", "1");
    assert!(other.output().unwrap().status.success());
    fs::read_dir(temporary).unwrap().next().unwrap().unwrap().path().join("bin/tool")
}

#[test]
fn a_call_fails_rather_than_hangs_once_the_test_process_is_gone() {
    let temporary = tempfile::tempdir().unwrap();
    let output = Command::new(orphaned_shim(temporary.path())).output().unwrap();
    assert_eq!(output.status.code(), Some(125));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("the test process that owns this callback is gone")
    );
}

#[test]
fn closures_work_where_the_sandboxs_path_is_too_long_for_a_socket() {
    let temporary = tempfile::Builder::new().prefix(&"long ".repeat(40)).tempdir().unwrap();
    assert!(orphaned_shim(temporary.path()).as_os_str().len() > 200);
}
