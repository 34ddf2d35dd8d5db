//! `--coverage`, `$CMDSHIM_COVERAGE` and `cmdshim coverage`.

use snapbox::str;

use super::{run, with_script};
use crate::support::Scratch;

const DEPLOY: &str = "# deploy\ncase $1 in\n  up)\n    zork up ;;\n  down)\n    zork \\\n down ;;\n  *)\n    echo no\n    zork wipe ;;\nesac\n";

fn counts(t: &Scratch) -> String {
    t.read("lcov.info").lines().filter_map(|line| line.strip_prefix("DA:")).collect::<Vec<_>>().join(" ")
}

#[test]
fn parallel_runs_add_up_exactly_and_the_report_puts_calls_to_stubs_first() {
    let t = with_script(DEPLOY);
    let suite = "export CMDSHIM_COVERAGE=lcov.info
        for way in up up down up down up; do cmdshim run -f f.json -- bash s.sh $way & done; wait";
    t.bash(suite).success();
    assert_eq!(counts(&t), "2,6 4,4 6,2 9,0 10,0");
    t.cmdshim(["coverage", "lcov.info", "--min", "60"]).success().stdout(str![[r#"
 60%         3/5  s.sh

Calls to stubs that were never reached:
  s.sh:10  zork wipe ;;

Other lines never reached:
  s.sh:9   echo no

"#]]);
    t.cmdshim(["coverage", "lcov.info", "--min", "60.1"]).code(1).stderr_has("3 of 5 lines ran");
}

#[test]
fn parallel_jobs_and_functions_count_once_for_each_run() {
    let t = with_script("f() { :; }\nfor i in {1..40}; do\n  f &\ndone\nwait\n");
    run(&t, "--coverage lcov.info -- bash s.sh").success();
    assert_eq!(counts(&t), "1,40 2,40 3,40 5,1");
}

#[test]
fn start_exec_and_record_add_to_it_too() {
    let t = with_script("zork a\n");
    t.install("zork", ":");
    let started =
        r#"eval "$(cmdshim start -f f.json --coverage lcov.info)"; bash s.sh; eval "$(cmdshim stop)""#;
    t.bash(started).success();
    t.bash("cmdshim record --coverage lcov.info -o new.json -c zork -- bash s.sh").success();
    assert_eq!(counts(&t), "1,2");
    if cfg!(target_os = "linux") {
        t.bash(r#"eval "$(cmdshim start -f f.json)"; cmdshim exec --coverage lcov.info -- bash s.sh"#)
            .success();
        assert_eq!(counts(&t), "1,3");
    }
}

#[test]
fn a_script_that_was_not_traced_is_named_and_proves_no_minimum() {
    let unparsed = "zork a\nexit\nif\n";
    for (shell, script) in [("bash", "trap : DEBUG\nzork a\n"), ("bash", unparsed), ("sh", "zork a\n")] {
        let t = with_script(script);
        t.write("good.sh", ":\n");
        run(&t, "--coverage lcov.info -- bash good.sh").success();
        run(&t, &format!("--coverage lcov.info -- {shell} s.sh")).success();
        t.cmdshim(["coverage", "lcov.info"])
            .success()
            .stdout("100%         1/1  good.sh\n      not traced  s.sh\n");
        t.cmdshim(["coverage", "lcov.info", "--min", "1"]).code(2).stderr_has("cannot be proved");
    }
}

#[test]
fn a_file_that_is_not_coverage_is_left_alone_and_nothing_runs() {
    let t = with_script("touch ran\n");
    t.write("notes", "mine\n");
    run(&t, "--coverage notes -- bash s.sh").code(125).stderr_has("notes:1: this is not coverage");
    assert_eq!(t.read("notes"), "mine\n");
    assert!(!t.path("ran").exists());
    t.write("empty.info", "").cmdshim(["coverage", "empty.info", "--min", "0"]).code(2);
}

#[test]
fn a_script_with_other_lines_starts_again() {
    let t = with_script(":\n:\n");
    run(&t, "--coverage lcov.info -- bash s.sh").success();
    t.write("s.sh", "# now a comment\n:\n");
    run(&t, "--coverage lcov.info -- bash s.sh").success();
    assert_eq!(counts(&t), "2,1");
}

#[test]
fn a_call_with_no_line_of_its_own_leaves_its_script_traced() {
    let t = with_script("trap 'zork clean' EXIT\nx=$(\n  zork 'a' 1\n  zork 'b' 2\n)\n");
    run(&t, "--coverage lcov.info -- bash s.sh").success();
    assert_eq!(counts(&t), "1,1 2,1 3,1 4,1");
}
