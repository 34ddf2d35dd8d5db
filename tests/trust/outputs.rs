//! What a run writes is never one of its inputs, and a snapshot is never replaced by half a run.

use super::can_mount;
use crate::support::Scratch;

const SNAPSHOT: &str = "tool a\n# any tag\ntool push *\n";

fn project() -> Scratch {
    let t = Scratch::new();
    let rules = r#"{"body": {"stdout_file": "body.txt"}, "tree": {"files": {"out/": {"tree": "tree"}}},
        "pod <n>": {"stdout_file": "pods/{{ n }}.json", "template": true}, "...": ""}"#;
    t.write("base.json", format!(r#"{{"commands": {{"tool": {rules}}}}}"#));
    t.write("f.json", r#"{"include": ["base.json"]}"#).write("calls", SNAPSHOT).write("plain.sh", "tool a\n");
    t.write("body.txt", "body").write("tree/leaf", "leaf").write("pods/web.json", "{}");
    t.executable("s.sh", "#!/bin/sh\ntool a\n");
    t
}

#[test]
fn the_log_is_saved_over_no_input_by_any_name() {
    let t = project();
    t.bash("ln base.json hard; ln -s body.txt soft; cp f.json other.json").success();
    for (log, rest, role) in [
        ("base.json", "-- true", "one of the fixtures"),
        ("hard", "-- true", "one of the fixtures"),
        ("soft", "-- true", "a fixture's body file"),
        ("tree/leaf", "-- true", "a fixture's body file"),
        ("pods/web.json", "-- true", "a fixture's body file"),
        ("calls", "--snapshot calls -- true", "the snapshot"),
        ("s.sh", "-- ./s.sh", "the command's script"),
        ("s.sh", "-- sh -c 'true && ./s.sh'", "the command's script"),
        ("plain.sh", "-- bash -o pipefail plain.sh", "the command's script"),
        ("plain.sh", "-- sh <plain.sh", "the command's stdin"),
        ("other.json", "-- cmdshim load other.json", "looks like a fixture"),
        ("plain.sh", "-- sh -c '. ./plain.sh'", "looks like a script"),
    ] {
        let before = t.read(log);
        t.bash(&format!("cmdshim run -f f.json --log {log} {rest}")).code(125).stderr_has(role);
        assert_eq!(t.read(log), before);
    }
}

#[test]
fn the_log_replaces_an_earlier_log_even_if_an_argument_has_its_name() {
    let t = project();
    t.bash("for _ in 1 2; do cmdshim run -f f.json --log log -- sh -c 'tool log'; done").success();
    assert_eq!(t.read_lines("log").len(), 1);
    t.bash("cmdshim run -f f.json --log /dev/stdout -- tool a").success().stdout_has(r#""args":["a"]"#);
}

#[test]
fn neither_a_snapshot_nor_a_recording_replaces_the_script_or_the_log() {
    let t = project();
    for line in [
        "run -f f.json --snapshot plain.sh -- sh plain.sh",
        "run -f f.json --snapshot new --log ./new -- sh plain.sh",
        "record --force -o plain.sh -c tool -- sh plain.sh",
    ] {
        t.bash(&format!("CMDSHIM_UPDATE=1 cmdshim {line}")).code(125).stderr_has(": it is the");
    }
    assert_eq!(t.read("plain.sh"), "tool a\n");
}

#[test]
fn a_snapshot_is_kept_if_the_command_is_interrupted_or_fails_before_its_first_call() {
    let t = project();
    for (script, status) in [
        ("exit 3", 3),
        ("tool a; kill -KILL $$", 137),
        ("trap \"exit 130\" INT; tool a; kill -INT $PPID; while :; do sleep 0.01; done", 130),
        ("trap \"exit 0\" TERM; tool a; kill -TERM $PPID; while :; do sleep 0.01; done", 125),
    ] {
        let run = format!("CMDSHIM_UPDATE=1 cmdshim run -f f.json --snapshot calls -- sh -c '{script}'");
        t.bash(&format!("{run} || echo $?")).stdout(format!("{status}\n")).stderr_has("was not written");
        assert_eq!(t.read("calls"), SNAPSHOT);
    }
}

#[test]
fn the_snapshot_of_a_path_that_fails_on_purpose_is_updated() {
    let t = project();
    let update = "CMDSHIM_UPDATE=1 cmdshim run -f f.json --snapshot";
    t.bash(&format!("{update} calls -- sh -c 'tool a; exit 3'")).code(3);
    t.bash(&format!("{update} usage -- sh -c 'exit 2'")).code(2);
    assert_eq!([t.read("calls"), t.read("usage")], ["tool a\n", ""]);
}

#[test]
fn the_removal_of_a_copy_stops_at_a_mount() {
    let t = project();
    if can_mount(&t) {
        t.write("../other/file", "data").write("mount.sh", r#"mkdir m; mount --bind "$OTHER" m; tool a"#);
        t.bash("OTHER=${PWD%/*}/other unshare -rm cmdshim sweep --copy -f f.json -- sh -e mount.sh")
            .code(125)
            .stderr_has("something is mounted there");
        assert_eq!(t.read("../other/file"), "data");
    }
}

#[test]
fn a_link_into_the_working_folder_leads_into_its_copy() {
    let t = project();
    let script = "#!/bin/sh\ncd \"$(dirname \"$(readlink -f \"$0\")\")\"; tool a || { rm data; exit 1; }";
    t.write("data", "").executable("job", script);
    t.bash(r#"ln -s "$PWD/job" ../tools/job; ln -s work ../alias; ln -s "$PWD/job" ../link"#).success();
    for command in [
        "job",
        "sh -c job",
        "--hermetic --allow job,dirname,readlink,rm -- job",
        "$ROOT/link",
        "sh $ROOT/link",
        r#"sh -c "$ROOT/alias/job""#,
        "sh -c '$JOB'",
    ] {
        let setting = "ROOT=${PWD%/*}; export JOB=$ROOT/alias/job";
        t.bash(&format!("{setting}; cmdshim sweep --copy -f f.json {command}; test -e data")).success();
    }
}
