//! The call that this process is, from its arguments to how it ends.

use std::env;

use super::choose::inputs::ReadInputs;
use super::choose::{self, Answer, Logged};
use super::{function, plan, respond, variable};
use crate::error::Result;
use crate::lines::{self, Caller};
use crate::rule::{Args, Bytes, Facts, Inputs, Outcome, Site, State};
use crate::sandbox::Ledger;
use crate::terminal;

/// The call that this process is.
pub(crate) struct Invocation {
    pub ledger: &'static Ledger,
    pub command: String,
    pub args: Vec<Bytes>,
    /// The path that the caller asked for, where that was not the shim's.
    pub path: Option<Bytes>,
    /// `None` if the folder has been deleted.
    pub cwd: Option<Bytes>,
    /// `None` until a rule needs it.
    pub stdin: Option<Bytes>,
    pub inputs: ReadInputs,
    /// The signal that came as it waited for stdin or an input. It is logged, and then dies of that.
    pub killed_by: Option<i32>,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub expansions: plan::Expansions,
    /// `None` until it is needed: with lines on, or for a report.
    pub site: Option<Site>,
}

impl Invocation {
    pub(super) fn new(ledger: &'static Ledger, command: &str, args: Vec<Bytes>, path: Option<Bytes>) -> Self {
        let cwd = env::current_dir().ok().map(Bytes::from);
        Self {
            ledger,
            command: command.into(),
            args,
            path,
            cwd,
            stdin: None,
            inputs: ReadInputs::default(),
            killed_by: None,
            expansions: plan::Expansions::default(),
            site: None,
        }
    }

    pub(super) fn find_site(&self) -> Site {
        let pid = std::os::unix::process::parent_id();
        Caller { pid, command: &self.command, args: &self.args, variable: &variable }.site(&self.ledger.dir)
    }

    pub(super) fn facts<'a>(&'a self, args: &'a Args, state: &'a State) -> Facts<'a> {
        let inputs = Inputs::Read(&self.inputs.by_path);
        Facts {
            inputs,
            cwd: self.cwd.as_deref(),
            stdin: self.stdin.as_deref(),
            env: &variable,
            state,
            ..Facts::new(args)
        }
    }
}

pub(super) fn answer(call: &mut Invocation) -> Result<Outcome> {
    if variable(lines::AT_VARIABLE).is_some() {
        call.site = Some(call.find_site());
    }
    let Logged { entry, serial, rules, answer } = choose::take_turn(call)?;
    let call = &*call;
    let outcome = match answer {
        Answer::Reply { rule, reply } => {
            respond::respond(call, &entry, &rules, *reply).map_err(|stop| stop.of(rule))
        }
        Answer::Refuse(failure) => Err(failure),
    };
    let outcome = outcome.unwrap_or_else(|failure| failure.announce(call, &entry, &rules));
    if function::hand_back(call, serial)? {
        return Ok(outcome);
    }
    let is_news = matches!(outcome, Outcome::Failed { .. }) || entry.exit.is_none() && entry.signal.is_none();
    // The call has been answered, and nothing can take that back. A sandbox that is gone wants no news.
    if is_news
        && let Err(error) = call.ledger.finish(serial, &outcome)
        && !call.ledger.is_removed()
    {
        terminal::warn(error);
    }
    Ok(call.killed_by.map_or(outcome, Outcome::Signal))
}
