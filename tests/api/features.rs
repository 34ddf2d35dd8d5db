//! Interception, links, snapshots and the files of a response, through the Rust API.

use std::fs;
use std::process::Command;

use cmdshim::{Response, Result, Sandbox};

use crate::{panic_of, stdout};

#[test]
#[cfg(target_os = "linux")]
fn an_intercepted_call_reaches_a_closure_and_is_logged_with_its_path() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("uname").answers(|call| format!("{} ", call.args()[0].display()))?;

    let script = "/usr/bin/uname a; PATH=/usr/bin uname b; exit 3";
    let output = sandbox.intercept("/bin/sh")?.args(["-c", script]).output().unwrap();
    assert_eq!((&output.stdout[..], output.status.code()), (&b"a b "[..], Some(3)), "{output:?}");
    assert_eq!(sandbox.calls()?[0].path(), Some("/usr/bin/uname".as_ref()));
    Ok(())
}

#[test]
#[cfg(target_os = "linux")]
fn an_intercepted_command_stays_intercepted_when_its_environment_is_cleared() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("uname").times(1).returns("fake")?;
    let output = sandbox.intercept("/bin/sh")?.env_clear().args(["-c", "/usr/bin/uname"]).output().unwrap();
    assert_eq!(output.stdout, b"fake", "{output:?}");
    Ok(())
}

#[test]
#[cfg(target_os = "linux")]
fn an_intercepted_command_does_not_run_after_the_drop() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("uname").returns("")?;
    let mut script = sandbox.intercept("/bin/sh")?;
    drop(sandbox);

    let output = script.args(["-c", "/usr/bin/uname"]).output().unwrap();
    assert_eq!((&output.stdout[..], output.status.code()), (&b""[..], Some(125)), "{output:?}");
    Ok(())
}

#[test]
fn a_link_answers_without_the_sandboxs_path_and_never_replaces_a_file() -> Result<()> {
    let (sandbox, folder) = (Sandbox::new()?, tempfile::tempdir().unwrap());
    let (link, own) = (folder.path().join("gradlew"), folder.path().join("own"));
    fs::write(&own, "mine").unwrap();
    sandbox.stub("gradlew").times(2).returns("built")?;
    sandbox.link("gradlew", &link)?;
    assert!(sandbox.link("gradlew", &own).is_err());

    assert_eq!(Command::new(&link).output().unwrap().stdout, b"built");
    assert_eq!(Command::new("sh").arg(&link).output().unwrap().stdout, b"built");
    drop(sandbox);
    assert!(link.symlink_metadata().is_err());
    assert_eq!(fs::read(own).unwrap(), b"mine");
    Ok(())
}

#[test]
fn a_call_that_the_snapshot_lacks_is_shown_in_a_diff() -> Result<()> {
    let (sandbox, file) = (Sandbox::new()?, tempfile::NamedTempFile::new().unwrap());
    fs::write(&file, "git tag *\n").unwrap();
    sandbox.stub("git").returns("")?;
    stdout(&sandbox, "git tag v1");
    sandbox.assert_snapshot(&file);

    stdout(&sandbox, "git push");
    let report = panic_of(|| sandbox.assert_snapshot(&file));
    assert!(report.lines().any(|line| line.contains('+') && line.contains("git push")), "{report}");
    Ok(())
}

#[test]
fn a_closure_can_answer_with_a_tree_a_filter_or_a_forward() -> Result<()> {
    let (sandbox, folder) = (Sandbox::new()?, tempfile::tempdir().unwrap());
    let source = folder.path().join("source");
    fs::create_dir(&source).unwrap();
    fs::write(source.join("VERSION"), "1.0").unwrap();
    sandbox.stub("tar").answers(move |_| Response::from("ok ").filter("tr a-z A-Z").tree("app", &source))?;
    sandbox.stub("sudo").args("<command...>").answers(|_| Response::forward("command"))?;

    let script = format!("cd {:?} && sudo tar xf app.tgz && cat app/VERSION", folder.path());
    assert_eq!(stdout(&sandbox, &script), "OK 1.0");
    Ok(())
}

#[test]
#[cfg(feature = "cli")]
fn a_call_knows_its_line_once_lines_are_logged() -> Result<()> {
    let script = tempfile::NamedTempFile::new().unwrap();
    fs::write(&script, "push() {\n  git push\n}\npush\n").unwrap();
    let sandbox = Sandbox::new()?;
    sandbox.log_lines()?;
    sandbox.stub("git").answers(|call| {
        let frames: Vec<_> = call.at().iter().map(|frame| (frame.line(), frame.function())).collect();
        format!("{frames:?}")
    })?;
    let output = sandbox.command("bash").arg(script.path()).output().unwrap();
    assert_eq!(output.stdout, br#"[(2, Some("push")), (4, None)]"#);
    Ok(())
}

#[test]
fn a_test_sets_the_state_that_a_rule_reads_and_reads_what_it_sets() -> Result<()> {
    let sandbox = Sandbox::new()?;
    let moved = Response::new().template().set("{{ n }}", "down");
    sandbox.stub("tool").args("stop <n>").state("{{ n }}", "up").returns(moved)?;
    sandbox.set_state("web", "up")?;
    assert!(sandbox.command("tool").args(["stop", "web"]).status().unwrap().success());
    assert_eq!(sandbox.state()?, [("web".into(), "down".into())].into());
    Ok(())
}
