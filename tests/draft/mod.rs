//! `cmdshim draft`. Each script aims only at files, processes and ports that its test has made.

use std::net::TcpListener;

use crate::confine::without_landlock;
use crate::support::{Outcome, REPO, Scratch};

fn with(script: &str) -> Scratch {
    let t = Scratch::new();
    t.write("s.sh", script);
    t
}

#[track_caller]
fn draft(t: &Scratch, flags: &str) -> Outcome {
    t.bash(&format!("OUT=$HOME cmdshim draft --timeout 50s {flags} -o f.json -- bash s.sh"))
}

/// Runs the command line that a summary ends with.
#[track_caller]
fn follow(t: &Scratch, summary: &Outcome) -> Outcome {
    t.bash(summary.err().lines().next_back().unwrap())
}

#[test]
fn no_real_command_runs_however_it_is_reached_and_the_draft_replays() {
    let t = with(
        "set -e; tool a; \"$TOOLS/tool\" b; echo c | xargs tool; PATH=/nowhere absent d; /opt/none/x e; touch made",
    );
    t.install("tool", "echo real; exit 9");
    let drafted = t.bash("TOOLS=$PATH cmdshim draft -o f.json -- bash s.sh");
    drafted.success().stderr_has("drafted 5 rules");
    t.bash("[ ! -e made ]; ls -A $TMPDIR").success().stdout("");
    t.bash("TOOLS=$PATH cmdshim run --strict --only @basic -f f.json -- bash s.sh").success().stdout("");
}

