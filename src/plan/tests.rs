use std::io::Write;
use std::process::Command;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::line::*;
use super::words::expand;
use crate::rule::Bytes;

const ENV: [(&str, &str); 7] = [
    ("A", "one"),
    ("Ab", " two\twords\n"),
    ("E", ""),
    ("S", " "),
    ("Q", r#"'q "q\ $A {a,b} ~ *"#),
    ("IFS", "o"),
    ("SHLVL", "7"),
];

/// Pieces of Bash syntax. No sequence of them spells a command that exists.
#[rustfmt::skip]
const PIECES: &[&[u8]] = &[
    b" ", b" ", b" ", b"\t", b"'", b"'", b"\"", b"\"", b"''", b"\"\"", b"\\", b"\\", b"$'", b"$",
    b"$A", b"$Ab", b"$E", b"$S", b"$Q", b"${A}", b"${Ab}", b"${E}", b"\"$Ab\"", b"${", b"$IFS",
    b"$SHLVL", b"$UNSET", b"b", b"n", b"x", b"u", b"1", b"41", b"0", b"8", b"ff", b"{", b"}", b",",
    b".", b"..", b"[", b"]", b"*", b"?", b"=", b":", b"~", b"#", b"!", b"-", b"/", b"@", b"+", b"%",
    b";", b"(", b"\r", b"\xc3\xa9", b"\xff", b"$'\\x41\\n'", b"$'\\", b"{b,n}", b"{1..8}", b"b=",
];

fn expanded(pattern: &[u8]) -> Option<Vec<Bytes>> {
    expand(pattern, |name| ENV.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into()))
}

/// What one Bash makes of each pattern.
fn expanded_by_bash(patterns: &[Vec<u8>]) -> Vec<Vec<Bytes>> {
    let mut input = tempfile::NamedTempFile::new().unwrap();
    input.write_all(&[patterns.join(&0), vec![0]].concat()).unwrap();
    let script = r#"while IFS= read -r -d '' pattern; do
        words=(refused); eval "words=($pattern)"; printf '%s\0' "${#words[@]}" "${words[@]}"
    done"#;
    let mut bash = Command::new(which::which("bash").unwrap());
    bash.args(["-f", "-c", script]).env_clear().envs(ENV).stdin(input.reopen().unwrap());
    let output = bash.output().unwrap().stdout;
    let mut fields = output.split(|byte| *byte == 0);
    let words = |_| {
        let count = str::from_utf8(fields.next().unwrap()).unwrap().parse().unwrap();
        fields.by_ref().take(count).map(Bytes::from).collect()
    };
    patterns.iter().map(words).collect()
}

#[test]
fn whatever_is_expanded_without_bash_is_expanded_as_bash_does() {
    let mut runner = TestRunner::deterministic();
    let pattern = vec(select(PIECES), 0..9).prop_map(|pieces| pieces.concat());
    let patterns: Vec<_> = (0..30_000)
        .map(|_| pattern.new_tree(&mut runner).unwrap().current())
        .filter(|pattern| expanded(pattern).is_some())
        .collect();
    assert!(patterns.len() > 5_000, "only {} patterns were expanded", patterns.len());
    for (pattern, wanted) in patterns.iter().zip(expanded_by_bash(&patterns)) {
        assert_eq!(expanded(pattern), Some(wanted), "{}", pattern.escape_ascii());
    }
}

#[test]
fn everyday_patterns_need_no_bash() {
    let pattern = br#"run --format {{.Id}} -e A=a,b \* 'x y' "$A/${A}" $Ab $'a\tb' a#b"#;
    let words =
        ["run", "--format", "{{.Id}}", "-e", "A=a,b", "*", "x y", "one/one", "two", "words", "a\tb", "a#b"];
    assert_eq!(expanded(pattern), Some(words.map(Bytes::from).to_vec()));
}

#[test]
fn substitutions_and_mistakes_are_left_to_bash() {
    for pattern in
        ["$(a)", "`a`", "\"`a`\"", "${A:-b}", "$((1))", "$1", "$'\\u41'", "a > b", "'a", "\"a", "a\\"]
    {
        assert_eq!(expanded(pattern.as_bytes()), None, "{pattern}");
    }
    assert_eq!(expand(b"$A", |_| Some("BASH_ENV is set too".into())), None);
}

#[test]
fn a_line_splits_at_its_first_spaced_colon() {
    let cases = [
        ("a b : c : d", Some("a b"), "c : d"),
        (" : c", Some(""), "c"),
        (": c : d", Some(""), "c : d"),
        ("a : ", Some("a"), ""),
        ("::c : d", None, "c : d"),
        ("a: c", None, "a: c"),
        ("a :", None, "a :"),
        ("", None, ""),
    ];
    for (text, pattern, command) in cases {
        let line = Line::parse(text.as_bytes());
        assert_eq!((line.pattern, line.command), (pattern.map(Bytes::from), command.into()), "{text}");
    }
}

#[test]
fn words_admit_a_call_with_no_extra_argument_whose_missing_ones_compare_as_empty() {
    let list = || vec(select(&["", "*", "a", "a*"][..]).prop_map(Bytes::from), 0..4);
    let check = |(words, args): (Vec<Bytes>, Vec<Bytes>)| {
        let fits = |(at, word): (usize, &Bytes)| {
            **word == *b"*" || *word == args.get(at).cloned().unwrap_or_default()
        };
        let admitted = args.len() <= words.len() && words.iter().enumerate().all(fits);
        prop_assert_eq!(difference(&matchers(words), &args).is_none(), admitted);
        Ok(())
    };
    TestRunner::deterministic().run(&(list(), list()), check).unwrap();
}
