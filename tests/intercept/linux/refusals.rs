//! What cannot be intercepted does not run.

use super::Host;

#[track_caller]
fn refused_before_the_start(t: &Host, wrapper: &str, cause: &str) {
    t.outside(&format!("{wrapper} $(command -v cmdshim) run --intercept -f f.json -- touch started"))
        .code(125)
        .stderr_has("cannot intercept")
        .stderr_has(cause);
    assert!(!t.path("started").exists());
}

#[test]
fn forbidden_ptrace_is_named_before_the_command_starts() {
    refused_before_the_start(&Host::new().with_probe(), "./probe no-ptrace", "ptrace is forbidden");
}

#[test]
fn missing_seccomp_is_named_before_the_command_starts() {
    refused_before_the_start(&Host::new().with_probe(), "./probe no-seccomp", "seccomp filters");
}

#[test]
fn an_outer_interception_is_named_before_the_command_starts() {
    refused_before_the_start(&Host::new(), "cmdshim run --intercept --", "an outer --intercept");
}

#[test]
fn a_listener_for_execve_is_named_before_the_command_starts() {
    refused_before_the_start(&Host::new().with_probe(), "./probe execve-listener", "seccomp listener");
}

#[test]
fn an_exec_that_cannot_intercept_fails_a_later_verification() {
    let t = Host::new().with_probe();
    t.outside(
        r#"eval "$(cmdshim start)"
           ./probe no-ptrace "$(type -P cmdshim)" exec -- false || cmdshim verify 2>&1"#,
    )
    .code(1)
    .stdout_has("ptrace is forbidden");
}

#[test]
fn a_listener_for_other_calls_is_no_obstacle() {
    let t = Host::new().with_probe();
    t.outside("./probe bind-listener $(command -v cmdshim) run --intercept -f f.json -- sh -c '$REAL'")
        .success()
        .stdout("stub\n");
}

#[test]
fn a_second_tracer_is_refused_logged_and_fails_verification() {
    let t = Host::new().with_probe();
    t.intercept("./probe traced $REAL || true").code(125).stdout("").stderr_has("already traced");
    assert_eq!(t.calls()[0]["args"][1], t.real());
    t.assert_unreached();
}

#[cfg(target_arch = "x86_64")]
#[test]
fn a_call_of_another_architecture_is_refused_logged_and_fails_verification() {
    let t = Host::new().with_probe();
    // A kernel that runs no 32-bit programs has nothing to refuse.
    let runs_32_bit = t.outside("./probe other-architecture /bin/true").status.success();
    let outcome = t.intercept("./probe other-architecture $REAL || true");
    t.assert_unreached();
    if runs_32_bit {
        outcome.code(125).stderr_has("another architecture");
        assert_eq!(t.calls()[0]["command"], "tool");
        t.intercept("./probe other-architecture /bin/true; ./probe other-architecture $(command -v tool)")
            .success()
            .stdout("stub\n");
        t.under("--only probe", "./probe other-architecture /bin/true || true")
            .code(125)
            .stderr_has("--only");
    }
}

#[test]
fn a_caller_that_hides_its_memory_cannot_reach_the_real_command() {
    let t = Host::new().with_probe();
    let script = "cmdshim run --intercept -f f.json -- sh -c \
        './probe undumpable /bin/echo admitted; ./probe undumpable $REAL || true'";
    if let Some(outcome) = t.as_ordinary_user(script) {
        outcome.code(125).stdout("admitted\n").stderr_has("the call cannot be sent to its stub");
    }
    t.assert_unreached();
}

#[test]
fn deleting_the_shim_or_the_sandbox_does_not_uncover_the_real_command() {
    let t = Host::new();
    t.intercept("rm -f $CMDSHIM_DIR/bin/tool; $REAL || true")
        .code(125)
        .stderr_has("its shim cannot be executed");
    t.intercept("rm -rf $CMDSHIM_DIR; $REAL || PATH=$PWD/opt/bin tool || true").code(125);
    t.outside("cmdshim start -f f.json --dir box >/dev/null; cmdshim exec --dir box -- sh -c 'rm -rf box; $REAL || true'")
        .code(125)
        .stderr_has("could not be logged");
    t.assert_unreached();
}
