//! Answers shims' questions with the test's closures.

use std::any::Any;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard};
use std::{fmt, thread};

use serde_json::value::RawValue;

use super::{Response, lock};
use crate::error::{Context, Result};
use crate::rule::Call;
use crate::sandbox::Dir;
use crate::sandbox::channel::{self, Answer, Question};

type Closure = Arc<dyn Fn(&Call) -> Response + Send + Sync>;
pub(super) type Panic = Box<dyn Any + Send>;

#[derive(Clone, Default)]
pub(super) struct Callbacks(Arc<Mutex<Shared>>);

#[derive(Default)]
struct Shared {
    /// The channel is open for as long as there are any.
    closures: Vec<Closure>,
    first_panic: Option<Panic>,
}

impl Callbacks {
    /// Returns the number that a rule knows the closure by. The first one opens the channel.
    pub fn register(
        &self,
        dir: &Dir,
        closure: impl Fn(&Call) -> Response + Send + Sync + 'static,
    ) -> Result<u64> {
        let mut shared = self.shared();
        if shared.closures.is_empty() {
            self.open(dir)?;
        }
        shared.closures.push(Arc::new(closure));
        Ok(shared.closures.len() as u64 - 1)
    }

    /// The same closures under the same numbers, answering in another sandbox.
    pub fn copy_for(&self, dir: &Dir) -> Result<Self> {
        let copy = Self::default();
        copy.shared().closures = self.shared().closures.clone();
        if !copy.shared().closures.is_empty() {
            copy.open(dir)?;
        }
        Ok(copy)
    }

    fn open(&self, dir: &Dir) -> Result<()> {
        let this = self.clone();
        let serving = channel::listen(dir).and_then(|listener| spawn(move || this.serve(&listener)));
        serving.context(|| "cannot open the sandbox's channel for closures")
    }

    pub fn take_panic(&self) -> Option<Panic> {
        self.shared().first_panic.take()
    }

    pub fn close(&self, dir: &Dir) {
        let closures = std::mem::take(&mut self.shared().closures);
        if !closures.is_empty() {
            // Wakes the listener, which finds nothing left to serve.
            let _ = channel::connect(dir);
        }
    }

    fn serve(&self, listener: &UnixListener) {
        for stream in listener.incoming().flatten().take_while(|_| !self.shared().closures.is_empty()) {
            // A thread each, since a closure may itself run a stub. If anything fails here the
            // stream closes, and the shim reports that.
            let this = self.clone();
            let _ = spawn(move || drop(this.converse(&stream)));
        }
    }

    fn converse(&self, mut stream: &UnixStream) -> io::Result<()> {
        let mut line = String::new();
        BufReader::new(stream).read_line(&mut line)?;
        let answer = self.answer(serde_json::from_str(&line)?).map_or_else(Answer::Error, Answer::Response);
        stream.write_all((serde_json::to_string(&answer)? + "\n").as_bytes())
    }

    fn answer(&self, question: Question) -> Result<Box<RawValue>, String> {
        let Question { callback, call, captures } = question;
        let closure = self.shared().closures.get(callback as usize).cloned().ok_or("the closure is gone")?;
        let response = panic::catch_unwind(AssertUnwindSafe(|| closure(&Call { captures, ..call })))
            .map_err(|panic| {
                let error = format!("the closure panicked: {}", message(&panic));
                self.shared().first_panic.get_or_insert(panic);
                error
            })?;
        let json = response.into_object().finish().map_err(|error| error.to_string())?;
        // The answer has to fit one line, and a raw JSON body may bring its own line breaks.
        RawValue::from_string(json.replace('\n', " ")).map_err(|error| error.to_string())
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        lock(&self.0)
    }
}

impl fmt::Debug for Callbacks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Callbacks").finish_non_exhaustive()
    }
}

pub(super) fn message(panic: &Panic) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("with a value that is not text")
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().name("cmdshim closure".into()).spawn(work).map(drop)
}
