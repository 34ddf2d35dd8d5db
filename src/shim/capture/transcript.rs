//! What a real command did, kept in the sandbox as one file of events per call.
//!
//! Events are appended as they happen, so a call that is killed, or that outlives the script,
//! still leaves everything up to that moment.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::rule::{Bytes, Descriptor, End};

#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    pub command: String,
    pub args: Vec<Bytes>,
    pub cwd: Option<Bytes>,
    pub env: Vec<(Bytes, Bytes)>,
    /// Whether stdout and stderr went to one place, where their order shows.
    pub interleaved: bool,
}

/// Where a call names a file: from byte `offset` of argument `arg` to its end.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Named {
    pub arg: usize,
    pub offset: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Event {
    Start(Start),
    Output(Descriptor, Bytes),
    /// The command took these bytes from stdin.
    Input(Bytes),
    /// The command read stdin to its end.
    Drained,
    Created(Named, Bytes),
    /// The command changed a file that was there before it.
    Changed(Named),
    End(End),
}

pub(super) struct Writer(File);

impl Writer {
    pub fn create(path: &Path) -> io::Result<Self> {
        File::create_new(path).map(Self)
    }

    pub fn add(&mut self, event: &Event) -> io::Result<()> {
        self.0.write_all(&postcard::to_stdvec(event).map_err(io::Error::other)?)
    }
}

/// The events of one call, put together.
pub(crate) struct Transcript {
    pub start: Start,
    /// Neighbours are of different streams.
    pub outputs: Vec<(Descriptor, Vec<u8>)>,
    pub input: Vec<u8>,
    pub drained: bool,
    pub created: Vec<(Named, Bytes)>,
    pub changed: Vec<Named>,
    /// [`End::Hang`] if the command did not end by itself.
    pub end: End,
}

impl Transcript {
    /// Returns `None` for a call that was killed before the command started.
    pub(super) fn read(path: &Path) -> io::Result<Option<Self>> {
        let file = fs::read(path)?;
        let mut rest = &file[..];
        // A torn last event ends the list.
        let mut events = std::iter::from_fn(|| {
            let event;
            (event, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(event)
        });
        let Some(Event::Start(start)) = events.next() else {
            return Ok(None);
        };
        let mut call = Self {
            start,
            outputs: Vec::new(),
            input: Vec::new(),
            drained: false,
            created: Vec::new(),
            changed: Vec::new(),
            end: End::Hang,
        };
        events.for_each(|event| call.apply(event));
        Ok(Some(call))
    }

    fn apply(&mut self, event: Event) {
        match event {
            Event::Start(start) => self.start = start,
            Event::Output(stream, bytes) => match self.outputs.last_mut() {
                Some((last, text)) if *last == stream => text.extend_from_slice(&bytes),
                _ => self.outputs.push((stream, bytes.0)),
            },
            Event::Input(bytes) => self.input.extend_from_slice(&bytes),
            Event::Drained => self.drained = true,
            Event::Created(place, content) => self.created.push((place, content)),
            Event::Changed(place) => self.changed.push(place),
            Event::End(end) => self.end = end,
        }
    }

    pub fn args(&self) -> Vec<&[u8]> {
        self.start.args.iter().map(|arg| &**arg).collect()
    }

    /// All that the command wrote to one stream.
    pub fn whole(&self, stream: Descriptor) -> Vec<u8> {
        let parts = self.outputs.iter().filter(|(to, _)| *to == stream);
        parts.map(|(_, part)| &part[..]).collect::<Vec<_>>().concat()
    }

    pub fn path(&self, file: Named) -> &[u8] {
        &self.start.args[file.arg][file.offset..]
    }
}
