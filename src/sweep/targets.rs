//! Which calls of the good run to fail, and how.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;

use super::runner::Observed;
use super::{Fault, Settings, fault};
use crate::error::{Context, Result, bail};
use crate::fixture::Fixture;
use crate::rule::{Action, Body, Call, Descriptor, End, Response, Text, command_line};
use crate::text;
use crate::verify::Query;

/// A loop with more rounds than this is sampled.
const LONG_LOOP: usize = 5;

/// One run to make. Other runs know the call by its rule and its turn, not by its arguments.
#[derive(Clone)]
pub(super) struct Target {
    pub call: Call,
    pub fault: Fault,
    /// The place of its rule among its command's rules.
    pub rule: usize,
    /// How many calls that rule had taken, this one included.
    pub turn: u64,
    /// The same count over calls with the same arguments, if the fault should wait for those.
    pub turn_among_equals: Option<u64>,
    /// Why the script may go on after the failure, if it may.
    pub excuse: Option<&'static str>,
    /// The real command, if its rule passes it through.
    pub real: Option<PathBuf>,
}

pub(super) struct Targets {
    pub list: Vec<Target>,
    /// What was left out, each in a sentence.
    pub notes: Vec<String>,
    passthroughs: BTreeSet<String>,
}

impl Targets {
    pub fn choose(settings: &Settings, fixture: &Fixture, good: &Observed, ignore: &[Query]) -> Result<Self> {
        let calls = &good.calls;
        if calls.is_empty() {
            bail!("nothing to sweep: the script called no stubbed command");
        }
        if let Some(seq) = settings.call.filter(|seq| !(1..=calls.len() as u64).contains(seq)) {
            bail!("there is no call {seq}: the good run made {}", text::count(calls.len() as u64, "call"));
        }
        let ignored = ignored(settings, good, ignore)?;
        let mut targets = Self { list: Vec::new(), notes: Vec::new(), passthroughs: BTreeSet::new() };
        let skipped = if settings.call.is_none() { targets.sample(calls) } else { BTreeSet::new() };

        let (mut turns, mut silent) = (HashMap::new(), 0);
        for call in calls {
            let found = fault::rule_of(call)
                .and_then(|rule| Some((rule, fixture.commands.get(&call.command)?.get(rule)?)));
            let Some((rule, entry)) = found else {
                bail!(
                    "cannot sweep call {}, {}: the script added its rule, and a sweep fails only the rules that it was given",
                    call.seq,
                    command_line(&call.command, &call.args)
                );
            };
            let turn = *turns.entry((&call.command, rule)).and_modify(|turn| *turn += 1).or_insert(1);
            let response = fault::response_of(entry, turn);
            let mut real = None;
            if response.is_some_and(|response| {
                matches!(response.action, Action::Passthrough | Action::FilterReal(_))
            }) {
                real = good.rules.search_path()?.find_real(&call.command);
                targets.passthroughs.insert(text::quote(&call.command));
            }
            if skipped.contains(&call.seq) || settings.call.is_some_and(|seq| seq != call.seq) {
                continue;
            }
            for fault in faults(settings) {
                if fault == Fault::Empty && call.exit == Some(0) && response.is_some_and(is_silent) {
                    silent += 1;
                    continue;
                }
                let excuse = if entry.rule.may_fail {
                    Some("its rule has may_fail")
                } else if ignored.contains(&call.seq) {
                    Some("it is on the ignore list")
                } else if fault != Fault::Empty && call.exit.is_some_and(|exit| exit != 0) {
                    Some("it fails in the good run too")
                } else {
                    None
                };
                let (call, real) = (call.clone(), real.clone());
                targets.list.push(Target { call, fault, rule, turn, turn_among_equals: None, excuse, real });
            }
        }
        if targets.list.is_empty() {
            bail!(
                "nothing to sweep: the fault `empty` changes no call, since there is no output to take away"
            );
        }
        if silent > 0 {
            targets
                .notes
                .push(format!("`empty` was not tried on {} with no output", text::count(silent, "call")));
        }
        Ok(targets)
    }

    pub fn passthrough_warning(&self) -> Option<String> {
        let names = Vec::from_iter(self.passthroughs.iter().cloned());
        let runs = text::count(self.list.len() as u64, "more run");
        (!names.is_empty())
            .then(|| format!("a passthrough will run the real {} again, in {runs}", names.join(", ")))
    }

