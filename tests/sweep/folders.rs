use crate::support::Scratch;
use crate::sweep::{ANYTHING, project, sweep, verdicts};

fn listing(t: &Scratch) -> String {
    t.bash("find . -type f -exec cat {} + ; find . | sort").success().out()
}

#[test]
fn before_runs_outside_the_sandbox_ahead_of_each_run() {
    let t = project(ANYTHING, "set -e; mkdir lock; a; b");
    let before = r#"rm -rf lock; echo "${CMDSHIM_DIR:-outside}" >>count"#;
    assert_eq!(verdicts(&t, &["--before", before], 0), "stopped stopped");
    assert_eq!(t.read("count"), "outside\n".repeat(3));
}

#[test]
fn copy_never_writes_to_the_original_by_any_path_that_it_hands_out() {
    let script = r#"set -e; mkdir lock; test "${PWD##*/}" = work
        for file in data absolute relative sub/up "$1" "${2#*=}" "$DATA" "$(dirname "$0")/data"; do echo x >>"$file"; done
        test "$(wc -l <data)" -eq 8; test "$(cat outside)" = there; chmod 500 sub; a; b"#;
    let t = project(ANYTHING, script);
    t.write("data", "").write("../neighbour", "there");
    let links = r#"mkdir sub; ln -s "$PWD/data" absolute; ln -s ../work/data relative; ln -s ../data sub/up
        ln -s ../neighbour outside; mkfifo pipe"#;
    t.bash(links).success();
    let before = listing(&t);
    for program in ["$PWD/s.sh", "../work/s.sh"] {
        let line = format!(
            r#"DATA=$PWD/data cmdshim sweep -f f.json --copy --jobs 2 --before 'touch new' -- "{program}" "$PWD/data" --to="$PWD/data""#
        );
        t.bash(&line).success().stdout_has("no findings");
    }
    assert_eq!(listing(&t), before);
}

#[test]
fn a_temporary_folder_inside_the_original_is_not_copied_into_itself() {
    let t = project(ANYTHING, "a");
    t.bash("mkdir t; TMPDIR=$PWD/t cmdshim sweep -f f.json --copy -- ./s.sh").success();
}

#[test]
fn a_rule_that_names_the_start_folder_follows_the_copy() {
    let t = project(r#"{"commands": {"a": {"<$START>/x": ""}}}"#, r#"set -e; a "$PWD/x"; a "$PWD/x""#);
    assert_eq!(verdicts(&t, &["--copy", "--jobs", "2"], 0), "stopped stopped");
}

#[test]
fn jobs_run_at_once_and_report_in_order() {
    // Neither failing run can end until the other has started.
    let script = r#"meet() { touch "$HOME/$1"; until [ -e "$HOME/$2" ]; do sleep 0.01; done; }
        a || { meet a b; exit 1; }; b || meet b a"#;
    assert_eq!(verdicts(&project(ANYTHING, script), &["--copy", "--jobs", "2"], 0), "stopped ignored");
}

#[test]
fn a_folder_that_an_earlier_run_changed_is_named_as_the_likely_cause() {
    sweep(&project(ANYTHING, "set -e; mkdir lock; a"), &[]).code(1).stdout_has("See --copy and --before");
}
