//! The one step under the lock: choose a rule, advance it, set state, and log the call.

pub(super) mod inputs;

use std::os::unix::process::parent_id;

use super::failure::Failure;
use super::reply::Reply;
use super::respond::wait;
use super::{Invocation, plan, streams, variable};
use crate::error::{Error, Result, bail};
use crate::lines;
use crate::rule::{
    Action, Args, Bytes, Call, Captures, Check, End, Facts, Inputs, Nth, Outcome, Response, State, Turn,
};
use crate::sandbox::{Locked, Rules, StoredRule};

/// A call that is in the log, and what is left to do about it.
pub(super) struct Logged {
    pub entry: Call,
    pub serial: u64,
    pub rules: Rules,
    pub answer: Answer,
}

pub(super) enum Answer {
    Reply { rule: StoredRule, reply: Box<Reply> },
    Refuse(Failure),
}

/// What the rules make of the call so far.
enum Step<T> {
    Ready(T),
    Needs(Need),
}

/// These may block or call other stubs, so they are met without the lock, before another try.
enum Need {
    Stdin,
    Input { name: String, path: Bytes },
    Expansion(plan::Bash),
}

/// What the rules' conditions say.
#[derive(Default)]
struct Search {
    chosen: Option<Chosen>,
    /// The rules with `nth` that count this call.
    counting: Vec<u64>,
}

struct Chosen {
    stored: StoredRule,
    /// How many calls the rule had taken before this one.
    taken: u64,
    /// The response to give; `None` past the end of a sequence.
    index: Option<u64>,
    /// An error if a condition's template is broken: the call must not slip on to a later rule.
    captures: Result<Captures>,
}

struct Decision {
    answer: Answer,
    taken: u64,
    /// The state after the call, if that is any different.
    state: Option<State>,
}

impl Decision {
    /// Whether the call fails, or is one more than its rule allows.
    fn will_be_reported(&self) -> bool {
        match &self.answer {
            Answer::Refuse(_) => true,
            Answer::Reply { rule, reply } => {
                let limit = rule.rule.times.and_then(|times| times.max);
                limit.is_some_and(|max| self.taken >= max)
                    || matches!(reply.foreseen_outcome(), Some(Outcome::Failed { .. }))
            }
        }
    }
}

impl From<Failure> for Step<Decision> {
    fn from(failure: Failure) -> Self {
        Self::Ready(Decision { answer: Answer::Refuse(failure), taken: 0, state: None })
    }
}

pub(super) fn take_turn(call: &mut Invocation) -> Result<Logged> {
    let mut obstacle: Option<Error> = None;
    loop {
        let mut locked = call.ledger.lock()?;
        let rules = locked.rules()?;
        let step = match obstacle.clone() {
            Some(error) => Failure::Obstacle(error).into(),
            None => decide(call, &locked, &rules)?,
        };
        let need = match step {
            Step::Ready(decision) if call.site.is_none() && decision.will_be_reported() => {
                // To read the caller's script takes a while, so this too is done without the lock.
                drop(locked);
                call.site = Some(call.find_site());
                continue;
            }
            Step::Ready(decision) => return log(call, &mut locked, rules, decision),
            Step::Needs(need) => need,
        };
        drop(locked);
        obstacle = meet(call, need).err();
    }
}

fn meet(call: &mut Invocation, need: Need) -> Result<()> {
    if call.killed_by.is_some() {
        bail!("a signal ended it as it waited for the input that chooses its rule");
    }
    let (read, signal) = match need {
        Need::Stdin => wait::noticing(|| streams::read_stdin().map(|stdin| call.stdin = Some(stdin))),
        Need::Input { name, path } => wait::noticing(|| inputs::read(call, name, path)),
        Need::Expansion(bash) => return plan::expand(call, bash),
    };
    call.killed_by = signal;
    if signal.is_some() { Ok(()) } else { read }
}

