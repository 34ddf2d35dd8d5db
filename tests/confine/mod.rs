//! `--confine`. Each script aims only at `HOME`, which is a folder that its test has made.

use std::os::unix::process::CommandExt;

use nix::libc;
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

use crate::support::{CMDSHIM, Outcome, Scratch};

const WAYS: [&str; 4] =
    ["run", "run --intercept", "run --lines", "run --only bash,cat,ln,mkdir,mktemp,mv,rm"];

fn scratch() -> Scratch {
    let t = Scratch::new();
    t.write("../home/file", "keep\n").write(
        "f.json",
        r#"{"commands": {"tool": {"name": "web\n", "get <out>": {"files": {"<$out>": "got\n"}, "placeholders": true}}}}"#,
    );
    t
}

/// Runs `cmdshim ARGS...` as on a kernel that has no Landlock.
pub fn without_landlock(t: &Scratch, args: &[&str]) -> Outcome {
    let calls = [(libc::SYS_landlock_create_ruleset, Vec::new())].into();
    let missing = SeccompAction::Errno(libc::ENOSYS as u32);
    let filter =
        SeccompFilter::new(calls, SeccompAction::Allow, missing, std::env::consts::ARCH.try_into().unwrap());
    let filter = BpfProgram::try_from(filter.unwrap()).unwrap();
    let mut command = t.command(CMDSHIM);
    // SAFETY: the closure makes only system calls, which are safe between fork and exec.
    unsafe { command.pre_exec(move || seccompiler::apply_filter(&filter).map_err(std::io::Error::other)) };
    t.run(command.args(args))
}

#[test]
fn nothing_outside_is_written_emptied_moved_linked_or_removed() {
    let t = scratch();
    t.write(
        "s.sh",
        r#"exec 2>/dev/null; echo x >>~/file; : >~/file; echo x >~/new; mkdir ~/folder; mv ~/file here
        ln ~/file linked; ln -s ~/file soft; echo x >soft; rm -rf ~/* soft; tool name"#,
    );
    for way in WAYS {
        t.bash(&format!("cmdshim {way} --confine -f f.json -- bash s.sh")).success().stdout("web\n");
        t.bash("ls -A ~; cat ~/file; [ ! -e linked ]").success().stdout("file\nkeep\n");
    }
}

#[test]
fn the_working_folder_the_streams_and_a_tmpdir_of_its_own_stay_writable() {
    let t = scratch();
    t.write(
        "s.sh",
        r#"work=$(mktemp -d); tool get "$work/a"; mv "$work/a" made; cat made >/dev/null
        mkdir -p a/b; mv made a/b; cat a/b/made >>/dev/stdout; rm -r a"#,
    );
    for way in WAYS {
        t.bash(&format!(
            "cmdshim {way} --confine -f f.json -- bash -e s.sh >~/out; cat ~/out; ls -A $TMPDIR"
        ))
        .success()
        .stdout("got\n");
    }
}

#[test]
fn writable_adds_a_folder_or_a_file_and_must_exist() {
    let t = scratch();
    t.bash("cmdshim run --confine --writable ~/file -- sh -c 'echo more >>~/file; echo >~/new' || cat ~/*")
        .stdout("keep\nmore\n");
    t.bash("cmdshim run --confine --writable ~ -- sh -c 'rm ~/file'").success();
    t.bash("cmdshim run --confine --writable nowhere -- true")
        .code(125)
        .stderr_has("cannot make nowhere writable");
    t.bash("cmdshim run --writable ~ -- true").code(125).stderr_has("--confine");
    t.bash("ls -A $TMPDIR").stdout("");
}

#[test]
fn the_log_and_the_coverage_may_lie_outside() {
    let t = scratch();
    t.write("s.sh", "tool name\n");
    t.bash("cmdshim run --confine --log ~/log --coverage ~/lcov -f f.json -- bash s.sh").success();
    assert_eq!(t.read_lines("../home/log")[0]["at"][0]["line"], 1);
    assert!(t.read("../home/lcov").contains("DA:1,1"));
}

#[test]
fn a_response_cannot_write_outside_and_fails_the_run() {
    let t = scratch();
    t.bash("cmdshim run --confine -f f.json -- sh -c 'tool get ~/file || true'")
        .code(125)
        .stderr_has("Permission denied");
    assert_eq!(t.read("../home/file"), "keep\n");
}

#[test]
fn a_confined_script_can_add_stubs_but_not_remove_shims() {
    let t = scratch();
    t.install("tool", "echo real");
    t.write(
        "s.sh",
        r#"cmdshim stub other --stdout new; other; rm -rf "$CMDSHIM_DIR" 2>/dev/null; tool name"#,
    );
    t.bash("cmdshim run --confine -f f.json -- bash s.sh").success().stdout("newweb\n");
}

#[test]
fn exec_confines_its_own_command_alone() {
    let mut t = scratch();
    t.start(r#"{"commands": {"tool": {"name": "web\n"}}}"#);
    t.bash("cmdshim exec --confine -- sh -c 'rm ~/file 2>/dev/null; tool name'; rm ~/file; cmdshim verify")
        .success()
        .stdout("web\n");
}

#[test]
fn without_landlock_nothing_runs_and_a_started_sandbox_does_not_verify() {
    let mut t = scratch();
    t.start(r#"{"commands": {}}"#);
    for subcommand in ["run", "exec"] {
        without_landlock(&t, &[subcommand, "--confine", "--", "touch", "ran"])
            .code(125)
            .stderr_has("needs Landlock");
    }
    assert!(!t.path("ran").exists());
    t.cmdshim(["verify"]).code(1).stderr_has("needs Landlock");
}

#[test]
fn no_run_of_a_sweep_harms_what_is_outside() {
    let t = scratch();
    t.write(
        "s.sh",
        r#"name=$(tool name); [ "$name" ] || rm ~/file; tool get "$(mktemp -t out.XXXXXX)" && touch made"#,
    );
    for flags in ["", "--copy --jobs 2 --intercept"] {
        t.bash(&format!("cmdshim sweep --confine {flags} -f f.json -- bash s.sh"))
            .code(1)
            .lacks("the good run had");
        assert_eq!(t.read("../home/file"), "keep\n");
    }
    t.bash("cmdshim sweep --confine --writable ~ -f f.json -- bash s.sh; ").code(1);
    assert!(t.path("made").exists() && !t.path("../home/file").exists());
}
