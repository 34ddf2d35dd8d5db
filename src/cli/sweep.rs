use std::env;
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::exec::{Confine, Interception};
use super::options::Setup;
use super::{FAILED_CHECK, Status};
use crate::error::Result;
use crate::fixture::{Fixture, Source};
use crate::process::{self, Launch};
use crate::rule::{Call, Outcome, command_line};
use crate::sandbox::Dir;
use crate::sweep::{self, Choice, Fault, Format, Host, Input, Output, Settings, SweepReport};
use crate::{secrets, terminal, text};

/// Fail each call of a script in turn, and report the failures that it ignores
///
/// CMD runs once as `run` would run it, and then once more for each of its calls. Exits 1 for a
/// finding, and 125 if set-up or the first run fails.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim sweep -f cluster.json -- ./deploy.sh")]
pub(super) struct Sweep {
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    interception: Interception,
    #[command(flatten)]
    confine: Confine,
    /// How a call fails; each way gets its own run
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_value = "exit")]
    fault: Vec<Fault>,
    /// Accept that the script goes on after these calls fail; repeatable
    #[arg(long, value_name = "'NAME PATTERN'")]
    ignore: Vec<String>,
    /// Fail only this call of the first run, or those that match, and show the script's own output
    #[arg(long, value_name = "N|'NAME PATTERN'", value_parser = choice)]
    call: Option<Choice>,
    /// Report the failures that the script tests for, too
    #[arg(long)]
    pedantic: bool,
    /// Accept the findings in this file; CMDSHIM_UPDATE=1 writes it
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// With 2, also fail each call that only a failure brought about
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u8).range(1..=2))]
    depth: u8,
    /// The status that the first run is to end with
    #[arg(long, value_name = "N", default_value = "0")]
    exit: u8,
    /// A shell script to run before each run, to put the folder back
    #[arg(long, value_name = "SH")]
    before: Option<String>,
    /// Give each run its own copy of the working folder
    #[arg(long)]
    copy: bool,
    /// How many runs go at once
    #[arg(long, value_name = "N", requires = "copy")]
    jobs: Option<NonZeroUsize>,
    /// End a run after this long [default: 10 times the first run, and at least 30s]
    #[arg(long, value_name = "DURATION", value_parser = timeout)]
    timeout: Option<Duration>,
    /// The form of the report
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// The command to run, and its arguments
    #[arg(value_name = "CMD", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

struct CommandLine<'a> {
    sweep: &'a Sweep,
    /// The arguments of `cmdshim` that ask for this sweep.
    line: Vec<OsString>,
    /// Read once, since one may be stdin or a pipe.
    sources: Mutex<Vec<Source>>,
    shows_progress: bool,
}

impl Sweep {
    pub fn run(self) -> Status {
        let sources = self.setup.fixtures.iter().map(|path| Source::read(path)).collect::<Result<_>>()?;
        let report = self.report(env::args_os().skip(1).collect(), sources);
        // An error may be only an effect of the interruption.
        let interruption = process::received_signal().map(Outcome::Signal);
        let report = if interruption.is_some() { report.unwrap_or(None) } else { report? };
        match &report {
            Some(report) => self.print(report)?,
            None => terminal::note("the sweep was interrupted before it had failed a call"),
        }
        interruption.inspect(|signal| process::end_as(signal));
        let is_clean = report.is_some_and(|report| report.findings().is_empty());
        Ok(if is_clean { ExitCode::SUCCESS } else { FAILED_CHECK.into() })
    }

    pub fn format(&self) -> Format {
        if self.json { Format::Json } else { self.format }
    }

    fn print(&self, report: &SweepReport) -> Result<()> {
        super::print(report.render(self.format()))?;
        // These have room for findings alone.
        if matches!(self.format(), Format::Github | Format::Sarif | Format::Junit) {
            terminal::note(report.remarks());
        }
        Ok(())
    }

    /// Makes the runs, with these fixtures. `line` is how it was asked for.
    pub fn report(&self, line: Vec<OsString>, sources: Vec<Source>) -> Result<Option<SweepReport>> {
        let is_watched = io::stderr().is_terminal() && env::var_os("TERM").is_none_or(|name| name != "dumb");
        let shows_progress = is_watched && self.call.is_none();
        let host = CommandLine { sweep: self, line, sources: Mutex::new(sources), shows_progress };
        process::relay_signals();
        let report = sweep::run(&self.settings(), &host);
        host.show("");
        report
    }

