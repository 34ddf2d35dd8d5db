//! `--hermetic`, `--allow` and `--hide`.

use crate::cli::fixture;
use crate::support::Scratch;

/// Checks which of some commands can be found, under both `run` and `start`.
#[track_caller]
fn finds(flags: &str, found: &str) {
    let t = Scratch::new();
    t.write("f.json", fixture("{}"));
    let look = "for c in tool cmdshim cat grep sed; do if command -v $c >/dev/null; then echo $c; fi; done";
    t.bash(&format!("cmdshim run -f f.json {flags} -- sh -c '{look}'")).success().stdout(found);
    t.bash(&format!(
        r#"before=$PATH; eval "$(cmdshim start -f f.json {flags})"; {look}
           eval "$(cmdshim stop)"; test "$PATH" = "$before"; ls -A "$TMPDIR""#
    ))
    .success()
    .stdout(found);
}

#[test]
fn hermetic_leaves_only_stubs_and_allowed_commands() {
    finds("--hermetic", "tool\ncmdshim\n");
    finds("--hermetic --allow cat,sed", "tool\ncmdshim\ncat\nsed\n");
}

#[test]
fn hidden_commands_look_uninstalled() {
    finds("--hide cat,sed,never-installed", "tool\ncmdshim\ngrep\n");
}

#[test]
fn a_command_is_hidden_in_every_folder_of_path() {
    let t = Scratch::new();
    t.install("twice", "").executable("more/twice", "#!/bin/sh\n").executable("more/kept", "#!/bin/sh\n");
    t.bash("PATH=$PATH:$PWD/more cmdshim run --hide twice -- sh -c 'kept && twice'")
        .code(127)
        .stderr_has("twice");
}

#[test]
fn allowing_a_command_that_is_not_installed_is_an_error() {
    Scratch::new().bash("cmdshim run --hermetic --allow gti -- true").code(125).stderr_has("gti");
}

#[test]
fn a_stub_wins_over_an_allowed_command_and_never_overwrites_it() {
    let t = Scratch::new();
    t.install("tool", "echo real");
    t.bash("cmdshim run --hermetic --allow tool -- sh -ec 'tool; cmdshim stub tool --stdout \"stub \"; hash -r; tool'; tool")
        .success()
        .stdout("real\nstub real\n");
}

#[test]
fn passthrough_finds_the_real_command_from_a_hermetic_sandbox() {
    let t = Scratch::new();
    t.install("tool", "echo real").write("f.json", fixture(r#"[{"passthrough": true}]"#));
    t.bash("cmdshim run -f f.json --hermetic -- tool").success().stdout("real\n");
}
