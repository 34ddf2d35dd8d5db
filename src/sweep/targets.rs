//! Which calls of the good run to fail, and how.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use super::changes::only_logs;
use super::diff::Shape;
use super::fault::rule_key;
use super::runner::Observed;
use super::{Choice, Fault, Settings, fault, sampling};
use crate::error::{Context, Result, bail, ensure};
use crate::fixture::{Entry, Fixture};
use crate::rule::{Action, Body, Call, Descriptor, End, Response, Text, command_line};
use crate::text;
use crate::verify::Query;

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
    /// The failure that brings the call about, at depth 2.
    pub first: Option<Box<Target>>,
}

#[derive(Default)]
pub(super) struct Targets {
    pub list: Vec<Target>,
    /// What was left out, each in a sentence.
    pub notes: Vec<String>,
    passthroughs: BTreeSet<String>,
}

impl Targets {
    /// The calls of the good run.
    pub fn choose(settings: &Settings, fixture: &Fixture, good: &Observed) -> Result<Self> {
        ensure!(!good.calls.is_empty(), "nothing to sweep: the script called no stubbed command");
        if let Some(call) = good.calls.iter().find(|call| entry_of(call, fixture).is_none()) {
            bail!(
                "cannot sweep call {}, {}: the script added its rule, and a sweep fails only the rules that it was given",
                call.seq,
                command_line(&call.command, &call.args)
            );
        }
        for line in &settings.ignore {
            require_matching(line, good).context(|| format!("cannot ignore {}", text::value(line)))?;
        }
        let mut targets = Self::default();
        let chosen = match &settings.call {
            None => targets.sample(good, good.calls.iter().collect()),
            Some(Choice::Number(seq)) if (1..=good.calls.len() as u64).contains(seq) => [*seq].into(),
            Some(Choice::Number(seq)) => {
                bail!(
                    "there is no call {seq}: the good run made {}",
                    text::count(good.calls.len() as u64, "call")
                )
            }
            Some(Choice::Matching(line)) => {
                require_matching(line, good).context(|| format!("cannot fail {}", text::value(line)))?
            }
        };
        let faults = faults(settings);
        targets.add(settings, fixture, good, &chosen, &faults)?;
        ensure!(
            !targets.list.is_empty(),
            "nothing to sweep: the fault `{}` changes no call, since there is no output that the script reads",
            faults[0]
        );
        for fault in faults {
            let tried = targets.list.iter().filter(|target| target.fault == fault).count();
            if tried < chosen.len() {
                let calls = text::count((chosen.len() - tried) as u64, "call");
                targets
                    .notes
                    .push(format!("`{fault}` was not tried on {calls} with no output that the script reads"));
            }
        }
        Ok(targets)
    }

    /// The calls of `run` that only the failure of `first` brought about: recoveries and second tries.
    pub fn after(
        first: &Target,
        settings: &Settings,
        fixture: &Fixture,
        good: &Observed,
        run: &Observed,
    ) -> Result<Self> {
        let key =
            |call, run: &Observed| (run.usage(call).is_none().then(|| Shape::of(call, run)), run.place(call));
        let mut planned = HashMap::<_, i64>::new();
        for call in &good.calls {
            *planned.entry(key(call, good)).or_default() += 1;
        }
        let (mut brought_about, mut has_failed) = (Vec::new(), false);
        for call in &run.calls {
            let left = planned.entry(key(call, run)).or_default();
            *left -= 1;
            if has_failed && *left < 0 && call.error.is_none() {
                brought_about.push(call);
            }
            has_failed |= fault::hit(call);
        }
        let mut targets = Self::default();
        let chosen = targets.sample(run, brought_about);
        targets.add(settings, fixture, run, &chosen, &[Fault::Exit])?;
        for target in &mut targets.list {
            target.first = Some(Box::new(first.clone()));
        }
        Ok(targets)
    }

    fn sample(&mut self, run: &Observed, calls: Vec<&Call>) -> BTreeSet<u64> {
        let skipped = sampling::skipped(run, &calls, &mut self.notes);
        calls.iter().map(|call| call.seq).filter(|seq| !skipped.contains(seq)).collect()
    }

