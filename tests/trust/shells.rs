//! A shell's memory of where it found a command never hides a stub.

use crate::support::{Outcome, Scratch};
use crate::trust::FORBIDDEN;

const SHELLS: [&str; 5] = ["bash", "dash", "zsh", "mksh", "busybox"];

/// Runs the script under `set -e` in each shell, with a real `tool` and a fixture for it.
fn in_each_shell(script: &str, check: impl Fn(&str, &Outcome)) {
    for shell in SHELLS {
        let t = Scratch::new();
        if t.has(&[shell]) {
            t.install("tool", "echo real").write("f.json", FORBIDDEN);
            let mut command = t.command(shell);
            check(shell, &t.run(command.args((shell == "busybox").then_some("sh")).args(["-euc", script])));
        }
    }
}

#[test]
fn hash_still_works_after_start() {
    let script = r#"eval "$(cmdshim start)"; hash -r; hash tool; tool; cmdshim load f.json; tool"#;
    in_each_shell(script, |_, outcome| {
        outcome.success().stdout("real\nstub\n").stderr("");
    });
    Scratch::new().bash(r#"eval "$(cmdshim start)"; hash absent"#).code(1).stderr_has("not found");
}

#[test]
fn a_stub_from_a_pipe_or_a_subshell_is_reached_or_refused() {
    for memory in ["tool", "tool; hash tool; cd ."] {
        for late in ["cat f.json | cmdshim load -", "(cmdshim load f.json)", "x=$(cmdshim load f.json)"] {
            in_each_shell(
                &format!(r#"eval "$(cmdshim start)"; {memory}; {late}; tool"#),
                |shell, outcome| {
                    if outcome.status.success() || shell == "bash" {
                        outcome.success().stdout("real\nstub\n");
                    } else {
                        outcome.code(2).stdout("real\n").stderr_has("hash -r");
                    }
                },
            );
        }
    }
}

#[test]
fn a_subshell_may_stub_what_the_shell_does_not_remember() {
    let script = r#"eval "$(cmdshim start)"; cat f.json | cmdshim load -; tool; (cmdshim stub tool a)
        cmdshim unstub tool; tool; hash -r; (cmdshim load f.json); tool"#;
    in_each_shell(script, |_, outcome| {
        outcome.success().stdout("stub\nreal\nstub\n");
    });
}

#[test]
fn stop_restores_the_options_and_functions_that_start_found() {
    let off = r#"if [ -n "${ZSH_VERSION-}" ]; then unsetopt hash_cmds; elif [ -n "${BASH_VERSION-}${KSH_VERSION-}" ]; then set +h; fi"#;
    for before in [
        ":",
        off,
        r#"cmdshim() { command cmdshim "$@"; }; if [ -n "${BASH_VERSION-}" ]; then hash() { :; }; fi"#,
    ] {
        let script = format!(
            r#"{before}; show() {{ set +o; env | grep -v '^_='; command -v cmdshim hash; echo "${{_cmdshim_depth-}}"; }}
            show >before
            eval "$(cmdshim start)"; eval "$(cmdshim start)"; eval "$(cmdshim stop)"
            tool; cmdshim load f.json; tool
            eval "$(cmdshim stop)"; show >after; diff before after"#
        );
        in_each_shell(&script, |shell, outcome| {
            // A user's own `cmdshim` function has to run `hash -r` itself in a shell that must remember.
            let is_on_its_own = before.starts_with("cmdshim") && matches!(shell, "dash" | "busybox");
            outcome.success().stdout(if is_on_its_own { "real\nreal\n" } else { "real\nstub\n" });
        });
    }
}
