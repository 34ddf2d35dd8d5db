//! Reads the files that a call was given. A pipe can be read only once, so each path is.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::fd::{AsFd, AsRawFd, RawFd};

use nix::fcntl::{OFlag, open};
use nix::libc;
use nix::sys::stat::Mode;

use crate::error::{Context, Result};
use crate::rule::{Bytes, Captures, Conditions};
use crate::shim::{Invocation, streams};
use crate::text;

#[derive(Default)]
pub(crate) struct ReadInputs {
    pub by_path: BTreeMap<Bytes, Bytes>,
    /// For the log and for templates.
    pub by_name: BTreeMap<String, Bytes>,
}

impl ReadInputs {
    /// Gives the names the meaning that they have in the rule that answers.
    pub fn name_as(&mut self, conditions: &Conditions, captures: &Captures) {
        for (name, _) in &conditions.inputs {
            if let Some(contents) = captures.get(name).and_then(|path| self.by_path.get(&**path)) {
                self.by_name.insert(name.clone(), contents.clone());
            }
        }
    }
}

pub(super) fn read(call: &mut Invocation, name: String, path: Bytes) -> Result<()> {
    let failed = || format!("cannot read the input <{name}>, {}", text::cut(&text::quote(&path), 400));
    let contents = match descriptor(&path) {
        Some(0) => match &call.stdin {
            Some(stdin) => stdin.clone(),
            None => call.stdin.insert(streams::read_stdin()?).clone(),
        },
        Some(number) => read_descriptor(call, number, &path).context(failed)?,
        None => read_file(&path).context(failed)?,
    };
    call.inputs.by_name.insert(name, contents.clone());
    call.inputs.by_path.insert(path, contents);
    Ok(())
}

/// The descriptor that a path names. Most tools take `-` for stdin.
fn descriptor(path: &[u8]) -> Option<RawFd> {
    match str::from_utf8(path).ok()? {
        "-" | "/dev/stdin" => Some(0),
        path => path.strip_prefix("/dev/fd/").or_else(|| path.strip_prefix("/proc/self/fd/"))?.parse().ok(),
    }
}

fn read_file(path: &Bytes) -> io::Result<Bytes> {
    // A named pipe opens only when it has a writer, and `File::open` would wait on through a signal.
    let file = open(path.as_path(), OFlag::O_RDONLY | OFlag::O_CLOEXEC, Mode::empty())?;
    streams::read_all(file.as_fd(), "it")
}

/// Reads a `<(...)`, and leaves a copy in its place for a script or a real command to read again.
fn read_descriptor(call: &Invocation, number: RawFd, path: &Bytes) -> io::Result<Bytes> {
    let stream = File::from(streams::inherited(number)?.try_clone_to_owned()?);
    if stream.metadata()?.is_file() {
        return read_file(path);
    }
    let contents = streams::read_all(stream.as_fd(), "it")?;
    let mut copy = call.ledger.dir.scratch_file()?;
    copy.write_all(&contents)?;
    copy.rewind()?;
    // SAFETY: both descriptors are open, and nothing in this process owns the one that is replaced.
    nix::errno::Errno::result(unsafe { libc::dup2(copy.as_raw_fd(), number) })?;
    Ok(contents)
}
