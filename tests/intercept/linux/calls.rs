//! Every way of executing a stubbed name reaches the stub.

use serde_json::json;

use super::{Host, NO_STUBS};

#[test]
fn without_the_flag_an_absolute_path_reaches_the_real_command() {
    let t = Host::new();
    t.under("", "$REAL").success().stdout("real\n");
    assert!(t.path("reached").exists());
}

#[test]
fn an_absolute_path_reaches_the_stub_and_is_logged() {
    let t = Host::new();
    t.intercept("$REAL 'a b' ''; tool; /no/such/folder/tool")
        .success()
        .stdout("stub\nstub\nstub\n")
        .stderr("");
    let calls = t.calls();
    assert_eq!((&calls[0]["args"], &calls[0]["path"]), (&json!(["a b", ""]), &json!(t.real())));
    assert_eq!((calls[1].get("path"), &calls[2]["path"]), (None, &json!("/no/such/folder/tool")));
    t.assert_unreached();
}

#[test]
fn relative_paths_reach_the_stub() {
    let t = Host::new();
    t.intercept("opt/bin/tool; cd opt/bin; ./tool; ../bin//tool; PATH= tool")
        .success()
        .stdout("stub\n".repeat(4));
    assert_eq!(t.calls()[1]["path"], "./tool");
    t.assert_unreached();
}

#[test]
fn a_new_path_or_an_empty_environment_changes_nothing() {
    let t = Host::new();
    t.intercept(
        r#"env -i "$REAL"; env -i PATH="$PWD/opt/bin" tool; env -i /bin/sh -c tool; exec -a other "$REAL""#,
    )
    .success()
    .stdout("stub\n".repeat(4));
    t.assert_unreached();
}

#[test]
fn a_name_that_only_resembles_a_stub_runs_for_real() {
    let t = Host::new();
    t.executable("tool/my-tool", "#!/bin/sh\necho mine").executable("tool/tools", "#!/bin/sh\necho mine");
    t.intercept("tool/my-tool; tool/tools").success().stdout("mine\nmine\n");
}

#[track_caller]
fn probe(way: &str, stdout: &str) {
    let t = Host::new().with_probe();
    t.intercept(&format!("./probe {way} $REAL x")).success().stdout(stdout);
    for call in t.calls() {
        assert_eq!((&call["args"], &call["path"]), (&json!(["x"]), &json!(t.real())));
    }
    t.assert_unreached();
}

#[test]
fn a_static_program_reaches_the_stub() {
    probe("execve", "stub\n");
}

#[test]
fn execveat_reaches_the_stub() {
    probe("execveat", "stub\n");
}

#[test]
fn fexecve_reaches_the_stub() {
    probe("fexecve", "stub\n");
}

#[test]
fn the_path_of_a_descriptor_reaches_the_stub() {
    let t = Host::new();
    t.intercept("exec 3<$REAL; /dev/fd/3; /proc/self/fd/3; rm $REAL; /proc/$$/fd/3")
        .success()
        .stdout("stub\n".repeat(3));
    t.assert_unreached();
}

#[test]
fn a_thread_that_executes_reaches_the_stub() {
    probe("thread", "stub\n");
}

#[test]
fn posix_spawn_reaches_the_stub_from_many_threads() {
    probe("spawn", "stub\n");
    probe("spawn-in-threads", &"stub\n".repeat(20));
}

#[test]
fn vfork_reaches_the_stub_and_the_parent_keeps_its_string() {
    probe("vfork", "stub\n[CWD]/opt/bin/tool\n");
}

#[test]
fn a_read_only_path_at_the_end_of_a_page_reaches_the_stub() {
    probe("page-end", "stub\n");
}

#[test]
fn a_stubbed_interpreter_gets_what_the_kernel_would_give_it() {
    let t = Host::new();
    t.executable("inner", &format!("#! {}  -a -b \n", t.real())).executable("outer", "#!./inner -c\n");
    let real = t.under("", "./inner x; ./outer y; rm reached").success().out();
    assert_eq!(real, "real -a -b ./inner x\nreal -a -b ./inner -c ./outer y\n");

    t.intercept("./inner x; ./outer y").success().stdout("stub\nstub\n");
    let calls = t.calls();
    assert_eq!((&calls[0]["args"], &calls[0]["path"]), (&json!(["-a -b", "./inner", "x"]), &json!(t.real())));
    assert_eq!(calls[1]["args"], json!(["-a -b", "./inner", "-c", "./outer", "y"]));
    t.assert_unreached();
}

#[test]
fn the_command_itself_is_exempt_but_not_its_interpreter() {
    let t = Host::new();
    t.executable("wrapper/tool", "#!/bin/sh\necho wrapper; exec \"$REAL\"");
    t.executable("by-tool", &format!("#!{}\n", t.real()));
    t.outside(
        "for command in wrapper/tool ./by-tool tool; do cmdshim run --intercept -f f.json -- $command; done",
    )
    .success()
    .stdout("wrapper\nstub\nstub\nstub\n");
    t.assert_unreached();
}

