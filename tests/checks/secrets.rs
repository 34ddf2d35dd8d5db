//! No report shows a secret.

use crate::checks::{after, token};
use crate::support::{Outcome, Scratch};

/// Checks that the output has no eight characters of the secret in a row.
#[track_caller]
fn masked(outcome: &Outcome, secret: &str) {
    outcome.check(format!("{}{}", outcome.out(), outcome.err()).contains("REDACTED"), "a stand-in");
    for start in 0..=secret.len() - 8 {
        outcome.lacks(&secret[start..start + 8]);
    }
}

#[test]
fn a_secret_in_an_argument_is_masked_in_every_report() {
    let (token, password) = (token(), "c0rrect-H0rse".to_owned());
    let long = "Zq8".to_owned() + &(100..140).map(|n| format!("k{n}")).collect::<String>();
    for (args, secret) in [
        (format!("-H 'Authorization: Bearer {token}'"), &token),
        (format!("--password {password}"), &password),
        (format!("--token={long}"), &long),
        (format!("https://ann:{password}@example.test/x"), &password),
    ] {
        let t = Scratch::stubbing(r#"{"commands": {"tool": {"login --password other-0ne": {"times": 1}}}}"#);
        for line in [
            format!("tool login {args}"),
            "cmdshim verify".into(),
            "cmdshim assert tool logout".into(),
            "cmdshim assert tool 'login *' --never --wait 1ms || cmdshim assert tool --never".into(),
            "cmdshim assert tool --never".into(),
            "cmdshim assert tool x --last".into(),
            "cmdshim assert --in-order 'tool login ...' 'tool logout'".into(),
            format!("cmdshim assert tool --times 2 -- login {args}"),
            format!("cmdshim explain -f fixture.json -- tool login {args}"),
        ] {
            let outcome = t.bash(&line);
            if !outcome.status.success() {
                masked(&outcome, secret);
            }
        }
        t.cmdshim(["calls"]).stdout_has(secret);
    }
}

#[test]
fn the_place_where_two_long_secrets_part_is_masked() {
    let secret = (100..130).map(|n| format!("Z{n}")).collect::<String>();
    let other = secret.replace("Z115", "Q115");
    let t = Scratch::stubbing(&format!(r#"{{"commands": {{"tool": {{"--token {other}": ""}}}}}}"#));
    let outcome = t.bash(&format!("tool --token {secret}"));
    masked(outcome.code(125).stderr_has("compared in full"), &secret);
}

#[test]
fn a_secret_in_stdin_or_a_variable_is_masked() {
    let (token, password) = (token(), "c0rrect-H0rse");
    let rules = r#"{"login --password-stdin": {"stdin": "x"}, "apply": {"stdin": "a: 1\nb: 2\n"},
                    "env": {"env": {"API_TOKEN": "x"}}}"#;
    let t = Scratch::stubbing(&format!(r#"{{"log_env": ["API_TOKEN"], "commands": {{"tool": {rules}}}}}"#));
    masked(&t.bash(&format!("echo {password} | tool login --password-stdin")), password);
    masked(&t.bash("cmdshim assert tool 'login ...' --stdin y"), password);
    masked(&t.bash(&format!(r"printf 'a: 1\nb: {token}\n' | tool apply")), &token);
    masked(&t.bash(&format!("API_TOKEN={password} tool env")), password);
    masked(&t.bash("cmdshim assert tool env --env API_TOKEN=y"), password);
    masked(&t.cmdshim(["verify"]), password);
}

#[test]
fn the_value_of_a_secret_variable_is_masked_where_it_stands_bare() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": {"push a": ""}}}"#);
    masked(&t.bash("export DEPLOY_TOKEN=c0rrect-H0rse; tool push $DEPLOY_TOKEN"), "c0rrect-H0rse");
}

#[test]
fn what_is_no_secret_is_shown_as_it_is() {
    let t = after("tool --password production-pw1 production");
    t.bash("cmdshim assert tool '--password <word> staging'")
        .stderr_has("tool --password <word> staging")
        .stderr_has(r#"argument 3 is "production""#);
}
