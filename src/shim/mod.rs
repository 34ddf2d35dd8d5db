//! One call: identify it, choose a rule, log it, respond.
//!
//! This is the hot path. It starts no thread, builds no argument parser, and reads only the
//! compiled rules that its call might match.

mod callback;
pub(crate) mod capture;
pub(crate) mod child;
mod choose;
mod crash;
mod entry;
pub(crate) mod failure;
mod plan;
mod reply;
mod respond;
pub(crate) mod streams;

use std::env;
use std::sync::OnceLock;

use self::choose::{Answer, Logged};
pub(crate) use self::crash::report_crashes;
use crate::error::Result;
use crate::rule::{Args, Bytes, Facts, Outcome, State, command_line};
use crate::sandbox::{Dir, Ledger};
use crate::terminal;

/// The status of a call that cannot be answered, and of a run that does not verify.
pub(crate) const FAILED: u8 = 125;

/// The call that this process is.
pub(crate) struct Invocation {
    pub ledger: &'static Ledger,
    pub command: String,
    pub args: Vec<Bytes>,
    /// `None` if the directory has been deleted.
    pub cwd: Option<Bytes>,
    /// `None` until a rule needs it.
    pub stdin: Option<Bytes>,
}

impl Invocation {
    fn facts<'a>(&'a self, args: &'a Args, state: &'a State) -> Facts<'a> {
        Facts { args, cwd: self.cwd.as_deref(), stdin: self.stdin.as_deref(), env: &variable, state }
    }
}

/// A variable of this process's environment.
pub(crate) fn variable(name: &str) -> Option<Bytes> {
    env::var_os(name).map(Bytes::from)
}

/// Answers the call, and says how the process should end.
fn run(dir: &Dir, command: &str, args: Vec<Bytes>) -> Outcome {
    static LEDGER: OnceLock<Ledger> = OnceLock::new();
    report_crashes(FAILED, || LEDGER.get().map_or((), Ledger::note_crash));

    let line = |args: &[Bytes]| command_line(command, args);
    let mut call = match Ledger::open(dir) {
        Ok(ledger) => Invocation {
            ledger: LEDGER.get_or_init(|| ledger),
            command: command.into(),
            args,
            cwd: env::current_dir().ok().map(Bytes::from),
            stdin: None,
        },
        Err(error) => return failure::unlogged(&line(&args), &error),
    };
    answer(&mut call).unwrap_or_else(|error| failure::unlogged(&line(&call.args), &error))
}

fn answer(call: &mut Invocation) -> Result<Outcome> {
    let mut plan = plan::Reader::default();
    let Logged { entry, serial, rules, answer } = choose::take_turn(call, &mut plan)?;
    let call = &*call;
    let outcome = match answer {
        Answer::Reply { rule, reply } => {
            respond::respond(call, &entry, &rules, reply).map_err(|stop| stop.of(rule))
        }
        Answer::Plan { rule, turn } => {
            plan.answer(call, &turn).map_err(|error| failure::Stop::from(error).of(rule))
        }
        Answer::Refuse(failure) => Err(failure),
    };
    let outcome = outcome.unwrap_or_else(|failure| {
        let report = failure.report(call, &entry, &rules);
        terminal::fail(&report);
        Outcome::Failed { exit: failure.exit(), error: failure.summary(), report }
    });
    let is_news = matches!(outcome, Outcome::Failed { .. }) || entry.exit.is_none() && entry.signal.is_none();
    // The call has been answered, and nothing can take that back. A sandbox that is gone wants no news.
    if is_news
        && let Err(error) = call.ledger.finish(serial, &outcome)
        && !call.ledger.is_removed()
    {
        terminal::warn(error);
    }
    Ok(outcome)
}
