//! What a shim does once a rule is chosen.

use std::os::unix::process::CommandExt;
use std::time::{Duration, Instant};

use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::Signal;

use crate::cli::{fixture, tool, unanswered};
use crate::support::Scratch;

#[test]
fn text_is_printed_exactly_as_written() {
    let t = tool(r#"{"a": {"stdout": "{{ x }} é\r\n\u0000", "stderr": "no newline"}, "b": {}}"#);
    t.bash("tool a").success().stdout_bytes("{{ x }} é\r\n\0").stderr("no newline");
    t.bash("tool b").success().stdout("").stderr("");
}

#[test]
fn files_and_base64_carry_any_bytes() {
    let bytes: Vec<u8> = (0..=255).cycle().take(300_000).collect();
    let mut t = Scratch::new();
    t.write("body", &bytes).write("small", b"\xff\x00");
    t.start(&fixture(
        r#"{"file": {"stdout_file": "body", "stderr_file": "small"},
            "base64": {"stdout_base64": "/wA=", "stderr_base64": "/wA="}}"#,
    ));
    t.bash("tool file 2>err; cmp err small").success().stdout_bytes(&bytes);
    t.bash("tool base64 >out 2>err; cmp out small; cmp err small").success();
    // A file, a file opened to append, and a device each take another path through the kernel.
    t.bash("tool file >out; tool file >>out; tool file >/dev/null; cat body body | cmp - out").success();
}

#[test]
fn a_large_body_arrives_whole_in_a_pipe_a_file_or_a_device() {
    let t = tool("{}");
    t.bash(
        "seq 200000 >body; cmdshim stub tool --stdout-file body
         tool | cmp - body; tool >copy; cmp copy body; tool >>copy; cat body body | cmp - copy
         tool >/dev/null; cmdshim verify",
    )
    .success();
}

