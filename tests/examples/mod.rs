//! Runs the folders of `examples/`, and scripts that other people wrote.

mod kubectx;

use crate::support::{CMDSHIM, REPO, Scratch};

#[track_caller]
fn passes(example: &str, tools: &[&str]) {
    let t = Scratch::new();
    if t.has(tools) {
        t.run(&mut t.command(format!("{REPO}/examples/{example}/test.sh"))).success();
        t.bash(r#"ls -A "$TMPDIR""#).success().stdout("");
    }
}

#[test]
fn the_report_example_passes() {
    passes("report", &["python3"]);
}

#[test]
fn the_retry_example_passes() {
    passes("retry", &[]);
}

#[test]
fn the_rollback_example_passes() {
    passes("rollback", &["timeout"]);
}

#[test]
fn the_machines_example_passes() {
    passes("machines", &[]);
}

#[test]
fn the_installer_example_passes() {
    passes("installer", &["sha256sum"]);
}

#[test]
fn the_workflow_example_passes() {
    passes("workflow", &[]);
}

#[test]
fn the_release_example_passes() {
    passes("release", &["git"]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_backup_example_passes() {
    passes("backup", &["gzip", "tar"]);
}

#[test]
fn the_report_runs_from_the_root_of_the_repository() {
    let t = Scratch::new();
    if t.has(&["python3"]) {
        let line = "run -f examples/report/cluster.json -- python3 examples/report/report.py";
        t.run(t.command(CMDSHIM).args(line.split(' ')).current_dir(REPO))
            .success()
            .stdout_has("search: 2 of 3 pods running\n")
            .stderr("");
    }
}
