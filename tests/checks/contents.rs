//! Assertions on what a call was sent: stdin as data, and input files.

use crate::checks::{after, statuses};
use crate::support::Scratch;

const MANIFEST: &str = r"printf 'kind: Service\n---\nkind: Deployment\nspec: {replicas: 4}\n'";

#[test]
fn stdin_has_compares_by_meaning_and_names_the_path_that_differs() {
    let t = after(&format!("cmdshim stub tool --read-stdin; {MANIFEST} | tool apply"));
    statuses(
        &t,
        &[
            (r#"assert tool --stdin-has '{"spec": {"replicas": 4}}' --times 1"#, 0),
            (r#"assert tool --stdin-has '{"kind": "Secret"}' --never"#, 0),
            (r#"assert tool --stdin-has '{"kind": "Service"}' --never"#, 1),
            ("assert tool --stdin-has 'kind: Secret' --never", 2),
            ("assert tool --stdin-has 1 --stdin-contains 1", 2),
        ],
    );
    t.bash(r#"cmdshim assert tool --stdin-has '{"kind": "Deployment", "spec": {"replicas": 3}}'"#)
        .code(1)
        .stderr_has("spec.replicas is 4, not 3");
}

#[test]
fn an_input_is_checked_after_its_file_is_gone() {
    let t = after(
        r#"echo '{"commands": {"tool": {"send <body>": {"inputs": {"body": {"any": true}}}}}}' | cmdshim load -
           echo 'title: Fixes #12' >file; tool send file; rm file"#,
    );
    statuses(
        &t,
        &[
            ("assert tool --input-contains 'body=Fixes #12' --input-contains body=title --times 1", 0),
            ("assert tool --input-contains 'body=Fixes #12' --input-contains body=other", 1),
            (r#"assert tool 'send <body>' --input-has 'body={"title": "Fixes"}'"#, 0),
            (r#"assert tool --input-has 'body={"title": "Other"}'"#, 1),
            ("assert tool --input-contains body=", 2),
        ],
    );
    t.bash("cmdshim calls --input-contains body=Fixes").success().stdout("tool send file\n");
    t.bash("cmdshim assert tool --input-contains bdoy=x --never")
        .code(2)
        .stderr_has(r#"that call has "body""#);
}

#[test]
fn an_assertion_on_an_input_that_was_not_read_is_an_error() {
    let t = after("echo text >file; tool send file");
    for bound in ["", "--never", "--times 1", "--at-most 0", "--last", "--nth 1", "--wait 10ms"] {
        t.bash(&format!("cmdshim assert tool 'send <body>' --input-contains body=text {bound}"))
            .code(2)
            .stderr_has(r#"the input "body" of call 1 is not logged"#);
    }
    statuses(&t, &[("calls tool --input-contains body=text --count", 2)]);
}

#[test]
fn explain_reads_inputs_and_knows_that_it_judges_a_first_call() {
    let t = after("echo text >file");
    let rules = r#"[{"args": "<f>", "nth": 2}, {"args": "<f>", "inputs": {"f": {"contains": "text"}}}]"#;
    t.write("f.json", format!(r#"{{"commands": {{"tool": {rules}}}}}"#));
    t.bash("cmdshim explain -f f.json -- tool file").success().stdout_has("only call 2");
    t.bash("cmdshim explain -f f.json -- tool none").code(1).stdout_has("no readable file");
}

#[test]
fn text_that_does_not_parse_is_a_miss_and_proves_no_limit() {
    let t = after(
        r#"echo '{"commands": {"tool": [{"args": "<f>", "inputs": {"f": {"any": true}}, "read_stdin": true}]}}' |
               cmdshim load -
           echo 'kind: [Secret' >file; tool file <file"#,
    );
    for condition in [r#"--stdin-has '{"kind": "Secret"}'"#, r#"--input-has 'f={"kind": "Secret"}'"#] {
        t.bash(&format!("cmdshim assert tool {condition}")).code(1).stderr_has("YAML");
        t.bash(&format!("cmdshim assert tool {condition} --never")).code(2).stderr_has("nothing shows what");
        t.bash(&format!("cmdshim calls tool {condition}")).code(2);
        t.bash(&format!("cmdshim assert tool other {condition} --never")).success();
    }
}

#[test]
fn a_rule_that_forbids_a_document_is_not_met_by_text_that_does_not_parse() {
    let t = after(
        r#"cmdshim stub tool --stdin-has '{"kind": "Secret"}' --times 0
           echo 'kind: Pod' | tool apply; cmdshim verify
           echo 'kind: [Secret' | tool apply"#,
    );
    t.bash("cmdshim verify").code(1).stderr_has("nothing shows what the stdin of call 2 holds");
}

/// The statuses of an assertion that stdin has `wanted`, and of one that it never does.
fn verdicts(stdin: &str, wanted: &str) -> [i32; 2] {
    let t = after("cmdshim stub tool --read-stdin");
    t.write("in", stdin).write("wanted", wanted);
    let check = r#"cmdshim assert tool --stdin-has "$(<wanted)""#;
    let statuses = t.bash(&format!("set +e; tool <in; {check}; echo $?; {check} --never; echo $?")).out();
    statuses.lines().map(|line| line.parse().unwrap()).collect::<Vec<_>>().try_into().unwrap()
}

#[test]
fn a_check_that_depends_on_the_version_of_yaml_passes_neither_way() {
    for (plain, new, old) in [
        ("yes", r#""yes""#, "true"),
        ("Off", r#""Off""#, "false"),
        ("n", r#""n""#, "false"),
        ("0644", "644", "420"),
        ("-0b11", r#""-0b11""#, "-3"),
        ("1_000", r#""1_000""#, "1000"),
        ("1:30", r#""1:30""#, "90"),
        ("1e3", "1000", r#""1e3""#),
    ] {
        for reading in [new, old] {
            let [ever, never] = verdicts(&format!("a: [{plain}]"), &format!(r#"{{"a": [{reading}]}}"#));
            assert_eq!((ever != 0, never), (true, 2), "{plain} as {reading}");
        }
    }
}

#[test]
fn a_check_is_judged_if_both_versions_of_yaml_agree_on_it() {
    assert_eq!(verdicts("a: yes\nb: 1", r#"{"b": 1}"#), [0, 1]);
    assert_eq!(verdicts("a: yes\nb: 1", r#"{"a": true, "b": 2}"#), [1, 0]);
    assert_eq!(verdicts("a: yes", r#"{"a": false}"#), [1, 0]);
    assert_eq!(verdicts("a: 'yes'", r#"{"a": true}"#), [1, 0]);
    assert_eq!(verdicts("a: [yes, true, 07, 0.5]", r#"{"a": [true, 7, 0.5]}"#), [0, 1]);
}

#[test]
fn broken_json_is_not_read_as_yaml() {
    let wanted = r#"{"a": 1}"#;
    for broken in [r#"{"a": 1, "b": ,}"#, r#"{"a": 1, "b": web}"#, "{'a': 1}", "b: 2\n---\n{\"a\": 1,}"] {
        assert_eq!(verdicts(broken, wanted), [1, 2], "{broken}");
    }
    for sound in ["{a: 1, b: web}", "{\"b\": 2}\n---\n{\"a\": 1} # why"] {
        assert_eq!(verdicts(sound, wanted), [0, 1], "{sound}");
    }
}

#[test]
fn broken_json_in_an_argument_does_not_slip_past_a_ban() {
    let t = Scratch::stubbing(
        r#"{"commands": {"tool": [{"args": ["-d", {"json": {"a": 1}}], "times": 0}, {}]}}"#,
    );
    t.bash(r#"tool -d '{"a": 2}'; tool -d @file; cmdshim verify"#).success();
    t.bash(r#"tool -d '{"a": 1,}'; cmdshim verify"#).code(1).stderr_has("an argument of call 3");
}

#[test]
fn a_guess_does_not_slip_past_a_ban_behind_a_later_rule() {
    let t = after(
        r#"cmdshim stub tool --stdin-has '{"a": true}' --times 0; cmdshim stub tool apply; echo 'a: on' | tool apply"#,
    );
    t.bash("cmdshim verify").code(1).stderr_has("YAML 1.1");
}

#[test]
fn yaml_past_its_limit_is_refused_by_name() {
    let t = after(
        "cmdshim stub tool --read-stdin; tool < <(printf -- '- ['; printf 'a,%.0s' {1..100001}; echo 'a]')",
    );
    t.bash("cmdshim assert tool --stdin-has 1 --never").code(2).stderr_has("in a YAML value");
}