    fn add(
        &mut self,
        settings: &Settings,
        fixture: &Fixture,
        run: &Observed,
        chosen: &BTreeSet<u64>,
        faults: &[Fault],
    ) -> Result<()> {
        let mut ignored = BTreeSet::new();
        for line in &settings.ignore {
            ignored.extend(matching(line, run)?);
        }
        let mut turns = HashMap::new();
        for call in &run.calls {
            let Some((rule, entry)) = entry_of(call, fixture) else { continue };
            let turn = *turns.entry((&call.command, rule)).and_modify(|turn| *turn += 1).or_insert(1);
            let response = fault::response_of(entry, turn);
            let mut real = None;
            if response.is_some_and(|response| {
                matches!(response.action, Action::Passthrough | Action::FilterReal(_))
            }) {
                real = run.rules.search_path()?.find_real(&call.command);
                self.passthroughs.insert(text::quote(&call.command));
            }
            for &fault in faults
                .iter()
                .filter(|&&fault| chosen.contains(&call.seq) && applies(fault, call, run, response))
            {
                let excuse = if entry.rule.may_fail {
                    Some("its rule has may_fail")
                } else if run.usage(call).is_some_and(|usage| usage.may_fail) {
                    Some("its line has may-fail")
                } else if ignored.contains(&call.seq) {
                    Some("it is on the ignore list")
                } else if fault != Fault::Empty && call.exit.is_some_and(|exit| exit != 0) {
                    Some("it fails in the good run too")
                } else if only_logs(call, run) && !settings.is_pedantic {
                    Some("it only logs")
                } else {
                    None
                };
                let (call, real) = (call.clone(), real.clone());
                self.list.push(Target {
                    call,
                    fault,
                    rule,
                    turn,
                    turn_among_equals: None,
                    excuse,
                    real,
                    first: None,
                });
            }
        }
        Ok(())
    }

    pub fn passthrough_warning(&self) -> Option<String> {
        let names = Vec::from_iter(self.passthroughs.iter().cloned());
        let runs = text::count(self.list.len() as u64, "more run");
        (!names.is_empty())
            .then(|| format!("a passthrough will run the real {} again, in {runs}", names.join(", ")))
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

/// The rule that took a call, and its place among its command's rules.
fn entry_of<'a>(call: &Call, fixture: &'a Fixture) -> Option<(usize, &'a Entry)> {
    let rule = fault::rule_of(call)?;
    Some((rule, fixture.commands.get(&call.command)?.get(rule)?))
}

/// Output that nothing reads is not worth taking away. A file may be read at any time.
fn applies(fault: Fault, call: &Call, run: &Observed, response: Option<&Response>) -> bool {
    // A run is left out only on Bash's own word for the line. Other shells get every run.
    let is_read = call.site.shell.is_none() || run.usage(call).is_none_or(|usage| usage.is_output_read);
    match fault {
        Fault::Exit => true,
        Fault::Empty if call.exit == Some(0) && response.is_some_and(is_silent) => false,
        Fault::Empty => is_read || response.is_some_and(|response| !response.files.is_empty()),
        Fault::Cut => is_read,
    }
}

/// The numbers of the calls that fit a command's name and a pattern.
fn matching(line: &str, run: &Observed) -> Result<BTreeSet<u64>> {
    let query = Query::parse(line)?;
    let finder = query.finder(&run.rules)?;
    Ok(run.calls.iter().filter(|call| finder.matches(call)).map(|call| call.seq).collect())
}

fn require_matching(line: &str, good: &Observed) -> Result<BTreeSet<u64>> {
    let (found, command) = (matching(line, good)?, Query::parse(line)?.command);
    let nearest = good.calls.iter().find(|call| call.command == command);
    let example = nearest.map(|call| format!(", such as `{}`", command_line(&call.command, &call.args)));
    ensure!(!found.is_empty(), "it matches no call of the good run{}", example.unwrap_or_default());
    Ok(found)
}

/// Whether a response is known to give no stdout and no file.
fn is_silent(response: &Response) -> bool {
    let Action::Print { outputs, end: End::Exit(_) } = &response.action else { return false };
    let prints = |(descriptor, body): &(Descriptor, Body)| {
        *descriptor == Descriptor::Stdout && !matches!(body, Body::Text(Text::Plain(text)) if text.is_empty())
    };
    response.files.is_empty() && !outputs.iter().flat_map(|output| &output.bodies).any(prints)
}
