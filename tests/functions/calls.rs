//! What a stubbed function gets.

use super::{CONFIRM, DEFINE, run, started, started_in, with};
use crate::support::Scratch;

#[test]
fn a_function_is_stubbed_asserted_and_put_back() {
    for end in ["cmdshim unstub notify", r#"eval "$(cmdshim stop)""#] {
        started(&format!(
            r#"notify() {{ echo real; }}; before=$(declare -f notify; env; set +o | grep -v hash; trap -p)
            cmdshim stub notify --function --stdout fake; notify "all done" ''
            cmdshim assert notify '"all done" ""' --times 1; {end}; notify
            [[ -z ${{BASH_ENV-}}${{CMDSHIM_FUNCTIONS-}}$(trap -p) && $- != *T* && $before == "$(declare -f notify)"* ]]"#
        ))
        .success()
        .stdout("fakereal\n")
        .stderr("");
    }
}

#[test]
fn sequences_state_order_and_snapshots_span_functions_and_commands() {
    let fixture = r#"{"functions": ["lock", "phase"], "commands": {
        "lock": {"": {"set": {"held": "yes"}}},
        "phase": {"": ["1", "2"]},
        "tool": [{"state": {"held": "yes"}, "stdout": "held"}]}}"#;
    let t = with(fixture, "lock() { false; }\nphase() { false; }\nlock; phase; tool; phase");
    t.bash("CMDSHIM_UPDATE=1 cmdshim run -f f.json --snapshot calls -- bash s.sh").success().stdout("1held2");
    assert!(t.read("calls").ends_with("lock\nphase\ntool\nphase\n"), "{}", t.read("calls"));
    t.write("s.sh", "lock() { false; }; lock; phase; phase; phase || :");
    run(&t).code(125).stderr_has("phase");
}

#[test]
fn a_call_has_its_line_and_a_sweep_fails_it() {
    let t = with(CONFIRM, &format!("{DEFINE}\nmain() {{\n  confirm a\n}}\nmain\necho done"));
    t.bash("cmdshim run --lines -f f.json --log log -- bash s.sh").success().stdout("fake\ndone\n");
    let at = &t.read_lines("log")[0]["at"];
    assert_eq!((&at[0]["line"], &at[0]["function"], &at[1]["line"]), (&3.into(), &"main".into(), &5.into()));
    t.bash("cmdshim sweep -f f.json -- bash s.sh 2>&1").code(1).stdout_has("s.sh:3");
    t.write("s.sh", format!("set -e\n{DEFINE}\nconfirm a"));
    t.bash("cmdshim sweep -f f.json -- bash s.sh").success();
}

#[test]
fn the_stub_holds_however_a_script_defines_and_calls_the_function() {
    for script in [
        "DEFINE; confirm",
        "confirm >/dev/null; DEFINE; unset -f confirm; DEFINE; confirm",
        "DEFINE; unset -f confirm; PATH=/nowhere; confirm",
        "function confirm { echo real; }; echo \"$(confirm)\"",
        "echo 'DEFINE' >lib; main() { . ./lib; confirm | cat; }; main",
        "(eval 'DEFINE'; confirm & wait)",
        "a=con; DEFINE; \"${a}firm\"",
        "a=con; DEFINE; X=1 ${a}firm",
        "go() { \"$@\"; }; set -- confirm; DEFINE; go \"$1\"",
        "trap confirm EXIT; DEFINE; true",
        "DEFINE; export -f confirm; bash -c 'confirm'",
        "set -a; exec bash -c 'DEFINE; confirm'",
        "set -euCf; IFS=c; shopt -s nullglob failglob; DEFINE; confirm",
        "DEFINE; trap : DEBUG; confirm",
        "set +T; DEFINE; confirm",
        "DEFINE; f() { trap : RETURN; g; }; g() { confirm; }; f",
        "DEFINE; confirm >&- 2>&- || :; cmdshim reset; confirm",
    ] {
        let script = script.replace("DEFINE", DEFINE);
        let ran = run(&with(CONFIRM, &script));
        assert_eq!((ran.status.code(), ran.out()), (Some(0), "fake\n".into()), "{script}");
    }
}

