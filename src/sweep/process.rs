//! A script and all that it starts: how long it may take, and how it is ended.

use std::io::{self, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{ChildStderr, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::thread;
use std::time::{Duration, Instant};

use nix::unistd::{Pid, setsid};

use super::members::Members;
use super::{Input, fault};
use crate::error::{Context, Result, bail};
use crate::sandbox::DIR_VARIABLE;
use crate::{secrets, text};

/// How often a wait looks at the clock and for Ctrl-C.
const TICK: Duration = Duration::from_millis(20);
/// How long background processes have to end by themselves, and then again after SIGTERM.
const GRACE: Duration = Duration::from_millis(500);
const KEPT_BYTES: usize = 16 << 10;
const KEPT_LINES: usize = 5;

/// Shared while a program is being copied. A child that was forked then would hold the copy open
/// for writing, and running the copy would fail with ETXTBSY.
pub(super) static NO_FORK: RwLock<()> = RwLock::new(());

/// Where a script's own output goes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Output {
    /// Nowhere, but the last lines of stderr are kept.
    #[default]
    Hidden,
    Shown,
    /// All of it to stderr, since stdout is for programs to read.
    OnStderr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Exit(u8),
    Signal(i32),
    TimedOut(Duration),
}

/// A process in a session of its own, and its descendants. Dropping it ends them all.
pub(super) struct Tree {
    /// `None` once they have been ended or released.
    members: Option<Members>,
    status: Receiver<io::Result<ExitStatus>>,
    stderr: Arc<Mutex<Vec<u8>>>,
    /// Disconnects at the end of stderr.
    stderr_ended: Receiver<()>,
}

impl Tree {
    pub fn start(mut command: Command, input: Option<&Input>, output: Output) -> Result<Self> {
        let stdout = match output {
            Output::Hidden => Stdio::null(),
            Output::Shown => Stdio::inherit(),
            Output::OnStderr => io::stderr().into(),
        };
        command
            .stdin(input.map_or_else(Stdio::null, |_| Stdio::piped()))
            .stdout(stdout)
            .stderr(Stdio::piped());
        // SAFETY: the closure makes only system calls, which are safe between fork and exec.
        unsafe { command.pre_exec(detach) };
        let spawned = {
            let _alone = NO_FORK.write().unwrap_or_else(PoisonError::into_inner);
            command.spawn()
        };
        let mut child = spawned.context(|| format!("cannot run {}", text::path(command.get_program())))?;
        let sandbox = command.get_envs().find(|(name, _)| *name == DIR_VARIABLE).and_then(|(_, dir)| dir);
        let members = Some(Members::new(Pid::from_raw(child.id() as i32), sandbox));

        let ((send_status, status), (end_stderr, stderr_ended)) = (mpsc::channel(), mpsc::channel());
        let tree = Self { members, status, stderr: Arc::default(), stderr_ended };
        if let (Some(input), Some(pipe)) = (input.cloned(), child.stdin.take()) {
            in_background(move || drop(input.feed(pipe)))?;
        }
        if let Some(pipe) = child.stderr.take() {
            let kept = tree.stderr.clone();
            in_background(move || {
                keep_end(pipe, &kept, output);
                drop(end_stderr);
            })?;
        }
        in_background(move || drop(send_status.send(child.wait())))?;
        Ok(tree)
    }

    /// Waits for the first process, and briefly for those that it left behind. `None` if interrupted.
    pub fn wait(
        &mut self,
        timeout: Option<Duration>,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<Option<Ending>> {
        let ending = self.wait_for_root(timeout, interrupted)?;
        if matches!(ending, Some(Ending::Exit(_) | Ending::Signal(_))) {
            self.members.take_if(|members| members.are_gone_within(GRACE));
        }
        Ok(ending)
    }

    pub fn wait_for_root(
        &self,
        timeout: Option<Duration>,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<Option<Ending>> {
        let start = Instant::now();
        while !interrupted() {
            match self.status.recv_timeout(TICK) {
                Ok(status) => {
                    let status = status.context(|| "cannot wait for the script")?;
                    let exit = Ending::Exit(status.code().unwrap_or(0) as u8);
                    return Ok(Some(status.signal().map_or(exit, Ending::Signal)));
                }
                Err(RecvTimeoutError::Disconnected) => bail!("cannot wait for the script"),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(timeout) = timeout.filter(|&timeout| start.elapsed() >= timeout) {
                return Ok(Some(Ending::TimedOut(timeout)));
            }
        }
        Ok(None)
    }

    /// Ends what still runs, and returns the last lines of stderr.
    pub fn finish(mut self) -> Vec<String> {
        // While a process lives, stderr has no end to wait for. What it says as it is ended is left out.
        let _ = self.stderr_ended.recv_timeout(if self.members.is_none() { GRACE } else { TICK });
        let lines = last_lines(&self.stderr.lock().unwrap_or_else(PoisonError::into_inner));
        self.end();
        lines
    }

    /// Leaves what still runs alone.
    pub fn release(mut self) {
        self.members = None;
    }

    fn end(&mut self) {
        if let Some(members) = self.members.take() {
            members.end(GRACE);
        }
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        self.end();
    }
}

/// A session of its own keeps Ctrl-C and the terminal from the script, and names its descendants.
fn detach() -> io::Result<()> {
    setsid()?;
    #[cfg(target_os = "linux")]
    nix::sys::prctl::set_pdeathsig(nix::sys::signal::Signal::SIGKILL)?;
    Ok(())
}

fn in_background(work: impl FnOnce() + Send + 'static) -> Result<()> {
    thread::Builder::new().spawn(work).map(drop).context(|| "cannot start a thread")
}

fn keep_end(mut pipe: ChildStderr, kept: &Mutex<Vec<u8>>, output: Output) {
    let mut buffer = [0; 8192];
    loop {
        let chunk = match pipe.read(&mut buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(length) => &buffer[..length],
        };
        if !matches!(output, Output::Hidden) {
            let _ = io::Write::write_all(&mut io::stderr(), chunk);
        }
        let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.extend(chunk);
        let excess = kept.len().saturating_sub(KEPT_BYTES);
        kept.drain(..excess);
    }
}

/// The script's own last lines, with secrets masked. A report says by itself what the shims said.
fn last_lines(stderr: &[u8]) -> Vec<String> {
    let mut stderr = stderr.to_vec();
    for secret in secrets::in_text(&stderr).into_iter().rev() {
        stderr.splice(secret, secrets::STAND_IN.bytes());
    }
    let (mut lines, mut in_report) = (Vec::new(), false);
    for line in stderr.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end) {
        in_report = line.starts_with(b"cmdshim: no rule matches") || in_report && line.starts_with(b"  ");
        if !(in_report || line.is_empty() || line.ends_with(fault::NOTICE.as_bytes())) {
            lines.push(line);
        }
    }
    let shown = &lines[lines.len().saturating_sub(KEPT_LINES)..];
    shown.iter().map(|line| text::cut(&text::escape(line), 200)).collect()
}
