//! `--snapshot`.

use crate::checks::{after, statuses, token};
use crate::support::{Outcome, Scratch};

/// Makes these calls in an empty log, and then checks them against the file `calls`.
#[track_caller]
fn check(t: &Scratch, script: &str) -> Outcome {
    t.bash(&format!("cmdshim reset; {script}\ncmdshim assert --snapshot calls"))
}

/// The same, but it updates the file and returns its text.
#[track_caller]
fn update(t: &Scratch, script: &str) -> String {
    check(t, &format!("export CMDSHIM_UPDATE=1; {script}")).success();
    t.read("calls")
}

#[test]
fn a_snapshot_is_written_only_when_asked_for() {
    let t = after("tool a");
    for variables in ["", "CI=true", "CMDSHIM_UPDATE=0", "CMDSHIM_UPDATE="] {
        t.bash(&format!("{variables} cmdshim assert --snapshot calls"))
            .code(2)
            .stderr_has("CMDSHIM_UPDATE=1");
    }
    assert!(!t.path("calls").exists());
    t.bash("CI=true CMDSHIM_UPDATE=1 cmdshim assert --snapshot new/calls").success().stderr_has("wrote");
    assert_eq!(t.read("new/calls"), "tool a\n");
}

#[test]
fn the_calls_must_be_exactly_the_lines_in_order() {
    let t = after("");
    t.write("calls", "# why\ntool a\n\ntool b *\n");
    check(&t, "tool a; tool b 1").success().stderr("");
    for script in ["", "tool a", "tool b 1; tool a", "tool a; tool b", "tool a; tool b 1; tool b 1"] {
        check(&t, script).code(1);
    }
    assert_eq!(t.read("calls"), "# why\ntool a\n\ntool b *\n");
    t.write("calls", "");
    check(&t, "").success();
    check(&t, "tool").code(1);
}

#[test]
fn a_difference_is_shown_as_a_diff() {
    let t = after("");
    update(&t, "for n in $(seq 12); do tool step $n; done");
    check(&t, "for n in 1 2 3 4 five 6 7 8 9 10 11; do tool step $n; done").code(1).stderr(snapbox::str![[
        r#"
cmdshim: assertion failed: the calls differ from the snapshot calls
             [2 calls as expected]
    line 3   tool step 3
    line 4   tool step 4
  - line 5   tool step 5
                       ^ argument 2 is "five"
  + call 5   tool step five
    line 6   tool step 6
    line 7   tool step 7
             [2 calls as expected]
    line 10  tool step 10
    line 11  tool step 11
  - line 12  tool step 12
  to accept these calls, run again with CMDSHIM_UPDATE=1

"#
    ]]);
}

#[test]
fn any_arguments_are_written_so_that_only_they_match() {
    let t = after("cmdshim stub '#odd name'");
    let calls = r#"tool '' '*' ... '<a>' $'a\nb' $'\xff' "it's" 'a b ' \\ '#'; '#odd name'; tool"#;
    update(&t, calls);
    check(&t, calls).success();
    for (from, to) in [("'*'", "x"), ("...", "x"), ("'<a>'", "x"), (r"\xff", r"\xfe"), ("'a b '", "'a b'")] {
        check(&t, &calls.replace(from, to)).code(1);
    }
}

