//! Reports lead with the user's code.

use super::{run, with_script};

#[test]
fn a_failed_call_shows_its_frames_and_its_source_without_secrets() {
    let t = with_script("push() {\n  zork login --password hunter2hunter2\n}\npush\n");
    t.write("f.json", r#"{ "commands": { "zork": {} } }"#);
    let rows = "no rule matches call 1\n  at s.sh:2 in push, from s.sh:4\n       2 | zork login --password REDACTED\n";
    run(&t, "--lines -- bash s.sh").code(125).stderr_has(rows).lacks("hunter2");
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_call_and_one_too_many_name_their_lines_with_no_flag() {
    let t = with_script("zork push\n\nzork pusj 2>/dev/null\nzork wipe\n");
    t.write("f.json", r#"{ "commands": { "zork": { "push": "", "wipe": { "times": 0 } } } }"#);
    for shell in ["bash", "sh"] {
        run(&t, &format!("-- {shell} s.sh")).code(125).stderr_has("at s.sh:3").stderr_has("at s.sh:4");
    }
}

#[test]
fn an_assertion_and_a_snapshot_name_the_lines_of_their_calls() {
    let t = with_script("zork a\nzork b\n");
    let script = "eval \"$(cmdshim start --lines -f f.json)\"; bash s.sh; cmdshim assert zork --never";
    t.bash(script).code(1).stderr_has("zork b    at s.sh:2");
    t.write("calls.txt", "zork a\n");
    run(&t, "--lines --snapshot calls.txt -- bash s.sh")
        .code(125)
        .stderr_has("at s.sh:2")
        .stderr_has("2 | zork b");
}

#[test]
fn a_saved_log_has_no_secret_that_only_the_source_held() {
    let t = with_script("API_TOKEN=hunter2hunter2 zork a\n");
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(t.read_lines("log")[0]["source"], "API_TOKEN=REDACTED zork a");
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_flag_they_name_the_lines_that_an_unchanged_source_tells() {
    let t = with_script("zork a\nzork b\nzork c\nzork c\n");
    t.write("calls.txt", "zork a\nzork c\nzork c\n");
    for shell in ["bash", "sh"] {
        let start = format!("eval \"$(cmdshim start -f f.json)\"; {shell} s.sh");
        t.bash(&format!("{start}; cmdshim assert zork --times 1"))
            .code(1)
            .stderr_has("zork b    at s.sh:2")
            .lacks("s.sh:3");
        run(&t, &format!("--snapshot calls.txt -- {shell} s.sh")).code(125).stderr_has("2 | zork b");
    }
    let edited = "eval \"$(cmdshim start -f f.json)\"; bash s.sh; touch -d tomorrow s.sh";
    t.bash(&format!("{edited}; cmdshim assert zork --never")).code(1).lacks("s.sh");
}