#[test]
fn a_gibibyte_body_takes_little_more_memory_than_a_word() {
    let mut t = Scratch::new();
    std::fs::File::create(t.path("body")).unwrap().set_len(1 << 30).unwrap();
    t.start(&fixture(r#"{"": {"stdout_file": "body"}, "small": "word"}"#));
    if t.has(&["time"]) && t.can("env time -f %M true") {
        t.bash("env time -f %M -o peak tool | wc -c").success().stdout_has("1073741824");
        // Most of a debug build's memory is its own code.
        t.bash("env time -f %M -o base tool small").success();
        let [peak, base] = ["peak", "base"].map(|file| t.read(file).trim().parse::<u32>().unwrap());
        assert!(peak < base + 4 * 1024, "the shim used {peak} KiB, and {base} KiB for a word");
    }
}

#[test]
fn a_body_that_has_gone_fails_the_call() {
    let mut t = Scratch::new();
    t.write("body.txt", "x");
    t.start(&fixture(r#"{"": {"stdout_file": "body.txt"}}"#));
    unanswered(&t, "rm body.txt; tool", "body.txt");
    unanswered(&t, "mkdir body.txt; tool", "body.txt");
}

#[test]
fn json_keeps_key_order_number_spelling_and_duplicates() {
    let t = tool(
        r#"{"a": {"json": {"z": 1.0, "a": [1e3, -0, 12345678901234567890123], /* why */ "z": "é\n",}},
            "null": {"json": null}, "text": {"json": "a"}}"#,
    );
    t.bash("tool a; tool null; tool text").success().stdout_bytes(concat!(
        r#"{"z":1.0,"a":[1e3,-0,12345678901234567890123],"z":"é\n"}"#,
        "\nnull\n\"a\"\n"
    ));
}

#[test]
fn any_exit_status_is_an_answer_not_a_failure() {
    for code in [0, 1, 125, 255] {
        let t = tool(&format!(r#"{{"": {{"exit": {code}}}}}"#));
        t.bash("tool").code(code);
        t.cmdshim(["verify"]).success();
    }
}

#[test]
fn a_signal_kills_the_shim_after_its_output() {
    use Signal::*;
    for signal in [SIGTERM, SIGKILL, SIGINT, SIGPIPE, SIGSEGV] {
        let name = &signal.as_str()[3..];
        let t = tool(&format!(r#"{{"": {{"stdout": "dying", "signal": "{name}"}}}}"#));
        let mut command = t.command("tool");
        // SAFETY: `setrlimit` is async-signal-safe.
        unsafe { command.pre_exec(|| Ok(setrlimit(Resource::RLIMIT_CORE, 0, 0)?)) };
        t.run(&mut command).signal(signal).stdout("dying");
        assert_eq!(t.log()[0]["signal"], name);
        assert!(t.log()[0]["exit"].is_null());
    }
}

#[test]
fn a_signal_is_fatal_even_if_the_caller_ignores_it() {
    tool(r#"{"": {"signal": "TERM"}}"#).bash("trap '' TERM; exec tool").signal(Signal::SIGTERM);
}

#[test]
fn a_delay_is_waited_out() {
    let t = tool(r#"{"": {"delay": "250ms", "stdout": "late"}}"#);
    let start = Instant::now();
    t.bash("tool").success().stdout("late");
    assert!(start.elapsed() >= Duration::from_millis(250));
}

#[test]
fn a_delayed_call_is_logged_first_and_holds_up_no_other() {
    let t = tool(r#"{"slow": {"delay": "1h", "stdout": "late"}, "quick": "quick"}"#);
    t.bash("tool slow & cmdshim assert tool slow --wait 60s; tool quick").success().stdout("quick");
}

#[test]
fn a_hanging_call_prints_and_then_waits_to_be_killed() {
    let t = tool(r#"{"": {"stdout": "up\n", "hang": true}}"#);
    t.bash("mkfifo out; tool >out & read -r line <out; echo $line; kill $!; wait $!")
        .code(143)
        .stdout("up\n");
    t.cmdshim(["verify"]).success();
}

#[test]
fn a_hanging_call_ends_when_its_sandbox_is_gone() {
    for remove in ["cmdshim stop", r#"rm -r "$CMDSHIM_DIR""#] {
        let t = tool(r#"{"": {"hang": true}}"#);
        t.bash(&format!("tool & cmdshim assert tool --wait 60s; {remove}; wait")).success();
    }
}

#[test]
fn a_stream_gives_each_output_when_it_is_due() {
    let t = tool(
        r#"{"all": {"stream": [{"stdout": "1\n"}, {"stderr": "2\n", "delay": "10ms"}, {"stdout": "3\n"}], "exit": 4},
            "follow": {"stream": [{"stdout": "now\n"}, {"stdout": "later\n", "delay": "1h"}]}}"#,
    );
    t.bash("tool all 2>&1").code(4).stdout("1\n2\n3\n");
    t.bash("head -n 1 <(tool follow)").success().stdout("now\n");
}

#[test]
fn files_are_created_where_the_caller_is() {
    let mut t = Scratch::new();
    t.write("source", b"\xff").write("elsewhere/old", "a longer text");
    t.start(&fixture(r#"{"": {"files": {"old": "new", "deep/copy": {"file": "source"}}}}"#));
    t.bash("cd elsewhere; tool; cat old deep/copy").success().stdout_bytes(b"new\xff");
}

#[test]
fn a_file_that_cannot_be_created_fails_verification() {
    let t = tool(r#"{"": {"files": {"fixture.json/out": "text"}}}"#);
    t.bash("tool").code(125).stderr_has("fixture.json/out");
    t.cmdshim(["verify"]).code(1).stderr_has("fixture.json/out");
}

#[test]
fn a_script_answers_with_arguments_captures_and_stdin() {
    let t = tool(
        r#"{"<verb> ...": {"run": "echo \"$#|$2|$CMDSHIM_ARG_verb|{{ verb }}\"; cat; echo e >&2; exit 7"}}"#,
    );
    t.bash("echo piped | tool get 'a b'").code(7).stdout("2|a b|get|{{ verb }}\npiped\n").stderr("e\n");
    t.cmdshim(["verify"]).success();
}

#[test]
fn a_script_gets_the_stdin_that_was_read_for_the_log() {
    let t = tool(r#"{"": {"read_stdin": true, "run": "wc -c"}}"#);
    t.bash("head -c 1000000 /dev/zero | tool").success().stdout_has("1000000");
}

#[test]
fn a_script_that_is_killed_kills_the_call() {
    let t = tool(r#"{"": {"run": "kill -TERM $$"}}"#);
    t.run(&mut t.command("tool")).signal(Signal::SIGTERM);
}
