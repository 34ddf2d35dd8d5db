use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use serde_json::value::RawValue;

use super::Status;
use super::options::Place;
use super::selection::{Arguments, Selection, assignment};
use crate::api::{self, Matcher, Response, Sandbox};
use crate::rule::Origin;

/// What reports show in place of a file and line. An error about the rule itself needs neither.
const ORIGIN: &str = "(cmdshim stub)";

/// Add one rule, in front of the command's others
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim stub kubectl 'config current-context' --stdout dev --times 1")]
pub(super) struct Stub {
    /// The command
    #[arg(value_name = "NAME")]
    command: String,
    #[command(flatten)]
    selection: Selection,
    /// Only calls while this piece of state has this value
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    state: Vec<(String, String)>,
    /// Expect exactly N calls, which `verify` checks
    #[arg(long, value_name = "N")]
    times: Option<u64>,
    /// Read stdin to its end and log it
    #[arg(long)]
    read_stdin: bool,
    /// A label for the log and for reports
    #[arg(long, value_name = "LABEL")]
    name: Option<String>,
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    response: ResponseFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Response")]
struct ResponseFlags {
    /// Print this text, with no newline added
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    stdout: Option<OsString>,
    /// Print this file
    #[arg(long, value_name = "FILE")]
    stdout_file: Option<PathBuf>,
    /// Print this JSON value and a newline
    #[arg(long, value_name = "JSON", allow_hyphen_values = true, value_parser = raw_json)]
    json: Option<Box<RawValue>>,
    /// Print this text to stderr
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    stderr: Option<OsString>,
    /// Print this file to stderr
    #[arg(long, value_name = "FILE")]
    stderr_file: Option<PathBuf>,
    /// Exit with this status [default: 0]
    #[arg(long, value_name = "N")]
    exit: Option<u8>,
    /// Die of this signal, such as TERM
    #[arg(long, value_name = "NAME")]
    signal: Option<String>,
    /// After the output, wait until killed or until the sandbox is gone
    #[arg(long)]
    hang: bool,
    /// Wait this long first, such as 250ms
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    delay: Option<Duration>,
    /// Create a file
    #[arg(long, value_name = "PATH=TEXT", value_parser = assignment)]
    file: Vec<(String, String)>,
    /// Set a piece of state
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Render the response's text and paths with MiniJinja
    #[arg(long)]
    template: bool,
    /// Answer with a /bin/sh script, which gets the arguments as $1 and on
    #[arg(long, value_name = "SCRIPT", allow_hyphen_values = true)]
    run: Option<String>,
    /// Run the real command
    #[arg(long, conflicts_with = "run")]
    passthrough: bool,
}

/// Applies a builder's method once for each value that an option was given.
trait Given: Sized {
    fn given<T>(self, values: impl IntoIterator<Item = T>, apply: impl FnMut(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, apply)
    }

    fn given_if(self, flag: bool, apply: impl FnOnce(Self) -> Self) -> Self {
        if flag { apply(self) } else { self }
    }
}

impl Given for api::Stub<'_> {}
impl Given for Response {}

impl Stub {
    pub fn run(self) -> Status {
        let (sandbox, selection) = (Sandbox::attach(self.place.open()?)?, &self.selection);
        let stub = api::Stub::new(&sandbox, &self.command, Origin(ORIGIN.into()));
        let stub = match selection.arguments() {
            Arguments::Pattern(pattern) => stub.args(pattern),
            Arguments::Literal(args) => stub.args(args.to_vec()),
        };
        stub.given(&selection.stdin, api::Stub::stdin)
            .given(&selection.stdin_contains, |stub, part| stub.stdin(Matcher::contains(part)))
            .given(selection.cwd(), api::Stub::cwd)
            .given(&selection.env, |stub, (name, value)| stub.env(name, value))
            .given(&self.state, |stub, (name, value)| stub.state(name, value))
            .given(self.times, api::Stub::times)
            .given(self.name.as_deref(), api::Stub::name)
            .given_if(self.read_stdin, api::Stub::read_stdin)
            .returns(self.response.build())
            .map_err(|error| {
                anyhow::Error::msg(error.to_string().trim_start_matches(&format!("{ORIGIN}: ")).to_owned())
            })?;
        Ok(ExitCode::SUCCESS)
    }
}

impl ResponseFlags {
    fn build(self) -> Response {
        let start = self.run.as_deref().map(Response::run).or(self.passthrough.then(Response::passthrough));
        start
            .unwrap_or_default()
            .given(self.stdout, |response, text| response.stdout(text.as_bytes()))
            .given(self.stdout_file, Response::stdout_file)
            .given(self.json, Response::json)
            .given(self.stderr, |response, text| response.stderr(text.as_bytes()))
            .given(self.stderr_file, Response::stderr_file)
            .given(self.exit, Response::exit)
            .given(self.signal.as_deref(), Response::signal)
            .given(self.delay, Response::delay)
            .given(&self.file, |response, (path, text)| response.file(path, text))
            .given(&self.set, |response, (name, value)| response.set(name, value))
            .given_if(self.hang, Response::hang)
            .given_if(self.template, Response::template)
    }
}

fn raw_json(text: &str) -> serde_json::Result<Box<RawValue>> {
    serde_json::from_str(text)
}
