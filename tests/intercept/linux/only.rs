//! `--only` and `--trace`.

use serde_json::json;
use snapbox::{IntoData, str};

use super::{Host, NO_STUBS};

#[test]
fn an_unplanned_rm_is_stopped_and_fails_the_run_despite_or_true() {
    let t = Host::new();
    t.write("data/precious", "");
    t.under("--only cat", "tool | cat; rm -r data 2>/dev/null || true; echo done")
        .code(125)
        .stdout("stub\ndone\n")
        .stderr(str![[r#"
cmdshim: [ROOT]/tools/rm is refused: --only does not list the program
cmdshim: verification failed: 1 failed call

refused call 2: --only does not list the program
  at script:1
       1 | tool | cat; rm -r data 2>/dev/null || true; echo done
  called   rm -r data
  path     [ROOT]/tools/rm
  to answer it, stub rm; to run it for real, add rm to --only

"#]]);
    assert!(t.path("data/precious").exists());
    let call = &t.calls()[1];
    assert_eq!(
        (&call["command"], &call["args"], &call["exit"]),
        (&json!("rm"), &json!(["-r", "data"]), &json!(125))
    );
    assert_eq!(call["cwd"], t.path("").to_str().unwrap().trim_end_matches('/'));
}

#[test]
fn a_refused_program_exits_125_and_is_logged_once_however_it_is_started() {
    let t = Host::with(NO_STUBS).with_probe();
    for way in ["execve", "execveat", "fexecve", "thread"] {
        t.under("--only probe", &format!("./probe {way} $REAL || echo $?")).code(125).stdout("125\n");
        assert_eq!(t.calls().len(), 1);
    }
    t.under("--only env", "env PATH=/nowhere:opt/bin:opt/bin tool || echo $?").code(125).stdout("125\n");
    assert_eq!(t.calls().len(), 1);
    t.assert_unreached();
}

#[test]
fn names_paths_and_folders_are_admitted() {
    let t = Host::with(NO_STUBS);
    for list in ["tool", "opt/bin/tool", "$REAL", "./opt/", "opt/bin", ".", "cat,tool", "cat --only tool"] {
        t.under(&format!("--only {list}"), "$REAL; cd opt; bin/tool").success().stdout("real\nreal\n");
    }
}

#[test]
fn a_near_miss_is_not_admitted() {
    let t = Host::with(NO_STUBS);
    t.executable("opt/b/tool", "#!/bin/sh\n");
    for list in ["''", "too", "tools", "opt", "bin", "opt/b", "opt/b/", "opt/b/tool", "./tool"] {
        t.under(&format!("--only {list}"), "$REAL || opt/b/../bin/tool || true").code(125);
        assert_eq!(t.calls().len(), 2, "{list}");
    }
    t.assert_unreached();
}

#[test]
fn one_link_to_a_program_does_not_admit_another() {
    let t = Host::with(NO_STUBS);
    t.outside("ln -s $REAL ls; ln -s $REAL rm").success();
    t.under("--only ./ls", "./ls; ./rm || true").code(125).stdout("real\n");
    t.under("--only $REAL", "./ls; ./rm").success();
}

#[test]
fn a_folder_may_be_made_after_the_start() {
    let t = Host::with(NO_STUBS);
    t.under("--only mkdir,cp,build/", "mkdir build; cp $REAL build/; build/tool").success().stdout("real\n");
}

#[test]
fn the_command_may_run_itself_again_and_path_is_left_alone() {
    let t = Host::new();
    let paths = t.under("--only ''", r#"bash -c 'echo "${PATH#*:}"'; /proc/self/exe -c :"#).success().out();
    t.outside("echo $PATH").stdout_bytes(paths);
}

#[test]
fn a_listed_program_that_is_not_there_is_only_not_found() {
    let t = Host::new();
    t.under("--only /nowhere", "/nowhere/x || echo $?; ./f.json || echo $?").success().stdout("127\n126\n");
}

#[test]
fn a_link_to_a_shim_is_a_stub() {
    let t = Host::new();
    t.under("--only ln", "ln -s $CMDSHIM_DIR/bin/tool alias; ./alias").success().stdout("stub\n");
    t.under("--only cmdshim", "cmdshim link tool ./other; ./other; bash other")
        .success()
        .stdout("stub\nstub\n");
}

#[test]
fn a_forwarded_command_is_still_intercepted_and_limited() {
    let t =
        Host::with(r#"{"commands": {"tool": {"": "stub\n"}, "sudo": {"<line...>": {"forward": "line"}}}}"#);
    t.under("--only ''", "/usr/bin/sudo $REAL; sudo rm f.json || true")
        .code(125)
        .stdout("stub\n")
        .stderr_has("called   rm f.json");
    assert!(t.path("f.json").exists());
    t.assert_unreached();
}

#[test]
fn parallel_refusals_and_calls_are_all_logged() {
    let t = Host::new();
    t.under("--only ''", "for n in {1..50}; do rm $n & $REAL $n & done >/dev/null; wait").code(125);
    let calls = t.calls();
    assert_eq!((calls.len(), calls.iter().filter(|call| call["command"] == "rm").count()), (100, 50));
}

#[test]
fn a_refusal_under_exec_fails_a_later_verification() {
    let t = Host::new();
    t.outside(
        r#"eval "$(cmdshim start)"
           cmdshim exec --only '' -- sh -c '$REAL || true'; echo ended well; cmdshim verify"#,
    )
    .code(1)
    .stdout("ended well\n")
    .stderr_has("refused call 1");
    t.assert_unreached();
}

#[test]
fn trace_lists_what_ran_and_its_list_admits_that() {
    let t = Host::new();
    t.executable("scripts/step", "#!/bin/sh\n/usr/bin/env true").executable("broken", "#!/nowhere/sh");
    let script = "$REAL; tool; for n in {1..10}; do /bin/cat </dev/null; done; scripts/step";
    t.under("--trace", script).success().stderr(
        str![[r#"
cmdshim: 4 real programs ran besides the command itself
   1  [ROOT]/tools/true
...
"#]]
        .unordered(),
    );
    let report = t.under("--trace", &format!("{script}; ./broken 2>&- || true")).err();
    assert!(report.contains("   1  ./scripts/step\n") && !report.contains("broken"), "{report}");
    assert!(report.lines().any(|line| line.starts_with("  10  /") && line.ends_with("bin/cat")), "{report}");
    let list = report.trim_end().rsplit_once("--only ").unwrap().1;
    assert!(list.starts_with("./scripts/step,") && list.ends_with(",cat,env"), "{list}");
    t.under(&format!("--only {list}"), script).success().stderr("");
}

#[test]
fn trace_names_the_programs_behind_a_hermetic_path() {
    let t = Host::new();
    t.under("--trace --hermetic --allow cat", "cat </dev/null").success().stderr_has("/tools/cat\n");
}

#[test]
fn a_command_that_is_not_installed_fails_the_run_but_a_probe_for_it_does_not() {
    let t = Host::with(NO_STUBS);
    t.write("s.sh", "command -v absent\nabsent delete prod || true\n/no/such/tool || true\n");
    let under = |flags: &str| t.bash(&format!("cmdshim run {flags} -- bash s.sh"));
    under("--only cat")
        .code(125)
        .stderr_has("2 failed calls")
        .stderr_has("at s.sh:2")
        .stderr_has("absent delete prod");
    under("--only absent,/no/such/tool").success().stderr(under("").err());
    under("--only tool --hide absent").success();
    under("--trace").success().stderr_has("not found: /no/such/tool\n  not found: absent\n");
    // A search of PATH tries paths that are not there.
    t.bash("cmdshim run --only true -- env PATH=/no/such:/usr/bin:/bin true").success();
}
