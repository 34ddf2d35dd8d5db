use serde_json::{Value, json};

use crate::support::{Scratch, json_lines};

fn sweep(t: &Scratch, options: Value) -> Value {
    t.write("a.json", r#"{"commands": {"a": {"": ""}}}"#);
    let fixtures = json!([{ "file": "a.json" }, { "fixture": { "commands": { "b": { "": "" } } } }]);
    let params = json!({ "command": ["sh", "-c", "a; b"], "fixtures": fixtures, "options": options });
    t.write("request", json!({ "id": 1, "method": "sweep", "params": params }).to_string());
    json_lines(&t.bash("cmdshim bridge <request").success().out()).remove(0)
}

#[test]
fn a_sweep_gives_its_runs_and_its_report() {
    let result = &sweep(&Scratch::new(), json!({}))["result"];
    assert_eq!(result["passed"], false);
    assert_eq!([&result["runs"][0]["verdict"], &result["runs"][1]["verdict"]], ["ignored", "stopped"]);
    assert!(result["report"].as_str().unwrap().contains("IGNORED  call 1: a"));
}

#[test]
fn the_options_of_a_sweep_are_the_flags_of_the_subcommand() {
    let t = Scratch::new();
    let options = json!({ "ignore": ["a"], "copy": true, "jobs": 2, "any_user": false, "before": null });
    assert_eq!(sweep(&t, options)["result"]["passed"], true);
    assert!(sweep(&t, json!({ "colour": true }))["error"].as_str().unwrap().contains("--colour"));
}

#[test]
fn the_report_is_in_the_format_that_is_asked_for() {
    let t = Scratch::new();
    let reply = sweep(&t, json!({ "format": "junit" }));
    assert!(reply["result"]["report"].as_str().unwrap().contains("<testsuite"));
    assert!(sweep(&t, json!({ "format": "yaml" }))["error"].as_str().unwrap().contains("--format"));
}
