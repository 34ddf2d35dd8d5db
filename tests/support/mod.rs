//! Drives the real binary in a scratch folder and a scrubbed environment.
//!
//! ```ignore
//! let t = Scratch::stubbing(r#"{"commands": {"git": {"status": "clean\n"}}}"#);
//! t.bash("git status").success().stdout("clean\n");
//! t.cmdshim(["assert", "git", "push"]).code(1).stderr_has("git status");
//! assert_eq!(t.log()[0]["rule"], "status");
//! ```
//!
//! `PATH` holds only cmdshim and the basic tools in [`TOOLS`], so a test that goes wrong cannot
//! reach a real `kubectl`. [`Scratch::has`] adds more.

// Each test binary uses its own part of this module.
#![allow(dead_code)]

mod outcome;

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nix::sys::signal::{SigHandler, SigSet, Signal, signal};
pub use outcome::Outcome;
use serde_json::Value;
use tempfile::TempDir;

/// The binary under test.
pub const CMDSHIM: &str = env!("CARGO_BIN_EXE_cmdshim");

/// The root of the repository.
pub const REPO: &str = env!("CARGO_MANIFEST_DIR");

const TOOLS: &str = "awk base64 basename bash cat chmod cmp cp cut date dd diff dirname echo env \
    false find grep head id kill ln ls mkdir mkfifo mktemp mv od printenv printf pwd readlink rm \
    rmdir sed seq sh sleep sort stat tail tee test timeout touch tr true uname uniq wc xargs yes";

/// A working folder with its own `HOME`, `TMPDIR` and `PATH`, removed on drop.
pub struct Scratch {
    root: PathBuf,
    sandbox: Option<PathBuf>,
    _guard: TempDir,
}

impl Scratch {
    /// An empty folder with no sandbox.
    pub fn new() -> Self {
        let guard = tempfile::tempdir().unwrap();
        let root = guard.path().canonicalize().unwrap();
        for folder in ["work", "home", "tmp", "tools"] {
            fs::create_dir(root.join(folder)).unwrap();
        }
        symlink(CMDSHIM, root.join("tools/cmdshim")).unwrap();
        let scratch = Self { root, sandbox: None, _guard: guard };
        for tool in TOOLS.split_whitespace() {
            scratch.link(tool);
        }
        scratch
    }

    /// A new folder in which [`start`](Self::start) has been called.
    #[track_caller]
    pub fn stubbing(fixture: &str) -> Self {
        let mut scratch = Self::new();
        scratch.start(fixture);
        scratch
    }

    /// Saves `fixture` as `fixture.json` and starts a sandbox that every later command is in.
    #[track_caller]
    pub fn start(&mut self, fixture: &str) -> &Self {
        self.write("fixture.json", fixture);
        let dir = self.root.join("sandbox");
        let start = ["start", "-f", "fixture.json", "--dir", dir.to_str().unwrap()];
        self.cmdshim(start).success();
        self.sandbox = Some(dir);
        self
    }

    /// The folder of the sandbox that [`start`](Self::start) made.
    #[track_caller]
    pub fn sandbox(&self) -> &Path {
        self.sandbox.as_deref().expect("no sandbox was started")
    }

    /// Puts these installed tools on `PATH`. If one is missing, says that the test is skipped
    /// and returns false.
    #[must_use]
    pub fn has(&self, tools: &[&str]) -> bool {
        let missing = tools.iter().find(|tool| !self.link(tool));
        missing.inspect(|tool| skip(&format!("{tool} is not installed"))).is_none()
    }

    /// Whether `probe` succeeds on this machine. If not, says that the test is skipped.
    #[must_use]
    pub fn can(&self, probe: &str) -> bool {
        let works = self.bash(probe).status.success();
        if !works {
            skip(&format!("`{probe}` fails here"));
        }
        works
    }

    fn link(&self, tool: &str) -> bool {
        let link = self.root.join("tools").join(tool);
        link.exists() || which::which(tool).is_ok_and(|real| symlink(real, link).is_ok())
    }

