//! What lets a sweep stay on in CI: its formats and its baseline.

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch};
use crate::sweep::{ANYTHING, project, sweep};

const AWKWARD: &str = "a '100% <&>\" ]]> {0}' $'\\n::warning::x\\e' | cat";

fn with_baseline(t: &Scratch, script: &str, variable: &str) -> Outcome {
    t.write("s.sh", format!("{script}\n"));
    t.bash(&format!("{variable} cmdshim sweep --baseline known -f f.json -- bash s.sh"))
}

#[test]
fn github_gets_one_line_for_each_place() {
    let t = project(ANYTHING, &format!("for _ in 1 2; do {AWKWARD}; done"));
    let out = sweep(&t, &["--format", "github"]).code(1).stderr_has("1 finding").out();
    assert!(out.starts_with("::error file=s.sh,line=2,title=") && out.contains("100%25"), "{out}");
    assert_eq!(out.lines().count(), 1);
    let line = r#"mkdir d; mv s.sh d/a,b; GITHUB_WORKSPACE=$PWD; export GITHUB_WORKSPACE; cd d
        cmdshim sweep -f ../f.json --format github -- ./a,b"#;
    t.bash(line).code(1).stdout_has("file=d/a%2Cb,line=2");
}

#[test]
fn sarif_has_the_place_and_the_cause() {
    let t = project(ANYTHING, AWKWARD);
    let out = t.bash("mv s.sh 'a b'; cmdshim sweep -f f.json --format sarif -- './a b'").code(1).out();
    let result = &serde_json::from_str::<Value>(&out).unwrap()["runs"][0]["results"][0];
    assert_eq!(result["ruleId"], "pipeline");
    let place = json!({"artifactLocation": {"uri": "a%20b"}, "region": {"startLine": 2}});
    assert_eq!(result["locations"][0]["physicalLocation"], place);
    assert!(result["message"]["text"].as_str().unwrap().contains("{{0}}"));
}

#[test]
fn junit_is_xml_whatever_the_script_holds() {
    let t = project(ANYTHING, &format!("{AWKWARD}\nb"));
    if t.has(&["python3"]) {
        t.write("out.xml", sweep(&t, &["--format", "junit"]).code(1).out());
        let read = "import xml.etree.ElementTree as x; s = x.parse('out.xml').find('testsuite'); \
            print(s.get('tests'), s.get('failures'), '100% <&>' in s.find('testcase/failure').text)";
        t.run(t.command("python3").args(["-c", read])).success().stdout("2 1 True\n");
    }
}

#[test]
fn a_baseline_outlasts_edits_and_accepts_nothing_new() {
    let t = project(ANYTHING, "");
    with_baseline(&t, "a | cat", "").code(125).stderr_has("CMDSHIM_UPDATE=1 writes it");
    with_baseline(&t, "for n in 1 2; do a $n | cat; done", "CMDSHIM_UPDATE=1")
        .success()
        .stdout_has("wrote 1 finding");
    with_baseline(&t, "b || exit\n  for n in 1 2; do a $n | cat; done", "").success().lacks("stale");
    with_baseline(&t, "for n in 1 2; do a $n | cat; done\nb | cat", "").code(1).stdout_has("s.sh:2");
    with_baseline(&t, &"for n in 1 2; do a $n | cat; done\n".repeat(2), "").code(1).stdout_has("s.sh:2");
}

#[test]
fn a_baseline_names_what_was_mended_and_keeps_what_another_sweep_found() {
    let t = project(ANYTHING, "");
    let script = "if [ \"$DOWN\" ]; then\nb | cat\nelse\na | cat\nfi";
    with_baseline(&t, script, "CMDSHIM_UPDATE=1").success();
    with_baseline(&t, script, "DOWN=1 CMDSHIM_UPDATE=1").success().stdout_has("wrote 2 findings");
    with_baseline(&t, script, "").success().lacks("stale");
    with_baseline(&t, &format!("set -o pipefail\n{script}"), "")
        .success()
        .stdout_has("s.sh: a | cat    (exit)");
    with_baseline(&t, "c", "").success().stdout_has("s.sh: b | cat    (exit)");
}

#[test]
fn a_baseline_holds_no_secret_accepts_no_banned_call_and_replaces_no_other_file() {
    let t = project(r#"{"commands": {"a": {"...": ""}, "b": {"...": {"times": 0}}}}"#, "");
    with_baseline(&t, "a login --password Hq7tW3nZb5Kd | cat", "CMDSHIM_UPDATE=1").success().lacks("Hq7tW3");
    assert!(!t.read("known").contains("Hq7tW3"));
    with_baseline(&t, "a || b", "CMDSHIM_UPDATE=1").code(1).stdout_has("forbidden");
    t.write("known", "my notes");
    with_baseline(&t, "a | cat", "CMDSHIM_UPDATE=1").code(125);
    assert_eq!(t.read("known"), "my notes");
}

#[test]
fn the_report_names_the_places_that_no_run_reached() {
    let t = project(ANYTHING, "command -v c\nif [ \"$1\" ]; then\n  sudo b down\nfi\na");
    sweep(&t, &[]).success().stdout(
        "1 run went well (1 stopped)\nnever reached:\n  s.sh:4  b\n1 call, 1 run with a failure: no findings; 1 place not tried\n",
    );
}

#[test]
fn the_line_that_repeats_a_parallel_call_reaches_it_in_any_order() {
    let script = "order=$(cat order)\nfor n in $order; do a $n & wait; done";
    let t = project(ANYTHING, script);
    t.write("order", "x y");
    let report = sweep(&t, &[]).code(1).out();
    t.write("order", "y x");
    let repeat = report.lines().find_map(|line| line.strip_prefix("  repeat  ")).unwrap();
    assert!(repeat.contains("--call 'a x'"), "{report}");
    t.bash(repeat).code(1).stdout_has("a failure of `a x`").stdout_has("1 run with a failure");
}

#[test]
fn a_baseline_accepts_no_new_caller_of_a_wrapper() {
    let t = project(ANYTHING, "");
    let script = |verb| format!("run() {{ a \"$@\"; }}\nrun {verb}\ntrue");
    with_baseline(&t, &script("label"), "CMDSHIM_UPDATE=1").success();
    with_baseline(&t, &format!("\n{}", script("label")), "").success().lacks("stale");
    with_baseline(&t, &script("backup"), "").code(1).stdout_has("`a backup`").stdout_has("stale");
}

#[test]
fn the_line_that_repeats_a_run_holds_no_secret() {
    let t = project(ANYTHING, "a | cat");
    t.bash("export API_TOKEN=Hq7tW3nZb5Kd; cmdshim sweep -f f.json -- ./s.sh prod $API_TOKEN")
        .code(1)
        .stdout_has("-- ./s.sh prod REDACTED")
        .lacks("Hq7tW3");
}
