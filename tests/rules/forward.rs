//! List captures, and `forward`.

use serde_json::json;

use crate::rules::{calls, refused, tool, unanswered};
use crate::support::Scratch;

const SUDO: &str = r#"{"commands": {
  "sudo": {"-u * <command...>": {"forward": "command"}, "<command...>": {"forward": "command"}},
  "systemctl": {"restart web": {"stdout": "restarted\n", "exit": 3}}
}}"#;

#[test]
fn a_list_is_a_list_in_templates_and_quoted_words_in_scripts() {
    let t = tool(json!([
        { "args": "t <a...> -- <b...>", "stdout": "{{ a | length }} {{ b | join('+') }}\n", "template": true },
        { "args": ["s", { "rest": "all" }], "run": r#"eval "set -- $CMDSHIM_ARG_all"; printf '[%s]' "$@""# },
    ]));
    t.bash(r#"tool t -- x -- 'y z'; tool s "it's" '' '$(a) *' $'\n'"#)
        .stdout("0 x+--+y z\n[it's][][$(a) *][\n]");
}

#[test]
fn a_list_is_a_whole_word_with_a_name_of_its_own() {
    refused(json!({ "args": "-x=<a...>" }), "must be a word of its own");
    refused(json!({ "args": "<a> <a...>" }), "appears twice");
    refused(json!({ "args": "<command>", "forward": "command" }), "no <command...> to forward");
    refused(json!({ "args": "<a...>", "forward": "a", "exit": 1 }), "exclude each other");
}

#[test]
fn the_inner_call_is_matched_and_logged_like_any_other() {
    let t = Scratch::stubbing(SUDO);
    t.bash("sudo -u root systemctl restart web").code(3).stdout("restarted\n");
    let seen: Vec<_> = calls(&t).iter().map(|call| json!([call["command"], call["exit"]])).collect();
    assert_eq!(seen, [json!(["sudo", 3]), json!(["systemctl", 3])]);
    unanswered(&t, "sudo systemctl stop web", "no rule matches call 2");
}

#[test]
fn a_real_command_gets_its_words_variables_and_stdin() {
    let t = Scratch::stubbing(SUDO);
    t.bash(r#"echo in | sudo A='x y' sh -c 'cat; echo "$A|$1"' sh '*'"#).success().stdout("in\nx y|*\n");
}

#[test]
fn no_path_leads_a_forwarded_command_past_its_stub() {
    let t = Scratch::stubbing(SUDO);
    t.executable("real/systemctl", "#!/bin/sh\necho REAL");
    t.bash(r#"s=$(command -v sudo); PATH=$PWD/real "$s" systemctl restart web"#).stdout("restarted\n");
    t.bash("sudo PATH=$PWD/real systemctl restart web").stdout("restarted\n");
}

#[test]
fn it_obeys_hermetic() {
    let t = Scratch::new();
    t.write("f.json", SUDO).install("danger", "echo REAL");
    let run = "cmdshim run -f f.json --hermetic --allow echo -- sh -c";
    t.bash(&format!("{run} 'sudo echo hi'")).success().stdout("hi\n");
    t.bash(&format!("{run} 'sudo danger || true'"))
        .code(125)
        .lacks("REAL")
        .stderr_has("cannot forward to danger");
}

#[test]
fn nothing_to_forward_and_forwarding_without_end_are_explained() {
    let t = Scratch::stubbing(SUDO);
    unanswered(&t, "sudo", "no command to forward");
    unanswered(&t, "sudo $(yes sudo | head -70) true", "deeper than the limit of 64");
}

#[test]
fn stub_can_forward() {
    tool(json!({}))
        .bash("cmdshim stub tool '-n * <c...>' --forward c; tool -n 5 echo hi")
        .success()
        .stdout("hi\n");
}
