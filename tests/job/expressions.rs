//! `${{ }}`, with the results that GitHub's manual and its runner give.

use super::{job, steps};

const CASES: &[(&str, &str)] = &[
    ("null", ""),
    ("0xff", "255"),
    ("-2.99e-2", "-0.0299"),
    ("1e20", "1E+20"),
    ("(1.0)", "1"),
    ("'it''s }} é'", "it's }} é"),
    ("'A' == 'a' && '1' == 1 && null == 0 && '' == false && true == 1", "true"),
    ("'true' == true", "false"),
    ("'x' < 1 || 'x' >= 1", "false"),
    ("'x' != 1", "true"),
    ("'10' < '9' && '10' > 9 && 1 <= 1", "true"),
    ("'' || 0 || 'last'", "last"),
    ("'a' && 0 && fromJSON('')", "0"),
    ("!'false'", "false"),
    ("contains('Hello', 'LL') && startsWith(123, 1) && endsWith('it''s', '''S')", "true"),
    ("contains(fromJSON('[\"ab\", 2]'), 'a')", "false"),
    ("contains(fromJSON('[\"ab\", 2]'), '2')", "true"),
    ("contains(github.event, 'labels')", "false"),
    ("format('é {{{1}}} {0}{0}', 'a', true)", "é {true} aa"),
    ("join(github.event.labels.*.name)", "bug,ui"),
    ("join(github.event.labels[*].tags.*, ' ')", "1 2 3"),
    ("join(github.event.labels.*.tags[0])", "1,3"),
    ("join((github.event.labels.*).name, '')", "bugui"),
    ("toJSON(github.event.none.*)", "[]"),
    ("GitHub.EVENT['Labels']['1'].name", "ui"),
    ("github.event.labels[-1]", ""),
    ("github.event.labels", "Array"),
    ("toJSON(fromJSON('{\"z\":1,\"a\":[]}'))", "{\n  \"z\": 1,\n  \"a\": []\n}"),
    ("fromJSON('{\"a\":[4]}').a[0]", "4"),
    ("case(false, fromJSON(''), 1 == 1, 'second', 'other')", "second"),
    ("case(false, 1, 2)", "2"),
];

#[test]
fn operators_coercion_functions_and_filters_give_what_github_gives() {
    let step = |(source, _): &(&str, &str)| {
        format!("    - shell: cat {{0}}\n      run: |-\n        ${{{{ {source} }}}};\n")
    };
    let t = steps(&CASES.iter().map(step).collect::<String>());
    let labels = r#"[{ "name": "bug", "tags": [1, 2] }, { "name": "ui", "tags": [3] }, {}]"#;
    let printed = job(&t, &format!("--set 'github.event.labels={labels}'")).success().out();
    let results: Vec<_> = CASES.iter().map(|case| case.0).zip(printed.split(';')).collect();
    assert_eq!(results, CASES);
}

#[test]
fn values_that_were_read_and_not_given_are_listed() {
    let t = steps("    - run: echo '[${{ vars.A }}${{ vars.B || secrets.C }}${{ env.D }}]'");
    job(&t, "--set vars.B=b")
        .stdout("[b]\n")
        .stderr("cmdshim: read as empty, since no --set gave them: env.D, vars.A\n");
    job(&t, "--set vars.A=a --set vars.B=b --set env.D=d").stdout("[abd]\n").stderr("");
}
