//! Runs a real command in the caller's sight, and keeps a transcript of it for `record`.

mod files;
mod input;
mod output;
mod transcript;
mod wiring;

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{env, io};

use nix::libc;

pub(crate) use self::transcript::Transcript;
use self::transcript::{Event, Start, Writer};
use self::wiring::{Streams, Wiring};
use super::failure::Stop;
use super::{Invocation, child};
use crate::error::{Context, Result};
use crate::rule::{Call, End, Outcome};
use crate::sandbox::{Dir, Rules};
use crate::text;

/// Set for a real command, so that the calls it makes in turn can be told from the script's.
pub(crate) const NESTED_VARIABLE: &str = "CMDSHIM_RECORDING";

/// The file, among the transcripts, that holds the [`Streams`] of `record` itself.
const OUTER_STREAMS: &str = "streams";

/// A file's device and inode.
type Identity = (u64, u64);

fn identity(file: &Metadata) -> Identity {
    (file.dev(), file.ino())
}

/// Readies a sandbox for recording.
pub(crate) fn prepare(dir: &Dir) -> Result<()> {
    let folder = dir.captures();
    let prepare = || {
        fs::create_dir(&folder)?;
        fs::write(folder.join(OUTER_STREAMS), serde_json::to_vec(&Streams::current()?)?)
    };
    prepare().context(|| format!("cannot create {}", text::path(&folder)))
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
        let read = |seq: &u64| Transcript::read(&folder.join(seq.to_string())).transpose();
        numbers.iter().filter_map(read).collect::<io::Result<_>>()
    };
    read().context(|| format!("cannot read the recorded calls in {}", text::path(&folder)))
}

pub(super) fn run(call: &Invocation, entry: &Call, rules: &Rules) -> Result<Outcome, Stop> {
    let path = call.ledger.dir.captures().join(entry.seq.to_string());
    let outcome = capture(call, rules, &path);
    if outcome.is_err() {
        // Half a transcript would pass for a command that was still running.
        let _ = fs::remove_file(path);
    }
    outcome
}

fn capture(call: &Invocation, rules: &Rules, path: &Path) -> Result<Outcome, Stop> {
    let failed = || "cannot record the call";
    let mut command = child::real_command(call, rules)?;
    command.env(NESTED_VARIABLE, "1");
    child::hand_on_stdin(call, &mut command)?;

    let outer = fs::read(path.with_file_name(OUTER_STREAMS)).context(failed)?;
    let outer = serde_json::from_slice(&outer).context(failed)?;
    let streams = Streams::current().context(failed)?;
    let mut wiring = Wiring::connect(&mut command, &streams, &outer, call.stdin.is_none()).context(failed)?;
    let mut transcript = begin(call, wiring.interleaved, path).context(failed)?;
    let watched = files::watch(&call.args);

    let mut running = child::spawn(&mut command)?;
    // It holds the command's ends of the pipes.
    drop(command);
    // SAFETY: ignoring a signal runs no code. A write to a closed pipe now fails instead.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    wiring.pump(&mut running.0, &mut transcript).context(failed)?;
    let outcome = running.wait()?;
    let outcome = wiring.finish(outcome, &mut transcript).context(failed)?;

    files::note(watched, [streams.stdout, streams.stderr], &mut transcript).context(failed)?;
    let end = match outcome {
        // Whoever sent the signal will send it on replay too, and must find a process to send it to.
        _ if child::received_signal().is_some() => End::Hang,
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
        transcript.add(&Event::Input(stdin.clone()))?;
        transcript.add(&Event::Drained)?;
    }
    Ok(transcript)
}