#[test]
fn each_way_to_start_has_the_fixtures_functions() {
    let t = with(CONFIRM, &format!("{DEFINE}; confirm; echo $FROM_USER"));
    t.write("env.bash", "FROM_USER=kept");
    for line in [
        "cmdshim run -f f.json -- bash s.sh",
        "cmdshim start -f f.json --dir d >/dev/null; cmdshim exec --dir d -- bash s.sh",
        r#"eval "$(cmdshim start -f f.json)"; bash s.sh; eval "$(cmdshim stop)"; [[ $BASH_ENV == ./env.bash ]]"#,
        r#"eval "$(cmdshim start --lines)"; cmdshim load f.json; . ./env.bash; . ./s.sh; cmdshim verify"#,
        r#"eval "$(cmdshim start -f f.json)"; eval "$(cmdshim start)"; bash s.sh"#,
    ] {
        t.bash(&format!("export BASH_ENV=./env.bash; {line}")).success().stdout("fake\nkept\n");
    }
}

#[test]
fn a_library_that_is_sourced_later_does_not_undo_the_stub() {
    let t = with(CONFIRM, DEFINE);
    started_in(&t, "cmdshim load f.json; . ./s.sh; confirm; cmdshim verify; cmdshim unstub confirm; confirm")
        .success()
        .stdout("fake\nreal\n");
}

#[test]
fn read_takes_the_response_for_its_input() {
    started(
        r#"cmdshim stub read --function --sequence '["a b\n", "c,d", "e", {"stdout": "f", "exit": 1}]'
        f() { local x y; read -rp 'Sure? ' x y; echo "$y"; }; f
        IFS=, read -a list; echo "${list[1]}"; read -u 7; echo "$REPLY"; read -- x || echo "$? $x""#,
    )
    .success()
    .stdout("b\nd\ne\n1 f\n");
}

#[test]
fn stubs_of_builtins_do_not_break_cmdshims_own_code() {
    let t = Scratch::new();
    started_in(
        &t,
        r#"for name in echo printf cd test read command '[' true false shopt enable type exit hash; do
          cmdshim stub "$name" --function --exit 7
        done
        f() { :; }; cmdshim stub f --function --passthrough; f
        eval "$(cmdshim start)"; eval "$(cmdshim stop)"
        bash -c 'cd /; builtin echo $?'
        cmdshim calls --json >log; eval "$(cmdshim stop)"; echo back"#,
    )
    .success()
    .stdout("7\nback\n")
    .stderr("");
    assert_eq!(t.read_lines("log").iter().map(|call| &call["command"]).collect::<Vec<_>>(), ["f", "cd"]);
}

#[test]
fn what_no_function_can_stand_in_for_is_refused_with_the_reason() {
    for (name, reason) in
        [("return", "end that function"), ("local", "variables"), ("shift", "arguments"), ("time", "keyword")]
    {
        started(&format!("cmdshim stub {name} --function")).code(2).stderr_has(reason);
    }
    started("cmdshim stub 'a;b' --function").code(2).stderr_has("letters");
    let t = with(r#"{"functions": ["typo"], "commands": {}}"#, "");
    t.cmdshim(["check", "f.json"]).stderr_has("f.json:1").stderr_has(r#"not among "commands""#);
}

#[test]
fn a_signal_for_a_run_in_the_background_reaches_its_command() {
    let t = with("{}", "trap 'exit 7' TERM; echo >ready; for i in $(seq 600); do sleep 0.1; done");
    started_in(
        &t,
        "mkfifo ready; cmdshim run -- bash s.sh & read <ready; kill $!; wait $! || echo $?
        echo in | cmdshim run -- cat; (cmdshim run -- false || echo $?)",
    )
    .success()
    .stdout("7\nin\n1\n");
}
