//! Random calls over the built-in profiles, each spelt in two random ways.

use std::cell::Cell;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::profiles::Profiled;
use crate::support::{REPO, long};

const VALUES: &[&str] = &["prod", "a=b", "=", "", "-1", "--", "-n", "two words", "get", "true", "*", "é"];
const POSITIONALS: &[&str] = &["web", "a=b", "-", "get", "two words"];

/// A subcommand, read from the profile's file without the code under test.
#[derive(Clone)]
struct Subcommand {
    /// Each way to write it.
    routes: Vec<Vec<String>>,
    /// Each flag's names and arity, and whether only its last use counts.
    flags: Vec<(Vec<String>, String, bool)>,
    stops: bool,
    equals: bool,
}

/// One use of a flag, with no spelling chosen yet.
#[derive(Clone, Debug)]
struct Use {
    names: Vec<String>,
    arity: String,
    value: Option<String>,
}

fn words(text: &str) -> Vec<String> {
    text.split(' ').map(Into::into).collect()
}

fn members<'a>(level: &'a Value, key: &str) -> impl Iterator<Item = (&'a String, &'a Value)> {
    level[key].as_object().into_iter().flatten()
}

fn subcommands(root: &Value, level: &Value, routes: Vec<Vec<String>>) -> Vec<Subcommand> {
    if level["subcommands"].is_null() {
        let mut flags: Vec<(Vec<String>, String, bool)> = Vec::new();
        for (names, arity) in members(level, "flags").chain(members(root, "global_flags")) {
            let names = words(names);
            let kind = words(arity.as_str().unwrap());
            // Those that cannot move freely have tests of their own.
            let mut groups = level["ordered"].as_array().into_iter().flatten();
            let is_bound = groups.any(|group| words(group.as_str().unwrap()).contains(&names[0]))
                || kind.iter().any(|word| ["fence", "exact", "trailing", "optional-long"].contains(&&**word));
            if !is_bound && !flags.iter().any(|(nearer, ..)| nearer.iter().any(|name| names.contains(name))) {
                flags.push((names, kind[0].clone(), kind.contains(&"last".into())));
            }
        }
        let shortcuts = members(root, "subcommands").filter(|(_, target)| **target == routes[0].join(" "));
        let routes = routes.iter().cloned().chain(shortcuts.map(|(name, _)| words(name))).collect();
        return vec![Subcommand {
            routes,
            flags,
            stops: level["stop_after"] == 1,
            equals: root["equals"] == "always",
        }];
    }
    let children = members(level, "subcommands").filter(|(_, child)| child.is_object());
    let below = children.flat_map(|(names, child)| {
        let extend = |route: &Vec<String>| {
            words(names).into_iter().map(|name| [&route[..], &[name]].concat()).collect::<Vec<_>>()
        };
        subcommands(root, child, routes.iter().flat_map(extend).collect())
    });
    below.collect()
}

/// The random choices that make one spelling.
struct Dice<'a>(std::iter::Cycle<std::slice::Iter<'a, Index>>);

impl Dice<'_> {
    fn below(&mut self, limit: usize) -> usize {
        self.0.next().unwrap().index(limit)
    }
}

impl Subcommand {
    fn spell(&self, uses: &[Use], positionals: &[&str], dice: &[Index]) -> Vec<String> {
        let dice = &mut Dice(dice.iter().cycle());
        let mut args = self.routes[dice.below(self.routes.len())].clone();
        let (mut uses, mut positionals) = (uses.to_vec(), positionals.iter());
        let mut in_bundle = false;
        while !uses.is_empty() {
            if let Some(word) = (!self.stops && dice.below(3) == 0).then(|| positionals.next()).flatten() {
                args.push(word.to_string());
                in_bundle = false;
            }
            // Any flag may come next, but of its repeats only the first.
            let names = &uses[dice.below(uses.len())].names;
            let next = uses.remove(uses.iter().position(|other| other.names == *names).unwrap());
            let mut spelt = self.spell_flag(&next, dice);
            let is_short = !spelt[0].starts_with("--");
            let is_bare_switch = spelt[0].len() == 2 && next.arity == "switch";
            if in_bundle && is_short && dice.below(2) == 0 {
                args.last_mut().unwrap().push_str(&spelt.remove(0)[1..]);
            }
            args.extend(spelt);
            in_bundle = is_bare_switch;
        }
        args.extend(positionals.map(|word| word.to_string()));
        args
    }

