use std::process::Command;

use cmdshim::{Cause, Fault, Format, Result, Sandbox, Sweep, Verdict};

use crate::panic_of;

fn sweep(sandbox: Sandbox, script: &str) -> Sweep {
    sandbox.sweep(Command::new("/bin/sh").args(["-c", script]))
}

fn verdicts(sweep: &Sweep) -> Result<Vec<Verdict>> {
    Ok(sweep.run()?.runs().iter().map(|run| run.verdict()).collect())
}

#[test]
fn a_sweep_has_the_sandboxs_stubs_closures_and_counts() -> Result<()> {
    let sandbox = Sandbox::hermetic(&[])?;
    sandbox.stub("a").times(1).answers(|_| "one")?;
    sandbox.stub("b").args("one").returns("")?;
    sandbox.stub("c").may_fail().returns("")?;
    sandbox.stub("ls").returns("")?;
    sandbox.unstub("ls")?;
    let sweep = sweep(sandbox, r#"ls && exit 1; b "$(a)" || exit; c; true"#);

    assert_eq!(verdicts(&sweep)?, [Verdict::Strayed, Verdict::Stopped, Verdict::Ignored]);
    let message = panic_of(|| sweep.run().unwrap().assert_clean());
    assert!(message.contains("STRAYED  call 1: a") && message.contains("1 finding"), "{message}");
    sweep.call(3).run()?.assert_clean();
    Ok(())
}

#[test]
fn a_sweep_takes_the_commands_folder_and_variables_and_can_copy_that_folder() -> Result<()> {
    let (sandbox, folder) = (Sandbox::new()?, tempfile::tempdir().unwrap());
    sandbox.stub("a").args("<$START> prod").returns("out")?;
    let mut command = sandbox.command("sh");
    command.args(["-ec", r#"mkdir lock; test -e ready; out=$(a "$PWD" "$STAGE"); test -n "$out""#]);
    let sweep = sandbox.sweep(command.current_dir(&folder).env("STAGE", "prod"));
    let sweep = sweep.copy(2).before("touch ready").faults([Fault::Empty, Fault::Cut]);

    assert_eq!(verdicts(&sweep)?, [Verdict::Stopped, Verdict::Stopped]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    Ok(())
}

#[test]
#[cfg(target_os = "linux")]
fn an_intercepted_sweep_fails_calls_by_absolute_path_and_ends_a_hung_run() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("made-up").returns("")?;
    let sweep = sweep(sandbox, "/usr/sbin/made-up || sleep 100").only(&["sleep"]);
    assert_eq!(verdicts(&sweep.timeout(std::time::Duration::from_secs(5)))?, [Verdict::Hung]);
    Ok(())
}

#[test]
fn a_sweep_whose_good_run_fails_or_whose_calls_would_go_elsewhere_is_an_error() -> Result<()> {
    let stubbing = || Sandbox::new().inspect(|sandbox| sandbox.stub("a").times(2).returns("").unwrap());
    let error = |sweep: Sweep| sweep.run().unwrap_err().to_string();
    assert!(error(sweep(stubbing()?, "a")).contains("expected 2 calls, got 1"));

    let (sandbox, folder) = (stubbing()?, tempfile::tempdir().unwrap());
    sandbox.link("a", folder.path().join("a"))?;
    assert!(error(sweep(sandbox, "a; a")).contains("a sandbox with a link"));
    Ok(())
}

#[test]
fn a_sweep_of_a_script_has_its_lines_causes_and_options() -> Result<()> {
    let (sandbox, folder) = (Sandbox::new()?, tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("s.sh"), "a 1 || a undo\na 2 | cat\nexit 3\n").unwrap();
    sandbox.stub("a").returns("")?;
    let sweep = sandbox.sweep(Command::new("bash").arg("s.sh").current_dir(&folder)).exit(3).depth(2);

    let report = sweep.run()?;
    let told: Vec<_> = report.runs().iter().map(|run| (run.is_handled(), run.cause())).collect();
    assert_eq!(told, [(true, None), (false, Some(Cause::Unchecked)), (false, Some(Cause::Pipeline))]);
    assert_eq!(report.runs()[1].first().unwrap().to_string(), "a 1");
    assert!(report.render(Format::Github).contains("s.sh,line=2,"));

    let sweep = sweep.depth(1).calls("a 1");
    sweep.run()?.assert_clean();
    assert_eq!(sweep.pedantic().run()?.findings().len(), 1);
    Ok(())
}

#[test]
#[cfg(target_os = "linux")]
fn a_confined_sweep_writes_only_where_it_may() -> Result<()> {
    let [work, open, closed] = [(); 3].map(|()| tempfile::tempdir().unwrap());
    let sandbox = Sandbox::new()?;
    sandbox.stub("a").returns("")?;
    let mut command = Command::new("/bin/sh");
    command
        .args(["-c", r#"touch "$0/made" "$1/made"; a"#])
        .args([open.path(), closed.path()])
        .current_dir(&work);
    sandbox.sweep(&command).confine().writable(open.path()).run()?.assert_clean();
    assert!(open.path().join("made").exists() && !closed.path().join("made").exists());
    Ok(())
}
