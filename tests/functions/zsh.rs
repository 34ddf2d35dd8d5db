//! A started Zsh stands in for the functions that it has defined.

use super::DEFINE;
use crate::support::{Outcome, Scratch};

fn in_zsh(script: &str) -> Option<Outcome> {
    let t = Scratch::new();
    t.write("lib", DEFINE);
    let script = format!("eval \"$(cmdshim start)\"; . ./lib\n{script}");
    t.has(&["zsh"]).then(|| t.run(t.command("zsh").args(["-euc", &script])))
}

#[test]
fn a_function_is_stubbed_wherever_it_is_defined_again_and_is_put_back() {
    for end in ["cmdshim unstub confirm", r#"eval "$(cmdshim stop)""#] {
        let Some(outcome) = in_zsh(&format!(
            r#"cmdshim stub confirm --function --stdout fake; confirm 'a b'
            (. ./lib; confirm); bash -c '. ./lib; confirm'; . ./lib; confirm | cat
            cmdshim assert confirm '"a b"' --times 1; {end}; confirm
            [[ -z ${{BASH_ENV-}}${{CMDSHIM_FUNCTIONS-}}$(trap) ]]"#
        )) else {
            return;
        };
        outcome.success().stdout("fakefakefakefakereal\n").stderr("");
    }
}

#[test]
fn a_spy_runs_the_original_in_the_same_shell() {
    let script = r#"f() { READY=$1; return 3; }; cmdshim stub f --function --passthrough
        f yes || echo "$? $READY"; cmdshim calls --json"#;
    let Some(outcome) = in_zsh(script) else { return };
    outcome.success().stdout_has("3 yes\n").stdout_has(r#""exit":3"#);
}

#[test]
fn what_zsh_cannot_hold_is_refused_or_fails_the_check() {
    for (script, message) in [
        ("cmdshim stub cd --function", "for a builtin"),
        ("(cmdshim stub confirm --function); confirm", "in a subshell"),
        ("cmdshim stub confirm --function; . ./lib && confirm", "the original ran"),
        ("trap : DEBUG; cmdshim stub confirm --function; . ./lib; confirm", "own DEBUG trap"),
    ] {
        let Some(outcome) = in_zsh(&format!("{script}; cmdshim assert confirm --never")) else { return };
        outcome.code(2).stderr_has(message);
    }
}

#[test]
fn a_failed_check_ends_a_script_under_errexit() {
    let Some(outcome) = in_zsh("cmdshim stub tool; cmdshim assert tool; echo went on") else { return };
    outcome.code(1).stdout("");
}
