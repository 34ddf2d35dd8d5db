//! What must hold for any pattern and any call, sensible or not.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::Arity::{Optional, Switch, Value};
use super::{Arity, Definition, Equals, compile};
use crate::rule::{Args, Bytes, KeyFilter, Keys, Pattern};

const ARGS: &str = "box list ls ps run x = - -- -a -aa -ae -aex -e -e=x -ea=x -n -nx -z --all --all=true --env --env=x --env=a=x --dry --dry=x";
const WILDCARDS: &str = "... ... * * x* l* -* --* --d* -a* -e* -ea=* --env=* --env=*x --all=t* --z=*";

fn profile(equals: Equals) -> Vec<u8> {
    let flags = |flags: &[(&str, Arity)]| flags.iter().map(|&(names, arity)| (names.into(), arity)).collect();
    let levels = [
        Definition {
            global_flags: flags(&[("-n", Value)]),
            subcommands: vec![("box".into(), 1), ("ps".into(), 2), ("run".into(), 3)],
            ..Definition::default()
        },
        Definition { parent: Some(0), subcommands: vec![("list ls".into(), 2)], ..Definition::default() },
        Definition {
            parent: Some(1),
            flags: flags(&[("--all -a", Switch), ("--dry", Optional), ("-e", Switch)]),
            ..Definition::default()
        },
        Definition {
            parent: Some(0),
            flags: flags(&[("--all -a", Switch), ("--env -e", Value)]),
            stop_after: Some(1),
            ..Definition::default()
        },
    ];
    compile(equals, &levels).unwrap()
}

fn any_profile() -> impl Strategy<Value = Vec<u8>> {
    select([Equals::Always, Equals::Long, Equals::Never].map(profile).to_vec())
}

/// A subcommand in some spelling, among a few of `words`.
fn line(words: String) -> impl Strategy<Value = String> {
    let word = select(words.split(' ').map(String::from).collect::<Vec<_>>());
    (vec(word.clone(), 0..2), select(&["", "ps", "box ls", "box list", "run"][..]), vec(word, 0..4))
        .prop_map(|(before, route, after)| format!("{} {route} {}", before.join(" "), after.join(" ")))
}

fn call() -> impl Strategy<Value = Vec<Bytes>> {
    line(ARGS.into()).prop_map(|line| line.split_whitespace().map(Bytes::from).collect())
}

/// Many for each call, since few of them match it.
fn patterns() -> impl Strategy<Value = Vec<Pattern>> {
    vec(line(format!("{ARGS} {WILDCARDS}")).prop_map(|line| Pattern::parse(&line).unwrap()), 20)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_call_matches_itself(profile in any_profile(), call in call()) {
        prop_assert!(Args::new(&call, Some(&profile)).captures(&Pattern::literal(call.clone())).is_some());
    }

    #[test]
    fn every_miss_has_a_difference_and_every_match_passes_the_filter(
        profile in any_profile(), call in call(), patterns in patterns()
    ) {
        let args = Args::new(&call, Some(&profile));
        let filter = KeyFilter::new(&args);
        for pattern in &patterns {
            let matches = args.captures(pattern).is_some();
            prop_assert_eq!(matches, args.difference(pattern).is_none(), "{}", pattern.source());
            prop_assert!(!matches || filter.admits(Keys::of(&[pattern])[0]), "{}", pattern.source());
        }
    }
}
