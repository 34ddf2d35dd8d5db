//! Runs a real command in the caller's sight, and keeps a transcript of it for `record`.

mod changes;
mod expected;
mod files;
mod input;
mod named;
mod output;
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod rivals;
mod setup;
mod transcript;
#[cfg(target_os = "linux")]
mod watcher;
mod wiring;

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, io};

use nix::libc;

use self::files::Files;
pub(crate) use self::files::{MOST_BYTES, MOST_PATHS};
pub(crate) use self::setup::{Setup, resolve};
pub(crate) use self::transcript::{Answer, Caveat, Content, Effect, Expected, Made, Transcript, Would};
use self::transcript::{Event, Start, Writer};
use self::wiring::{Streams, Wiring};
use super::failure::Stop;
use super::reply::Reply;
use super::{Invocation, child};
use crate::error::{Context, Result};
use crate::process;
use crate::rule::{Call, End, Outcome};
use crate::sandbox::{Dir, Rules};
use crate::text;

/// Set for a real command to the number of its call, so that the calls it makes in turn can be told
/// from the script's.
pub(crate) const NESTED_VARIABLE: &str = "CMDSHIM_RECORDING";

/// A file's device and inode.
type Identity = (u64, u64);

fn identity(file: &Metadata) -> Identity {
    (file.dev(), file.ino())
}

/// Readies a sandbox for recording. What changes in the `own` paths is no effect of a call.
pub(crate) fn prepare(dir: &Dir, own: &[PathBuf]) -> Result<Arc<Setup>> {
    let folder = dir.captures();
    let setup = Setup::create(&folder, &[own, &[dir.path().into()]].concat());
    let setup = Arc::new(setup.context(|| format!("cannot create {}", text::path(&folder)))?);
    // Without a watcher, each call walks the folders itself.
    #[cfg(target_os = "linux")]
    let _ = watcher::start(dir, &setup);
    Ok(setup)
}

/// The calls recorded so far, in the order they were made.
pub(crate) fn transcripts(dir: &Dir) -> Result<Vec<Transcript>> {
    let folder = dir.captures();
    let read = || {
        let mut numbers: Vec<u64> = Vec::new();
        for entry in fs::read_dir(&folder)? {
            numbers.extend(entry?.file_name().to_string_lossy().parse::<u64>());
        }
        numbers.sort_unstable();
        let read = |seq: &u64| Transcript::read(*seq, &folder.join(seq.to_string())).transpose();
        numbers.iter().filter_map(read).collect::<io::Result<_>>()
    };
    let mut calls: Vec<Transcript> =
        read().context(|| format!("cannot read the recorded calls in {}", text::path(&folder)))?;
    // There is no doubt about a file that has turned out to be another call's.
    let kept: BTreeSet<_> =
        calls.iter().flat_map(|call| &call.effects).map(|effect| effect.path.as_path().to_owned()).collect();
    for call in &mut calls {
        call.caveats.retain(|(caveat, path)| *caveat != Caveat::Unsure || !kept.contains(path.as_path()));
    }
    Ok(calls)
}

/// Also keeps the reply that the fixture would have given, if there is one.
pub(super) fn run(
    call: &Invocation,
    entry: &Call,
    rules: &Rules,
    fixtures_reply: Option<&Reply>,
) -> Result<Outcome, Stop> {
    let path = call.ledger.dir.captures().join(entry.seq.to_string());
    let outcome = capture(call, entry, rules, fixtures_reply, &path);
    if outcome.is_err() {
        // Half a transcript would pass for a command that was still running.
        let _ = fs::remove_file(path);
    }
    outcome
}

fn capture(
    call: &Invocation,
    entry: &Call,
    rules: &Rules,
    fixtures_reply: Option<&Reply>,
    path: &Path,
) -> Result<Outcome, Stop> {
    let failed = || "cannot record the call";
    let mut command = child::real_command(call, rules)?;
    command.env(NESTED_VARIABLE, entry.seq.to_string());
    child::hand_on_stdin(call, &mut command)?;

    let setup = Setup::read(&call.ledger.dir.captures()).context(failed)?;
    let streams = Streams::current().context(failed)?;
    let mut wiring =
        Wiring::connect(&mut command, &streams, &setup.streams, call.stdin.is_none()).context(failed)?;
    let mut transcript = begin(call, wiring.interleaved, path).context(failed)?;
    if let Some(reply) = fixtures_reply {
        let expected =
            expected::keep(call, entry, reply, wiring.is_merged, &mut transcript).context(failed)?;
        transcript.add(&Event::Expected(expected.into())).context(failed)?;
    }
    let files = Files::watch(call, &setup, &streams, fixtures_reply.is_some()).context(failed)?;

    let mut running = process::spawn(&mut command)?;
    // It holds the command's ends of the pipes.
    drop(command);
    // SAFETY: ignoring a signal runs no code. A write to a closed pipe now fails instead.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    wiring.pump(&mut running.0, &mut transcript).context(failed)?;
    let outcome = running.wait()?;
    wiring.drain(&mut transcript).context(failed)?;
    files.note(&wiring, &mut transcript).context(failed)?;
    let outcome = wiring.finish(outcome, &mut transcript).context(failed)?;

    let end = match outcome {
        // Whoever sent the signal will send it on replay too, and must find a process to send it to.
        _ if process::received_signal().is_some() => End::Hang,
        Outcome::Signal(number) => End::Signal(number),
        Outcome::Exit(exit) | Outcome::Failed { exit, .. } => End::Exit(exit),
    };
    transcript.add(&Event::End(end)).context(failed)?;
    Ok(outcome)
}

fn begin(call: &Invocation, interleaved: bool, path: &Path) -> io::Result<Writer> {
    let mut transcript = Writer::create(path)?;
    transcript.add(&Event::Start(Start {
        command: call.command.clone(),
        args: call.args.clone(),
        cwd: call.cwd.clone(),
        env: env::vars_os().map(|(name, value)| (name.into(), value.into())).collect(),
        interleaved,
    }))?;
    // A rule of the fixture that is being added to has read stdin already.
    if let Some(stdin) = call.stdin.as_ref().filter(|stdin| !stdin.is_empty()) {
        transcript.input(&stdin[..])?;
        transcript.add(&Event::Drained { is_dialogue: false })?;
    }
    Ok(transcript)
}
