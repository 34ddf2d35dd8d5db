//! Stands between the caller and the real command's three streams, with one loop over `poll`.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileTypeExt;
use std::process::{Child, Command};
use std::time::SystemTime;

use nix::errno::Errno;
use nix::libc::SIGPIPE;
use nix::poll::{PollFd, poll};
use serde::{Deserialize, Serialize};

use super::input::Input;
use super::output::Output;
use super::transcript::Writer;
use super::{Identity, identity};
use crate::process;
use crate::rule::{Descriptor, Outcome};
use crate::shim::streams::{STDERR, STDIN, STDOUT};

/// How often, in milliseconds, to look whether the command has ended. Its pipes do not tell, since
/// a child of it may hold them open.
const WATCH: u8 = 10;

/// Where a process's streams lead.
#[derive(Serialize, Deserialize)]
pub(super) struct Streams {
    stdin: Identity,
    pub is_fed_by_pipe: bool,
    pub stdout: Identity,
    pub stderr: Identity,
    is_device: bool,
    /// Whether another process reads stdout.
    pub is_pipe: bool,
}

impl Streams {
    pub fn current() -> io::Result<Self> {
        let metadata = |stream: BorrowedFd| File::from(stream.try_clone_to_owned()?).metadata();
        let (stdin, stdout, stderr) = (metadata(STDIN)?, metadata(STDOUT)?, metadata(STDERR)?);
        let is_pipe = |stream: &Metadata| stream.file_type().is_fifo() || stream.file_type().is_socket();
        Ok(Self {
            stdin: identity(&stdin),
            is_fed_by_pipe: is_pipe(&stdin),
            stdout: identity(&stdout),
            stderr: identity(&stderr),
            is_device: stdout.file_type().is_char_device(),
            is_pipe: is_pipe(&stdout),
        })
    }
}

pub(super) struct Wiring {
    input: Option<Input>,
    /// Stderr is first: if both have output at once, stdout is the one that a buffer held back.
    outputs: Vec<Output>,
    /// Whether two outputs lead to one place, where their order shows.
    pub interleaved: bool,
    /// Whether the script has sent stderr to stdout, so that both are recorded as stdout.
    pub is_merged: bool,
    /// Whether stdout is a pipe of the script's.
    pub is_in_pipeline: bool,
    /// The outputs that whoever writes stdin might be reading.
    heard: Vec<Descriptor>,
}

impl Wiring {
    /// `outer` are the streams that the script started with.
    pub fn connect(
        command: &mut Command,
        streams: &Streams,
        outer: &Streams,
        watch_stdin: bool,
    ) -> io::Result<Self> {
        let meet = streams.stdout == streams.stderr && (!streams.is_device || STDOUT.is_terminal());
        // Only one pipe keeps the exact order, but it forgets which stream was which. That is safe
        // if the script merged the two, since it will on replay too. Whoever ran `record` may not.
        let is_merged =
            meet && !streams.is_device && (streams.stdout, streams.stderr) != (outer.stdout, outer.stderr);
        let is_in_pipeline = streams.is_pipe && streams.stdout != outer.stdout;
        let (reader, writer) = io::pipe()?;
        let mut outputs = vec![Output::new(Descriptor::Stdout, reader, STDOUT, is_in_pipeline)];
        if is_merged {
            command.stderr(writer.try_clone()?);
        } else {
            let (reader, writer) = io::pipe()?;
            outputs.insert(0, Output::new(Descriptor::Stderr, reader, STDERR, false));
            command.stderr(writer);
        }
        command.stdout(writer);
        let is_heard = |ours, outers| ours != outers || streams.stdin == outer.stdin;
        let mut heard = Vec::new();
        heard.extend(
            (is_heard(streams.stdout, outer.stdout) && !streams.is_device).then_some(Descriptor::Stdout),
        );
        heard.extend((streams.stderr != outer.stderr).then_some(Descriptor::Stderr));
        Ok(Self {
            is_in_pipeline,
            heard,
            input: watch_stdin.then(|| Input::connect(command)).transpose()?,
            outputs,
            interleaved: meet && !is_merged,
            is_merged,
        })
    }

