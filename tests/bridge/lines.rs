//! Lines and coverage in the engine's sandboxes.

use serde_json::json;

use super::client::Client;

#[test]
fn the_variables_give_lines_and_the_end_of_a_sandbox_adds_its_coverage() {
    let mut client = Client::new();
    client.t.write("s.sh", "git push\nexit\ngit wipe\n");
    // The second scope gets the folder of the first.
    for runs in 1..=2 {
        let scope = client.begin(true);
        let stub = client.patch(&scope, "");
        let params = json!({ "scope": scope.id, "cwd": client.t.path(""), "coverage": "lcov.info" });
        let variables = client.ask("lines", params);
        let words: Vec<_> =
            variables.as_object().unwrap().iter().map(|(name, value)| format!("{name}={value}")).collect();
        client.bash(&scope, &format!("{} bash s.sh", words.join(" "))).success();

        let calls = client.ask("calls", json!({ "stub": stub }));
        assert_eq!(calls[0]["at"], json!([{ "file": "s.sh", "line": 1, "function": null }]));
        assert_eq!(client.end(&scope), json!(null));
        assert!(client.t.read("lcov.info").contains(&format!("DA:1,{runs}\nDA:2,{runs}\nDA:3,0\n")));
    }
}
