//! The command line. Each subcommand reads its arguments, calls the library and prints.

mod assert;
mod bats;
mod bridge;
mod calls;
mod check;
mod completions;
mod coverage;
mod draft;
mod exec;
mod explain;
mod hidden;
mod init;
mod job;
mod lines;
mod link;
mod load;
mod man;
mod options;
mod record;
mod reset;
mod run;
mod schema;
mod selection;
mod shell;
mod snapshot;
mod start;
mod state;
mod stop;
mod stub;
mod sweep;
mod unstub;
mod verify;

use std::env;
use std::ffi::OsStr;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::error::{Context, Error, Kind, Result};
use crate::process;
use crate::rule::Outcome;
use crate::sandbox::{DIR_VARIABLE, Dir, Fault, copies};
use crate::shim;
use crate::terminal;

const FAILED_CHECK: u8 = 1;
const MISUSE: u8 = 2;

/// What every subcommand returns.
type Status = Result<ExitCode>;

/// Fake external commands in tests: answer them from JSON fixtures, log every call, assert on the log
#[derive(Parser)]
#[command(name = "cmdshim", version, max_term_width = 100, after_help = EXAMPLE, defer = true)]
enum Cli {
    Run(run::Run),
    Exec(exec::Exec),
    Start(start::Start),
    Stop(stop::Stop),
    Load(load::Load),
    Stub(Box<stub::Stub>),
    Unstub(unstub::Unstub),
    Link(link::Link),
    Calls(calls::Calls),
    Assert(assert::Assert),
    Verify(verify::Verify),
    State(state::State),
    Reset(reset::Reset),
    Check(check::Check),
    Explain(explain::Explain),
    Draft(draft::Draft),
    Record(record::Record),
    Sweep(sweep::Sweep),
    Coverage(coverage::Coverage),
    Job(job::Job),
    Init(init::Init),
    Schema(schema::Schema),
    Completions(completions::Completions),
    #[command(hide = true)]
    Man(man::Man),
    #[command(hide = true)]
    Bats(bats::Bats),
    #[command(hide = true)]
    Bridge(bridge::Bridge),
}

const EXAMPLE: &str = "Example:\n  cmdshim run -f cluster.json -- ./deploy.sh";

/// Runs the command line. This is for the `cmdshim` binary alone, and no part of the library's API.
pub fn main() -> ExitCode {
    if copies::is_running_a_copy() {
        return refuse_as_copy();
    }
    copies::protect_executable();
    let subcommand = env::args_os().nth(1).unwrap_or_default();
    // These run another program, and keep out of the way of its usual statuses.
    let runs_a_program = matches!(subcommand.to_str(), Some("run" | "exec" | "draft" | "record" | "sweep"));
    let on_error = if runs_a_program { shim::FAILED } else { MISUSE };
    let prints_code =
        (subcommand == "start" || subcommand == "stop") && !env::args_os().any(|arg| arg == "--json");
    let last_act: fn() = if prints_code { shell::print_failure } else { || {} };
    shim::report_crashes(on_error, last_act);

    let status = match parse(&subcommand) {
        Ok(cli) => cli.run().map_err(report),
        Err(error) => {
            let _ = error.print();
            if error.use_stderr() { Err(()) } else { Ok(ExitCode::SUCCESS) }
        }
    };
    status.unwrap_or_else(|()| {
        last_act();
        on_error.into()
    })
}

/// A shim knows its command by its place in a sandbox, so a copy or a move leaves it with none.
fn refuse_as_copy() -> ExitCode {
    let fault = Fault::ShimCopied { path: env::args_os().next().unwrap_or_default().into() };
    if let Some(dir) = env::var_os(DIR_VARIABLE).and_then(|path| Dir::open(path.as_ref()).ok()) {
        let _ = fault.clone().note(&dir);
    }
    terminal::fail(fault);
    shim::FAILED.into()
}

fn parse(subcommand: &OsStr) -> clap::error::Result<Cli> {
    // A subcommand is built only when it is used. The list of them all needs each one's description.
    let mut parser = Cli::command();
    if parser.find_subcommand(subcommand).is_none() {
        parser.build();
    }
    // Further on, `-h` may be a pattern. As a request for help it would make `assert df -h` always pass.
    let asks_for_help = env::args_os().nth(2).is_none_or(|arg| arg == "-h" || arg == "--help");
    if let Some(name @ ("stub" | "calls" | "assert")) = subcommand.to_str().filter(|_| !asks_for_help) {
        parser = parser.mut_subcommand(name, |command| command.disable_help_flag(true));
    }
    Cli::from_arg_matches_mut(&mut parser.try_get_matches()?)
}

impl Cli {
    /// The parser with every subcommand built, for what describes them all.
    fn whole() -> clap::Command {
        let mut parser = Self::command().disable_help_subcommand(true);
        parser.build();
        parser
    }

    fn run(self) -> Status {
        match self {
            Self::Run(command) => command.run(),
            Self::Exec(command) => command.run(),
            Self::Start(command) => command.run(),
            Self::Stop(command) => command.run(),
            Self::Load(command) => command.run(),
            Self::Stub(command) => command.run(),
            Self::Unstub(command) => command.run(),
            Self::Link(command) => command.run(),
            Self::Calls(command) => command.run(),
            Self::Assert(command) => command.run(),
            Self::Verify(command) => command.run(),
            Self::State(command) => command.run(),
            Self::Reset(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Explain(command) => command.run(),
            Self::Draft(command) => command.run(),
            Self::Record(command) => command.run(),
            Self::Sweep(command) => command.run(),
            Self::Coverage(command) => command.run(),
            Self::Job(command) => command.run(),
            Self::Init(command) => command.run(),
            Self::Schema(command) => command.run(),
            Self::Completions(command) => command.run(),
            Self::Man(command) => command.run(),
            Self::Bats(command) => command.run(),
            Self::Bridge(command) => command.run(),
        }
    }
}

fn report(error: Error) {
    if error.kind() == Kind::Io(io::ErrorKind::BrokenPipe) {
        process::end_as(&Outcome::Signal(nix::libc::SIGPIPE));
    }
    terminal::fail(error);
}

/// Prints a subcommand's whole output, and succeeds.
fn print(output: impl AsRef<[u8]>) -> Status {
    let mut stdout = io::stdout();
    stdout.write_all(output.as_ref()).and_then(|()| stdout.flush()).context(|| "cannot write to stdout")?;
    Ok(ExitCode::SUCCESS)
}

/// Prints the report of a check, if it failed.
fn conclude(failure: Option<impl std::fmt::Display>) -> Status {
    Ok(failure.map(terminal::fail).map_or(ExitCode::SUCCESS, |()| FAILED_CHECK.into()))
}