#[test]
fn a_download_gets_its_file_and_its_profile_and_no_path_or_secret_is_written() {
    let t = with(
        r#"set -e; work=$(mktemp -d)
        curl -fsSLo "$work/a.tgz" -H "Authorization: Bearer $API_TOKEN" https://example.test/a
        curl https://example.test/b --output "$PWD/b"; curl -o - https://example.test/c; curl -o "$TMPDIR/d" x
        [[ -e $work/a.tgz && -e b && ! -e - && -e $TMPDIR/d ]]; mkdir ~/bin; tool "$HOME/bin""#,
    );
    let drafted = t.bash("API_TOKEN=s3cr3t-0123456789 cmdshim draft -o f.json -- bash s.sh");
    drafted.success().stderr_has("s.sh:2 gets an empty file").lacks("s3cr3t");
    let fixture = t.read("f.json");
    assert!(fixture.contains(r#""curl": "curl""#), "{fixture}");
    assert!(!fixture.contains("s3cr3t") && !fixture.contains("/tmp"), "{fixture}");
    t.bash(&format!("export API_TOKEN=other\n{}", drafted.err().lines().next_back().unwrap())).success();
    t.bash("ls -A ~").stdout("");
}

#[test]
fn a_second_draft_keeps_every_edit_and_drops_the_rules_that_blank_answers_made() {
    let t = with("set -e\nv=$(tool version)\ntool get \"v$v\"\ntool stop web\ntool done\n");
    draft(&t, "").success();
    let edited =
        t.read("f.json").replace(r#""version": """#, r#""version": "2""#).replace("stop web", "stop *");
    t.write("f.json", edited.replacen('{', "{ // mine", 1));
    let again = draft(&t, "");
    let fixture = t.read("f.json");
    for kept in ["// mine", r#""version": "2""#, "stop *", "get v2", "done"] {
        assert_eq!(fixture.matches(kept).count(), 1, "{kept} in {fixture}");
    }
    follow(&t, again.success()).success();
    draft(&t, "").success();
    assert_eq!(t.read("f.json"), fixture);
}

#[test]
fn the_summary_has_the_scripts_words_and_the_last_answer_first() {
    let t = with(
        "a=$(tool first)\ntool log\nb=$(tool second)\n[ \"$b\" ] || { echo 'usage: give B'; exit 3; }\n",
    );
    let summary = draft(&t, "").code(1).stderr_has("usage: give B").lacks("tool log").err();
    assert!(summary.find("s.sh:3").unwrap() < summary.find("s.sh:1").unwrap(), "{summary}");
    let fixture = t.read("f.json");
    assert!(fixture.contains("s.sh:1") && !fixture.contains("s.sh:2"), "{fixture}");
}

#[test]
fn a_command_that_is_only_looked_for_is_found_in_the_replay_too_unless_it_is_hidden() {
    let t = with("set -e; command -v absent; if command -v brew; then exit 7; fi");
    t.bash("cmdshim draft -o f.json -- sh s.sh").code(1).stderr_has("absent brew");
    follow(&t, draft(&t, "--hide brew").success()).success();
}

#[test]
fn an_installer_that_looks_for_its_own_program_replays_as_it_was_drafted() {
    let t = with("set -e; if [ -f /usr/local/bin/absent ]; then tool upgrade; else tool add; fi; absent go");
    follow(&t, draft(&t, "").success()).success();
}

#[test]
fn a_passthrough_runs_no_real_command_unless_it_is_allowed() {
    let t = with("tool; exit 1");
    t.install("tool", "echo really >&2");
    t.write("f.json", r#"{"commands": {"tool": {"": {"passthrough": true}}}}"#);
    draft(&t, "").code(125).stderr_has("--allow tool").lacks("really");
    draft(&t, "--allow tool").code(1).stderr_has("really");
}

#[test]
fn each_way_to_name_a_download_gets_its_file_but_not_in_a_system_folder() {
    let t = with(
        "set -e; curl -fsSLO 'https://example.test/v1/a.tgz?from=/x'; wget -qO b https://example.test/b
        wget -O - https://example.test/c; curl -o /etc/cmdshim-absent/key https://example.test/d
        [[ -e a.tgz && -e b && ! -e - ]]",
    );
    follow(&t, draft(&t, "").success()).success();
    assert_eq!(t.read("f.json").matches(r#""files""#).count(), 2);
}

#[test]
fn the_summary_is_short_and_names_the_basic_program_that_failed() {
    let t = with(
        "set -e; echo again >&2; echo again >&2; f=$(mktemp); curl -o \"$f\" https://example.test/a; cat \"$f.part\"",
    );
    let summary = draft(&t, "").code(1).stderr_has("cat    (-c makes").stderr_has("curl -o /tmp/tmp.").err();
    assert_eq!(summary.matches("again").count(), 1, "{summary}");
    follow(&t, draft(&t, "-c cat").success()).success();
}

#[test]
fn the_folders_scripts_run_and_its_binaries_do_not() {
    let t = with("set -e; PATH=$PATH:$PWD/lib; helper; ./binary; uname -s; [ \"$(other)\" = real ]");
    t.executable("lib/helper", "#!/bin/sh\ntool inner\n").install("other", "echo real");
    t.bash("cp \"$(type -P false)\" binary").success();
    follow(&t, draft(&t, "-c uname --allow other").success()).success();
    let fixture = t.read("f.json");
    assert!(["inner", "\"binary\"", "\"uname\""].iter().all(|text| fixture.contains(text)), "{fixture}");
    assert!(!fixture.contains("\"helper\""), "{fixture}");
}

#[test]
fn parallel_first_calls_and_piped_input_replay() {
    let t = with(
        "set -eo pipefail; for i in 1 2 3 4; do tool $i & done; wait; echo x | sudo tee /etc/x; sleep 600",
    );
    follow(&t, draft(&t, "").success().stderr_has("drafted 6 rules")).success();
    assert_eq!(t.read("f.json").matches("read_stdin").count(), 1);
}

#[test]
fn files_outside_keep_their_text_mode_and_time() {
    let t = with(
        r#"ln -s "$OUT/file" link; rm "$OUT/file"; echo x >"$OUT/file"; chmod 777 "$OUT/file"; chmod 777 link
        touch "$OUT/file"; curl -o "$OUT/file" x
        set -e; touch -h link; echo 'exit 0' >own; chmod +x own; ./own; cp -a own link "$(mktemp -d)""#,
    );
    t.bash("echo keep >~/file; chmod 600 ~/file; touch -d @1000 ~/file").success();
    draft(&t, "").success().stderr_has("attempt to change the mode, owner or time of");
    t.bash("cat ~/file; stat -c '%a %Y' ~/file").stdout("keep\n600 1000\n");
    assert!(!t.read("f.json").contains(r#""files""#));
}

#[test]
fn a_draft_opens_no_socket_and_signals_only_its_own() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let port = listener.local_addr().unwrap().port();
    let t = with(&format!("echo >/dev/tcp/127.0.0.1/{port}; kill $OTHER; tail -f s.sh & kill $!"));
    t.bash("sleep 60 >/dev/null 2>&1 & OTHER=$! cmdshim draft -o f.json -- bash s.sh; kill -KILL $!; wait $! || echo $?")
        .stdout("137\n")
        .stderr_has("attempt to use the network")
        .stderr_has("attempt to signal a process that it did not start")
        .stderr_has("to replay it");
    assert!(listener.accept().is_err());
}

#[test]
fn an_endless_script_is_ended_by_its_calls_or_its_time() {
    let t = with("until tool status; false; do :; done");
    t.bash("cmdshim draft --timeout 1h -o f.json -- sh s.sh").code(1).stderr_has("drafted 1 rule");
    t.bash("cmdshim draft --timeout 1s -o g.json -- sh -c 'while :; do read x; done'")
        .code(1)
        .stderr_has("1s");
}

#[test]
fn a_draft_refuses_without_landlock_and_never_overwrites_what_is_no_fixture() {
    let t = with("tool");
    without_landlock(&t, &["draft", "-o", "f.json", "--", "bash", "s.sh"])
        .code(125)
        .stderr_has("needs Landlock");
    t.write("notes", "mine");
    for output in ["s.sh", "notes"] {
        t.cmdshim(["draft", "-o", output, "--", "bash", "s.sh"]).code(125);
    }
    t.bash("cat notes s.sh; ls -A . $TMPDIR | grep -c json").stdout("minetool0\n");
}

#[test]
fn the_hint_for_a_download_makes_its_file() {
    let t = with("curl -fsSLo out https://example.test/a && cat out");
    t.write("f.json", r#"{"commands": {"curl": {}}}"#);
    let report = t.bash("cmdshim run -f f.json -- sh s.sh").code(125).err();
    let rule = report.lines().find_map(|line| line.split_once(r#"add under "curl":"#)).unwrap().1;
    t.write("f.json", format!(r#"{{"commands": {{"curl": {{{rule}}}}}}}"#));
    t.bash("cmdshim run -f f.json -- sh s.sh").success();
}

#[test]
fn basic_admits_what_the_manual_lists_and_nothing_else() {
    let t = Scratch::new();
    let manual = std::fs::read_to_string(format!("{REPO}/docs/interception.md")).unwrap();
    let listed = manual.split("### `@basic`").nth(1).unwrap().split("```").nth(1).unwrap();
    let mut listed = Vec::from_iter(listed.split_whitespace().skip(1));
    for name in
        listed.iter().chain(&["curl", "ssh"]).filter(|name| !t.path(format!("../tools/{name}")).exists())
    {
        t.install(name, "");
    }
    listed.push("cmdshim");
    listed.sort_unstable();
    t.bash("cmdshim run --hermetic --allow @basic -- sh -c 'ls ${PATH#*:}'").stdout(listed.join("\n") + "\n");
    t.bash("cmdshim run --only @basic -- sh -c 'jq; ls'").success();
    t.bash("cmdshim run --only @basic -- sh -c curl").code(125);
}
