//! Each front end offers each key of a rule. The keys come from the schema, so a new one fails here
//! until they all have it. What each does with a key is tested beside that front end.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{REPO, Scratch};

/// The keys of a rule, and what the schema says of each.
fn keys() -> Vec<(String, String)> {
    let schema: Value = serde_json::from_str(&Scratch::new().cmdshim(["schema"]).success().out()).unwrap();
    let keys = schema["$defs"]["rule"]["properties"].as_object().unwrap();
    assert!(keys.len() > 30);
    keys.iter().map(|(key, about)| (key.clone(), about["description"].to_string())).collect()
}

#[track_caller]
fn offers_each(keys: Vec<(String, String)>, offers: impl Fn(&str) -> bool) {
    let missing: Vec<_> = keys.into_iter().map(|(key, _)| key).filter(|key| !offers(key)).collect();
    assert!(missing.is_empty(), "not offered: {missing:?}");
}

/// The code in a folder, without its comments.
fn code(folder: &str) -> String {
    let files = fs::read_dir(Path::new(REPO).join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let text: String = files.filter_map(|file| fs::read_to_string(file).ok()).collect();
    let is_comment = |line: &&str| line.trim_start().starts_with(['/', '#', '*']);
    text.lines().filter(|line| !is_comment(line)).collect::<Vec<_>>().join("\n")
}

fn has_flag(help: &str, key: &str) -> bool {
    let flag = match key {
        "args" => return help.contains("[PATTERN]"),
        "inputs" => "input-has",
        "files" => "file",
        // Output that is not UTF-8 is given as it is.
        _ => &key.trim_end_matches("_base64").replace('_', "-"),
    };
    help.lines().any(|line| line.split_whitespace().take(2).any(|word| word == format!("--{flag}")))
}

#[test]
fn stub_has_a_flag_for_each_key() {
    let help = Scratch::new().cmdshim(["stub", "--help"]).out();
    offers_each(keys(), |key| has_flag(&help, key));
}

#[test]
fn assert_has_a_flag_for_each_condition() {
    let help = Scratch::new().cmdshim(["assert", "--help"]).out();
    let mut conditions = keys();
    // The log does not hold the state.
    conditions.retain(|(key, about)| about.contains("ondition") && about.contains(" on ") && key != "state");
    assert!(conditions.len() >= 4);
    offers_each(conditions, |key| has_flag(&help, key));
}

#[test]
fn rust_writes_each_key() {
    let code = code("src/api");
    offers_each(keys(), |key| code.contains(&format!("\"{}\"", key.trim_end_matches("_base64"))));
}

#[test]
fn python_writes_each_key() {
    let code = code("bindings/python/cmdshim");
    let is_named = |key: &str| code.contains(&format!("\"{key}\"")) || code.contains(&format!("    {key}: "));
    // A sweep in Python takes its rules from fixtures, where any key can be written, and never from patches.
    offers_each(keys(), |key| key == "may_fail" || is_named(key.trim_end_matches("_base64")));
}

#[test]
fn node_declares_each_key() {
    let code = code("bindings/node/src");
    offers_each(keys(), |key| code.contains(&format!("  {key}?: ")));
}

#[test]
fn the_flags_for_sequences_and_streams_answer_as_a_fixture_does() {
    let t = Scratch::stubbing(r#"{"commands": {}}"#);
    t.bash(r#"cmdshim stub a --sequence '["1", "2"]' --then cycle; cmdshim stub b --stream '["x", "y"]'; a; a; a; b"#)
        .stdout("121xy");
}

#[test]
fn a_name_with_two_values_is_refused() {
    let t = Scratch::stubbing(r#"{"commands": {}}"#);
    for flag in ["--env", "--state", "--set", "--file"] {
        t.cmdshim(["stub", "tool", flag, "A=1", flag, "A=2"]).code(2).stderr_has("two values");
        t.cmdshim(["stub", "tool", flag, "A=1", flag, "A=1"]).success();
    }
}

#[test]
fn a_flag_keeps_every_digit_of_a_number() {
    let t = Scratch::stubbing(r#"{"commands": {}}"#);
    for number in ["12345678901234567890123", "0.12345678901234567890123", "1e999"] {
        t.bash(&format!(
            r#"set -e; j='{{"id": {number}}}'; echo "$j" >f
               cmdshim stub tool '<f>' --stdin-has "$j" --input-has "f=$j"; tool f <f
               cmdshim assert tool --stdin-has "$j" --input-has "f=$j" --last"#
        ))
        .success();
    }
}
