//! A secret that a step passes to a command is in no report and in no fixture.

use super::steps;
use crate::support::Scratch;

const JOB: &str = "cmdshim job ci.yml j --set secrets.A=hunter22";

/// Nothing but `secrets.` tells that the value is one.
fn passing() -> Scratch {
    steps("    - run: zork up ${{ secrets.A }} | cat\n    - run: zork again x${{ secrets.A }}x")
}

#[test]
fn a_report_masks_it() {
    let t = passing();
    t.bash(&format!("cmdshim sweep -f f.json -- {JOB}")).code(1).stdout_has("zork up").lacks("hunter22");
    t.write("f.json", r#"{ "commands": { "zork": { "other": "" } } }"#);
    t.bash(&format!("cmdshim run -f f.json -- {JOB}")).code(125).stderr_has("zork up").lacks("hunter22");
}

#[test]
fn a_recording_lacks_it_even_if_a_file_gave_it() {
    let t = passing();
    t.install("zork", r#"echo "got $2""#);
    t.write("c.json", r#"{ "secrets": { "A": "hunter22" } }"#);
    t.bash("cmdshim record -c zork -o r.json -- cmdshim job ci.yml j --context c.json").success();
    assert!(!t.read("r.json").contains("hunter22"), "{}", t.read("r.json"));
    t.bash("cmdshim run -f r.json -- cmdshim job ci.yml j --set secrets.A=other").success();
}

#[test]
#[cfg(target_os = "linux")]
fn a_draft_lacks_it_and_replays() {
    let t = passing();
    if t.can("cmdshim draft -o probe.json -- true") {
        let drafted = t.bash(&format!("cmdshim draft --timeout 50s -o d.json -- {JOB}"));
        drafted.success().stderr_has("drafted 2 rules").lacks("hunter22");
        assert!(!t.read("d.json").contains("hunter22"), "{}", t.read("d.json"));
        t.bash(drafted.err().lines().next_back().unwrap()).success();
    }
}
