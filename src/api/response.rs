//! Builds a response.

use std::path::{self, Path};
use std::time::Duration;

use serde::Serialize;

use super::json::{Json, Object, array, to_json};
use crate::error::{Context, Error};
use crate::rule::Bytes;
use crate::text;

/// What a stub does with a call. Each method is the fixture key of the same name; a string
/// converts into a response with that stdout.
///
/// Keys that exclude each other, such as `exit` and `signal`, are refused when the stub is added.
///
/// ```
/// use cmdshim::{Response, Sandbox};
///
/// let sandbox = Sandbox::new()?;
/// sandbox.stub("gh").returns(Response::new().json([7, 9]).stderr("rate limited\n").exit(4))?;
///
/// let output = sandbox.command("gh").output()?;
/// assert_eq!((&output.stdout[..], output.status.code()), (&b"[7,9]\n"[..], Some(4)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a response does nothing until a stub returns it"]
pub struct Response {
    keys: Object,
    set: Object,
    /// The entries of `files`, which `mode` may still add to.
    files: Vec<(String, Object)>,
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

    /// Runs the words of the capture `<name...>` as a command on the sandbox's `PATH`, as `sudo` would.
    ///
    /// ```
    /// use cmdshim::{Response, Sandbox};
    ///
    /// let sandbox = Sandbox::new()?;
    /// sandbox.stub("sudo").args("<command...>").returns(Response::forward("command"))?;
    /// sandbox.stub("reboot").returns("")?;
    ///
    /// sandbox.command("sudo").arg("reboot").status()?;
    /// sandbox.assert_called("reboot", "");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn forward(name: &str) -> Self {
        Self::new().with("forward", to_json(name))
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

    /// Sends stdout through a `/bin/sh` script, whose output and status are then the call's.
    ///
    /// ```
    /// use cmdshim::{Response, Sandbox};
    ///
    /// let sandbox = Sandbox::new()?;
    /// sandbox.stub("logs").args("--tail <n>").returns(Response::from("a\nb\nc\n").filter("tail -n $CMDSHIM_ARG_n"))?;
    ///
    /// assert_eq!(sandbox.command("logs").args(["--tail", "1"]).output()?.stdout, b"c\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn filter(self, script: &str) -> Self {
        self.with("filter", to_json(script))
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

    /// Creates a file that holds this text. A relative path starts at the call's folder.
    ///
    /// ```
    /// use cmdshim::{Response, Sandbox};
    /// # let folder = tempfile::tempdir()?;
    ///
    /// let sandbox = Sandbox::new()?;
    /// let unpacked = Response::new().file("app/run", "#!/bin/sh\necho up").mode(0o755).symlink("current", "app");
    /// sandbox.stub("tar").returns(unpacked.file("app/VERSION", "1.0\n").folder("app/logs"))?;
    ///
    /// let script = "tar xf app.tgz && cd current && cat VERSION && ./run && test -d logs";
    /// let output = sandbox.command("sh").args(["-c", script]).current_dir(&folder).output()?;
    /// assert_eq!((&output.stdout[..], output.status.code()), (&b"1.0\nup\n"[..], Some(0)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn file(self, path: &str, text: &str) -> Self {
        self.with_file(path, "text", to_json(text))
    }

    /// Creates a file that is a copy of `source`.
    pub fn file_from(self, path: &str, source: impl AsRef<Path>) -> Self {
        self.with_file(path, "file", body_path(source.as_ref()))
    }

    /// Creates a folder that is a copy of `source`, with all that is in it.
    pub fn tree(self, path: &str, source: impl AsRef<Path>) -> Self {
        self.with_file(path, "tree", body_path(source.as_ref()))
    }

    /// Creates a symlink to `target`.
    pub fn symlink(self, path: &str, target: &str) -> Self {
        self.with_file(path, "link", to_json(target))
    }

    /// Creates an empty folder.
    pub fn folder(mut self, path: &str) -> Self {
        self.files.push((format!("{}/", path.trim_end_matches('/')), Object::default()));
        self
    }

    /// Gives a mode, such as `0o755`, to the file or folder that was added last.
    pub fn mode(mut self, mode: u32) -> Self {
        let Some((_, entry)) = self.files.last_mut() else {
            return self
                .with("mode", Err(Error::new("`mode` has to follow `file`, `file_from` or `folder`")));
        };
        entry.insert("mode", to_json(format!("{mode:03o}")));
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

    /// Fills in `<$START>`, `<$HOME>`, `<$TMPDIR>` and captures such as `<$name>`, in this response's text and files.
    pub fn placeholders(self) -> Self {
        self.with("placeholders", to_json(true))
    }

    pub(super) fn into_object(self) -> Object {
        let mut files = Object::default();
        for (path, entry) in &self.files {
            files.insert(path, entry.finish());
        }
        self.keys.with_object("set", &self.set).with_object("files", &files)
    }

    fn with_file(mut self, path: &str, key: &str, value: Json) -> Self {
        self.files.push((path.into(), Object::default().with(key, value)));
        self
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

/// A closure's response is read by the shim, whose folder is not the test's.
fn body_path(path: &Path) -> Json {
    to_json(path::absolute(path).context(|| format!("cannot read the body file {}", text::path(path)))?)
}
