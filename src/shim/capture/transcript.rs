//! What a real command did, kept in the sandbox: a file of events for each call, and beside it a
//! file for each stream and for each file that the command wrote.
//!
//! All are appended to as things happen, so a call that is killed, or that outlives the script,
//! still leaves everything up to that moment.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::rule::{Bytes, Descriptor, End};
use crate::secrets::Marked;
use crate::shim::repository;

/// If the command changes between its streams more often than this, their order is not kept.
const MOST_TURNS: usize = 1000;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Start {
    pub command: String,
    pub args: Vec<Bytes>,
    pub cwd: Option<Bytes>,
    pub env: Vec<(Bytes, Bytes)>,
    /// Whether stdout and stderr went to one place, where their order shows.
    pub interleaved: bool,
}

/// Something that the command created or changed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Effect {
    /// Absolute, or as an argument spelled it.
    pub path: Bytes,
    pub made: Made,
    /// `None` for a link, and for the mode that any new file or folder gets.
    pub mode: Option<u32>,
    /// Whether an argument names it.
    pub is_named: bool,
}

impl Effect {
    pub fn file(&self) -> Option<&Content> {
        if let Made::File(content) = &self.made { Some(content) } else { None }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Made {
    File(Content),
    Folder,
    Link(Bytes),
}

/// Why a replay may not do with a path what the command did.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Caveat {
    Removed,
    /// A folder has taken the place of a file, or the other way round.
    Replaced,
    /// It is neither below the start folder nor in one of the script's temporary folders.
    Elsewhere,
    /// It is a Git repository that a replay must not damage.
    Repository,
    /// It is a socket, a pipe or a device, or cannot be read.
    Unreadable,
    TooLarge,
    /// Not all changes in this folder could be seen.
    Unwatched,
    /// Another process may have written it.
    Unsure,
    /// It is recorded, and a replay replaces a file that is not the script's own.
    Overwritten,
}

/// Bytes that are kept in a file, since there may be more than fit in memory.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Content {
    path: Bytes,
    start: u64,
    pub length: u64,
}

impl Content {
    /// All that the file at `path` holds now. If there is none, nothing.
    pub fn of(path: &Path) -> Self {
        let length = fs::metadata(path).map_or(0, |file| file.len());
        Self { path: path.as_os_str().into(), start: 0, length }
    }

    pub fn open(&self) -> io::Result<Box<dyn Read>> {
        if self.length == 0 {
            return Ok(Box::new(io::empty()));
        }
        let mut file = File::open(self.path.as_path())?;
        file.seek(SeekFrom::Start(self.start))?;
        Ok(Box::new(file.take(self.length)))
    }