fn decide(call: &mut Invocation, locked: &Locked, rules: &Rules) -> Result<Step<Decision>> {
    if !rules.is_stubbed(&call.command) {
        return Ok(Failure::NotStubbed.into());
    }
    let args = rules.args(&call.command, &call.args)?;
    let checked = args.reading.as_ref().filter(|_| rules.has_spec(&call.command));
    if let Some(fault) = checked.and_then(|reading| reading.unknown()) {
        return Ok(Failure::Spec(fault).into());
    }
    let mut state = rules.state()?;
    let Search { chosen, counting } = match search(call, &args, &state, locked, rules)? {
        Step::Ready(search) => search,
        Step::Needs(need) => return Ok(Step::Needs(need)),
    };
    if let Some(chosen) = &chosen
        && let Some(doubt) = ban_in_doubt(call, &args, &state, rules, chosen)?
    {
        return Ok(Failure::Obstacle(Error::new(doubt)).into());
    }
    drop(args);
    let taken = chosen.as_ref().map_or(0, |chosen| chosen.taken);
    let answer = match chosen.map(|chosen| answer(call, rules, chosen, &state)).transpose()? {
        Some(Step::Ready(answer)) => answer,
        Some(Step::Needs(need)) => return Ok(Step::Needs(need)),
        None => Answer::Refuse(Failure::NoRule),
    };
    let is_set = matches!(&answer, Answer::Reply { reply, .. } if reply.update(&mut state));
    for &rule in &counting {
        state.add_to_tally(&call.command, rule);
    }
    Ok(Step::Ready(Decision { answer, taken, state: (is_set || !counting.is_empty()).then_some(state) }))
}

/// Finds the first rule that takes the call. It goes on past that one only if a rule behind may
/// have to count the call, or bans it.
fn search(
    call: &Invocation,
    args: &Args,
    state: &State,
    locked: &Locked,
    rules: &Rules,
) -> Result<Step<Search>> {
    let facts = call.facts(args, state);
    let mut search = Search::default();
    // The bans that are still ahead and that no rule has lifted, the nearest last.
    let mut bans = rules.bans(&call.command, &facts)?;
    bans.reverse();
    let profile = rules.profile(&call.command)?;
    for stored in rules.candidates(&call.command, args)? {
        let stored = stored?;
        let rule = &stored.rule;
        // How many more calls it has to count, up to the one that it takes.
        let left = rule.nth.map(|nth| nth.number().saturating_sub(state.tally(&call.command, stored.id.0)));
        let counts = search.chosen.is_none() || matches!(rule.nth, Some(Nth::Meeting(_)));
        let is_ban = bans.pop_if(|ban| ban.id == stored.id).is_some();
        let lifts_a_ban = bans.iter().any(|ban| stored.lifts(ban, profile));
        if left == Some(0) || !(counts || is_ban || lifts_a_ban) {
            continue;
        }
        let check = rule.conditions.check(&facts);
        if matches!(check, Check::Fails) {
            continue;
        }
        let taken = locked.taken(&stored)?;
        let captures = match (rule.turn(taken), check) {
            (Turn::Pass, _) | (_, Check::Fails) => continue,
            (_, Check::NeedsStdin) => return Ok(Step::Needs(Need::Stdin)),
            (_, Check::NeedsInput { name, path }) => return Ok(Step::Needs(Need::Input { name, path })),
            (_, Check::Holds(captures)) => Ok(captures),
            (_, Check::Broken(error)) => Err(error),
        };
        if left.is_some() && (counts || is_ban) {
            search.counting.push(stored.id.0);
        }
        if left > Some(1) {
            continue;
        }
        // One ban is enough, so the first takes the call.
        bans.retain(|ban| !is_ban && !stored.lifts(ban, profile));
        if search.chosen.is_some() && !is_ban {
            continue;
        }
        let index = if let Turn::Answer(index) = rule.turn(taken) { Some(index) } else { None };
        if index.is_some() && rule.read_stdin && call.stdin.is_none() && call.killed_by.is_none() {
            return Ok(Step::Needs(Need::Stdin));
        }
        search.chosen = Some(Chosen { stored, taken, index, captures });
        if bans.is_empty() && !state.has_tallies(&call.command) {
            break;
        }
    }
    Ok(Step::Ready(search))
}

