//! Subcommands that need no sandbox: `check`, `explain`, `schema`, `completions` and help.

use serde_json::Value;

use crate::cli::fixture;
use crate::support::Scratch;

const SUBCOMMANDS: &str = "run exec start stop load stub unstub link calls assert verify state reset check explain \
    draft record sweep coverage job init schema completions";

#[test]
fn check_warns_only_of_rules_that_can_never_answer() {
    for (rules, hidden) in [
        (r#"{"get ...": "", "get pods": ""}"#, true),
        (r#"{"get <x>": "", "get pod/*": ""}"#, true),
        (r#"[{}, {"args": "a", "env": {"A": "1"}}]"#, true),
        (r#"{"get pods": "", "get ...": ""}"#, false),
        (r#"{"get *": "", "get ...": ""}"#, false),
        (r#"[{"env": {"A": "1"}}, {}]"#, false),
        (r#"[{"sequence": [{}], "then": "next"}, {}]"#, false),
    ] {
        let t = Scratch::new();
        let check = t.write("f.json", fixture(rules)).cmdshim(["check", "f.json"]);
        check
            .success()
            .check(check.err().contains("warning") == hidden, format_args!("warning={hidden} for {rules}"));
    }
}

#[test]
fn check_reports_every_bad_file() {
    let t = Scratch::new();
    t.write("a.json", "{").write("b.json", "[]");
    t.cmdshim(["check", "a.json", "b.json"]).code(2).stderr_has("a.json").stderr_has("b.json");
}

#[test]
fn explain_runs_nothing_and_fails_if_no_rule_would_answer() {
    let t = Scratch::new();
    t.write("f.json", fixture(r#"{"a": {"run": "touch ran"}, "b": {"files": {"ran": ""}}}"#));
    t.bash("cmdshim explain -f f.json -- tool a; cmdshim explain -f f.json -- tool b").success();
    t.bash("cmdshim explain -f f.json -- tool c").code(1);
    t.bash(r#"test ! -e ran; ls -A "$TMPDIR""#).success().stdout("");
}

#[test]
fn the_schema_names_every_key() {
    let schema = Scratch::new().cmdshim(["schema"]);
    let parsed: Value = serde_json::from_slice(&schema.success().stdout).unwrap();
    assert!(parsed["$schema"].is_string());
    for key in "commands version include profiles state log_env args cwd stdin env times sequence then \
        read_stdin name stdout stderr stdout_file stderr_file stdout_base64 stderr_base64 json exit signal \
        delay hang stream files set template run passthrough glob regex contains base64 any rest"
        .split_whitespace()
    {
        schema.stdout_has(&format!("\"{key}\":"));
    }
}

#[test]
fn each_shell_accepts_its_completions() {
    for shell in ["bash", "zsh", "fish"] {
        let t = Scratch::new();
        if t.has(&[shell]) {
            t.bash(&format!("cmdshim completions {shell} >out; grep -q unstub out; {shell} -n out"))
                .success();
        }
    }
}

#[test]
fn the_help_of_every_subcommand_shows_an_example() {
    let t = Scratch::new();
    for name in SUBCOMMANDS.split_whitespace() {
        t.cmdshim(["--help"]).success().stdout_has(&format!("  {name} "));
        t.cmdshim([name, "--help"]).success().stdout_has("Example");
    }
}

#[test]
fn the_man_page_has_every_subcommand_with_its_flags() {
    let page = Scratch::new().cmdshim(["man"]).success().out().to_owned();
    let sections: Vec<_> = page.lines().filter_map(|line| line.strip_prefix(".SH \"CMDSHIM ")).collect();
    let expected: Vec<_> = SUBCOMMANDS.split_whitespace().map(|name| name.to_uppercase() + "\"").collect();
    assert_eq!(sections, expected);
    assert!(page.contains(r"\-\-not\-secret"), "{page}");
}

#[test]
fn version_succeeds_and_misuse_exits_2() {
    let t = Scratch::new();
    t.cmdshim(["--version"]).success().stdout(concat!("cmdshim ", env!("CARGO_PKG_VERSION"), "\n"));
    t.bash("cmdshim").code(2);
    t.bash("cmdshim verfy").code(2).stderr_has("verify");
}
