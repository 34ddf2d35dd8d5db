//! The one step under the lock: choose a rule, advance it, set state, and log the call.

use std::time::SystemTime;

use super::failure::Failure;
use super::reply::Reply;
use super::{Invocation, plan, streams, variable};
use crate::error::{Error, Result};
use crate::rule::{Action, Call, Captures, Check, State, Turn};
use crate::sandbox::{Locked, Rules, StoredRule};

/// A call that is in the log, and what is left to do about it.
pub(super) struct Logged {
    pub entry: Call,
    pub serial: u64,
    pub rules: Rules,
    pub answer: Answer,
}

pub(super) enum Answer {
    Reply { rule: StoredRule, reply: Reply },
    Plan { rule: StoredRule, turn: plan::Turn },
    Refuse(Failure),
}

/// What the rules make of the call so far.
enum Step {
    Log(Box<Decision>),
    /// These may block or call other stubs, so they are done without the lock before another try.
    ReadStdin,
    Expand(plan::Turn),
}

struct Decision {
    answer: Answer,
    /// How many calls the rule had taken before this one.
    taken: u64,
    state: Option<State>,
}

impl From<Failure> for Step {
    fn from(failure: Failure) -> Self {
        Self::Log(Box::new(Decision { answer: Answer::Refuse(failure), taken: 0, state: None }))
    }
}

pub(super) fn take_turn(call: &mut Invocation, plan: &mut plan::Reader) -> Result<Logged> {
    let mut obstacle: Option<Error> = None;
    loop {
        let mut locked = call.ledger.lock()?;
        let rules = locked.rules()?;
        let step = match obstacle {
            Some(error) => Failure::Obstacle(error).into(),
            None => decide(call, &locked, &rules, plan)?,
        };
        obstacle = match step {
            Step::Log(decision) => return log(call, &mut locked, rules, *decision),
            Step::ReadStdin => {
                drop(locked);
                streams::read_stdin().map(|stdin| call.stdin = Some(stdin)).err()
            }
            Step::Expand(turn) => {
                drop(locked);
                plan.expand(call, &turn).err()
            }
        };
    }
}

fn decide(call: &Invocation, locked: &Locked, rules: &Rules, plan: &plan::Reader) -> Result<Step> {
    if !rules.is_stubbed(&call.command) {
        return Ok(Failure::NotStubbed.into());
    }
    let args = rules.args(&call.command, &call.args)?;
    let checked = args.reading.as_ref().filter(|_| rules.has_spec(&call.command));
    if let Some(fault) = checked.and_then(|reading| reading.unknown()) {
        return Ok(Failure::Spec(fault).into());
    }
    let state = rules.state()?;
    let facts = call.facts(&args, &state);
    for stored in rules.candidates(&call.command, &args)? {
        let stored = stored?;
        let check = stored.rule.conditions.check(&facts);
        if matches!(check, Check::Fails) {
            continue;
        }
        let taken = locked.taken(&stored)?;
        let needs_stdin = stored.rule.read_stdin && call.stdin.is_none();
        let (index, captures) = match (stored.rule.turn(taken), check) {
            (Turn::Pass, _) => continue,
            (Turn::Answer(index), Check::Holds(captures)) if !needs_stdin => (Some(index), captures),
            (Turn::UsedUp, Check::Holds(captures)) => (None, captures),
            _ => return Ok(Step::ReadStdin),
        };
        return answer(call, rules, plan, Chosen { stored, taken, index, captures }, state);
    }
    Ok(Failure::NoRule.into())
}

struct Chosen {
    stored: StoredRule,
    taken: u64,
    /// The response to give; `None` past the end of a sequence.
    index: Option<u64>,
    captures: Captures,
}

fn answer(
    call: &Invocation,
    rules: &Rules,
    plan: &plan::Reader,
    chosen: Chosen,
    state: State,
) -> Result<Step> {
    let Chosen { stored: rule, taken, index, captures } = chosen;
    let response = index.map(|index| rules.response(&rule, index)).transpose()?;
    let (answer, state) = match response {
        _ if rule.rule.is_plan => {
            let line = response.and_then(|response| match response.action {
                Action::Plan(line) => Some(line),
                _ => None,
            });
            let mut turn = plan::Turn { index: taken, line, refusal: None };
            if !plan.judge(call, &mut turn) {
                return Ok(Step::Expand(turn));
            }
            (Answer::Plan { rule, turn }, None)
        }
        None => (Answer::Refuse(Failure::UsedUp { rule, taken }), None),
        Some(response) => match Reply::render(response, call, captures, &state, taken + 1) {
            Ok(reply) => {
                let next = reply.next_state(&state);
                (Answer::Reply { rule, reply }, next)
            }
            Err(error) => (Answer::Refuse(Failure::Broken { rule, stop: error.into() }), None),
        },
    };
    Ok(Step::Log(Box::new(Decision { answer, taken, state })))
}

fn log(call: &Invocation, locked: &mut Locked, rules: Rules, decision: Decision) -> Result<Logged> {
    let Decision { answer, taken, state } = decision;
    let mut entry = Call {
        v: Call::VERSION,
        seq: locked.seq() + 1,
        time: humantime::format_rfc3339_millis(SystemTime::now()).to_string(),
        command: call.command.clone(),
        args: call.args.clone(),
        cwd: call.cwd.clone(),
        pid: std::process::id(),
        ppid: std::os::unix::process::parent_id(),
        rule: None,
        exit: None,
        signal: None,
        stdin: call.stdin.clone(),
        env: rules.log_env().iter().map(|name| (name.clone(), variable(name))).collect(),
        error: None,
        captures: Captures::new(),
    };
    let rule = match &answer {
        Answer::Reply { rule, reply } => {
            reply.foreseen_outcome().inspect(|outcome| entry.set_outcome(outcome));
            Some(rule)
        }
        Answer::Plan { rule, turn } => {
            (entry.exit, entry.error) = (turn.refusal.as_ref().map(|_| plan::REFUSED), turn.refusal.clone());
            Some(rule)
        }
        Answer::Refuse(failure) => {
            (entry.exit, entry.error) = (Some(failure.exit()), Some(failure.summary()));
            failure.rule()
        }
    };
    entry.rule = rule.map(|stored| stored.rule.label().to_owned());
    let serial = locked.append(&entry, rule.map(|rule| (rule, taken)), state.as_ref())?;
    Ok(Logged { entry, serial, rules, answer })
}
