//! A response made ready for one call: its templates rendered and its body files checked.
//!
//! All that can go wrong here does so before the call is logged, so the log tells of it.

use std::path::PathBuf;
use std::time::Duration;
use std::{env, io};

use nix::unistd::{AccessFlags, access};

use super::Invocation;
use crate::error::{Context, Result, bail};
use crate::rule::{Action, Body, Bytes, Captures, Descriptor, End, Outcome, Output, Response, Scope, State};
use crate::text;

pub(super) struct Reply {
    pub set: Vec<(String, Option<Bytes>)>,
    pub delay: Duration,
    pub files: Vec<(PathBuf, Content)>,
    pub deed: Deed,
    pub captures: Captures,
    /// How many calls the rule has taken, this one included.
    pub count: u64,
}

pub(super) enum Deed {
    Print(Vec<Chunk>, End),
    Run(String),
    Passthrough,
    Callback(u64),
    Capture,
}

pub(super) struct Chunk {
    pub delay: Duration,
    pub contents: Vec<(Descriptor, Content)>,
}

pub(super) enum Content {
    Bytes(Bytes),
    File(PathBuf),
}

impl Reply {
    pub fn render(
        response: Response,
        call: &Invocation,
        captures: Captures,
        state: &State,
        count: u64,
    ) -> Result<Self> {
        let scope = Scope {
            captures: &captures,
            args: &call.args,
            stdin: call.stdin.as_deref(),
            state,
            count,
            env: &|| env::vars_os().map(|(name, value)| (name.into(), value.into())).collect(),
            engine: Default::default(),
        };
        let set =
            |(name, value): (_, Option<_>)| Ok((name, value.map(|value| scope.text(value)).transpose()?));
        let file = |(path, body)| Ok((scope.path(path)?, content(body, &scope)?));
        let chunk = |Output { delay, bodies }| {
            let contents =
                bodies.into_iter().map(|(descriptor, body)| Ok((descriptor, content(body, &scope)?)));
            Ok(Chunk { delay, contents: contents.collect::<Result<_>>()? })
        };
        let deed = match response.action {
            Action::Print { outputs, end } => {
                Deed::Print(outputs.into_iter().map(chunk).collect::<Result<_>>()?, end)
            }
            Action::Run(script) => Deed::Run(script),
            Action::Passthrough => Deed::Passthrough,
            Action::Callback(number) => Deed::Callback(number),
            Action::Capture => Deed::Capture,
            Action::Plan(_) => bail!("a line of a plan is outside its plan"),
        };
        let set = response.set.into_iter().map(set).collect::<Result<_>>()?;
        let files = response.files.into_iter().map(file).collect::<Result<_>>()?;
        // The process is about to end, and taking the template engine apart would only delay that.
        std::mem::forget(scope);
        Ok(Self { set, delay: response.delay, files, deed, captures, count })
    }

    /// The state after this reply, if that is any different.
    pub fn next_state(&self, state: &State) -> Option<State> {
        if self.set.iter().all(|(name, value)| state.get(name) == value.as_ref()) {
            return None;
        }
        let mut next = state.clone();
        for (name, value) in &self.set {
            match value {
                Some(value) => next.insert(name.clone(), value.clone()),
                None => next.remove(name),
            };
        }
        Some(next)
    }

    /// How the call will end, if the response itself says.
    pub fn foreseen_outcome(&self) -> Option<Outcome> {
        match self.deed {
            Deed::Print(_, End::Exit(status)) => Some(Outcome::Exit(status)),
            Deed::Print(_, End::Signal(number)) => Some(Outcome::Signal(number)),
            _ => None,
        }
    }
}

fn content(body: Body, scope: &Scope) -> Result<Content> {
    let path = match body {
        Body::Text(text) => return scope.text(text).map(Content::Bytes),
        Body::Json(parts) => return scope.json(parts).map(Content::Bytes),
        Body::File(path) => scope.path(path)?,
    };
    // Checked but not opened: the lock is held, and opening a named pipe blocks.
    let readable = match path.is_dir() {
        true => Err(io::ErrorKind::IsADirectory.into()),
        false => access(&path, AccessFlags::R_OK).map_err(io::Error::from),
    };
    readable.context(|| unreadable(&path))?;
    Ok(Content::File(path))
}

pub(super) fn unreadable(path: &std::path::Path) -> String {
    format!("cannot read the body file {}", text::cut(&text::path(path), 400))
}