    fn spell_flag(&self, flag: &Use, dice: &mut Dice) -> Vec<String> {
        let name = &flag.names[dice.below(flag.names.len())];
        let mut ways = Vec::new();
        match (&*flag.arity, &flag.value) {
            ("value", Some(value)) => {
                ways.push(vec![name.clone(), value.clone()]);
                if name.len() == 2 && !value.is_empty() && !(self.equals && value.starts_with('=')) {
                    ways.push(vec![format!("{name}{value}")]);
                }
            }
            (_, None) => ways.push(vec![name.clone()]),
            (_, Some(value)) if name.len() == 2 && !self.equals => ways.push(vec![format!("{name}{value}")]),
            _ => {}
        }
        let value = flag.value.as_deref().or((flag.arity == "switch").then_some("true"));
        let has_equals = self.equals || name.len() > 2 && flag.arity != "switch";
        ways.extend(value.filter(|_| has_equals).map(|value| vec![format!("{name}={value}")]));
        ways.swap_remove(dice.below(ways.len()))
    }
}

fn every_respelling_matches_and_no_change_does(name: &str) {
    let text = std::fs::read_to_string(format!("{REPO}/shims/{name}.json")).unwrap();
    let root: Value = serde_json::from_str(&text).unwrap();
    let all = subcommands(&root, &root, vec![Vec::new()]);
    // A subcommand is chosen as often as it has flags.
    let weighted: Vec<_> =
        all.iter().flat_map(|subcommand| subcommand.flags.iter().map(move |_| subcommand)).collect();
    let (tool, case) = (Profiled::builtin(name), Cell::new(0));

    let flag = (any::<Index>(), any::<bool>(), select(VALUES), any::<bool>());
    let dice = || vec(any::<Index>(), 23);
    let cases =
        (any::<Index>(), vec(flag, 1..7), vec(select(POSITIONALS), 0..3), dice(), dice(), any::<Index>());
    let config = Config {
        cases: if long() { 3000 } else { 100 },
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome =
        TestRunner::new(config).run(&cases, |(subcommand, flags, positionals, first, second, victim)| {
            let subcommand = *subcommand.get(&weighted);
            // Flags with several names are few, and the most telling.
            let aliased: Vec<_> = subcommand.flags.iter().filter(|flag| flag.0.len() > 1).cloned().collect();
            let chosen = flags.iter().map(|(flag, is_aliased, value, has_value)| {
                let (names, arity, is_last) = flag
                    .get(if *is_aliased && !aliased.is_empty() { &aliased } else { &subcommand.flags })
                    .clone();
                let value = (arity == "value" || arity == "optional" && *has_value && !value.is_empty())
                    .then(|| value.to_string());
                (Use { names, arity, value }, is_last)
            });
            let mut uses: Vec<Use> = Vec::new();
            for (next, is_last) in chosen {
                if !is_last || uses.iter().all(|earlier| earlier.names != next.names) {
                    uses.push(next);
                }
            }

            case.set(case.get() + 1);
            let answer = case.get().to_string();
            let pattern = subcommand.spell(&uses, &positionals, &first);
            tool.load(json!({"args": pattern, "stdout": answer}));
            let is_answered =
                |call: &[String]| tool.call_with(call.iter().map(|arg| &**arg)).stdout == answer.as_bytes();

            let call = subcommand.spell(&uses, &positionals, &second);
            prop_assert!(is_answered(&call), "{pattern:?} should match {call:?}");

            let victim = victim.index(uses.len());
            match &mut uses[victim].value {
                Some(value) => value.push('x'),
                None => drop(uses.remove(victim)),
            }
            let call = subcommand.spell(&uses, &positionals, &second);
            prop_assert!(!is_answered(&call), "{pattern:?} should not match {call:?}");
            Ok(())
        });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn every_respelling_of_a_kubectl_call_matches_and_no_change_does() {
    every_respelling_matches_and_no_change_does("kubectl");
}

#[test]
fn every_respelling_of_a_docker_call_matches_and_no_change_does() {
    every_respelling_matches_and_no_change_does("docker");
}

#[test]
fn every_respelling_of_a_git_call_matches_and_no_change_does() {
    every_respelling_matches_and_no_change_does("git");
}

#[test]
fn every_respelling_of_a_gh_call_matches_and_no_change_does() {
    every_respelling_matches_and_no_change_does("gh");
}

#[test]
fn every_respelling_of_a_curl_call_matches_and_no_change_does() {
    every_respelling_matches_and_no_change_does("curl");
}
