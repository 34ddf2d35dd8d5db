//! `stop` tells of the failures that nobody verified.

use crate::support::Scratch;

const FAILED_CALL: &str = r#"eval "$(cmdshim start)"; cmdshim stub tool push; tool pull 2>/dev/null || true"#;

#[test]
fn stop_prints_a_failure_that_nobody_verified_and_succeeds() {
    let script = format!(r#"{FAILED_CALL}; code=$(cmdshim stop); eval "$code""#);
    Scratch::new().bash(&script).success().stderr_has("tool pull");
}

#[test]
fn stop_verify_fails_through_eval_and_still_ends_the_sandbox() {
    let script = format!(
        r#"{FAILED_CALL}; dir=$CMDSHIM_DIR; code=$(cmdshim stop --verify) || echo $?; eval "$code" || echo $?
        test ! -e "$dir"; test -z "${{CMDSHIM_DIR-}}""#
    );
    Scratch::new().bash(&script).success().stdout("1\n1\n").stderr_has("tool pull");
}

#[test]
fn stop_leaves_out_what_verify_has_reported() {
    let verified = format!("{FAILED_CALL}; cmdshim stub other --times 1; cmdshim verify 2>/dev/null || true");
    let quiet = Scratch::new().bash(&format!("{verified}; cmdshim stop --verify"));
    assert_eq!(quiet.success().err(), "");

    let later = Scratch::new().bash(&format!("{verified}; tool fetch 2>/dev/null || cmdshim stop --verify"));
    assert!(!later.code(1).stderr_has("tool fetch").err().contains("tool pull"));
}

#[test]
fn stop_verify_fails_for_an_unmet_rule_and_for_a_fault() {
    for (script, cause) in
        [("cmdshim stub tool --times 1", "got 0"), (r#"rm "$CMDSHIM_DIR/bin/tool""#, "was removed")]
    {
        let script =
            format!(r#"eval "$(cmdshim start)"; cmdshim stub tool; {script}; cmdshim stop --verify"#);
        Scratch::new().bash(&script).code(1).stderr_has(cause);
    }
}
