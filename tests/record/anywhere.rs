//! A recording replays in another folder, with another `HOME` and `TMPDIR`, on another day.

use serde_json::json;

use crate::record::{Recording, assert_absent, with_tool};
use crate::support::{CMDSHIM, Scratch};

/// Records `script`, which checks its own results, and replays it elsewhere.
#[track_caller]
fn moves(tool: &str, script: &str) -> Scratch {
    let (t, script) = (with_tool(tool), format!("set -eu; {script}"));
    t.record(&[], &script).success();
    assert_absent(&t, t.path("").parent().unwrap().to_str().unwrap());
    t.elsewhere().replay(&script).success();
    t
}

#[test]
fn a_replay_acts_on_its_own_folder_and_not_on_the_recorded_one() {
    let (t, script) = (with_tool("pwd"), r#"cd "$(tool)" && rm -rf dist"#);
    t.record(&[], script).success();
    let other = t.elsewhere();
    t.write("dist/app", "");
    other.write("dist/app", "");
    other.replay(script).success();
    assert!(t.path("dist").exists() && !other.path("dist").exists());
}

#[test]
fn the_start_and_home_are_placeholders_in_arguments_and_output() {
    let t =
        moves(r#"echo "$@""#, r#"test "$(tool "-I$PWD/a b" "file://$HOME")" = "-I$PWD/a b file://$HOME""#);
    let rule = json!({"stdout": "-I<$START>/a b file://<$HOME>\n", "placeholders": true});
    assert_eq!(t.rules(), json!({"-I<$START>'/a b' file://<$HOME>": rule}));
}

#[test]
fn placeholders_are_in_json_large_bodies_files_and_links() {
    let tool = r#"printf '{"at":"%s"}\n' "$PWD"; yes "$HOME/x" | head -30000 >list; ln -s "$PWD/list" link"#;
    let script = r#"test "$(tool)" = "{\"at\":\"$PWD\"}"; test "$(uniq list)" = "$HOME/x"; test "$(readlink link)" = "$PWD/list""#;
    moves(tool, script);
}

#[test]
fn the_checkout_above_the_start_moves_with_it() {
    let (t, script) = (with_tool(r#"cd ../.. && pwd"#), r#"test "$(tool)" = "${PWD%/a/b}""#);
    t.write(".git/HEAD", "").write("a/b/x", "");
    t.bash(&format!("cd a/b; cmdshim record -o ../../f.json -c tool -- sh -c '{script}'")).success();
    assert_eq!(t.rules()[""]["stdout"], "<$START/../..>\n");
    t.elsewhere()
        .bash(&format!("mkdir -p a/b; cd a/b; cmdshim run -f ../../f.json -- sh -c '{script}'"))
        .success();
}

#[test]
fn a_path_beside_the_start_matches_whether_it_moves_or_not() {
    let t = with_tool(r#"echo "$1""#);
    t.record(&[], r#"tool "${PWD%/*}/origin""#).success();
    t.elsewhere().replay("tool /srv/origin").success().stdout("/srv/origin\n");
}

#[test]
fn a_longer_name_that_starts_like_home_is_not_home() {
    let t = with_tool(r#"echo "${HOME}work /mnt$HOME $HOME.""#);
    t.record(&[], "tool").success();
    let home = t.path("").parent().unwrap().join("home").display().to_string();
    assert_eq!(t.rules()[""]["stdout"], format!("<$START/..>/homework /mnt{home} <$HOME>.\n"));
}

#[test]
fn text_that_looks_like_a_placeholder_stays_text() {
    let script = r#"test "$(tool '<$HOME>' '<$$x>' '<$fh/..>' "$PWD")" = '<$HOME> <$$x> <$fh/..> '"$PWD"; test "$(tool '<$a>')" = '<$a>'"#;
    moves(r#"echo "$@""#, script);
}

#[test]
fn binary_data_keeps_its_bytes_and_a_path_in_it_is_warned_of() {
    let t = with_tool(r#"printf '\1\0\0\0%s<$HOME>' "$PWD""#);
    let recorded = t.record(&[], "tool");
    recorded.stderr_has("binary data holds a path of this machine");
    t.elsewhere().replay("tool").success().stdout_bytes(&recorded.stdout);
}

#[test]
fn a_temporary_path_comes_back_in_output_and_in_files() {
    let script = r#"a=$(mktemp -d -t deploy.XXXXXX) b=$(mktemp)
        test "$(tool "$a/x" "$b")" = "$b $a/x"; test "$(cat "$a/x" "$b")" = "$(printf '1\n2')""#;
    moves(r#"echo "$2 $1"; echo 1 >"$1"; echo 2 >"$2""#, script);
}

#[test]
fn a_temporary_path_comes_back_from_an_earlier_call_the_folder_or_a_variable() {
    let tool = r#"case $1 in add) echo "$2" >../added ;; list) cat ../added ;; here) pwd ;; into) echo x >"$DEST/made" ;; esac"#;
    let script = r#"a=$(mktemp -d) b=$(mktemp -d) c=$(mktemp -d)
        tool add "$a"; test "$(tool list)" = "$a"
        mkdir "$b/sub"; test "$(cd "$b/sub"; tool here)" = "$b/sub"
        DEST=$c tool into; test -s "$c/made""#;
    moves(tool, script);
}

#[test]
fn a_temporary_folder_that_the_command_makes_is_made_again() {
    moves(
        r#"d=$(mktemp -d); echo x >"$d/f"; echo "$d""#,
        r#"d=$(tool); test "${d%/*}" = "$TMPDIR"; test -s "$d/f""#,
    );
}

#[test]
fn a_recording_made_without_tmpdir_replays_with_one() {
    let (t, script) =
        (with_tool(r#"echo x >"$1"; echo "$1""#), r#"f=$(mktemp -u); test "$(tool "$f")" = "$f" && rm "$f""#);
    let mut record = t.command(CMDSHIM);
    t.run(
        record.args(["record", "-o", "f.json", "-c", "tool", "--", "sh", "-c", script]).env_remove("TMPDIR"),
    )
    .success();
    t.elsewhere().replay(script).success();
}

#[test]
fn a_uuid_and_the_present_time_become_wildcards_and_the_summary_says_so() {
    let t = with_tool(r#"echo "got $2""#);
    let formats = ["%s", "%s%N", "%F", "%FT%TZ", "%Y%m%d-%H%M%S", "%Y%m%d%H%M", "%a, %d %b %Y %T %z"];
    let times: String =
        (0..).zip(formats).map(|(n, format)| format!("tool t{n} \"v-$(date -u '+{format}')\";")).collect();
    t.record(&[], &format!("tool --id 0b9e6a52-7c1d-4e3f-9a8b-5d2c1f0e4a67; {times}"))
        .stderr_has("wrote a wildcard for a UUID in tool --id <uuid>")
        .stderr_has("wrote a wildcard for the present time in tool t0 v-<time>");
    for n in 0..formats.len() {
        assert_eq!(t.rules()[format!("t{n} v-<time>")]["stdout"], "got v-<$time>\n", "{}", t.read("f.json"));
    }
    t.replay("tool --id other; tool t1 v-5").success().stdout("got other\ngot v-5\n");
}

#[test]
fn an_old_date_a_large_number_and_a_uuid_that_was_printed_stay_as_they_are() {
    let t = with_tool("echo 0b9e6a52-7c1d-4e3f-9a8b-5d2c1f0e4a67");
    t.record(&[], r#"tool 2001-02-03 1000000000 "$(tool)""#).success().lacks("wildcard");
    assert!(t.rules()["2001-02-03 1000000000 0b9e6a52-7c1d-4e3f-9a8b-5d2c1f0e4a67"].is_string());
}

#[test]
fn a_uuid_in_a_temporary_folder_names_the_right_file() {
    let t = with_tool(r#"echo x >"$1""#);
    let script =
        |n: u8| format!(r#"f=$(mktemp -d)/{n}b9e6a52-7c1d-4e3f-9a8b-5d2c1f0e4a67.json; tool "$f"; cat "$f""#);
    t.record(&[], &script(1)).success();
    t.elsewhere().replay(&script(2)).success().stdout("x\n");
}

#[test]
fn a_stdin_condition_has_placeholders_too() {
    let (t, script) = (with_tool("wc -l"), r#"echo "at $PWD" | tool"#);
    t.record(&["--stdin"], script).success();
    t.elsewhere().replay(script).success();
    t.elsewhere().replay("echo at /other | tool").code(125);
}

#[test]
fn a_command_that_got_no_call_is_warned_of() {
    let t = with_tool("echo ok");
    t.record(&[], "../tools/tool").success().stderr_has("tool got no call").stderr_has("--intercept");
}

#[test]
#[cfg(target_os = "linux")]
fn intercept_records_a_call_by_path() {
    let t = with_tool("echo ok; echo x >made");
    t.record(&["--intercept"], "../tools/tool a").success().lacks("no call");
    assert_eq!(t.rules()["a"], json!({"stdout": "ok\n", "files": {"made": "x\n"}}));
}
