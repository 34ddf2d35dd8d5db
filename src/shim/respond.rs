//! Carries out a reply, with the lock released.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, thread};

use super::failure::Stop;
use super::reply::{Chunk, Content, Deed, Reply, unreadable};
use super::{FAILED, Invocation, callback, capture, child, streams};
use crate::error::{Context, Result};
use crate::rule::{Bytes, Call, Captures, Descriptor, End, Outcome};
use crate::sandbox::{DIR_VARIABLE, Rules};
use crate::text;

const CAPTURE_PREFIX: &str = "CMDSHIM_ARG_";

/// How often a waiting call looks whether its sandbox is still there.
const WATCH: Duration = Duration::from_millis(50);

pub(super) fn respond(call: &Invocation, entry: &Call, rules: &Rules, reply: Reply) -> Result<Outcome, Stop> {
    wait(call, reply.delay);
    for (path, content) in &reply.files {
        create(path, content)?;
    }
    match reply.deed {
        Deed::Print(chunks, end) => {
            chunks.iter().try_for_each(|chunk| print(call, chunk))?;
            Ok(match end {
                End::Exit(status) => Outcome::Exit(status),
                End::Signal(number) => Outcome::Signal(number),
                End::Hang => loop {
                    wait(call, Duration::MAX);
                },
            })
        }
        Deed::Run(ref script) => run(call, script_command(call, rules, script, &reply.captures)?),
        Deed::Passthrough => run(call, child::real_command(call, rules)?),
        Deed::Callback(number) => respond(call, entry, rules, callback::ask(call, entry, number, reply)?),
        Deed::Capture => capture::run(call, entry, rules),
    }
}

/// Sleeps, but does not outlive the sandbox.
fn wait(call: &Invocation, duration: Duration) {
    if duration.is_zero() {
        return;
    }
    let start = Instant::now();
    while let Some(left) = duration.checked_sub(start.elapsed()) {
        if call.ledger.is_removed() {
            child::end_as(&Outcome::Exit(FAILED));
        }
        thread::sleep(left.min(WATCH));
    }
}

fn print(call: &Invocation, chunk: &Chunk) -> Result<()> {
    wait(call, chunk.delay);
    chunk.contents.iter().try_for_each(|(descriptor, content)| match descriptor {
        Descriptor::Stdout => write(content, streams::STDOUT, "stdout"),
        Descriptor::Stderr => write(content, streams::STDERR, "stderr"),
    })
}

fn create(path: &Path, content: &Content) -> Result<()> {
    let name = text::cut(&text::path(path), 400);
    // Creating a file empties it, which must not happen to the body that is to fill it.
    if matches!(content, Content::File(body) if body.canonicalize().ok() == path.canonicalize().ok() && path.exists())
    {
        return Ok(());
    }
    let created = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(path));
    write(content, created.context(|| format!("cannot create {name}"))?.as_fd(), &name)
}

fn write(content: &Content, to: BorrowedFd, name: &str) -> Result<()> {
    let written = match content {
        Content::Bytes(bytes) => streams::write_all(to, bytes),
        Content::File(path) => streams::copy(File::open(path).context(|| unreadable(path))?, to),
    };
    if written.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        // The caller ignores SIGPIPE. A reader that has seen enough is still no failure of the test.
        child::end_as(&Outcome::Signal(nix::libc::SIGPIPE));
    }
    written.context(|| format!("cannot write to {name}"))
}

fn script_command(call: &Invocation, rules: &Rules, script: &str, captures: &Captures) -> Result<Command> {
    let mut command = child::nested("/bin/sh")?;
    command.arg("-c").arg(script).arg(&call.command).args(call.args.iter().map(Bytes::as_os_str));
    command.env("PATH", rules.search_path()?.unrestricted()).env(DIR_VARIABLE, call.ledger.dir.path());
    // An outer script's captures are not this one's.
    for (name, _) in
        env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(CAPTURE_PREFIX.as_bytes()))
    {
        command.env_remove(name);
    }
    command.envs(captures.iter().map(|(name, value)| (format!("{CAPTURE_PREFIX}{name}"), value.as_os_str())));
    Ok(command)
}

fn run(call: &Invocation, mut command: Command) -> Result<Outcome, Stop> {
    child::hand_on_stdin(call, &mut command)?;
    Ok(child::spawn(&mut command)?.wait()?)
}