#[test]
fn dash_python_and_node_find_and_reach_the_stub() {
    let t = Host::new();
    let python = "import os, shutil, subprocess; \
        subprocess.run([shutil.which('tool', path='/nowhere/sbin')]); subprocess.run([os.environ['REAL']])";
    let node = "fs.accessSync('/nowhere/bin/tool', fs.constants.X_OK); fs.statSync('/nowhere/bin/tool'); \
        for (const file of ['tool', process.env.REAL]) child_process.execFileSync(file, {stdio: 'inherit', env: {}})";
    if t.has(&["dash", "python3", "node"]) {
        t.intercept(&format!(
            "dash -c 'PATH=/nowhere/bin; tool; $REAL'; python3 -c \"{python}\"; node -e \"{node}\""
        ))
        .success()
        .stdout("stub\n".repeat(6));
    }
    t.assert_unreached();
}

#[test]
fn it_needs_no_privileges() {
    let t = Host::new();
    let script = "cmdshim run --intercept -f f.json -- sh -c '[ -x /sbin/tool ] && $REAL'; id -u";
    if let Some(outcome) = t.as_ordinary_user(script) {
        outcome
            .success()
            .stdout("stub\n[..]\n")
            .check(!outcome.out().ends_with("\n0\n"), "a user other than root");
    }
}

#[test]
fn another_user_still_reaches_the_stub() {
    let t = Host::new();
    if t.has(&["setpriv"]) && t.can("setpriv --reuid 65534 true") {
        t.outside("chmod -R a+rwX ..").success();
        let script = "setpriv --reuid 65534 $REAL || true";
        t.intercept(script).code(125).stdout("");
        t.under("--intercept --any-user", script).success().stdout("stub\n");
    }
    t.assert_unreached();
}

#[test]
fn stubs_can_come_and_go_while_the_command_runs() {
    let t = Host::with(NO_STUBS);
    t.intercept(
        "$REAL; test ! -x /sbin/tool
         cmdshim stub tool --stdout $'new\\n'; $REAL; test -x /sbin/tool
         cmdshim unstub tool; $REAL; test ! -x /sbin/tool",
    )
    .success()
    .stdout("real\nnew\nreal\n");
}

#[test]
fn a_nested_sandbox_answers_on_its_path_and_the_outer_one_elsewhere() {
    let t = Host::new();
    t.write("inner.json", r#"{"commands": {"tool": {"...": "inner\n"}, "other": {"...": "other\n"}}}"#);
    for flags in ["--intercept", "--only cmdshim,sh"] {
        t.under(flags, "cmdshim run -f inner.json -- sh -c 'tool; other; $REAL'")
            .success()
            .stdout("inner\nother\nstub\n");
        assert_eq!(t.calls().len(), 1);
    }
    t.assert_unreached();
}

#[test]
fn passthrough_runs_the_path_that_was_asked_for() {
    let t = Host::with(r#"{"commands": {"tool": {"...": {"passthrough": true}}}}"#);
    t.install("tool", "echo on PATH");
    t.intercept("$REAL a; tool; /nowhere/bin/tool; cd opt/bin; ./tool b")
        .success()
        .stdout("real a\non PATH\non PATH\nreal b\n");
    assert_eq!(t.calls().len(), 4);
}

#[test]
fn below_a_passthrough_or_a_script_only_path_applies() {
    let t = Host::with(
        r#"{"commands": {
            "tool": {"...": "stub\n"},
            "spy": {"": {"passthrough": true}},
            "scripted": {"": {"run": "tool; $REAL; test ! -e /sbin/tool"}}
        }}"#,
    );
    t.install("spy", "tool; sh -c '$REAL; true' | cat; test ! -e /sbin/tool");
    t.under("--only ''", "spy; scripted; $REAL").success().stdout("stub\nreal\nstub\nreal\nstub\n");
}

#[test]
fn exec_uses_a_started_sandbox_and_does_not_verify() {
    let t = Host::with(r#"{"commands": {"tool": {"ok": "stub\n"}}}"#);
    t.outside(
        r#"cmdshim start -f f.json --dir box >/dev/null
           cmdshim exec --dir box -- sh -c 'tool ok; $REAL ok; $REAL wrong; exit 3' || echo "status $?"
           cmdshim assert --dir box tool ok --times 2
           cmdshim verify --dir box"#,
    )
    .code(1)
    .stdout("stub\nstub\nstatus 3\n");
    t.cmdshim(["exec", "--", "true"]).code(125).stderr_has("no sandbox is running");
    t.assert_unreached();
}

#[test]
fn a_recording_catches_an_absolute_path_and_replays_it() {
    let t = Host::new();
    t.outside(
        "mkdir elsewhere; cd elsewhere
         cmdshim record --intercept -o r.json -c tool -- sh -c '$REAL x'; rm ../reached
         cmdshim run --intercept -f r.json -- sh -c '$REAL x'",
    )
    .success()
    .stdout("real x\nreal x\n");
    t.assert_unreached();
}