    /// Moves data until the command has ended, or has closed all of its streams.
    pub fn pump(&mut self, command: &mut Child, transcript: &mut Writer) -> io::Result<()> {
        while self.is_busy() && command.try_wait()?.is_none() {
            self.outputs.iter_mut().for_each(Output::release_if_due);
            self.step(transcript)?;
        }
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.wanted().iter().any(Option::is_some) || self.outputs.iter().any(Output::is_holding)
    }

    /// Since when the next command of a pipeline has had output, if that was while this one ran.
    pub fn read_since(&self) -> Option<SystemTime> {
        self.outputs.iter().find_map(Output::released)
    }

    /// Reads what the ended command left in its pipes, and passes on what is not held back. A file
    /// that is written any later would pass for the work of a call that runs beside this one.
    pub fn drain(&mut self, transcript: &mut Writer) -> io::Result<()> {
        self.input.take().map(|input| input.finish(transcript)).transpose()?;
        self.outputs.iter_mut().for_each(Output::wind_up);
        while self.wanted().iter().any(Option::is_some) && self.step(transcript)? {}
        Ok(())
    }

    /// Passes on the rest, and says how the call ends for the caller.
    pub fn finish(mut self, outcome: Outcome, transcript: &mut Writer) -> io::Result<Outcome> {
        self.outputs.iter_mut().for_each(Output::stop_holding);
        while self.wanted().iter().any(Option::is_some) {
            let is_stuck = !self.step(transcript)?;
            if let Some(signal) = process::received_signal().filter(|_| is_stuck) {
                return Ok(Outcome::Signal(signal));
            }
        }
        // The pipe in between took what the caller would have refused.
        let was_spared = outcome == Outcome::Exit(0) && self.outputs.iter().any(|o| o.cut_off);
        Ok(if was_spared { Outcome::Signal(SIGPIPE) } else { outcome })
    }

    /// What each output, and then the input, is waiting for.
    fn wanted(&self) -> Vec<Option<PollFd<'_>>> {
        let outputs = self.outputs.iter();
        let outputs = outputs.map(|output| output.wanted().filter(|_| self.has_turn(output)));
        outputs.chain([self.input.as_ref().and_then(Input::wanted)]).collect()
    }

    /// So that the caller sees the order that is recorded, one output waits while the other writes.
    fn has_turn(&self, output: &Output) -> bool {
        !self.interleaved || output.has_pending() || !self.outputs.iter().any(Output::has_pending)
    }

    /// Advances each stream that is ready, and returns whether any was.
    fn step(&mut self, transcript: &mut Writer) -> io::Result<bool> {
        let wanted = self.wanted().into_iter().enumerate();
        let (places, mut wanted): (Vec<_>, Vec<_>) = wanted.filter_map(|(at, fd)| Some((at, fd?))).unzip();
        // With all of its streams closed, the command is about to end.
        let timeout = if wanted.is_empty() { 1 } else { WATCH };
        match poll(&mut wanted, timeout) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(cause) => return Err(cause.into()),
        }
        let ready = places.into_iter().zip(wanted).filter(|(_, fd)| fd.any() != Some(false));
        let ready: Vec<usize> = ready.map(|(at, _)| at).collect();
        for &at in &ready {
            match (self.outputs.get(at).map(|output| self.has_turn(output)), &mut self.input) {
                (Some(true), input) => {
                    let output = &mut self.outputs[at];
                    let is_heard = output.has_pending() && self.heard.contains(&output.stream);
                    input.as_mut().filter(|_| is_heard).map(Input::note_output).transpose()?;
                    output.advance(transcript)?;
                }
                (None, Some(input)) => input.advance(transcript)?,
                _ => {}
            }
        }
        Ok(!ready.is_empty())
    }
}
