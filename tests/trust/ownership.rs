//! Clean-up removes what cmdshim made, and nothing else.

use crate::support::Scratch;
use crate::trust::{FORBIDDEN, guarded};

#[test]
fn a_failed_start_leaves_a_binary_that_lives_in_the_chosen_folder() {
    let t = Scratch::new();
    t.bash(
        r#"mkdir bin; cp "$(command -v cmdshim)" bin/; bin/cmdshim start --dir . --hermetic --allow absent"#,
    )
    .code(2);
    t.bash("bin/cmdshim --version >/dev/null; find . | sort").success().stdout(".\n./bin\n./bin/cmdshim\n");
}

#[test]
fn an_empty_bin_folder_that_was_there_before_stays() {
    let t = Scratch::new();
    t.write("f.json", FORBIDDEN);
    t.bash(
        "mkdir -p d/bin; cmdshim start --dir d -f f.json >/dev/null; cmdshim stop --dir d >/dev/null; find d",
    )
    .success()
    .stdout("d\nd/bin\n");
}

#[test]
fn what_took_a_shims_place_or_was_written_into_it_outlives_unstub_and_stop() {
    for tampering in ["rm -f $s", "chmod u+w $s"] {
        let t = guarded();
        t.bash(&format!(
            "s=$CMDSHIM_DIR/bin/tool; {tampering}; echo mine >$s; cmdshim stop >/dev/null; cat $s"
        ))
        .success()
        .stdout("mine\n")
        .stderr_has("stays");
    }
    guarded()
        .bash("s=$CMDSHIM_DIR/bin/tool; rm -f $s; echo mine >$s; cmdshim unstub tool; cat $s")
        .success()
        .stdout("mine\n");
}

#[test]
fn a_file_in_the_logs_place_is_neither_emptied_nor_removed() {
    let t = guarded();
    t.bash(r#"echo mine >kept; ln -sf "$PWD/kept" "$CMDSHIM_DIR/calls.jsonl"; cmdshim reset; cat kept"#)
        .success()
        .stdout("mine\n");
    t.bash(r#"log=$CMDSHIM_DIR/calls.jsonl; mv kept "$log"; cmdshim stop >/dev/null; cat "$log""#)
        .success()
        .stdout("mine\n");
}

#[test]
fn a_program_installed_into_a_hermetic_path_stays() {
    let script = r#"(eval "$(cmdshim start --dir d --hermetic --allow find)"; echo mine >"${PATH##*:}/installed")
        cmdshim stop --dir d >/dev/null; find d ! -type d"#;
    Scratch::new().bash(script).success().stdout("d/cmdshim.path/allowed/installed\n");
}

#[test]
fn of_two_starts_in_one_folder_one_wins_and_its_sandbox_is_whole() {
    let t = Scratch::new();
    t.write("f.json", FORBIDDEN);
    let script = r#"for _ in $(seq 40); do
        cmdshim start --dir d -f f.json &>/dev/null & one=$!
        cmdshim start --dir d -f f.json &>/dev/null & two=$!
        won=0; wait $one && won=$((won + 1)); wait $two && won=$((won + 1))
        echo "$won $(d/bin/tool)"; cmdshim verify --dir d; cmdshim stop --dir d >/dev/null; rm -rf d
    done | uniq"#;
    t.bash(script).success().stdout("1 stub\n");
}

#[test]
fn a_tilde_in_path_without_a_home_is_skipped() {
    let t = Scratch::new();
    t.bash("env -u HOME PATH=\"~/bin:~:$PATH\" cmdshim run --hermetic --allow sh -- sh -c 'echo ran'")
        .success()
        .stdout("ran\n");
}
