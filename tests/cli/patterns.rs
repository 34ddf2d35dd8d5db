//! Which calls a pattern matches.

use serde_json::{Value, json};

use crate::cli::tool;
use crate::support::Scratch;

/// Each call is shell code for its arguments.
#[track_caller]
fn check(args: impl Into<Value>, matches: &[&str], misses: &[&str]) {
    let args = args.into();
    let t = tool(&json!([{"args": args, "stdout": "match"}, {"stdout": "miss"}]).to_string());
    for (calls, wanted) in [(matches, "match"), (misses, "miss")] {
        for call in calls {
            let call = t.bash(&format!("tool {call}"));
            call.success().check(call.out() == wanted, format_args!("a {wanted} for {args}"));
        }
    }
}

#[test]
fn plain_words_match_the_same_arguments_in_order() {
    check(" get \t pods ", &["get pods"], &["", "get", "pods get", "get pods x", "get Pods", "get pod"]);
}

#[test]
fn an_empty_pattern_matches_only_a_call_without_arguments() {
    check("", &[""], &["''", "a"]);
    check(json!([]), &[""], &["''", "a"]);
    check("''", &["''"], &["", "'' ''"]);
}

#[test]
fn a_star_is_any_text_within_one_argument() {
    check("*", &["a", "''", "a/b", r"$'a\nb'", r"$'\xff'"], &["", "a b"]);
    check("pod/*", &["pod/", "pod/a/b", "'pod/a b'"], &["pod", "xpod/a", "pod/a b"]);
    check("a*b*c", &["abc", "a-b-c", "abcbc"], &["ab", "acb", "abcd"]);
    check("ab*ba", &["abba"], &["aba"]);
}

#[test]
fn other_shell_characters_are_ordinary() {
    check("a?", &["'a?'"], &["ab"]);
    check("[ab]", &["'[ab]'"], &["a"]);
    check("{a,b}", &["'{a,b}'"], &["a", "a b"]);
    check("$HOME ~ #x a|b;c", &["'$HOME' '~' '#x' 'a|b;c'"], &["'$HOME' '~'"]);
}

#[test]
fn dots_are_any_number_of_arguments_anywhere() {
    check("...", &["", "''", "a b c"], &[]);
    check("a ...", &["a", "a b c"], &["", "b a"]);
    check("... z", &["z", "a b z", "z z"], &["z a"]);
    check("a ... m ... z", &["a m z", "a m 1 m 2 z z"], &["a z", "a z m"]);
    check("... * ...", &["a", "a b"], &[""]);
    check("test ./...", &["test ./..."], &["test ./a", "test"]);
}

#[test]
fn quoted_and_escaped_text_is_literal() {
    for pattern in ["'*' '...' '<n>'", r#""*" "..." "<n>""#, r"\* \... \<n>"] {
        check(pattern, &["'*' ... '<n>'"], &["a ... '<n>'", "'*' '<n>'", "'*' ... n"]);
    }
    check("'a b'*", &["'a b'", "'a bc'"], &["a b"]);
    check(r#""it's" 'say "hi"' a\ b"#, &[r#""it's" 'say "hi"' 'a b'"#], &["its 'say hi' 'a b'"]);
    check(r"$'a\n\xff'", &[r"$'a\n\xff'"], &[r"$'a\n\xfe'", r"'a\n\xff'"]);
}

#[test]
fn a_capture_matches_like_a_star() {
    check("-n <ns>", &["-n a", "-n ''"], &["-n", "-n a b"]);
    check("--namespace=<ns>", &["--namespace=a=b"], &["--namespace a"]);
}

#[test]
fn a_string_in_an_array_is_literal() {
    check(json!(["a b", "*", "...", "<n>"]), &["'a b' '*' ... '<n>'"], &["'a b' x ... '<n>'"]);
}

#[test]
fn each_matcher_object_matches_one_argument() {
    check(json!([{"glob": "a *"}]), &["'a b'"], &["a b", "ab"]);
    check(json!([{"regex": r"v\d+|latest"}]), &["v12", "latest"], &["v1x", "xlatest", r"$'v1\n'"]);
    check(json!([{"regex": "a|ab"}]), &["a", "ab"], &["abc"]);
    check(json!([{"regex": "é."}]), &["éü"], &["é"]);
    check(json!([{"contains": "a*"}]), &["'a*'", r"$'\xffa*y'"], &["ab", "'a*' b"]);
    check(json!([{"base64": "/wE="}]), &[r"$'\xff\x01'"], &[r"$'\xfe\x01'", "/wE="]);
    check(json!([{"any": true}]), &["''", "a"], &["", "a b"]);
    check(json!(["a", {"rest": true}, "z"]), &["a z", "a b c z"], &["a", "a z b"]);
}

#[test]
fn captures_reach_the_response() {
    let t = tool(
        r#"[{"args": "... <kind>/<id> --to=<to>", "stdout": "{{kind}} {{id}} {{to}}\n", "template": true},
            {"args": [{"regex": "v(?<major>\\d+)\\..*"}], "stdout": "{{major}}\n", "template": true}]"#,
    );
    t.bash("tool -x pod/web --to='a b'; tool v12.3").success().stdout("pod web a b\n12\n");
    // Where there is a choice, the earlier capture takes as little as it can.
    t.bash("tool a/b/c --to=").success().stdout("a b/c \n");
}

#[test]
fn a_regex_captures_alike_from_ascii_and_other_text() {
    let t = tool(
        r#"[{"args": [{"regex": "(?<a>\\w+)-(?<b>\\p{L}|.*)"}], "stdout": "{{a}} {{b}}\n", "template": true},
            {"args": [{"regex": "(?<a>\\w+)(?<b>.*)"}], "stdout": "{{a}} {{b}}\n", "template": true}]"#,
    );
    t.bash("tool ab-c; tool éa-ü; tool ab.c; tool aé.c").success().stdout("ab c\néa ü\nab .c\naé .c\n");
}

#[test]
fn the_first_matching_rule_answers() {
    let t = tool(r#"{"z *": "first\n", "z a": "second\n", "...": "rest\n"}"#);
    t.bash("tool z a; tool a").success().stdout("first\nrest\n");
}

#[test]
fn the_shim_reads_no_argument_as_its_own() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": [{"stdout": "."}]}}"#);
    t.bash("tool --help; tool --version; tool stop; tool --dir x").success().stdout("....");
}
