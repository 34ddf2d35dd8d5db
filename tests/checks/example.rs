//! `examples/pull-request`, and that it fails when its script goes wrong.

use crate::support::{REPO, Scratch};

fn copy() -> Option<Scratch> {
    let t = Scratch::new();
    t.bash(&format!("cp -R '{REPO}/examples/pull-request/.' .")).success();
    t.has(&["jq"]).then_some(t)
}

#[test]
fn the_pull_request_example_passes_with_no_script_in_its_fixture() {
    let Some(t) = copy() else { return };
    t.bash("./test.sh").success().stdout_has("shipped 1.4.0 with 2 fixes").stderr("");
    t.bash(r#"ls -A "$TMPDIR""#).success().stdout("");
    assert!(!t.read("staging.json").contains(r#""run""#));
}

#[test]
fn the_pull_request_example_catches_each_change_to_its_script() {
    for (from, to, report) in [
        ("replicas: 3", "replicas: 4", "spec.replicas is 4, not 3"),
        ("Fixes #", "Closes #", "input body"),
        ("sudo systemctl", "systemctl", "- line 6   sudo systemctl restart proxy"),
        ("Release $version", "Ship $version", r#"is "Ship 1.4.0""#),
        ("web:$version", "web:latest", "web:latest"),
    ] {
        let Some(t) = copy() else { return };
        let outcome = t.executable("ship.sh", &t.read("ship.sh").replace(from, to)).bash("./test.sh");
        outcome.check(!outcome.status.success(), "a failure").stderr_has(report);
    }
}