    /// The calls to leave out: all but the first, second and last round of each long loop.
    fn sample(&mut self, calls: &[Call]) -> BTreeSet<u64> {
        let mut skipped = BTreeSet::new();
        for rounds in long_loops(calls) {
            let seqs: Vec<_> = rounds.iter().map(|&index| calls[index].seq).collect();
            let (call, last) = (&calls[rounds[0]], seqs.len() - 1);
            skipped.extend(&seqs[2..last]);
            self.notes.push(format!(
                "sampled a loop of {} calls to `{}`: only the first, second and last were failed",
                seqs.len(),
                command_line(&call.command, &call.args),
            ));
        }
        skipped
    }
}

impl Target {
    /// This target by its arguments, if the call that was `hit` in its place is another of the good run.
    pub fn narrowed(&self, hit: &Call, good: &[Call]) -> Option<Self> {
        let of_rule = || good.iter().filter(|call| rule_key(call) == rule_key(&self.call));
        if hit.args == self.call.args || !of_rule().any(|call| call.args == hit.args) {
            return None;
        }
        let turn = of_rule().filter(|call| call.args == self.call.args && call.seq <= self.call.seq).count();
        Some(Self { turn_among_equals: Some(turn as u64), ..self.clone() })
    }
}

fn faults(settings: &Settings) -> Vec<Fault> {
    let mut faults = vec![Fault::Exit, Fault::Empty, Fault::Cut];
    faults.retain(|&fault| {
        settings.faults.contains(&fault) || settings.faults.is_empty() && fault == Fault::Exit
    });
    faults
}

/// The numbers of the calls that the ignore list covers.
fn ignored(settings: &Settings, good: &Observed, ignore: &[Query]) -> Result<BTreeSet<u64>> {
    let mut seqs = BTreeSet::new();
    for (query, line) in ignore.iter().zip(&settings.ignore) {
        let refusal = || format!("cannot ignore {}", text::value(line));
        let finder = query.finder(&good.rules).context(refusal)?;
        let mut matching = good.calls.iter().filter(|call| finder.matches(call)).peekable();
        if matching.peek().is_none() {
            let nearest = good.calls.iter().find(|call| call.command == query.command);
            let example =
                nearest.map(|call| format!(", such as `{}`", command_line(&call.command, &call.args)));
            bail!("{}: it matches no call of the good run{}", refusal(), example.unwrap_or_default());
        }
        seqs.extend(matching.map(|call| call.seq));
    }
    Ok(seqs)
}

fn rule_key(call: &Call) -> (&str, Option<usize>) {
    (&call.command, fault::rule_of(call))
}

/// The places of each call that comes again and again, with calls to the same rules in between.
fn long_loops(calls: &[Call]) -> Vec<Vec<usize>> {
    let mut places = BTreeMap::<_, Vec<usize>>::new();
    for (index, call) in calls.iter().enumerate() {
        let args: Vec<&[u8]> = call.args.iter().map(AsRef::as_ref).collect();
        places.entry((rule_key(call), args)).or_default().push(index);
    }
    let between = |pair: &[usize]| calls[pair[0]..pair[1]].iter().map(rule_key);
    let mut loops = Vec::new();
    for places in places.values().filter(|places| places.len() > LONG_LOOP) {
        let steps: Vec<_> = places.windows(2).collect();
        for alike in steps.chunk_by(|a, b| between(a).eq(between(b))).filter(|alike| alike.len() >= LONG_LOOP)
        {
            loops.push([alike[0][0]].into_iter().chain(alike.iter().map(|step| step[1])).collect());
        }
    }
    loops.sort();
    loops
}

/// Whether a response is known to give no stdout and no file.
fn is_silent(response: &Response) -> bool {
    let Action::Print { outputs, end: End::Exit(_) } = &response.action else { return false };
    let prints = |(descriptor, body): &(Descriptor, Body)| {
        *descriptor == Descriptor::Stdout && !matches!(body, Body::Text(Text::Plain(text)) if text.is_empty())
    };
    response.files.is_empty() && !outputs.iter().flat_map(|output| &output.bodies).any(prints)
}