    fn settings(&self) -> Settings {
        Settings {
            launch: Launch::of(&self.command),
            input: (!io::stdin().is_terminal()).then(Input::default),
            output: match (&self.call, self.format()) {
                (None, _) => Output::Hidden,
                (Some(_), Format::Text) => Output::Shown,
                (Some(_), _) => Output::OnStderr,
            },
            interception: self.interception.options(),
            writable: self.confine.writable().map(Vec::from),
            faults: self.fault.clone(),
            ignore: self.ignore.clone(),
            call: self.call.clone(),
            is_pedantic: self.pedantic,
            fails_recoveries: self.depth == 2,
            exit: self.exit,
            baseline: self.baseline.clone(),
            before: self.before.clone(),
            copies: self.copy.then(|| self.jobs.map_or(1, NonZeroUsize::get)),
            timeout: self.timeout,
        }
    }
}

impl CommandLine<'_> {
    /// Replaces the line of progress.
    fn show(&self, line: &str) {
        if self.shows_progress {
            let _ = io::stderr().write_all(format!("\r\x1b[K{line}").as_bytes());
        }
    }
}

impl Host for CommandLine<'_> {
    fn fixture(&self, copy: Option<&Path>) -> Result<Fixture> {
        let mut all = Fixture::default();
        for source in self.sources.lock().unwrap_or_else(PoisonError::into_inner).iter_mut() {
            source.places.start = copy.map(Path::to_owned);
            all.cover(Fixture::parse(source)?);
        }
        Ok(all)
    }

    fn create(&self, fixture: Fixture) -> Result<Dir> {
        Ok(self.sweep.setup.create(None, fixture)?.0)
    }

    fn remove(&self, dir: &Dir) -> Result<()> {
        dir.remove().map(drop)
    }

    /// This command line, less the flags that choose runs or their form, and with the run named.
    fn repeat(&self, call: &Choice, fault: Fault) -> String {
        let all: Vec<_> = self.line.iter().cloned().map(OsString::into_encoded_bytes).collect();
        let (flags, command) = all.split_at(all.len().saturating_sub(self.sweep.command.len()));
        let (mut flags, mut line) = (flags.iter().map(Vec::as_slice), vec![&b"cmdshim"[..]]);
        while let Some(flag) = flags.next() {
            match flag.split(|&byte| byte == b'=').next().unwrap_or_default() {
                name @ (b"--call" | b"--fault" | b"--jobs" | b"--format") if name == flag => {
                    flags.next();
                }
                b"--call" | b"--fault" | b"--jobs" | b"--format" | b"--json" | b"--" => {}
                _ => line.push(flag),
            }
        }
        let fault = if fault == Fault::Exit { String::new() } else { format!(" --fault {fault}") };
        let call = match call {
            Choice::Number(seq) => seq.to_string(),
            Choice::Matching(line) => text::quote(line),
        };
        let command = command.iter().zip(secrets::in_args("", command)).map(|(arg, found)| {
            let shown = crate::job::without_secret(arg);
            if shown == *arg && !found.is_empty() { secrets::STAND_IN.into() } else { shown }
        });
        format!("{} --call {call}{fault} -- {}", text::quote_all(line), text::quote_all(command))
    }

    fn is_interrupted(&self) -> bool {
        process::received_signal().is_some()
    }

    fn progress(&self, number: usize, total: usize, call: &Call) {
        if self.shows_progress {
            let line = format!("run {number} of {total}: {}", command_line(&call.command, &call.args));
            self.show(&text::cut(&line, 72));
        }
    }
}

fn choice(text: &str) -> Result<Choice, std::convert::Infallible> {
    Ok(text.parse().map_or_else(|_| Choice::Matching(text.into()), Choice::Number))
}

pub(super) fn timeout(text: &str) -> Result<Duration, String> {
    match humantime::parse_duration(text) {
        Ok(Duration::ZERO) => Err("no run could end in that time".into()),
        Ok(duration) => Ok(duration),
        Err(_) => Err("expected a duration with its unit, such as 30s or 500ms".into()),
    }
}