#[test]
fn a_written_snapshot_has_no_secret_and_no_path_of_the_machine() {
    let calls = format!(
        r#"tool --token s3cret-Value; tool s3cret-Value -H "Authorization: Bearer {}"
           tool "$(mktemp)" "@$(mktemp -d)/body.md" "$(mktemp --suffix .json)" "$TMPDIR/lock" <(:)
           tool "--out=$PWD/dist" "$HOME/.kube/config" "file://$PWD/a" "$CMDSHIM_DIR/bin/tool"
           tool "$TMPDIR/run-$$/case0/out.txt" "backup-$(date +%s).tar"
           tool /etc/hosts /tmp s3://bucket/tmp/a /dev/fd/1 123e4567-e89b-42d3-a456-426614174000"#,
        token()
    );
    let written = update(&after(""), &calls);
    snapbox::assert_data_eq!(
        &written,
        snapbox::str![[r#"
tool --token *
tool * -H 'Authorization: Bearer '*
tool * @*/body.md *.json */lock *
tool --out=*/dist */.kube/config file://*/a */bin/tool
tool */out.txt backup-*.tar
tool /etc/hosts /tmp s3://bucket/tmp/a /dev/fd/1 123e4567-e89b-42d3-a456-426614174000

"#]]
    );
    check(after("").write("calls", written), &calls).success();
}

#[test]
fn an_update_keeps_each_line_and_comment_that_still_applies() {
    let t = after("");
    let before = "# The file.\n\ntool  login   *\n# Gone.\ntool old\n\n# Changes.\ntool build 1\ntool push *\n\
                  # Stays for the second.\ntool x\ntool y\n# The end.\n";
    t.write("calls", before);
    assert_eq!(update(&t, "tool login a; tool old; tool build 1; tool push a; tool x; tool y"), before);
    assert_eq!(
        update(&t, "tool login a; tool build 1; tool new; tool push b; tool y"),
        "# The file.\n\ntool  login   *\n\n# Changes.\ntool build 1\ntool new\ntool push *\n\
         # Stays for the second.\ntool y\n# The end.\n"
    );
    t.write("calls", "tool a *\r\ntool b\r\ntool c\r\n# Why.\r\ntool d\r\n");
    assert_eq!(
        update(&t, "tool b; tool c; tool e; tool a 1"),
        "tool b\r\ntool c\r\n# Why.\r\ntool e\r\ntool a *\r\n"
    );
}

#[test]
fn an_update_goes_through_a_symlink_and_keeps_the_mode() {
    let t = after("echo 'tool a' >real; chmod 640 real; ln -s real calls");
    assert_eq!(update(&t, "tool b"), "tool b\n");
    t.bash("test -L calls; ls -l real | cut -c1-10").success().stdout("-rw-r-----\n");
}

#[test]
fn an_update_does_not_overwrite_a_file_that_is_no_snapshot() {
    let t = after("tool a");
    for text in ["#!/bin/sh\ntool b\n", "{\n  \"commands\": {}\n}\n", "tool 'open\n"] {
        t.write("calls", text).bash("CMDSHIM_UPDATE=1 cmdshim assert --snapshot calls").code(2);
        assert_eq!(t.read("calls"), text);
    }
    t.bash("CMDSHIM_UPDATE=1 cmdshim assert --snapshot .").code(2);
}

#[test]
fn a_bad_line_is_refused_by_its_number() {
    let t = after("");
    check(t.write("calls", "# a\ntool a\n* b\n"), "").code(2).stderr_has("calls:3");
}

#[test]
fn a_profile_lets_a_call_respell_its_flags() {
    let t = Scratch::stubbing(r#"{"profiles": {"tool": "kubectl"}, "commands": {"tool": [{}]}}"#);
    update(&t, "tool get pods -n prod");
    check(&t, "tool --namespace=prod get pods").success();
    check(&t, "tool --namespace=dev get pods").code(1);
}

#[test]
fn a_snapshot_is_no_proof_once_a_shim_was_lost() {
    let t = after(r#": >calls; rm -f "$CMDSHIM_DIR/bin/tool""#);
    statuses(&t, &[("assert --snapshot calls", 2)]);
    t.bash("CMDSHIM_UPDATE=1 cmdshim assert --snapshot new").code(2);
    assert!(!t.path("new").exists());
}

#[test]
fn a_snapshot_can_wait_for_a_background_call() {
    let t = after("echo 'tool late' >calls");
    t.bash("tool late & cmdshim assert --snapshot calls --wait 60s").success();
}

#[test]
fn run_checks_a_snapshot_and_ends_as_its_command_did() {
    let t = Scratch::new();
    t.write("f.json", r#"{"commands": {"tool": {"a": "", "b": ""}}}"#);
    let run = |variables: &str, script: &str| {
        t.bash(&format!("{variables} cmdshim run -f f.json --snapshot calls -- sh -c '{script}'"))
    };
    run("", "echo ran").code(125).stdout("").stderr_has("does not exist");
    run("CMDSHIM_UPDATE=1", "tool a; exit 3").code(3);
    run("", "tool a; exit 3").code(3).stderr("");
    run("", "tool b").code(125).stderr_has("+ call 1   tool b");
    run("CMDSHIM_UPDATE=1", "tool unanswered").code(125);
    assert_eq!(t.read("calls"), "tool a\n");
}

#[test]
fn an_empty_variable_does_not_pass_for_a_folder() {
    let t = after("");
    for arg in ["$d/dist", "$d", "$d/", "--out=$d", "-I$d/include", "$d:/src", "$d/a:$d/b"] {
        update(&t, &format!(r#"rm -f calls; d=$PWD; tool "{arg}""#));
        check(&t, &format!(r#"d=/elsewhere; tool "{arg}""#)).success();
        check(&t, &format!(r#"d=; tool "{arg}""#)).code(1);
    }
    check(t.write("calls", "tool v1*\n"), "tool v1").success();
}
