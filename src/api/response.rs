//! Builds a response.

use std::path::{self, Path};
use std::time::Duration;

use serde::Serialize;

use super::json::{Json, Object, array, to_json};
use crate::error::Context;
use crate::rule::Bytes;
use crate::text;

/// What a stub does with a call. Each method is the fixture key of the same name; a string
/// converts into a response with that stdout.
///
/// Keys that exclude each other, such as `exit` and `signal`, are refused when the stub is added.
#[derive(Clone, Debug, Default)]
#[must_use = "a response does nothing until a stub returns it"]
pub struct Response {
    keys: Object,
    set: Object,
    files: Object,
}

impl Response {
    /// Prints nothing and exits 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs a `/bin/sh` script, with the call's arguments as `$1` and on.
    pub fn run(script: &str) -> Self {
        Self::new().with("run", to_json(script))
    }

    /// Runs the real command.
    pub fn passthrough() -> Self {
        Self::new().with("passthrough", to_json(true))
    }

    /// Prints text or bytes to stdout.
    pub fn stdout(self, output: impl AsRef<[u8]>) -> Self {
        self.with_bytes("stdout", output.as_ref())
    }

    /// Prints text or bytes to stderr.
    pub fn stderr(self, output: impl AsRef<[u8]>) -> Self {
        self.with_bytes("stderr", output.as_ref())
    }

    /// Streams a file to stdout.
    pub fn stdout_file(self, path: impl AsRef<Path>) -> Self {
        self.with("stdout_file", body_path(path.as_ref()))
    }

    /// Streams a file to stderr.
    pub fn stderr_file(self, path: impl AsRef<Path>) -> Self {
        self.with("stderr_file", body_path(path.as_ref()))
    }

    /// Prints a value to stdout as JSON, with a newline.
    pub fn json(self, value: impl Serialize) -> Self {
        self.with("json", to_json(value))
    }

    /// Prints the output of each of `outputs` in turn, each after its own delay.
    pub fn stream(self, outputs: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        self.with("stream", array(outputs.into_iter().map(|output| output.into().into_object().finish())))
    }

    /// Exits with this status.
    pub fn exit(self, status: u8) -> Self {
        self.with("exit", to_json(status))
    }

    /// Dies of a signal, such as `"TERM"`.
    pub fn signal(self, name: &str) -> Self {
        self.with("signal", to_json(name))
    }

    /// After the output, waits until it is killed or the sandbox is gone.
    pub fn hang(self) -> Self {
        self.with("hang", to_json(true))
    }

    /// Waits before anything else.
    pub fn delay(self, delay: Duration) -> Self {
        self.with("delay", to_json(humantime::format_duration(delay).to_string()))
    }

    /// Creates a file that holds this text. A relative path starts at the call's directory.
    pub fn file(mut self, path: &str, text: &str) -> Self {
        self.files.insert(path, to_json(text));
        self
    }

    /// Creates a file that is a copy of `source`.
    pub fn file_from(mut self, path: &str, source: impl AsRef<Path>) -> Self {
        self.files.insert(path, Object::default().with("file", body_path(source.as_ref())).finish());
        self
    }

    /// Sets a piece of state.
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.set.insert(name, to_json(value));
        self
    }

    /// Removes a piece of state.
    pub fn unset(mut self, name: &str) -> Self {
        self.set.insert(name, to_json(()));
        self
    }

    /// Renders this response's strings and paths with MiniJinja.
    pub fn template(self) -> Self {
        self.with("template", to_json(true))
    }

    pub(super) fn callback(number: u64) -> Self {
        Self::new().with("callback", to_json(number))
    }

    pub(super) fn into_object(self) -> Object {
        self.keys.with_object("set", &self.set).with_object("files", &self.files)
    }

    fn with(mut self, key: &str, value: Json) -> Self {
        self.keys.insert(key, value);
        self
    }

    fn with_bytes(self, key: &str, bytes: &[u8]) -> Self {
        match str::from_utf8(bytes) {
            Ok(text) => self.with(key, to_json(text)),
            Err(_) => self.with(&format!("{key}_base64"), to_json(Bytes::from(bytes).to_base64())),
        }
    }
}

impl From<&str> for Response {
    fn from(stdout: &str) -> Self {
        Self::new().stdout(stdout)
    }
}

impl From<String> for Response {
    fn from(stdout: String) -> Self {
        Self::new().stdout(stdout)
    }
}

/// A closure's response is read by the shim, whose directory is not the test's.
fn body_path(path: &Path) -> Json {
    to_json(path::absolute(path).context(|| format!("cannot read the body file {}", text::path(path)))?)
}
