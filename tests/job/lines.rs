//! Calls, coverage and sweeps name the workflow's own lines.

use super::{steps, workflow};
use crate::support::{Scratch, json_lines};

/// Each call's argument is its line.
const STYLES: &str = r#"jobs:
  j:
    steps:
    - run: zork 4 ${{ vars.MANY }}
    - run: | # é
        # a comment
        : '${{ vars.MANY }}' "${{
          vars.MANY }}"

        zork 10 \
          more
        x=$(zork 12)
    - run: >-
        zork 14
        more &&
        zork 16

        zork 18
    - run:
        zork 20;
        zork 21
    - run: "zork 22\nzork 22 again;
        zork 23"
    - &shared
      run: zork 25
    - *shared
"#;

fn styles(text: &str) -> Scratch {
    workflow(&text.replace("4 ${{ vars.MANY }}", "4"))
}

#[test]
fn a_call_has_the_workflows_line_in_every_style_of_scalar() {
    for text in [STYLES.into(), format!("\u{feff}{}", STYLES.replace('\n', "\r\n"))] {
        let t = styles(&text);
        t.bash(r"cmdshim run -f f.json --lines --log log -- cmdshim job ci.yml j --set vars.MANY=$'a\nb'")
            .success();
        let calls = t.read_lines("log");
        assert_eq!(calls.len(), 13);
        for call in calls {
            assert_eq!(call["at"][0]["file"], "ci.yml");
            assert_eq!(call["args"][0], call["at"][0]["line"].to_string());
        }
    }
}

#[test]
fn a_fold_inside_quotes_or_a_comment_stays_a_space() {
    let t =
        steps("    - run: >\n        echo 'a\n        b'\n    - run: >\n        echo c #\n        echo d\n");
    super::job(&t, "").success().stdout("a b\nc\n");
}

#[test]
fn a_report_names_the_line_unasked() {
    let t = steps("    - run: |\n        true\n        zork stray\n");
    t.write("f.json", r#"{ "commands": { "zork": { "other": "" } } }"#);
    let run = super::job(&t, "");
    run.code(125);
    if cfg!(target_os = "linux") {
        run.stderr_has("ci.yml:6");
    }
}

#[test]
fn coverage_counts_the_lines_of_steps_that_did_not_run_as_0() {
    let t = styles(STYLES);
    t.bash("cmdshim run -f f.json --coverage lcov -- cmdshim job ci.yml j --step 1 --step 4").success();
    let lcov = t.read("lcov");
    let counts: Vec<_> = lcov.lines().filter_map(|line| line.strip_prefix("DA:")).collect();
    assert_eq!(counts.join(" "), "4,1 7,0 10,0 12,0 14,0 16,0 18,0 20,1 21,1 22,0 23,0 25,0");
    assert_eq!(lcov.matches("SF:").count(), 1, "{lcov}");
}

#[test]
fn a_workflows_own_bash_env_is_read_and_costs_no_line() {
    let t = steps("    - run: echo BASH_ENV=$PWD/rc >>$GITHUB_ENV\n    - run: zork $FROM_RC");
    t.write("rc", "FROM_RC=read\n");
    t.bash("cmdshim run -f f.json --lines --log log -- cmdshim job ci.yml j").success();
    let call = &t.read_lines("log")[0];
    assert_eq!((&call["args"][0], &call["at"][0]["line"]), (&"read".into(), &5.into()));
}

/// The line and the cause of each finding.
fn findings(t: &Scratch, flags: &str) -> Vec<String> {
    let sweep =
        t.bash(&format!("cmdshim sweep -f f.json --json {flags} -- cmdshim job ci.yml j --set vars.A='a b'"));
    let faults = json_lines(&sweep.out());
    assert!(!faults.is_empty(), "{}", sweep.err());
    let found = faults.iter().filter(|fault| fault["finding"] == true);
    found
        .map(|fault| format!("{} {}", fault["at"][0]["line"], fault["cause"].as_str().unwrap_or("-")))
        .collect()
}

#[test]
fn a_sweep_reads_each_step_as_a_script_of_its_own() {
    let t = steps(
        r#"
    - run: |
        set -o pipefail
        zork checked "$RUNNER_TEMP/file" | cat
    - run: zork lost '${{ vars.A }}' ${{ vars.A }} | cat
    - { run: zork named | cat, shell: bash }
    - run: >
        true &&
        export a=$(zork folded)
    - shell: sh
      run: zork in sh | cat
    - shell: sh
      run: |
        zork stops
        true
    - run: |
        zork allowed | cat # cmdshim: may-fail
"#,
    );
    let in_sh = if cfg!(target_os = "linux") { "13 pipeline" } else { "null -" };
    assert_eq!(findings(&t, ""), ["7 pipeline", "11 declaration", in_sh]);
}

#[test]
fn continue_on_error_is_a_handled_failure_and_a_step_after_failure_a_recovery() {
    let t = steps(
        r#"
    - { run: zork optional, continue-on-error: true }
    - run: zork needed
    - { run: zork alert, if: "${{ failure() && vars.A }}" }
"#,
    );
    assert_eq!(findings(&t, ""), [""; 0]);
    assert_eq!(findings(&t, "--pedantic"), ["4 -"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_step_in_another_shell_is_untraced_and_not_unreached() {
    let t = steps("    - run: zork\n    - { run: zork, shell: sh }");
    let report = t.bash("cmdshim run -f f.json --coverage l -- cmdshim job ci.yml j; cmdshim coverage l");
    report.stdout_has("1/1").stdout_has("not traced  ci.yml:5");
}

#[test]
fn a_sweep_does_not_repeat_a_secret() {
    let t = steps("    - run: zork | cat\n    - run: zork again");
    let sweep = t.bash("cmdshim sweep -f f.json -- cmdshim job ci.yml j --set secrets.A=hunter22");
    sweep.code(1).stdout_has("secrets.A=REDACTED").lacks("hunter22");
}
