use std::process::Command;

use cmdshim::{Result, Sandbox, Then};

use crate::{panic_of, sh, stdout};

#[test]
fn dropping_a_sandbox_reports_a_swallowed_call_and_names_the_users_lines() -> Result<()> {
    let (sandbox, made) = (Sandbox::new()?, line!());
    sandbox.stub("git").args("push origin *").times(1..).returns("")?;
    stdout(&sandbox, "git push upstream main || true");
    let (file, rule) = (file!(), made + 1);
    let report = format!(
        r#"cmdshim: the sandbox made at {file}:{made}: verification failed: 1 failed call, 1 unmet rule

no rule matches call 1
  called   git push upstream main
  nearest  git push origin *    {file}:{rule}
                    ^^^^^^ argument 2 is "upstream"
  to answer it, add:  sandbox.stub("git").args("push upstream main").returns("")?

expected at least 1 call, got 0
  rule     git push origin *    {file}:{rule}
  but      call 1 missed it, as shown above"#
    );
    assert_eq!(panic_of(|| drop(sandbox)), report);
    Ok(())
}

#[test]
fn a_test_that_is_already_failing_keeps_its_own_panic() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("git").times(1).returns("")?;
    let dir = sandbox.dir().to_owned();
    let failing = move || {
        let _sandbox = sandbox;
        panic!("the test's own")
    };
    assert_eq!(panic_of(failing), "the test's own");
    assert!(!dir.exists());
    Ok(())
}

#[test]
fn a_failure_that_verify_returned_is_not_raised_again_but_a_new_one_is() -> Result<()> {
    for calls_again in [false, true] {
        let sandbox = Sandbox::new()?;
        sandbox.stub("git").args("status").returns("")?;
        sh(&sandbox, "git push");
        assert!(sandbox.verify().unwrap_err().to_string().contains("git push"));
        if calls_again {
            sh(&sandbox, "git pull");
            assert!(panic_of(|| drop(sandbox)).contains("git pull"));
        }
    }
    Ok(())
}

#[test]
fn only_strict_verification_minds_an_unfinished_sequence() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("git").returns_each(["one", "two"], Then::Fail)?;
    stdout(&sandbox, "git");
    sandbox.verify()?;
    assert!(sandbox.verify_strict().unwrap_err().to_string().contains("unfinished sequence: 1 of 2"));
    Ok(())
}

#[test]
fn each_assertion_passes_on_the_truth_and_panics_on_its_opposite() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.load_json(r#"{"commands": {"docker": [{}], "kubectl": [{}]}}"#)?;
    stdout(&sandbox, "docker build .; docker push app; kubectl apply");

    sandbox.assert_called("docker", "build ...");
    sandbox.assert_called_times("docker", "...", 1..=2);
    sandbox.assert_not_called("kubectl", "delete ...");
    sandbox.assert_last_call("docker", ["push", "app"]);
    sandbox.assert_in_order(&["docker build ...", "kubectl apply"]);

    let fails = |work: &dyn Fn(), text: &str| assert!(panic_of(work).contains(text), "{text}");
    fails(&|| sandbox.assert_called("docker", "bild ..."), r#"argument 1 is "build""#);
    fails(&|| sandbox.assert_called_times("docker", "...", ..=1), "expected at most 1 call, got 2");
    fails(&|| sandbox.assert_not_called("kubectl", "..."), "expected no calls, got 1");
    fails(&|| sandbox.assert_last_call("docker", "build ..."), "the last call to docker does not match");
    fails(&|| sandbox.assert_in_order(&["kubectl apply", "docker build ..."]), "came too early");
    fails(&|| sandbox.assert_not_called("kubctl", "..."), r#"did you mean "kubectl"?"#);
    Ok(())
}

#[test]
#[should_panic = "assertion failed"]
fn a_failed_assertion_panics() {
    let sandbox = Sandbox::new().unwrap();
    sandbox.stub("git").returns("").unwrap();
    sandbox.assert_called("git", "...");
}

#[test]
fn a_failed_assertion_is_located_in_the_users_file() {
    let mut rerun = Command::new(std::env::current_exe().unwrap());
    let output =
        rerun.args(["--exact", "verification::a_failed_assertion_panics", "--nocapture"]).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(stderr.contains(&format!("panicked at {}:", file!())), "{stderr}");
}
