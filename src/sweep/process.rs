//! The script of one run: its streams, and how long it may take.

use std::io::{self, PipeReader, Read};
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::Input;
use crate::error::{Context, Result, bail};
use crate::process::{Launch, Tree};
use crate::rule::Outcome;
use crate::sandbox::Dir;
use crate::{secrets, text};

/// How often a wait looks at the clock and for Ctrl-C.
const TICK: Duration = Duration::from_millis(20);
/// How long background processes have to end by themselves, and then again after SIGTERM.
const GRACE: Duration = Duration::from_millis(500);
const KEPT_BYTES: usize = 16 << 10;
const KEPT_LINES: usize = 5;
/// Enough for a message on usage.
const KEPT_LINES_OF_BOTH: usize = 20;

/// Where a script's own output goes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Output {
    /// Nowhere, but the last lines of stderr are kept.
    #[default]
    Hidden,
    /// The same, with stdout among those lines.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    Kept,
    Shown,
    /// All of it to stderr, since stdout is for programs to read.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    OnStderr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Exit(u8),
    Signal(i32),
    TimedOut(Duration),
}

pub(super) struct Script {
    pub tree: Tree,
    output: Output,
    stderr: Arc<Mutex<Vec<u8>>>,
    /// Disconnects at the end of stderr.
    stderr_ended: Receiver<()>,
}

impl Script {
    pub fn start(launch: &Launch, input: Option<&Input>, output: Output) -> Result<Self> {
        let stdin = input.map_or_else(Stdio::null, |_| Stdio::piped());
        let failed = || "cannot start a process";
        let (reader, stderr) = io::pipe().context(failed)?;
        let stdout = match output {
            Output::Kept => stderr.try_clone().context(failed)?.into(),
            Output::Hidden => Stdio::null(),
            Output::Shown => Stdio::inherit(),
            Output::OnStderr => io::stderr().into(),
        };
        let tree = Tree::detached(launch, [stdin, stdout, stderr.into()]).map_err(|stop| stop.error)?;
        let (end_stderr, stderr_ended) = mpsc::channel();
        let mut script = Self { tree, output, stderr: Arc::default(), stderr_ended };
        script.serve_pipes(input, reader, end_stderr).inspect_err(|_| _ = script.tree.end(GRACE))?;
        Ok(script)
    }

    fn serve_pipes(&mut self, input: Option<&Input>, pipe: PipeReader, end: mpsc::Sender<()>) -> Result<()> {
        if let (Some(input), Some(pipe)) = (input.cloned(), self.tree.take_stdin()) {
            in_background(move || drop(input.feed(pipe)))?;
        }
        let (kept, output) = (self.stderr.clone(), self.output);
        in_background(move || {
            keep_end(pipe, &kept, output);
            drop(end);
        })
    }

    /// Waits for the first process. `None` if interrupted.
    pub fn wait(&mut self, timeout: Option<Duration>, interrupted: &dyn Fn() -> bool) -> Option<Ending> {
        let start = Instant::now();
        while !interrupted() {
            match self.tree.outcome_within(TICK) {
                Some(Outcome::Signal(number)) => return Some(Ending::Signal(number)),
                Some(Outcome::Exit(exit) | Outcome::Failed { exit, .. }) => return Some(Ending::Exit(exit)),
                None => {}
            }
            if let Some(timeout) = timeout.filter(|&timeout| start.elapsed() >= timeout) {
                return Some(Ending::TimedOut(timeout));
            }
        }
        None
    }

    /// Gives the jobs that it left behind a little time.
    pub fn wait_for_jobs(&mut self) {
        self.tree.is_empty_within(GRACE);
    }

    /// The last lines of stderr so far, with secrets masked, and without the lines of `ours`.
    pub fn last_lines(&mut self, ours: &[String]) -> Vec<String> {
        // While a process lives, stderr has no end to wait for.
        let patience = if self.tree.is_empty_within(Duration::ZERO) { GRACE } else { TICK };
        let _ = self.stderr_ended.recv_timeout(patience);
        let most = if matches!(self.output, Output::Kept) { KEPT_LINES_OF_BOTH } else { KEPT_LINES };
        last_lines(&self.stderr.lock().unwrap_or_else(PoisonError::into_inner), ours, most)
    }

    /// Ends a script that has no sandbox.
    pub fn abandon(mut self) {
        self.tree.end(GRACE);
    }

    /// Ends what still runs. After an error the sandbox has to stay.
    pub fn end(mut self, dir: &Dir) -> Result<()> {
        if !self.tree.end(GRACE) {
            self.tree.leave(dir)?;
            bail!("cannot end every process that the script started; does one run as another user?");
        }
        Ok(())
    }
}

fn in_background(work: impl FnOnce() + Send + 'static) -> Result<()> {
    thread::Builder::new().spawn(work).map(drop).context(|| "cannot start a thread")
}

fn keep_end(mut pipe: PipeReader, kept: &Mutex<Vec<u8>>, output: Output) {
    let mut buffer = [0; 8192];
    loop {
        let chunk = match pipe.read(&mut buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(length) => &buffer[..length],
        };
        if !matches!(output, Output::Hidden | Output::Kept) {
            let _ = io::Write::write_all(&mut io::stderr(), chunk);
        }
        let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.extend(chunk);
        let excess = kept.len().saturating_sub(KEPT_BYTES);
        kept.drain(..excess);
    }
}

fn last_lines(stderr: &[u8], ours: &[String], most: usize) -> Vec<String> {
    let ours: Vec<_> = ours.iter().flat_map(|text| text.lines()).map(str::trim_end).collect();
    // A line of ours may follow a prefix, or a line that the script did not finish.
    let is_ours = |line: &[u8]| ours.iter().any(|ours| !ours.is_empty() && line.ends_with(ours.as_bytes()));
    let lines = stderr.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
    let mut own = Vec::from_iter(lines.filter(|line| !line.is_empty() && !is_ours(line))).join(&b'\n');
    for secret in secrets::in_text(&own).into_iter().rev() {
        own.splice(secret, secrets::STAND_IN.bytes());
    }
    let lines: Vec<_> = own.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).collect();
    let shown = &lines[lines.len().saturating_sub(most)..];
    shown.iter().map(|line| text::cut(&text::escape(line), 200)).collect()
}
