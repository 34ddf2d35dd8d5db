use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;
use std::time::Duration;
use std::{env, fs, thread};

use cmdshim::{Matcher, Response, Result, Sandbox, Then};

use crate::{sh, stdout};

#[test]
fn a_sandbox_leaves_this_process_alone_and_is_gone_when_dropped() -> Result<()> {
    let before: Vec<_> = env::vars_os().collect();
    let sandbox = Sandbox::new()?;
    sandbox.stub("made-up").returns("here\n")?;

    assert_eq!(sandbox.command("made-up").output().unwrap().stdout, b"here\n");
    assert_eq!(sandbox.configure(&mut Command::new("made-up")).output().unwrap().stdout, b"here\n");
    assert_eq!(
        Command::new("made-up").env_clear().env("PATH", sandbox.path()).output().unwrap().stdout,
        b"here\n"
    );
    assert!(Command::new("made-up").output().is_err());
    assert_eq!(env::vars_os().collect::<Vec<_>>(), before);

    let dir = sandbox.dir().to_owned();
    drop(sandbox);
    assert!(!dir.exists());
    Ok(())
}

#[test]
fn arguments_that_the_test_harness_knows_are_just_a_call() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("tool").returns("stub\n")?;
    assert_eq!(stdout(&sandbox, "tool --help; tool --list; tool"), "stub\nstub\nstub\n");
    Ok(())
}

#[test]
fn every_condition_selects_its_rule() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("tool").returns("other ")?;
    sandbox.stub("tool").args(["a b", "*"]).returns("literal ")?;
    sandbox
        .stub("tool")
        .args([Matcher::regex(r"v\d+"), Matcher::glob("x*"), Matcher::any(), Matcher::rest()])
        .returns("matchers ")?;
    sandbox.stub("tool").args("cwd").cwd("/").returns("cwd ")?;
    sandbox.stub("tool").args("stdin").stdin(Matcher::contains("kind")).returns("stdin ")?;
    sandbox.stub("tool").args("env").env("A", "1").env("UNSET_B", Matcher::unset()).returns("env ")?;
    sandbox
        .stub("tool")
        .args("state")
        .state("phase", "up")
        .returns(Response::from("state ").unset("phase"))?;
    sandbox.stub("start").returns(Response::new().set("phase", "up"))?;

    let script = "tool 'a b' '*'; tool 'a b' c; tool v12 xy z; (cd /; tool cwd); echo kind | tool stdin
        A=1 tool env; A=1 UNSET_B= tool env; tool state; start; tool state; tool state";
    assert_eq!(stdout(&sandbox, script), "literal other matchers cwd stdin env other other state other ");
    Ok(())
}

#[test]
fn every_kind_of_response_can_be_built() -> Result<()> {
    let (sandbox, scratch) = (Sandbox::new()?, tempfile::tempdir().unwrap());
    let body = scratch.path().join("body");
    fs::write(&body, "from a file\n").unwrap();
    let later = Response::from("second\n").delay(Duration::from_millis(1));
    let responses = [
        Response::new().stdout_file(&body).stderr("warning\n").exit(3),
        Response::new().json(serde_json::json!({ "b": 1, "a": [null] })),
        Response::from("{{ args[0] }} {{ count }}\n").template(),
        Response::new().stream([Response::from("first\n"), later]),
        Response::run(r#"echo "script $1""#),
        Response::new().file("made", "text\n").file_from("copied", &body),
        Response::new().stderr_file(&body).signal("TERM"),
    ];
    sandbox.stub("tool").returns_each(responses, Then::Fail)?;

    let script = format!(
        "cd {:?}; for n in 1 2 3 4 5 6 7; do tool $n; echo $?; done; cat made copied",
        scratch.path()
    );
    let (_, stdout, stderr) = sh(&sandbox, &script);
    let wanted = "from a file\n3\n{\"b\":1,\"a\":[null]}\n0\n3 3\n0\nfirst\nsecond\n0\nscript 5\n0\n0\n143\ntext\nfrom a file\n";
    assert_eq!(stdout, wanted);
    assert!(stderr.starts_with("warning\nfrom a file\n"), "{stderr}");
    Ok(())
}

#[test]
fn a_hung_call_ends_with_its_sandbox() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("tool").returns(Response::new().hang())?;
    let mut child = sandbox.command("tool").spawn().unwrap();
    sandbox.assert_called_within("tool", "", Duration::from_secs(60));
    drop(sandbox);
    assert_eq!(child.wait().unwrap().code(), Some(125));
    Ok(())
}