    /// The path of `name` in the working folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.join("work").join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    /// Writes an executable file. `text` starts with its own `#!` line.
    pub fn executable(&self, name: impl AsRef<Path>, text: &str) -> &Self {
        // A child writes it. If this process held the file open, a fork on another thread would
        // inherit the descriptor, and running the file would fail with ETXTBSY.
        let write = r#"mkdir -p "${1%/*}"; rm -f "$1"; printf %s "$2" >"$1"; chmod +x "$1""#;
        let mut sh = Command::new("/bin/sh");
        sh.args(["-ec", write, "sh"]).arg(self.path(name)).arg(text);
        assert!(sh.status().unwrap().success());
        self
    }

    /// Installs a "real" command on `PATH`, behind any sandbox. `body` is `/bin/sh` code.
    pub fn install(&self, name: &str, body: &str) -> &Self {
        self.executable(self.root.join("tools").join(name), &format!("#!/bin/sh\n{body}\n"))
    }

    /// Reads a text file.
    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> String {
        let path = self.path(name);
        match fs::read_to_string(&path) {
            Ok(text) => text,
            Err(error) => panic!("cannot read {}: {error}", path.display()),
        }
    }

    /// Parses a file of JSON Lines.
    #[track_caller]
    pub fn read_lines(&self, name: impl AsRef<Path>) -> Vec<Value> {
        json_lines(&self.read(name))
    }

    /// The lines of the sandbox's `calls.jsonl`.
    #[track_caller]
    pub fn log(&self) -> Vec<Value> {
        self.read_lines(self.sandbox().join("calls.jsonl"))
    }

    /// A command in the working folder, with the scrubbed environment and no stdin.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let bin = self.sandbox.iter().map(|dir| dir.join("bin"));
        let path = std::env::join_paths(bin.chain([self.root.join("tools")])).unwrap();
        command
            .current_dir(self.root.join("work"))
            .env_clear()
            .env("PATH", path)
            .env("HOME", self.root.join("home"))
            .env("TMPDIR", self.root.join("tmp"))
            .envs(self.sandbox.iter().map(|dir| ("CMDSHIM_DIR", dir)))
            .stdin(Stdio::null());
        // SAFETY: the function makes only system calls, which are safe between fork and exec.
        unsafe { command.pre_exec(reset_signals) };
        command
    }

    /// Runs `command` under a watchdog, then kills whatever it left running.
    #[track_caller]
    pub fn run(&self, command: &mut Command) -> Outcome {
        Outcome::of(command, &self.root)
    }

    /// Runs `cmdshim ARGS...`.
    #[track_caller]
    pub fn cmdshim(&self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        self.run(self.command(CMDSHIM).args(args))
    }

    /// Runs a script with `bash -euo pipefail`.
    #[track_caller]
    pub fn bash(&self, script: &str) -> Outcome {
        let bash = self.root.join("tools/bash");
        self.run(self.command(bash).args(["--norc", "-euo", "pipefail", "-c", script, "bash"]))
    }
}

/// Whatever started the tests may ignore or block signals, as `nohup` and `&` do, and every command
/// would inherit that.
fn reset_signals() -> std::io::Result<()> {
    for each in Signal::iterator() {
        // SAFETY: the default action runs no code of ours. SIGKILL and SIGSTOP refuse, and have it already.
        let _ = unsafe { signal(each, SigHandler::SigDfl) };
    }
    Ok(SigSet::empty().thread_set_mask()?)
}

/// Parses JSON Lines.
#[track_caller]
pub fn json_lines(text: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap_or_else(|e| panic!("{e}: {line:.300}"));
    text.lines().map(parse).collect()
}

/// Whether `CMDSHIM_LONG=1` asks for stress tests at their full size.
pub fn long() -> bool {
    std::env::var_os("CMDSHIM_LONG").is_some_and(|value| value == "1")
}

/// Says that the current test is skipped. In CI that fails it, since nobody would read of the skip.
pub fn skip(reason: &str) {
    assert!(
        std::env::var_os("CI").is_none_or(|ci| ci.is_empty()),
        "a test may not be skipped in CI: {reason}"
    );
    let thread = std::thread::current();
    let line = format!("SKIPPED {}: {reason}\n", thread.name().unwrap_or("a test"));
    // Not `eprintln!`, which the test runner hides when a test passes.
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}