    /// The first `limit` bytes, or all if there are fewer.
    pub fn head(&self, limit: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open()?.take(limit as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// What the fixture makes of a call, for `--check` and `--update`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Expected {
    /// The name of the rule that took it, and how many calls that has taken, this one included.
    pub rule: String,
    pub count: u64,
    pub captures: Vec<(String, Bytes)>,
    pub set: Vec<(String, Option<Bytes>)>,
    pub would: Would,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Would {
    Give(Answer),
    /// Run the real command.
    RunIt,
    /// Work the answer out by running something, which might have effects of its own.
    Compute,
    Fail,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Answer {
    pub stdout: Content,
    pub stderr: Content,
    pub effects: Vec<Effect>,
    pub end: End,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Event {
    Expected(Box<Expected>),
    Start(Start),
    /// This many more bytes went to a stream.
    Output(Descriptor, u64),
    /// The command read stdin to its end.
    Drained {
        is_dialogue: bool,
    },
    Effect(Effect),
    Doubtful(Effect),
    Repository(Bytes),
    Caveat(Caveat, Bytes),
    End(End),
}

pub(super) struct Writer {
    path: PathBuf,
    events: File,
    stdin: File,
    stdout: File,
    stderr: File,
    copies: usize,
}

impl Writer {
    pub fn create(path: &Path) -> io::Result<Self> {
        let beside = |extension| File::create_new(path.with_extension(extension));
        let (stdin, stdout, stderr) = (beside("stdin")?, beside("stdout")?, beside("stderr")?);
        Ok(Self { path: path.into(), events: File::create_new(path)?, stdin, stdout, stderr, copies: 0 })
    }

    pub fn add(&mut self, event: &Event) -> io::Result<()> {
        self.events.write_all(&postcard::to_stdvec(event).map_err(io::Error::other)?)
    }

    /// Adds bytes that the command took from stdin.
    pub fn input(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stdin.write_all(bytes)
    }

    pub fn output(&mut self, stream: Descriptor, bytes: &[u8]) -> io::Result<()> {
        match stream {
            Descriptor::Stdout => self.stdout.write_all(bytes)?,
            Descriptor::Stderr => self.stderr.write_all(bytes)?,
        }
        self.add(&Event::Output(stream, bytes.len() as u64))
    }

    pub fn stdout(&self) -> Content {
        Content::of(&self.path.with_extension("stdout"))
    }

    /// How many bytes went to both streams.
    pub fn printed(&self) -> io::Result<u64> {
        Ok(self.stdout.metadata()?.len() + self.stderr.metadata()?.len())
    }

    pub fn has_input(&self) -> io::Result<bool> {
        Ok(self.stdin.metadata()?.len() > 0)
    }

    /// Keeps what `write` puts into a new file.
    pub fn keep(&mut self, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<Content> {
        self.copies += 1;
        let path = self.path.with_extension(self.copies.to_string());
        write(&mut File::create_new(&path)?)?;
        Ok(Content::of(&path))
    }
}

/// The events of one call, put together.
pub(crate) struct Transcript {
    /// The call's number in the log.
    pub seq: u64,
    pub start: Start,
    pub stdin: Content,
    pub stdout: Content,
    pub stderr: Content,
    /// The output in the order it came, where that showed. Neighbours are of different streams.
    pub turns: Vec<(Descriptor, Content)>,
    pub drained: bool,
    /// Whether it spoke before it had all of stdin, to a caller that may have waited for that.
    pub is_dialogue: bool,
    pub expected: Option<Box<Expected>>,
    pub effects: Vec<Effect>,
    /// What another process may have written. It is kept only to be compared with a fixture.
    pub doubtful: Vec<Effect>,
    /// The Git repositories that it wrote in, which may be gone by now.
    pub repositories: BTreeSet<Bytes>,
    pub caveats: Vec<(Caveat, Bytes)>,
    /// [`End::Hang`] if the command did not end by itself.
    pub end: End,
}

impl Transcript {
    /// A call that succeeded, and did nothing.
    pub fn silent(seq: u64, start: Start) -> Self {
        Self {
            seq,
            start,
            stdin: Content::default(),
            stdout: Content::default(),
            stderr: Content::default(),
            turns: Vec::new(),
            drained: false,
            is_dialogue: false,
            doubtful: Vec::new(),
            repositories: BTreeSet::new(),
            expected: None,
            effects: Vec::new(),
            caveats: Vec::new(),
            end: End::Exit(0),
        }
    }

    /// Returns `None` for a call that was killed before the command started.
    pub(super) fn read(seq: u64, path: &Path) -> io::Result<Option<Self>> {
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
        let beside = |extension| Content::of(&path.with_extension(extension));
        let mut call = Self {
            stdin: beside("stdin"),
            stdout: Content { length: 0, ..beside("stdout") },
            stderr: Content { length: 0, ..beside("stderr") },
            end: End::Hang,
            ..Self::silent(seq, start)
        };
        events.for_each(|event| call.apply(event));
        if call.turns.len() > MOST_TURNS {
            call.turns.clear();
        }
        Ok(Some(call))
    }

    fn apply(&mut self, event: Event) {
        match event {
            Event::Start(start) => self.start = start,
            Event::Output(stream, length) => {
                let whole = if stream == Descriptor::Stdout { &mut self.stdout } else { &mut self.stderr };
                let keeps_order = self.start.interleaved && self.turns.len() <= MOST_TURNS;
                let part = Content { path: whole.path.clone(), start: whole.length, length };
                match self.turns.last_mut() {
                    Some((last, turn)) if *last == stream => turn.length += length,
                    _ if keeps_order => self.turns.push((stream, part)),
                    _ => {}
                }
                whole.length += length;
            }
            Event::Expected(expected) => self.expected = Some(expected),
            Event::Drained { is_dialogue } => (self.drained, self.is_dialogue) = (true, is_dialogue),
            Event::Doubtful(effect) => self.doubtful.push(effect),
            Event::Repository(folder) => _ = self.repositories.insert(folder),
            Event::Effect(effect) => self.effects.push(effect),
            Event::Caveat(caveat, path) => self.caveats.push((caveat, path)),
            Event::End(end) => self.end = end,
        }
    }

    pub fn is_in_repository(&self, path: &Path) -> bool {
        self.repositories.iter().any(|folder| path.starts_with(folder.as_path()))
            || repository::holding(path).is_some()
    }

    /// Says whether the call is known to print a secret.
    pub fn marked(&self) -> Option<Marked> {
        Marked::output(&self.start.command, &self.args())
    }

    /// What it printed and wrote, and whether [the mark](Self::marked) holds for each.
    pub fn contents(&self) -> impl Iterator<Item = (&Content, bool)> {
        let files = self.effects.iter().filter_map(|effect| Some((effect.file()?, effect.is_named)));
        [(&self.stdout, true), (&self.stderr, false)].into_iter().chain(files)
    }

    pub fn args(&self) -> Vec<&[u8]> {
        self.start.args.iter().map(|arg| &**arg).collect()
    }
}
