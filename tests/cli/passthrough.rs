//! Rules that hand the call to the real command.

use serde_json::json;

use crate::cli::tool;
use crate::support::{Scratch, json_lines};

const SPY: &str = r#"[{"passthrough": true}]"#;

#[test]
fn the_real_command_sees_the_same_call_and_gives_its_status() {
    let t = tool(SPY);
    t.install("tool", r#"printf '[%s]' "$@"; echo " $PWD $WHO $(cat)"; echo e >&2; exit 9"#);
    t.bash("mkdir sub; cd sub; echo in | WHO=me tool 'a b' ''")
        .code(9)
        .stdout("[a b][] [CWD]/sub me in\n")
        .stderr("e\n");
    t.cmdshim(["verify"]).success();
}

#[test]
fn the_log_has_no_exit_but_calls_shows_the_real_one() {
    let t = tool(SPY);
    t.install("tool", r#"eval "$1""#).bash("tool 'exit 9' || tool 'kill $$' || true");
    assert_eq!(t.log().len(), 2);
    assert_eq!(t.log()[0].get("exit"), Some(&json!(null)));
    let calls = json_lines(&t.cmdshim(["calls", "--json"]).success().out());
    assert_eq!((&calls[0]["exit"], &calls[1]["signal"]), (&json!(9), &json!("TERM")));
}

#[test]
fn the_first_call_can_fail_and_the_retry_be_real() {
    let t = tool(r#"{"": [{"exit": 1}, {"passthrough": true}]}"#);
    t.install("tool", "echo real").bash("tool || tool").success().stdout("real\n");
}

#[test]
fn only_passthrough_reaches_the_real_command() {
    let t = tool(r#"{"once": [{}]}"#);
    t.install("tool", "touch reached").bash("tool once; tool once || tool other").code(125);
    assert!(!t.path("reached").exists());
}

#[test]
fn stdin_read_for_matching_is_handed_on() {
    let t = tool(r#"[{"stdin": "other"}, {"passthrough": true}]"#);
    t.install("tool", "cat").bash("seq 200000 >big; cat big | tool | cmp - big").success();
    t.install("tool", "echo unread").bash("cat big | tool").success().stdout("unread\n");
}

#[test]
fn a_terminal_stays_a_terminal() {
    let t = tool(SPY);
    t.install("tool", "test -t 0 && test -t 1 && test -t 2 && echo terminal");
    if t.has(&["script"]) && t.can("script -qec true /dev/null") {
        t.bash("script -qec tool /dev/null").success().stdout_has("terminal");
    }
}

#[test]
fn a_wrapper_that_calls_its_own_name_is_stopped() {
    let t = tool(SPY);
    t.install("tool", "exec tool").bash("tool").code(125).stderr_has("its own stub");
    t.cmdshim(["verify"]).code(1);
}

#[test]
fn killing_the_shim_outright_kills_the_real_command() {
    if cfg!(target_os = "linux") {
        // `cat` ends only when no process holds the pipe.
        tool(SPY).install("tool", "kill -KILL $PPID; exec sleep 1000").bash("tool | cat").code(137);
    }
}

#[test]
fn the_shims_of_an_outer_sandbox_are_skipped() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": {"...": "outer"}}}"#);
    t.install("tool", "echo real").write("inner.json", crate::cli::fixture(SPY));
    t.bash("cmdshim run -f inner.json -- tool").success().stdout("real\n");
    assert!(t.log().is_empty());
}

#[test]
fn the_real_command_inherits_no_extra_descriptor_or_ignored_signal() {
    let t = tool(SPY);
    t.install("tool", "ls /proc/self/fd; grep -E 'SigIgn|SigBlk' /proc/self/status");
    if t.can("test -d /proc/self/fd") {
        let direct = t.bash("../tools/tool").success().out();
        t.bash("tool").success().stdout(direct);
    }
}

#[test]
fn an_ignored_sigpipe_stays_ignored_for_the_real_command_and_for_a_script() {
    const SURVIVE: &str = "kill -PIPE $$; echo alive";
    let t = tool(&json!([{ "args": "script", "run": SURVIVE }, { "passthrough": true }]).to_string());
    t.install("tool", SURVIVE);
    t.bash("trap '' PIPE; tool; tool script").success().stdout("alive\nalive\n");
    t.bash("tool || tool script || echo $?").success().stdout("141\n");
}

#[test]
fn a_compiler_finds_its_parts() {
    let t = Scratch::stubbing(r#"{"commands": {"cc": [{"passthrough": true}]}}"#);
    if t.has(&["cc", "as", "ld"]) {
        t.write("a.c", "int main(void) { return 7; }").bash("cc -o a a.c && ./a").code(7);
        assert_eq!(t.log().len(), 1);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_gets_its_path_as_its_name_unless_it_is_the_systems_own() {
    let t = tool(SPY);
    t.bash("ln -s /bin/sh ../tools/tool; tool -c 'echo $0'").success().stdout("tool\n");
    t.bash("rm ../tools/tool; cp /bin/sh ../tools/tool; tool -c 'echo $0'")
        .success()
        .stdout("[ROOT]/tools/tool\n");
}

#[test]
fn a_call_that_wrappers_hand_back_reaches_the_real_command_and_counts_once() {
    for (launch, printed) in
        [(r#"exec "$d/tool""#, "a"), (r#""$d/tool""#, "a"), (r#"exec "$d/tool" -v"#, "-v -v a")]
    {
        let t = tool(r#"{"a": {"passthrough": true, "times": 1}}"#);
        let wrapper = format!(
            r#"#!/bin/sh
            IFS=:; for d in $PATH; do [ "$d/tool" != "$0" ] && [ -x "$d/tool" ] && break; done; {launch} "$@"
"#
        );
        t.executable("one/tool", &wrapper).executable("two/tool", &wrapper);
        t.install("tool", r#"echo "real $*"; cat; exit 3"#);
        t.bash("PATH=${PATH%%:*}:$PWD/one:$PWD/two:${PATH#*:}; echo in | tool a")
            .code(3)
            .stdout(format!("real {printed}\nin\n"));
        t.cmdshim(["verify"]).success();
    }
}

#[test]
fn a_real_command_that_calls_itself_otherwise_meets_the_rules_again() {
    let t = tool(r#"{"all": {"passthrough": true}, "-C sub all": "stub"}"#);
    t.install("tool", "tool -C sub all; exit").executable("later/tool", "#!/bin/sh\necho later");
    t.bash("PATH=$PATH:$PWD/later tool all").success().stdout("stub");
}
