//! Watching a script does not change what it does.

use super::{places, run, with_script};

#[test]
fn a_script_prints_the_same_with_lines_and_coverage() {
    for script in [
        r#"set -u; echo "$FROM_USER"; : last; echo "$_"; false; echo $?"#,
        r#"false | zork a; echo "${PIPESTATUS[*]}"; [[ ab =~ (b) ]]; zork b; echo "${BASH_REMATCH[1]}""#,
        "set -x; f() { zork a; }; f; x=$(f)",
        "exec 7>&1; BASH_XTRACEFD=7; set -x; zork a",
        "set -v\nzork a\necho b",
        "g() { zork a; }; f() { trap 'echo cleaned; trap - RETURN' RETURN; g; echo after; }; f; g",
        "g() { zork a; }; trap 'echo own' DEBUG; g; trap - DEBUG; g",
        "set -T; g() { zork a; }; trap 'echo back' RETURN; g",
        "trap 'echo bye' EXIT; saved=$(trap -p); echo \"$saved\"; trap -p",
        "set -eE; trap 'echo ERR $LINENO' ERR; ! true; false && :; f() { false; }; f",
        "g() { zork a; }; f() { command trap 'echo back' return; g; }; f",
        "g() { zork a; }; f() { t=trap; $t 'echo back' RETURN; g; }; f",
        r#"g() { zork a; }; f() { trap 'echo back' "RETURN"; g; }; f"#,
        r#"old=$(set +o); eval "$old"; g() { zork a; }; f() { trap 'echo back' RETURN; g; }; f"#,
        "export SHELLOPTS; bash -c 'g() { :; }\nf() { trap \"echo back\" RETURN; g; }\nf'",
        "set -eo verbose\nzork a",
        "local() { echo mine; }; zork a",
        "readonly IFS=x; printf() { echo mine; }; set -Cf; zork a; echo done",
    ] {
        let t = with_script(script);
        t.write("env.bash", "FROM_USER=yes\n");
        let printed = |flags| {
            let line = format!(
                "BASH_ENV='$PWD/env.bash' cmdshim run -f f.json {flags} -- bash s.sh 2>&1 || echo $?"
            );
            t.bash(&line).out()
        };
        assert_eq!(printed("--coverage lcov.info"), printed(""), "{script}");
    }
}

#[test]
fn a_line_is_given_up_for_a_trap_and_never_stale() {
    let script = "t=zork\nf() { trap 'trap - RETURN' RETURN; $t a; }\nf\n$t a\ntrap : DEBUG\n$t a\n";
    let t = with_script(script);
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(places(&t), ["", "s.sh:4", ""]);
}

#[test]
fn words_that_only_look_like_a_trap_or_an_option_cost_no_line() {
    let t = with_script("trap 'echo DEBUG RETURN bye' EXIT\nset -o interactive-comments\nzork a\nzork a\n");
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(places(&t), ["s.sh:3", "s.sh:4"]);
}
