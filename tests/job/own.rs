//! This project's own workflows.

use crate::support::{Outcome, REPO, Scratch};

/// A stand-in for a checkout, whose scripts only say that they ran.
fn checkout() -> Scratch {
    let t = Scratch::new();
    for script in ["release", "test-release", "test", "cross"] {
        t.executable(format!("scripts/{script}"), &format!("#!/bin/sh\necho {script} \"$@\"\n"));
    }
    t.write("Cargo.toml", "version = \"1.2.3\"\n").write("dist/a.whl", "");
    let stubs =
        r#"{ "rustup": { "...": "" }, "gh": { "...": "" }, "sudo": { "...": "" }, "brew": { "...": "" } }"#;
    t.write("f.json", format!(r#"{{ "commands": {stubs} }}"#));
    t
}

fn under(t: &Scratch, front: &str, job: &str) -> Outcome {
    t.bash(&format!("cmdshim {front} -f f.json -- cmdshim job '{REPO}'/.github/workflows/{job}"))
}

#[test]
fn a_release_is_built_only_for_the_tag_of_its_version() {
    let t = checkout();
    under(&t, "run", "release.yml build --set github.ref_name=v1.2.3").success().stdout_has("\nrelease\n");
    under(&t, "run", "release.yml build --set github.ref_name=v1.2.4").code(1).stdout("");
}

#[test]
fn a_release_is_only_ever_a_draft() {
    let t = checkout();
    under(&t, "run --log log", "release.yml draft --set github.ref_name=v1.2.3").success();
    let args = [
        "release",
        "create",
        "v1.2.3",
        "--draft",
        "--verify-tag",
        "--notes",
        "See CHANGELOG.md.",
        "dist/a.whl",
    ];
    assert_eq!(t.read_lines("log")[0]["args"], serde_json::json!(args));
}

#[test]
fn each_system_runs_its_own_tests() {
    let t = checkout();
    under(&t, "run", "test.yml test --set matrix.os=macos-15").success().stdout_has("test rust");
    under(&t, "run --log log", "test.yml test --set matrix.os=ubuntu-24.04").success().stdout("");
    assert!(t.read("log").contains("scripts/test"));
}

#[test]
fn no_job_ignores_a_failure() {
    let t = checkout();
    for job in ["release.yml build", "release.yml draft", "test.yml lint", "test.yml test"] {
        under(&t, "sweep", &format!("{job} --set github.ref_name=v1.2.3 --set matrix.os=ubuntu-24.04"))
            .success();
    }
}
