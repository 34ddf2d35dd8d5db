//! Responses with `"template": true`.

use serde_json::{Value, json};

use crate::cli::{fixture, tool, unanswered};
use crate::support::Scratch;

#[test]
fn a_template_sees_the_whole_call() {
    let t = Scratch::stubbing(
        r#"{"state": {"phase": "up"}, "commands": {"tool": {"get <what>": {"template": true, "read_stdin": true,
          "stdout": "{{ what }} {{ args | join(',') }} {{ env.WHO }} {{ stdin }} {{ state.phase }}\n",
          "stderr": "call {{ count }}\n"}}}}"#,
    );
    t.bash("export WHO=me; printf in | tool get '<a&b>'; tool get x")
        .success()
        .stdout("<a&b> get,<a&b> me in up\nx get,x me  up\n")
        .stderr("call 1\ncall 2\n");
}

#[test]
fn each_response_of_a_sequence_chooses_for_itself() {
    let t = tool(r#"{"<x>": [{"stdout": "{{ x }} ", "template": true}, {"stdout": "{{ x }}"}]}"#);
    t.bash("tool a; tool a").success().stdout("a {{ x }}");
}

#[test]
fn an_undefined_name_fails_the_call() {
    for name in ["env.MISSING", "state.missing", "args[5]"] {
        let t = tool(&format!(r#"{{"": {{"stdout": "{{{{ {name} }}}}", "template": true}}}}"#));
        unanswered(&t, "tool", "undefined");
    }
}

#[test]
fn a_failed_template_sets_no_state() {
    let t = tool(
        r#"[{"args": "bad", "set": {"a": "1"}, "stdout": "{{ env.MISSING }}", "template": true},
            {"state": {"a": null}, "stdout": "unset"}]"#,
    );
    t.bash("tool bad || tool").success().stdout("unset");
}

#[test]
fn strings_in_json_are_rendered_and_stay_strings() {
    let t = tool(r#"{"<x>": {"json": {"items": [{"name": "<{{ x }}>"}], "n": 1.50}, "template": true}}"#);
    let text = "\"}, \\ \n\u{1b}";
    let call = t.run(t.command("tool").arg(text));
    let body: Value = serde_json::from_slice(&call.success().stdout_has("1.50").stdout).unwrap();
    assert_eq!(body["items"], json!([{"name": format!("<{text}>")}]));
}

#[test]
fn a_body_path_is_rendered_but_its_contents_are_not() {
    let mut t = Scratch::new();
    t.write("pods/a.json", "{{ ns }}").write("pods/team/b.json", "b");
    t.start(&fixture(r#"{"<ns>": {"stdout_file": "pods/{{ ns }}.json", "template": true}}"#));
    t.bash("tool a; tool team/b").success().stdout("{{ ns }}b");
    unanswered(&t, "tool c", "pods/c.json");
}

#[test]
fn a_rendered_body_path_stays_in_its_folder() {
    for response in [
        r#""stdout_file": "bodies/{{ x }}""#,
        r#""stderr_file": "bodies/a{{ x }}""#,
        r#""stdout_file": "{{ x }}""#,
        r#""stream": [{"stdout_file": "bodies/{{ x }}"}]"#,
        r#""files": {"/dev/stdout": {"file": "bodies/{{ x }}"}}"#,
    ] {
        let t = Scratch::new();
        t.write("private", "LEAKED").write("in/bodies/a/keep", "");
        t.write("in/f.json", fixture(&format!(r#"{{"<x>": {{{response}, "template": true}}}}"#)));
        for path in ["../private", "../../private", "/../../../private", "$PWD/private"] {
            t.bash(&format!("cmdshim run -f in/f.json -- tool {path}")).code(125).lacks("LEAKED");
        }
    }
}

#[test]
fn the_paths_and_text_of_files_are_rendered() {
    let t = tool(r#"{"-o <out> <url>": {"files": {"{{ out }}": "from {{ url }}"}, "template": true}}"#);
    t.bash(r#"tool -o "$HOME/a b" here; cat "$HOME/a b""#).success().stdout("from here");
}
