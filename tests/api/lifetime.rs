use std::io::Write;
use std::process::{Command, Stdio};

use cmdshim::{Result, Sandbox};

use crate::{panic_of, stdout};

#[test]
fn a_command_that_outlives_its_sandbox_is_refused_and_never_reaches_the_real_tool() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("uname").returns("")?;
    let (direct, mut script, mut by_path) =
        (sandbox.command("uname"), sandbox.command("sh"), Command::new("env"));
    script.args(["-c", "uname"]);
    by_path.arg("uname").env("PATH", sandbox.path());
    drop(sandbox);

    for mut command in [direct, script, by_path] {
        let output = command.output().unwrap();
        assert_eq!((output.status.code(), &output.stdout[..]), (Some(125), &b""[..]));
        assert!(
            String::from_utf8_lossy(&output.stderr)
                .contains("uname was called after its sandbox was dropped")
        );
    }
    assert_ne!(stdout(&Sandbox::new()?, "uname"), "", "another sandbox has the real one");
    Ok(())
}

#[test]
fn a_background_process_that_outlives_its_sandbox_is_refused_too() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("uname").returns("")?;
    let mut script = sandbox.command("sh");
    script.args(["-c", "read -r go; uname"]).stdin(Stdio::piped()).stderr(Stdio::null());
    let mut child = script.spawn().unwrap();
    drop(sandbox);

    child.stdin.take().unwrap().write_all(b"go\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(125));
    Ok(())
}

#[test]
fn a_test_process_leaves_nothing_in_the_temporary_folder() {
    let folder = tempfile::tempdir().unwrap();
    let mut rerun = Command::new(std::env::current_exe().unwrap());
    let output =
        rerun.args(["outlives_its_sandbox", "inside::"]).env("TMPDIR", folder.path()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("6 passed"), "{output:?}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_report_on_drop_starts_with_an_error_that_the_sandbox_returned() {
    let test = || -> Result<()> {
        let sandbox = Sandbox::new()?;
        sandbox.stub("git").times(1).returns("")?;
        sandbox.load("no-such-fixture.json")
    };
    let message = panic_of(|| drop(test()));
    assert!(message.lines().next().unwrap().contains("cannot read no-such-fixture.json"), "{message}");
    assert!(message.contains("expected 1 call, got 0"), "{message}");
}

#[test]
fn a_scope_returns_the_bodys_error_and_otherwise_verifies() -> Result<()> {
    let unmet = |result: Result<u8, &'static str>| {
        Sandbox::new().unwrap().scope(|sandbox| {
            sandbox.stub("git").times(1).returns("")?;
            Ok(result?)
        })
    };
    assert_eq!(unmet(Err("it broke")).unwrap_err().to_string(), "it broke");
    assert!(panic_of(|| drop(unmet(Ok(7)))).contains("expected 1 call, got 0"));
    assert_eq!(Sandbox::new()?.scope(|_| Ok(7)).unwrap(), 7);
    Ok(())
}
