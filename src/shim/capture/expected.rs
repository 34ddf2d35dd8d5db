//! Keeps what the fixture would have answered, beside what the real command does.

use std::io;
use std::os::fd::AsFd;

use super::transcript::{Answer, Content, Effect, Expected, Made, Would, Writer};
use crate::rule::{Call, Descriptor};
use crate::shim::reply::{self, EntryKind, Reply, Task};
use crate::shim::{Invocation, respond};

/// `is_merged` says that the caller takes stderr as stdout.
pub(super) fn keep(
    call: &Invocation,
    entry: &Call,
    reply: &Reply,
    is_merged: bool,
    transcript: &mut Writer,
) -> io::Result<Expected> {
    let mut keep = |parts: &[&reply::Content]| -> io::Result<Content> {
        transcript.keep(|file| {
            let write = |part: &&reply::Content| {
                respond::write(part, file.as_fd(), call, &reply.renderer).map_err(io::Error::other)?
            };
            parts.iter().try_for_each(write)
        })
    };
    let has_tree = reply.files.iter().any(|file| matches!(file.kind, EntryKind::Tree(_)));
    let would = match &reply.task {
        Task::Print(chunks, end) if !has_tree => {
            let outputs = chunks.iter().flat_map(|chunk| &chunk.contents);
            let (stdout, stderr): (Vec<_>, Vec<_>) =
                outputs.partition(|(to, _)| is_merged || *to == Descriptor::Stdout);
            let [stdout, stderr] =
                [stdout, stderr].map(|parts| Vec::from_iter(parts.iter().map(|(_, part)| part)));
            let mut answer =
                Answer { stdout: keep(&stdout)?, stderr: keep(&stderr)?, effects: Vec::new(), end: *end };
            for file in &reply.files {
                let (made, mode) = match &file.kind {
                    EntryKind::Regular { content, mode } => (Made::File(keep(&[content])?), *mode),
                    EntryKind::Folder { mode } => (Made::Folder, *mode),
                    EntryKind::Link(target) => (Made::Link(target.clone().into()), None),
                    EntryKind::Tree(_) => continue,
                };
                // A recording leaves the usual modes out.
                let mode =
                    mode.filter(|mode| *mode != if matches!(made, Made::Folder) { 0o755 } else { 0o644 });
                answer.effects.push(Effect { path: file.path.clone().into(), made, mode, is_named: false });
            }
            Would::Give(answer)
        }
        Task::Passthrough => Would::RunIt,
        Task::Capture => Would::Fail,
        _ => Would::Compute,
    };
    let captures = reply.renderer.captures.iter().filter(|(_, capture)| capture.words().is_none());
    Ok(Expected {
        rule: entry.rule.clone().unwrap_or_default(),
        count: reply.renderer.count,
        captures: captures.map(|(name, capture)| (name.clone(), capture[..].into())).collect(),
        set: reply.set.clone(),
        would,
    })
}
