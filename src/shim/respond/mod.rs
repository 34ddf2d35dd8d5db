//! Carries out a reply, with the lock released.

mod files;
mod process;
pub(super) mod wait;

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::BorrowedFd;
use std::time::Duration;

pub(super) use self::process::finish;
use super::failure::Stop;
use super::reply::{Chunk, Content, Renderer, Reply, Task, unreadable};
use super::{Invocation, callback, capture, child, function, plan, streams};
use crate::error::{Context, Result};
use crate::rule::{Call, Descriptor, End, Outcome, placeholder};
use crate::sandbox::Rules;

pub(super) fn respond(call: &Invocation, entry: &Call, rules: &Rules, reply: Reply) -> Result<Outcome, Stop> {
    if let Some(signal) = wait::sleep(call, reply.delay, None) {
        return Ok(Outcome::Signal(signal));
    }
    let renderer = &reply.renderer;
    files::create(&reply.files, call, renderer)?;
    match &reply.task {
        Task::Print(chunks, end) => Ok(match (print(chunks, None, call, renderer)?, *end) {
            (Some(signal), _) | (None, End::Signal(signal)) => Outcome::Signal(signal),
            (None, End::Exit(status)) => Outcome::Exit(status),
            (None, End::Hang) => hang(call),
        }),
        Task::Filter(chunks, script) => process::filter(call, rules, script, chunks, renderer),
        Task::FilterReal(script) => process::filter_real(call, rules, script, renderer),
        Task::Run(script) => process::run(call, rules, script, renderer),
        Task::Forward(words) => process::forward(call, rules, words),
        Task::Passthrough if function::has_original() => Ok(function::choose_original()),
        Task::Passthrough => finish(call, child::real_command(call, rules)?),
        &Task::Callback(number) => respond(call, entry, rules, callback::ask(call, entry, number, reply)?),
        Task::Capture => capture::run(call, entry, rules, None),
        Task::Compare(reply) => capture::run(call, entry, rules, Some(reply)),
        Task::Delegated(ruling) => plan::carry_out(call, ruling),
    }
}

fn hang(call: &Invocation) -> Outcome {
    loop {
        if let Some(signal) = wait::sleep(call, Duration::MAX, None) {
            return Outcome::Signal(signal);
        }
    }
}

/// Stdout goes to the pipe to a `filter`, if there is one. Returns the signal that cut the output short, if one did.
fn print(
    chunks: &[Chunk],
    filter: Option<BorrowedFd>,
    call: &Invocation,
    renderer: &Renderer,
) -> Result<Option<i32>> {
    for chunk in chunks {
        if let Some(signal) = wait::sleep(call, chunk.delay, filter) {
            return Ok(Some(signal));
        }
        for (descriptor, content) in &chunk.contents {
            let (to, name) = match descriptor {
                Descriptor::Stdout => (filter.unwrap_or(streams::STDOUT), "stdout"),
                Descriptor::Stderr => (streams::STDERR, "stderr"),
            };
            match write(content, to, call, renderer)? {
                // The caller ignores SIGPIPE. A reader that has seen enough is still no failure of the test.
                Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
                    return Ok(Some(nix::libc::SIGPIPE));
                }
                written => written.context(|| format!("cannot write to {name}"))?,
            }
        }
    }
    Ok(None)
}

/// The inner result is that of writing, and the outer one that of making the content.
///
/// A body file goes through this process's memory. The kernel's shortcuts do not serve: `splice`
/// hands the reader the file's own pages, which may change before they are read, and
/// `copy_file_range` races with other writers on the offset of a shared descriptor.
pub(super) fn write(
    content: &Content,
    to: BorrowedFd,
    call: &Invocation,
    renderer: &Renderer,
) -> Result<io::Result<()>> {
    let path = match content {
        Content::Bytes(bytes) => return Ok(streams::write_all(to, bytes)),
        Content::File(path) => path,
    };
    let mut file = File::open(path).context(|| unreadable(path))?;
    let scope = renderer.scope(call);
    // Whole pages, since some processors copy much more slowly into a buffer that starts just after one.
    let mut buffer = memmap2::MmapMut::map_anon(streams::CHUNK).context(|| unreadable(path))?;
    let mut filled = Vec::new();
    // What may be the start of a placeholder stays at the front of the buffer.
    let mut held = 0;
    loop {
        let read = file.read(&mut buffer[held..]).context(|| unreadable(path))?;
        let end = held + read;
        let ready = if renderer.has_placeholders() {
            filled.clear();
            let used =
                placeholder::fill_part(&buffer[..end], read == 0, &|name| scope.named(name), &mut filled)?;
            buffer.copy_within(used..end, 0);
            held = end - used;
            &filled
        } else {
            &buffer[..end]
        };
        let written = streams::write_all(to, ready);
        if read == 0 || written.is_err() {
            return Ok(written);
        }
    }
}
