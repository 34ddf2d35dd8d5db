//! What a step runs in, and what it leaves for the next.

use serde_json::json;

use super::{job, outputs, steps, workflow};

#[test]
fn each_shell_has_the_flags_that_the_runner_gives_it() {
    let t = steps(
        r#"
    - run: &flags echo "${-//[!eu]}" $(shopt -o pipefail)
    - { run: *flags, shell: bash }
    - { run: *flags, shell: "bash -u {0}" }
    - { run: *flags, shell: 'env "A=b c" bash {0}' }
    - { run: 'case $- in *e*) echo sh -e; esac', shell: sh }
    - { run: text, shell: "cat {0}" }
"#,
    );
    job(&t, "").success().stdout("e pipefail off\ne pipefail on\nu pipefail off\n pipefail off\nsh -e\ntext");
}

#[test]
fn a_python_step_runs_in_python() {
    let t = steps("    - { run: 'print(6 * 7)', shell: python }");
    if t.has(&["python3"]) {
        t.install("python", r#"exec python3 "$@""#);
        job(&t, "").success().stdout("42\n");
    }
}

#[test]
fn the_nearest_default_and_the_nearest_env_win() {
    let t = workflow(
        r#"
env: { A: workflow, B: workflow, C: workflow, D: 3.10 }
defaults: { run: { shell: bash, working-directory: outer } }
jobs:
  j:
    env: { B: job, C: job }
    defaults: { run: { working-directory: inner } }
    steps:
    - run: echo $A $B $C $D ${{ env.C }} ${PWD##*/} $(shopt -o pipefail); echo B=file >>$GITHUB_ENV
      env: { C: step }
    - { run: 'echo $B $C ${PWD##*/}', working-directory: outer }
    - { run: echo $B, env: { B: step }, if: env.B == 'step' }
"#,
    );
    t.write("inner/file", "").write("outer/file", "");
    job(&t, "").success().stdout("workflow job step 3.1 step inner pipefail on\nfile job outer\nstep\n");
}

#[test]
fn after_a_failure_only_the_steps_that_ask_for_the_status_run() {
    let t = steps(
        r#"
    - { run: echo too early, if: failure() }
    - run: exit 3
    - run: echo plain
    - { run: echo condition, if: "'always()' != ''" }
    - { run: echo success, if: success() }
    - { run: echo failure, if: Failure () }
    - { run: 'echo always ${{ job.status }}', if: "${{ always() }}" }
    - { run: echo not cancelled, if: "!cancelled()" }
"#,
    );
    job(&t, "")
        .code(1)
        .stdout("failure\nalways failure\nnot cancelled\n")
        .stderr("cmdshim: ci.yml:5: the step failed: it exited with 3\n");
}

#[test]
fn a_condition_with_text_beside_its_braces_always_holds_as_on_github() {
    let t = steps("    - { run: echo ran, if: '${{ true }} && ${{ false }}' }");
    job(&t, "").success().stdout("ran\n");
}

#[test]
fn continue_on_error_keeps_the_outcome_and_changes_the_conclusion() {
    let t = steps(
        r#"
    - { id: a, run: "false", continue-on-error: "${{ 1 == 1 }}" }
    - { id: b, run: "true", if: false }
    - run: echo ${{ steps.a.outcome }} ${{ steps.a.conclusion }} ${{ steps.b.conclusion }}
"#,
    );
    job(&t, "").success().stdout("failure success skipped\n");
}

#[test]
fn outputs_and_summaries_reach_later_steps_and_the_report() {
    let t = workflow(
        r#"
jobs:
  j:
    outputs: { both: "${{ steps.a.outputs.ONE }}+${{ steps.a.outputs.many }}" }
    steps:
    - id: a
      run: |
        printf 'one=a=b<<c\n\nmany<<E=D\nx\n\n E=D\nE=D\nnone<<E\nE\n' >>"$GITHUB_OUTPUT"
        echo first >>"$GITHUB_STEP_SUMMARY"
    - run: cat "$GITHUB_OUTPUT"; echo second >"$GITHUB_STEP_SUMMARY"
"#,
    );
    job(&t, "--outputs out.json").success().stdout("");
    let of_a = json!({ "one": "a=b<<c", "many": "x\n\n E=D", "none": "" });
    let step = |outputs| json!({ "outcome": "success", "conclusion": "success", "outputs": outputs });
    let expected = json!({
        "outcome": "success",
        "outputs": { "both": "a=b<<c+x\n\n E=D" },
        "summary": "first\nsecond\n",
        "steps": { "a": step(of_a), "2": step(json!({})) },
    });
    assert_eq!(outputs(&t), expected);
}

#[test]
fn a_bad_line_in_a_file_of_the_runners_fails_the_step() {
    let t = steps(r#"    - run: printf 'a=1\nstray\n' >>$GITHUB_OUTPUT; echo 'b<<END' >>$GITHUB_ENV"#);
    job(&t, "")
        .code(1)
        .stderr_has("GITHUB_OUTPUT: line 2 is neither")
        .stderr_has("GITHUB_ENV: the delimiter");
}

#[test]
fn stubs_stay_in_front_however_a_job_changes_its_path() {
    let t = steps(
        r#"
    - run: printf '%s\n' "$PWD/one" "$PWD/two" >>"$GITHUB_PATH"
    - run: zork; outer; tool; echo "PATH=$PWD/one:$PATH" >>"$GITHUB_ENV"
    - run: zork; outer
    - { run: zork; outer, env: { PATH: "${{ github.workspace }}/one" } }
"#,
    );
    for name in ["one/zork", "one/outer", "one/tool", "two/tool"] {
        t.executable(name, &format!("#!/bin/sh\necho {name}\n"));
    }
    t.write("outer.json", r#"{ "commands": { "outer": { "": "stub\n" } } }"#);
    t.bash("cmdshim run -f outer.json -- cmdshim run -f f.json -- cmdshim job ci.yml j")
        .success()
        .stdout("stub\nstub\ntwo/tool\nstub\nstub\nstub\nstub\n");
}

#[test]
fn the_job_that_runs_the_test_lends_no_file_and_no_value() {
    let t =
        steps(r#"    - run: echo a=1 | tee $GITHUB_OUTPUT $GITHUB_ENV; echo "[$GITHUB_SHA$GITHUB_TOKEN]""#);
    t.write("real", "");
    let real = "GITHUB_OUTPUT=$PWD/real GITHUB_ENV=$PWD/real GITHUB_SHA=abc GITHUB_TOKEN=t";
    t.bash(&format!("{real} cmdshim run -- cmdshim job ci.yml j; ls -A $TMPDIR; cat real"))
        .stdout("a=1\n[]\n")
        .stderr("cmdshim: read as empty, since no --set gave them: github.sha\n");
}

#[test]
fn variables_mirror_the_contexts() {
    let t = steps(
        r#"
    - run: |
        echo $CI $GITHUB_JOB $GITHUB_REF_NAME $GITHUB_REF_TYPE $GITHUB_SHA $RUNNER_OS
        test "$GITHUB_WORKSPACE" -ef . && test -d "$RUNNER_TEMP" && tr -d ' \n' <"$GITHUB_EVENT_PATH"
"#,
    );
    t.write("c.json", r#"{ "github": { "sha": "old", "event": { "number": 7 } } }"#);
    job(&t, "--context c.json --set github.ref=refs/tags/v1/a --set github.sha=1e3 --set github.event.draft=false")
        .success()
        .stdout("true j v1/a tag 1e3 Linux\n{\"number\":7,\"draft\":false}");
}

#[test]
fn inputs_have_their_defaults_and_their_types() {
    let t = workflow(
        r#"
on:
  workflow_dispatch:
    inputs:
      dry: { type: boolean, default: true }
      count: { type: number }
      name: { default: 7 }
      tier: { type: choice, options: [a, b] }
jobs:
  j:
    steps:
    - { run: 'tr -d " \n" <<<"$ALL"', env: { ALL: "${{ toJSON(inputs) }} ${{ toJSON(github.event.inputs.dry) }}" } }
"#,
    );
    job(&t, "").success().stdout(r#"{"dry":true,"count":0,"name":"7"}"true""#);
    job(&t, "--set inputs.dry=false --set inputs.count=2")
        .stdout(r#"{"dry":false,"count":2,"name":"7"}"false""#);
    job(&t, "--set github.event_name=push").stdout("{}null");
    job(&t, "--set inputs.dry=no").code(2).stderr_has("ci.yml:5: inputs.dry: it has to be a boolean");
    job(&t, "--set inputs.tier=c").code(2).stderr_has("choose one of: a b");
    job(&t, "--set inputs.dyr=true").code(2).stderr_has(r#"has no input "dyr""#);
}

#[test]
fn an_action_is_not_run_and_has_what_it_is_given_once_its_turn_has_come() {
    let t = steps(
        r#"
    - run: echo "before ${{ steps.meta.outputs.tag }}"
    - { id: meta, uses: some/action@v1, with: { key: "${{ hashFiles('*') }}" } }
    - run: echo "after ${{ steps.meta.outputs.tag }}"
"#,
    );
    job(&t, "--set steps.meta.outputs.tag=v1").success().stdout("before \nafter v1\n");
    job(&t, "--set steps.meta.outcome=failure").code(1).stdout("before \n");
}

#[test]
fn only_the_steps_that_are_named_run() {
    let t = steps(
        r#"
    - { id: a, run: echo a }
    - { name: The second, run: 'echo b${{ steps.a.outputs.x }}' }
    - { run: echo c, if: failure() }
"#,
    );
    job(&t, "--step 'The second' --set steps.a.outputs.x=1").success().stdout("b1\n");
    job(&t, "--step 3 --set steps.a.outcome=failure").code(1).stdout("c\n");
}

#[test]
fn a_composite_action_is_a_job_named_runs() {
    let t = workflow("");
    t.write(
        "greet/action.yml",
        r#"
inputs: { who: { default: "${{ github.actor }}" }, loud: { default: false } }
outputs: { said: { value: "${{ steps.say.outputs.text }}" } }
runs:
  using: composite
  steps:
  - id: say
    if: inputs.loud == 'false'
    shell: bash
    run: echo "text=${{ inputs.who }} in ${GITHUB_ACTION_PATH##*/}" >>$GITHUB_OUTPUT
"#,
    );
    t.bash("cmdshim run -- cmdshim job greet/action.yml runs --set github.actor=me --outputs out.json")
        .success();
    assert_eq!(outputs(&t)["outputs"], json!({ "said": "me in greet" }));
}

#[test]
fn no_secret_is_in_a_message_or_in_the_outputs() {
    let t = steps(
        r#"
    - run: printf 'a=x${{ secrets.KEY }}\n${{ secrets.KEY }}\n' | tee $GITHUB_STEP_SUMMARY >$GITHUB_OUTPUT
    - { if: always(), run: "true", working-directory: "${{ secrets.KEY }}" }
"#,
    );
    job(&t, "--set secrets.key=hunter22 --outputs /dev/stdout").code(1).stdout_has("x***").lacks("hunter22");
    job(&t, "--set hunter22").code(2).lacks("hunter22");
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_runs_under_interception() {
    let t = steps("    - run: /usr/bin/zork\n    - run: /bin/ls");
    t.bash("cmdshim run -f f.json --only bash -- cmdshim job ci.yml j")
        .code(125)
        .stdout("stub\n")
        .stderr_has("ls");
}

#[test]
fn a_job_runs_on_a_hermetic_path() {
    let t = steps("    - run: zork; ! command -v ls");
    t.bash("cmdshim run -f f.json --hermetic -- cmdshim job ci.yml j").success().stdout("stub\n");
}

#[test]
fn a_signal_ends_the_job_and_leaves_no_file() {
    let t = steps("    - run: kill -TERM $PPID; exec sleep 60\n    - { run: echo later, if: always() }");
    t.bash("cmdshim run -- cmdshim job ci.yml j || echo $?; ls -A $TMPDIR").stdout("143\n");
}

#[test]
fn the_listing_runs_nothing_and_needs_no_sandbox() {
    let t = steps("    - uses: a/b@v1\n    - id: x\n      run: |\n        zork one\n        zork two\n");
    t.cmdshim(["job", "ci.yml"])
        .success()
        .stdout("j\n   1  line 4    uses: a/b@v1\n   2  line 5    id: x  run: zork one\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_runs_confined() {
    let t = steps(
        "    - run: zork >$RUNNER_TEMP/a; echo A=1 >>$GITHUB_ENV\n    - run: echo $A $(<$RUNNER_TEMP/a)",
    );
    if t.can("cmdshim run --confine -- true") {
        let flags = "-f f.json --confine --only bash --coverage lcov";
        t.bash(&format!("cmdshim run {flags} -- cmdshim job ci.yml j")).success().stdout("1 stub\n");
    }
}

#[test]
fn the_system_follows_the_default_of_an_input() {
    let t = workflow(
        "on: { workflow_call: { inputs: { os: { default: macos-15 } } } }
jobs: { j: { runs-on: '${{ inputs.os }}', steps: [run: echo $RUNNER_OS] } }",
    );
    job(&t, "").success().stdout("macOS\n");
}

#[test]
fn the_profile_of_a_login_shell_does_not_get_in_front_of_the_stubs() {
    let t = steps("    - shell: bash -el {0}\n      run: |\n        # first\n        zork");
    t.executable("own/zork", "#!/bin/sh\necho REAL\n").write("own/.bash_profile", "PATH=$HOME:$PATH\n");
    t.bash("HOME=$PWD/own cmdshim run -f f.json --lines --log log -- cmdshim job ci.yml j")
        .success()
        .stdout("stub\n");
    assert_eq!(t.read_lines("log")[0]["at"][0]["line"], 7);
}