#[test]
fn calls_come_back_typed_with_their_bytes_intact() -> Result<()> {
    let (sandbox, odd) = (Sandbox::new()?, OsStr::from_bytes(b"\xff\n"));
    sandbox.load_json(r#"{"log_env": ["STAGE"]}"#)?;
    sandbox
        .stub("tool")
        .name("odd")
        .args([odd])
        .read_stdin()
        .returns(Response::new().stdout(b"\xfe").exit(4))?;
    sandbox.stub("echo-free").returns(Response::run("exit 9"))?;

    let output = sandbox.command("tool").arg(odd).current_dir("/").env("STAGE", "ci").output().unwrap();
    assert_eq!(output.stdout, b"\xfe");
    sh(&sandbox, "echo-free 'a b'");

    let [first, second] = &sandbox.calls()?[..] else { panic!("two calls were made") };
    assert_eq!(
        (first.seq(), first.command(), first.args(), first.rule()),
        (1, "tool", vec![odd], Some("odd"))
    );
    assert_eq!(
        (first.cwd(), first.stdin(), first.env("STAGE")),
        (Some("/".as_ref()), Some(&b""[..]), Some("ci".as_ref()))
    );
    assert_eq!((first.exit(), first.signal(), first.error()), (Some(4), None, None));
    assert!(first.time() <= second.time() && first.time().elapsed().unwrap().as_secs() < 3600);
    assert_eq!((second.to_string().as_str(), second.exit()), ("echo-free 'a b'", Some(9)));
    assert_eq!(sandbox.calls_to("echo-free", "'a b'")?.len(), 1);
    assert_eq!(sandbox.calls_to("echo-free", "a b")?.len(), 0);
    Ok(())
}

#[test]
fn a_bad_stub_is_refused_at_the_line_that_wrote_it() -> Result<()> {
    let sandbox = Sandbox::new()?;
    let (error, line) = (sandbox.stub("tool").returns(Response::run("true").exit(1)).unwrap_err(), line!());
    assert_eq!(
        format!("{error:?}"),
        format!(r#"{}:{line}: "run" and "exit" exclude each other; keep one"#, file!())
    );
    assert!(!sandbox.dir().join("bin/tool").exists());
    Ok(())
}

#[test]
fn passthrough_reaches_the_real_command_and_isolation_hides_it() -> Result<()> {
    let hermetic = Sandbox::hermetic(&["cat"])?;
    hermetic.stub("basename").returns(Response::passthrough())?;
    assert_eq!(stdout(&hermetic, "basename /a/b | cat; command -v ls || echo no ls"), "b\nno ls\n");
    assert_eq!(stdout(&Sandbox::hiding(&["ls"])?, "command -v ls || basename /no-ls"), "no-ls\n");
    Ok(())
}

#[test]
fn a_fixture_file_loads_and_unstub_and_reset_undo_it() -> Result<()> {
    let (sandbox, file) = (Sandbox::new()?, tempfile::NamedTempFile::new().unwrap());
    fs::write(&file, r#"{"commands": {"made-up": {"...": ["one", "two"]}}}"#).unwrap();
    sandbox.load(&file)?;
    assert_eq!(stdout(&sandbox, "made-up"), "one");
    sandbox.reset()?;
    assert_eq!(stdout(&sandbox, "made-up"), "one");
    sandbox.unstub("made-up")?;
    assert_eq!(sh(&sandbox, "made-up").0, 127);
    sandbox.assert_called_times("made-up", "...", 1);
    Ok(())
}

#[test]
fn sixteen_threads_with_their_own_sandboxes_never_cross_or_find_the_executable_busy() {
    let work = |thread: usize| {
        for round in 0..10 {
            let (sandbox, answer) = (Sandbox::new().unwrap(), format!("{thread} {round}"));
            sandbox.stub("tool").times(1).returns(answer.as_str()).unwrap();
            assert_eq!(sandbox.command("tool").output().unwrap().stdout, answer.as_bytes());
        }
    };
    thread::scope(|scope| (0..16).for_each(|thread| drop(scope.spawn(move || work(thread)))));
}

#[test]
fn an_error_keeps_the_error_of_the_system_as_its_source() {
    fn can_cross_a_panic<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(_: &T) {}
    let error = Sandbox::new().unwrap().load("no-such-fixture.json").map(drop).unwrap_err();
    can_cross_a_panic(&error);
    let source = std::error::Error::source(&error).and_then(|source| source.downcast_ref::<std::io::Error>());
    assert_eq!(source.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
}

#[test]
fn a_function_is_answered_in_a_script_that_defines_it_and_its_calls_are_verified() -> Result<()> {
    let sandbox = Sandbox::new()?;
    sandbox.stub("greet").function().times(1).returns("fake")?;
    assert!(sandbox.verify().is_err());

    let output = sandbox.command("bash").args(["-c", "greet() { echo real; }; greet you"]).output().unwrap();
    assert_eq!(output.stdout, b"fake");
    assert!(sandbox.stub("return").function().returns("").is_err());
    sandbox.verify()
}