/// Verification fails a call that a ban may be meant for. That is too late if it has run for real.
fn ban_in_doubt(
    call: &Invocation,
    args: &Args,
    state: &State,
    rules: &Rules,
    chosen: &Chosen,
) -> Result<Option<String>> {
    let Some(index) = chosen.index.filter(|_| rules.has_bans(&call.command)) else { return Ok(None) };
    let action = rules.response(&chosen.stored, index)?.action;
    if !matches!(action, Action::Passthrough | Action::FilterReal(_) | Action::Capture | Action::Compare(_)) {
        return Ok(None);
    }
    let facts = Facts { inputs: Inputs::Logged(&call.inputs.by_name), ..call.facts(args, state) };
    rules.ban_in_doubt(&call.command, &facts, &chosen.stored)
}

fn answer(call: &mut Invocation, rules: &Rules, chosen: Chosen, state: &State) -> Result<Step<Answer>> {
    let Chosen { stored: rule, taken, index, captures } = chosen;
    let captures = match captures {
        Ok(captures) => captures,
        Err(error) => return Ok(Step::Ready(Answer::Refuse(Failure::Broken { rule, stop: error.into() }))),
    };
    call.inputs.name_as(&rule.rule.conditions, &captures);
    let response = match (index, call.killed_by) {
        (Some(_), Some(signal)) => {
            Some(Action::Print { outputs: Vec::new(), end: End::Signal(signal) }.into())
        }
        _ => index.map(|index| rules.response(&rule, index)).transpose()?,
    };
    Ok(Step::Ready(match response {
        Some(Response { action: Action::Delegate(bytes), .. }) => match plan::judge(call, &bytes, taken)? {
            Ok(ruling) => Answer::Reply { rule, reply: Box::new(Reply::delegated(ruling)) },
            Err(bash) => return Ok(Step::Needs(Need::Expansion(bash))),
        },
        None => Answer::Refuse(Failure::UsedUp { rule, taken }),
        Some(response) => match Reply::render(response, call, captures, state, taken + 1) {
            Ok(reply) => Answer::Reply { rule, reply: Box::new(reply) },
            Err(error) => Answer::Refuse(Failure::Broken { rule, stop: error.into() }),
        },
    }))
}

fn log(call: &Invocation, locked: &mut Locked, rules: Rules, decision: Decision) -> Result<Logged> {
    let Decision { answer, taken, state } = decision;
    let mut entry = Call {
        path: call.path.clone(),
        site: call.site.clone().unwrap_or_else(|| lines::unplaced(parent_id())),
        stdin: call.stdin.clone(),
        inputs: call.inputs.by_name.clone(),
        env: rules.log_env().iter().map(|name| (name.clone(), variable(name))).collect(),
        ..Call::new(locked.seq() + 1, call.command.clone(), call.args.clone(), call.cwd.clone())
    };
    let rule = match &answer {
        Answer::Reply { rule, reply } => {
            reply.foreseen_outcome().inspect(|outcome| entry.set_outcome(outcome));
            Some(rule)
        }
        Answer::Refuse(failure) => {
            (entry.exit, entry.error) = (Some(failure.exit()), Some(failure.summary()));
            failure.rule()
        }
    };
    entry.rule = rule.map(|stored| stored.rule.label().to_owned());
    entry.tag = rule.and_then(|stored| stored.rule.tag.clone());
    let serial = locked.append(&entry, rule.map(|rule| (rule, taken)), state.as_ref())?;
    Ok(Logged { entry, serial, rules, answer })
}
