//! Running one command to its end, and checks on what it did.

use std::fmt;
use std::io::Read;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use snapbox::{Assert, IntoData, Redactions};

/// A finished command. Each check panics with the command and its output, and checks chain.
///
/// [`stdout`](Self::stdout) and [`stderr`](Self::stderr) compare as snapbox does: `[..]` is any
/// text in a line, a line of `...` is any lines, `[CWD]` is the working folder and `[ROOT]` the
/// one above it. `SNAPSHOTS=overwrite` updates a `snapbox::str![]`.
pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    command: String,
    root: PathBuf,
}

impl Outcome {
    #[track_caller]
    pub(super) fn of(command: &mut Command, root: &Path) -> Self {
        let words = [command.get_program()].into_iter().chain(command.get_args());
        let words: Vec<_> = words.map(|word| word.to_string_lossy()).collect();
        let shown = words.join(" ");

        command.stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0);
        let mut child = command.spawn().unwrap_or_else(|e| panic!("cannot run {shown}: {e}"));
        let group = Pid::from_raw(child.id().try_into().unwrap());
        let stdout = drain(child.stdout.take().unwrap());
        let stderr = drain(child.stderr.take().unwrap());
        let exit = in_background(move || child.wait().unwrap());

        let patience = Duration::from_secs(if super::long() { 3600 } else { 120 });
        let in_time = exit.recv_timeout(patience);
        // An empty group is the usual case, and is an error to `killpg`.
        let _ = killpg(group, Signal::SIGKILL);
        let collect = |pipe: Receiver<_>| {
            let bytes = pipe.recv_timeout(patience);
            bytes.unwrap_or_else(|_| panic!("a stray process holds the output of {shown}"))
        };
        let outcome = Self {
            status: in_time.or_else(|_| exit.recv()).unwrap(),
            stdout: collect(stdout),
            stderr: collect(stderr),
            command: shown,
            root: root.to_owned(),
        };
        outcome.check(in_time.is_ok(), format_args!("it to end within {patience:?}"));
        outcome
    }

    /// Stdout as text.
    pub fn out(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    /// Stderr as text.
    pub fn err(&self) -> String {
        String::from_utf8_lossy(&self.stderr).into_owned()
    }

    #[track_caller]
    pub fn success(&self) -> &Self {
        self.code(0)
    }

    #[track_caller]
    pub fn code(&self, code: i32) -> &Self {
        self.check(self.status.code() == Some(code), format_args!("exit status {code}"))
    }

    #[track_caller]
    pub fn signal(&self, signal: Signal) -> &Self {
        self.check(self.status.signal() == Some(signal as i32), format_args!("death by {signal}"))
    }

    #[track_caller]
    pub fn stdout(&self, expected: impl IntoData) -> &Self {
        self.compare("stdout", self.out(), expected)
    }

    #[track_caller]
    pub fn stderr(&self, expected: impl IntoData) -> &Self {
        self.compare("stderr", self.err(), expected)
    }

    /// Compares byte for byte, with no wildcards and no newline conversion.
    #[track_caller]
    pub fn stdout_bytes(&self, expected: impl AsRef<[u8]>) -> &Self {
        let expected = expected.as_ref();
        self.check(self.stdout == expected, format_args!("stdout {}", expected.escape_ascii()))
    }

    #[track_caller]
    pub fn stdout_has(&self, text: &str) -> &Self {
        self.check(self.out().contains(text), format_args!("{text:?} in stdout"))
    }

    #[track_caller]
    pub fn stderr_has(&self, text: &str) -> &Self {
        self.check(self.err().contains(text), format_args!("{text:?} in stderr"))
    }

    /// Checks that `text` is in neither stdout nor stderr.
    #[track_caller]
    pub fn lacks(&self, text: &str) -> &Self {
        let found = self.out().contains(text) || self.err().contains(text);
        self.check(!found, format_args!("no {text:?} in the output"))
    }

    /// Any other check.
    #[track_caller]
    pub fn check(&self, holds: bool, wanted: impl fmt::Display) -> &Self {
        assert!(holds, "wanted {:.2000}\n{self}", wanted.to_string());
        self
    }

    #[track_caller]
    fn compare(&self, stream: &str, actual: String, expected: impl IntoData) -> &Self {
        let mut paths = Redactions::new();
        paths.insert("[CWD]", self.root.join("work")).unwrap();
        paths.insert("[ROOT]", self.root.clone()).unwrap();
        let snapshot = Assert::new()
            .action_env(snapbox::assert::DEFAULT_ACTION_ENV)
            .normalize_paths(false)
            .redact_with(paths);
        if let Err(diff) = snapshot.try_eq(Some(&stream), actual.into(), expected.into_data()) {
            panic!("{diff}\n{self}");
        }
        self
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "--- command\n{:.4000}\n--- {}", self.command, self.status)?;
        writeln!(f, "--- stdout\n{:.4000}\n--- stderr\n{:.4000}", self.out(), self.err())
    }
}

fn drain(mut pipe: impl Read + Send + 'static) -> Receiver<Vec<u8>> {
    in_background(move || {
        let mut bytes = Vec::new();
        pipe.read_to_end(&mut bytes).unwrap();
        bytes
    })
}

fn in_background<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> Receiver<T> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || sender.send(job()));
    receiver
}
