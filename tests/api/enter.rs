use std::process::Command;

use cmdshim::{Result, Sandbox};

/// Code under test, which looks its command up on this process's own `PATH`.
fn version() -> std::io::Result<String> {
    Ok(String::from_utf8_lossy(&Command::new("made-up").arg("version").output()?.stdout).into())
}

#[test]
fn code_in_the_tests_own_process_reaches_the_stub_only_inside() -> Result<()> {
    for wanted in ["1.0", "2.0"] {
        Sandbox::enter(|sandbox| {
            sandbox.stub("made-up").times(1).answers(move |_| wanted)?;
            assert_eq!(version()?, wanted);
            Ok(())
        })?;
        assert!(version().is_err());
    }
    Ok(())
}

#[test]
#[should_panic = "from inside"]
fn a_panic_inside_is_the_tests_panic() {
    let _ = Sandbox::enter(|_| panic!("from inside"));
}

#[test]
fn an_error_or_a_failed_verification_inside_is_returned() {
    assert_eq!(Sandbox::enter(|_| Err("it broke".into())).unwrap_err().to_string(), "it broke");
    let unmet = Sandbox::enter(|sandbox| Ok(sandbox.stub("made-up").times(1).returns("")?));
    assert!(unmet.unwrap_err().to_string().contains("expected 1 call, got 0"));
}

#[test]
fn a_closure_that_never_ends_is_no_pass() {
    let error = Sandbox::enter(|_| std::process::exit(0)).unwrap_err().to_string();
    assert!(error.contains("before the end of the closure"), "{error}");
}

#[test]
fn another_thread_cannot_enter() {
    let error = std::thread::spawn(|| Sandbox::enter(|_| Ok(()))).join().unwrap().unwrap_err();
    assert!(error.to_string().contains("from the thread of a #[test] function"));
}

#[test]
fn entering_twice_over_is_refused() {
    let error = Sandbox::enter(|_| Ok(Sandbox::enter(|_| Ok(()))?)).unwrap_err();
    assert_eq!(error.to_string(), "Sandbox::enter cannot be nested");
}
