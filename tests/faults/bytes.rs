//! Any bytes in an argument survive the log and the reports.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::Value;

use crate::faults::{seeded, size};
use crate::support::Scratch;

/// Arguments rich in what shells, JSON, patterns, templates and terminals treat specially.
fn arguments() -> impl Strategy<Value = Vec<Vec<u8>>> {
    let special = select(
        &["'", "\"", "\\", " ", "\n", "*", "...", "<a>", "$", "{{", "~", "#", "!", "é", "\u{202e}"][..],
    );
    let piece = prop_oneof![special.prop_map(Vec::from), vec(1..=255u8, 1)];
    vec(vec(piece, 0..4).prop_map(|pieces| pieces.concat()), 0..4)
}

fn logged(call: &Value) -> Vec<Vec<u8>> {
    let decode = |arg: &Value| match arg.as_str() {
        Some(text) => text.into(),
        None => BASE64_STANDARD.decode(arg["base64"].as_str().unwrap()).unwrap(),
    };
    call["args"].as_array().unwrap().iter().map(decode).collect()
}

#[test]
fn any_arguments_survive_the_log_the_listing_and_the_suggested_rule() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": {}}}"#);
    let property = |args: Vec<Vec<u8>>| {
        let call = || t.run(t.command("tool").args(args.iter().map(|arg| OsStr::from_bytes(arg))));
        t.bash("cmdshim unstub tool; cmdshim load fixture.json; cmdshim reset").success();

        let report = String::from_utf8(call().code(125).stderr.clone()).unwrap();
        prop_assert!(!report.contains(|c: char| c.is_control() && c != '\n'), "{report:?}");

        let (_, rule) = report.split_once(r#"add under "tool":"#).unwrap();
        t.write("suggested.json", format!(r#"{{"commands": {{"tool": {{{rule}}}}}}}"#));
        t.bash("cmdshim calls >again; cmdshim load suggested.json; bash again").success();
        let log = t.log();
        prop_assert_eq!([logged(&log[0]), logged(&log[1])], [args.clone(), args.clone()]);
        Ok(())
    };
    seeded(size(32, 500)).run(&arguments(), property).unwrap();
}
