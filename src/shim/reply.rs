//! A response made ready for one call: its texts rendered and its body files checked.
//!
//! All that can go wrong here does so before the call is logged, so the log tells of it.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, io};

use nix::unistd::{AccessFlags, access};

use super::Invocation;
use super::plan::Ruling;
use crate::error::{Context, Result, bail};
use crate::rule::{
    Action, Body, Bytes, Captures, Descriptor, End, FileKind, Folders, NewFile, Outcome, Output, Response,
    Scope, Script, State,
};
use crate::text;

pub(super) struct Reply {
    pub set: Vec<(String, Option<Bytes>)>,
    pub delay: Duration,
    pub files: Vec<Entry>,
    pub task: Task,
    pub renderer: Renderer,
}

/// What a response can name besides the call itself. Body files are filled in late, so it is kept.
#[derive(Default)]
pub(super) struct Renderer {
    pub captures: Captures,
    /// How many calls the rule has taken, this one included.
    pub count: u64,
    /// As it was before this call.
    state: State,
    folders: Option<Folders>,
}

pub(super) enum Task {
    Print(Vec<Chunk>, End),
    Filter(Vec<Chunk>, Script),
    Run(Script),
    Forward(Vec<Bytes>),
    Passthrough,
    FilterReal(Script),
    Callback(u64),
    Capture,
    Compare(Box<Reply>),
    Delegated(Ruling),
}

pub(super) struct Chunk {
    pub delay: Duration,
    pub contents: Vec<(Descriptor, Content)>,
}

pub(super) enum Content {
    Bytes(Bytes),
    File(PathBuf),
}

/// An entry of `files`.
pub(super) struct Entry {
    pub path: PathBuf,
    /// The folder that a rendered path has to stay in.
    pub folder: Option<PathBuf>,
    pub kind: EntryKind,
}

pub(super) enum EntryKind {
    Regular { content: Content, mode: Option<u32> },
    Folder { mode: Option<u32> },
    Tree(PathBuf),
    Link(PathBuf),
}

impl Reply {
    pub fn render(
        response: Response,
        call: &Invocation,
        captures: Captures,
        state: &State,
        count: u64,
    ) -> Result<Self> {
        let renderer = Renderer { captures, count, state: state.clone(), folders: response.folders };
        let scope = renderer.scope(call);
        let task = task(response.action, call, &scope)?;
        let mut set = Vec::new();
        for (name, value) in response.set {
            let name = String::from_utf8(scope.text(name)?.0).context(|| "cannot set a piece of state")?;
            set.push((name, value.map(|value| scope.text(value)).transpose()?));
        }
        let files = response.files.into_iter().map(|file| entry(file, &scope)).collect::<Result<_>>()?;
        // The process is about to end, and taking the template engine apart would only delay that.
        std::mem::forget(scope);
        Ok(Self { set, delay: response.delay, files, task, renderer })
    }

    pub fn delegated(ruling: Ruling) -> Self {
        let (task, renderer) = (Task::Delegated(ruling), Renderer::default());
        Self { set: Vec::new(), delay: Duration::ZERO, files: Vec::new(), task, renderer }
    }

    /// Makes this reply's changes to the state, and says whether there were any.
    pub fn update(&self, state: &mut State) -> bool {
        let mut is_changed = false;
        for (name, value) in &self.set {
            let old = match value {
                Some(value) => state.insert(name.clone(), value.clone()),
                None => state.remove(name),
            };
            is_changed |= old != *value;
        }
        is_changed
    }

    /// How the call will end, if the response itself says. A call that waits may be killed first.
    pub fn foreseen_outcome(&self) -> Option<Outcome> {
        let waits =
            |chunks: &[Chunk]| !self.delay.is_zero() || chunks.iter().any(|chunk| !chunk.delay.is_zero());
        match &self.task {
            Task::Print(chunks, _) if waits(chunks) => None,
            Task::Print(_, End::Exit(status)) => Some(Outcome::Exit(*status)),
            Task::Print(_, End::Signal(number)) => Some(Outcome::Signal(*number)),
            Task::Delegated(ruling) => ruling.answer.as_ref().err().cloned(),
            _ => None,
        }
    }
}

impl Renderer {
    pub fn has_placeholders(&self) -> bool {
        self.folders.is_some()
    }

    pub fn scope<'a>(&'a self, call: &'a Invocation) -> Scope<'a> {
        Scope {
            captures: &self.captures,
            args: &call.args,
            stdin: call.stdin.as_deref(),
            cwd: call.cwd.as_deref(),
            inputs: &call.inputs.by_name,
            folders: self.folders.as_ref(),
            state: &self.state,
            count: self.count,
            env: &|| env::vars_os().map(|(name, value)| (name.into(), value.into())).collect(),
            engine: Default::default(),
        }
    }
}

fn task(action: Action, call: &Invocation, scope: &Scope) -> Result<Task> {
    let chunk = |Output { delay, bodies }| {
        let contents = bodies.into_iter().map(|(descriptor, body)| Ok((descriptor, content(body, scope)?)));
        Ok(Chunk { delay, contents: contents.collect::<Result<_>>()? })
    };
    Ok(match action {
        Action::Print { outputs, end } => {
            Task::Print(outputs.into_iter().map(chunk).collect::<Result<_>>()?, end)
        }
        Action::Filter { outputs, script } => {
            Task::Filter(outputs.into_iter().map(chunk).collect::<Result<_>>()?, script)
        }
        Action::Run(script) => Task::Run(script),
        Action::Forward(name) => match scope.captures.get(&name).and_then(|capture| capture.words()) {
            Some([]) => bail!("there is no command to forward: <{name}...> matched no argument"),
            Some(words) => Task::Forward(words.to_vec()),
            None => bail!("the pattern has no <{}...> to forward", text::escape(name)),
        },
        Action::Passthrough => Task::Passthrough,
        Action::FilterReal(script) => Task::FilterReal(script),
        Action::Callback(number) => Task::Callback(number),
        Action::Capture => Task::Capture,
        Action::Compare(response) => Task::Compare(
            Reply::render(*response, call, scope.captures.clone(), scope.state, scope.count)?.into(),
        ),
        Action::Delegate(_) => bail!("this response is not one to render"),
    })
}

fn entry(file: NewFile, scope: &Scope) -> Result<Entry> {
    let (path, folder) = scope.path(file.path)?;
    let kind = match file.kind {
        FileKind::Regular { body, mode } => EntryKind::Regular { content: content(body, scope)?, mode },
        FileKind::Folder { mode } => EntryKind::Folder { mode },
        FileKind::Tree(source) => EntryKind::Tree(scope.path(source)?.0),
        FileKind::Link(target) => EntryKind::Link(scope.text(target)?.as_path().into()),
    };
    Ok(Entry { path, folder, kind })
}

fn content(body: Body, scope: &Scope) -> Result<Content> {
    let (path, _) = match body {
        Body::Text(text) => return scope.text(text).map(Content::Bytes),
        Body::Json(parts) => return scope.json(parts).map(Content::Bytes),
        Body::File(path) => scope.path(path)?,
    };
    // Checked but not opened: the lock is held, and opening a named pipe blocks.
    let readable = if path.is_dir() {
        Err(io::ErrorKind::IsADirectory.into())
    } else {
        access(&path, AccessFlags::R_OK).map_err(io::Error::from)
    };
    readable.context(|| unreadable(&path))?;
    Ok(Content::File(path))
}

pub(super) fn unreadable(path: &Path) -> String {
    format!("cannot read the body file {}", text::cut(&text::path(path), 400))
}
