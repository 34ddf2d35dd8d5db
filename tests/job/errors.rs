//! What cannot be run says where, and what to do.

use super::{job, steps, workflow};

#[test]
fn no_step_runs_outside_a_sandbox() {
    steps("    - run: zork")
        .cmdshim(["job", "ci.yml", "j"])
        .code(2)
        .stdout("")
        .stderr_has("only in a sandbox");
}

#[test]
fn a_file_that_is_no_workflow_is_refused() {
    let deep = "[".repeat(200);
    for (text, message) in [
        ("jobs:\n  j: [a\nb: }", "ci.yml:3: mend the YAML here"),
        ("jobs:\n  j: 1\n  j: 2", "ci.yml:3: remove the second \"j\""),
        ("a: &a { b: 1 }\njobs: { <<: *a }", "ci.yml:2: GitHub does not merge"),
        ("jobs: &a [*a]", "ci.yml:1: mend the YAML here"),
        (&deep, "ci.yml:1: mend the YAML here"),
        ("", "ci.yml is empty"),
        ("runs: { using: node20 }", "ci.yml has no jobs"),
        ("jobs: { build: {}, test: {} }", "has no job \"j\"; name one of: build test"),
        ("jobs: { j: { uses: ./other.yml } }", "run a job of the file that it uses"),
    ] {
        job(&workflow(text), "").code(2).stderr_has(message);
    }
}

#[test]
fn what_is_not_supported_names_its_line_and_is_never_tolerated() {
    for (rest, message) in [
        ("run: |\n        true\n        echo ${{ nope() }}", "ci.yml:7: cannot evaluate `nope()`"),
        ("run: echo ${{ secret.A }}", "ci.yml:5: cannot evaluate `secret.A`: there is no context"),
        ("run: echo ${{ 1 +", "ci.yml:5: add `}}`"),
        ("run: echo ${{ format('{1}', 0) }}", "ci.yml:5: cannot evaluate"),
        ("run: echo ${{ fromJSON('') }}", "it got no JSON"),
        ("run: echo ${{ hashFiles('*') }}", "ci.yml:5: cannot evaluate `hashFiles('*')`"),
        ("run: echo '::set-output name=a::b'", "ci.yml:5: set-output is not supported"),
        ("run: [a]", "ci.yml:5: this has to be text"),
        ("run: a\n      shell: pwsh", "ci.yml:4: the shell has to be"),
        ("run: a\n      shell: absent {0}", "ci.yml:4: install or stub"),
        (
            "run: a\n      working_directory: b",
            "ci.yml:6: the key \"working_directory\" is not supported; did",
        ),
        ("name: a", "ci.yml:4: a step needs either"),
    ] {
        job(&steps(&format!("    - continue-on-error: true\n      {rest}")), "").code(2).stderr_has(message);
    }
}

#[test]
fn an_unknown_step_or_context_is_refused_before_any_step_runs() {
    let t = steps("    - run: echo ran");
    job(&t, "--step nope").code(2).stdout("").stderr_has("`cmdshim job ci.yml` lists them");
    job(&t, "--set steps.nope.outputs.a=1").code(2).stdout("").stderr_has("there is no step \"nope\"");
    job(&t, "--set input.a=1").code(2).stdout("").stderr_has("cannot set \"input\"");
}

#[test]
fn a_value_of_the_matrix_has_to_be_chosen() {
    let t = workflow(
        "jobs:
  j:
    runs-on: ${{ matrix.os }}
    strategy: { matrix: { os: [macos-15], include: [{ py: '3.10' }] } }
    steps:
    - run: echo ${{ matrix.py }}${{ matrix.other }} $RUNNER_OS",
    );
    job(&t, "")
        .code(2)
        .stderr_has("ci.yml:6: cannot evaluate `matrix.py`")
        .stderr_has("--set matrix.py=VALUE");
    job(&t, "--set matrix.py=3.10 --set matrix.os=macos-15").success().stdout("3.10 macOS\n");
}

#[test]
fn a_job_that_would_be_skipped_is_an_error_that_shows_why() {
    let t = workflow("jobs:\n  j:\n    needs: build\n    if: vars.GO\n    steps: [run: echo ran]");
    job(&t, "").code(2).stdout("").stderr_has("ci.yml:4: `vars.GO` is false");
    job(&t, "--set vars.GO=1").success().stdout("ran\n");
    job(&t, "--set vars.GO=1 --set needs.build.result=failure").code(2);
    t.write("ci.yml", "jobs: { j: { needs: [build], if: failure(), steps: [run: echo ran] } }");
    job(&t, "--set needs.build.result=failure").success().stdout("ran\n");
}

#[test]
fn the_outputs_never_take_the_place_of_the_workflow() {
    let t = steps("    - run: echo ran");
    job(&t, "--outputs ./ci.yml").code(2).stdout("").stderr_has("it is the workflow");
    assert!(t.read("ci.yml").starts_with("jobs:"));
}

#[test]
fn a_bad_expression_is_refused_even_in_a_step_that_would_be_skipped() {
    for step in [
        "{ if: false, run: 'echo ${{ a b }}' }",
        "{ uses: a, with: { b: '${{ a b }}' } }",
        "{ if: a b, run: c }",
    ] {
        let t = steps(&format!("    - run: echo ran; false\n    - {step}"));
        job(&t, "").code(2).stdout("").stderr_has("ci.yml:5: cannot evaluate `a b`");
    }
}

#[test]
fn the_system_is_never_guessed_where_runs_on_cannot_be_evaluated() {
    let with = |step: &str| {
        workflow(&format!(
            "jobs:\n  j:\n    runs-on: ${{{{ matrix.os }}}}\n    strategy: {{ matrix: {{ os: [a] }} }}\n    steps: [{step}]"
        ))
    };
    for step in ["{ run: echo ran, if: runner.os == 'macOS' }", "run: test $RUNNER_OS = macOS && echo ran"] {
        job(&with(step), "").code(2).stdout("").stderr_has("--set matrix.os=VALUE");
        job(&with(step), "--set runner.os=macOS").success().stdout("ran\n");
    }
    job(&with("run: echo ran"), "").success().stdout("ran\n");
}

#[test]
fn a_hash_in_a_variable_is_an_error_only_where_it_is_read() {
    let t = workflow(
        r#"env: { KEY: "v1-${{ hashFiles('*') }}" }
jobs:
  j:
    steps:
    - { uses: actions/cache@v4, with: { key: "${{ env.KEY }}" } }
    - run: echo ran
    - run: echo $KEY
    - run: echo ${{ env.KEY }}"#,
    );
    job(&t, "--step 1 --step 2").success().stdout("ran\n");
    job(&t, "--step 3").code(2).stdout("").stderr_has("ci.yml:7: it needs the unsupported hashFiles");
    job(&t, "--step 4").code(2).stdout("").stderr_has("ci.yml:8: cannot evaluate `env.KEY`");
}

#[test]
fn a_job_in_which_nothing_ran_says_so() {
    let t = steps("    - uses: a/b@v1\n    - { run: echo ran, if: false }\n    - run: echo ran");
    job(&t, "--step 1 --step 2").success().stderr_has("no `run:` step ran");
    job(&t, "").success().stderr("");
}
