use std::ffi::OsString;
use std::path::PathBuf;

use super::Status;
use super::lines::LineOptions;
use super::options::Place;
use crate::intercept::{self, Options};
use crate::lines::coverage;
use crate::process::{self, Launch};
use crate::rule::Bytes;
use crate::sandbox::Fault;

/// Run a command, intercepted, in a started sandbox
///
/// It does not verify. Exits 125 if set-up fails, 126 or 127 if CMD cannot start, and otherwise as CMD did.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim exec --only sh,sed -- ./nightly-backup")]
pub(super) struct Exec {
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    programs: RealPrograms,
    #[command(flatten)]
    lines: LineOptions,
    #[command(flatten)]
    confine: Confine,
    /// The command to run, and its arguments
    #[arg(value_name = "CMD", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

/// The flags that turn interception on.
#[derive(clap::Args)]
pub(super) struct Interception {
    /// Also catch calls by absolute path, or on another PATH (Linux)
    #[arg(long)]
    intercept: bool,
    #[command(flatten)]
    programs: RealPrograms,
}

#[derive(clap::Args)]
struct RealPrograms {
    /// Intercept, and let only stubs, CMD and these names, paths and folders run; @basic names the usual tools
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    only: Option<Vec<OsString>>,
    /// Intercept, and list the real programs that ran
    #[arg(long)]
    trace: bool,
}

#[derive(clap::Args)]
pub(super) struct Confine {
    /// Let CMD write only in the working folder and a TMPDIR of its own (Linux)
    #[arg(long)]
    confine: bool,
    /// One more place that a confined CMD can write in; repeatable
    #[arg(long, value_name = "PATH", requires = "confine")]
    writable: Vec<PathBuf>,
}

impl Confine {
    /// `None` if CMD is not to be confined.
    pub fn writable(&self) -> Option<&[PathBuf]> {
        self.confine.then_some(&self.writable)
    }
}

impl Exec {
    pub fn run(self) -> Status {
        let dir = self.place.open()?;
        let variables = self.lines.variables(&dir)?;
        let launch = Launch::of(&self.command).inside(&dir, &dir.search_path()?).with(&variables);
        let launch = crate::functions::enter(launch, &dir);
        let launch = launch.and_then(|launch| launch.confined(&dir, self.confine.writable())).inspect_err(
            |error| {
                // A test that expects the command to fail must not pass because it never ran.
                let _ = Fault::NotIntercepted { cause: error.to_string() }.note(&dir);
            },
        )?;
        let outcome = intercept::run_in_started(&dir, &self.programs.options(), &launch);
        coverage::collect_run(&dir, &variables)?;
        process::end_as(&outcome)
    }
}

impl Interception {
    /// `None` if no flag asks for interception.
    pub fn options(&self) -> Option<Options> {
        let options = self.programs.options();
        (self.intercept || options.trace || options.only.is_some()).then_some(options)
    }
}

impl RealPrograms {
    fn options(&self) -> Options {
        let only = self.only.clone().map(|list| list.into_iter().map(Bytes::from).collect());
        Options { only, trace: self.trace, drafting: None }
    }
}
