//! Checks that the log cannot prove have to fail.

use std::process::Stdio;
use std::{fs, thread};

use cmdshim::{Conditions, Matcher, Response, Result, Sandbox};

use crate::{panic_of, stdout};

#[track_caller]
fn refuses(check: impl FnOnce(), cause: &str) {
    let message = panic_of(check);
    assert!(message.contains(cause), "{message}");
}

#[test]
fn a_lost_shim_fails_every_way_of_reading_the_log() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("git").returns("")?;
    fs::remove_file(sandbox.dir().join("bin/git")).unwrap();
    sandbox.stub("git").returns("")?;

    let cause = "may have reached the real command";
    refuses(|| drop(sandbox.calls().unwrap()), cause);
    refuses(|| drop(sandbox.calls_to("git", "...").unwrap()), cause);
    refuses(|| sandbox.assert_not_called("git", "..."), cause);
    refuses(|| drop(sandbox), cause);
    Ok(())
}

#[test]
fn a_call_that_is_still_reading_its_stdin_is_not_taken_for_no_call() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("git").read_stdin().returns("")?;
    let mut child = sandbox.command("git").stdin(Stdio::piped()).spawn().unwrap();
    while sandbox.calls().is_ok() {
        thread::yield_now();
    }
    assert!(sandbox.calls_to("git", "...").is_err());
    refuses(|| sandbox.assert_not_called("git", "..."), "is not logged yet");
    child.wait().unwrap();
    assert_eq!(sandbox.calls()?.len(), 1);
    Ok(())
}

#[test]
fn conditions_on_what_was_not_logged_are_refused() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("gh").returns("")?;
    stdout(&sandbox, "echo secret | TOKEN=1 gh body");

    let any = || Conditions::args("...");
    for (conditions, cause) in [
        (any().stdin(Matcher::contains("secret")), "stdin"),
        (any().env("TOKEN", "1"), "log_env"),
        (Conditions::args("<body>").input("body", Matcher::contains("x")), "body"),
    ] {
        assert!(sandbox.calls_to("gh", conditions.clone()).is_err(), "{conditions:?}");
        refuses(|| sandbox.assert_not_called("gh", conditions), cause);
    }
    Ok(())
}

#[test]
fn conditions_on_what_was_logged_pass_on_the_truth_alone() -> Result<()> {
    let (sandbox, folder) = (Sandbox::new()?, tempfile::tempdir().unwrap());
    let folder = folder.path().canonicalize().unwrap();
    sandbox.load_json(r#"{"log_env": ["CI"], "commands": {}}"#)?;
    sandbox.stub("gh").args("<body>").input("body", Matcher::any()).read_stdin().returns("")?;
    stdout(
        &sandbox,
        &format!(r#"cd {folder:?}; echo 'n: 1' >body; echo '{{"a": 1}}' | CI=1 gh body; rm body"#),
    );

    let any = || Conditions::args("<body>");
    for (truth, lie) in [
        (any().input("body", Matcher::has(r#"{"n": 1}"#)), any().input("body", Matcher::has(r#"{"n": 2}"#))),
        (any().stdin(Matcher::json(serde_json::json!({"a": 1}))), any().stdin(Matcher::json("{}"))),
        (any().env("CI", "1"), any().env("CI", Matcher::unset())),
        (any().cwd(&folder), any().cwd("/")),
    ] {
        sandbox.assert_nth_call("gh", 1, truth);
        refuses(|| sandbox.assert_nth_call("gh", 1, lie), "assertion failed");
    }
    Ok(())
}

#[test]
#[allow(clippy::reversed_empty_ranges)]
fn a_check_that_could_not_fail_or_could_not_pass_is_refused() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("git").returns("")?;
    stdout(&sandbox, "git push origin");

    let checks: [(&str, &dyn Fn()); 8] = [
        ("no bound", &|| sandbox.assert_called_times("git", "pull", 0..)),
        ("reversed", &|| sandbox.assert_called_times("git", "...", 3..=1)),
        ("no steps", &|| sandbox.assert_in_order(&[])),
        ("call 0", &|| sandbox.assert_nth_call("git", 0, "...")),
        ("the name again", &|| sandbox.assert_not_called("git", "git push ...")),
        ("a name with its arguments", &|| sandbox.assert_not_called("git push", "...")),
        ("not JSON", &|| sandbox.assert_not_called("git", [Matcher::json("1, \"any\": true")])),
        ("no snapshot", &|| sandbox.assert_snapshot("/dev/null/missing")),
    ];
    for (name, check) in checks {
        println!("{name}");
        refuses(check, "cmdshim: ");
    }
    assert!(sandbox.stub("git").nth(0).returns("").is_err());
    assert!(sandbox.stub("git").times(3..=1).returns("").is_err());
    assert!(sandbox.stub("git").returns(Response::new().mode(0o755)).is_err());
    Ok(())
}

#[test]
fn a_stub_with_no_response_fails_the_test_at_its_line() -> Result<()> {
    let sandbox = Sandbox::new()?;
    let (_, line) = (sandbox.stub("git").args("push"), line!());
    refuses(|| drop(sandbox), &format!("the stub of git at {}:{line} was never added", file!()));
    Ok(())
}

#[test]
fn unstubbing_does_not_forgive_a_forbidden_call() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("git").times(0).returns("")?;
    stdout(&sandbox, "git push");
    sandbox.unstub("git")?;
    refuses(|| drop(sandbox), "git");
    Ok(())
}
