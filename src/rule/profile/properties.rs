//! What must hold for any pattern and any call, sensible or not.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::Arity::{List, Optional, OptionalLong, OptionalNext, Switch, Trailing, Value};
use super::{Arity, Definition, Equals, FlagDefinition, Habits, OtherFlags, Parser, Syntax, Traits, compile};
use crate::rule::{Args, Bytes, KeyFilter, Keys, Pattern};

const ARGS: &str = "box list ls ps run x = - -- -a -aa -ae -aex -e -e=x -ea=x -n -nx -z -5 -l -t -f -k \
    --all --no-all --al --all=true --env --env=x --env=a=x --no-env --dry --dry=x --new --no-new";
const WILDCARDS: &str = "... ... * * x* l* -* --* --d* -a* -e* -ea=* --env=* --env=*x --all=t* --z=*";

fn flag(names: &str, arity: Arity, traits: Traits, groups: u64) -> FlagDefinition {
    FlagDefinition { names: names.into(), arity, traits, groups, groups_by_value: Vec::new() }
}

fn profile(syntax: Syntax, other_flags: OtherFlags, stop_after: usize) -> Vec<u8> {
    let plain = Traits::default();
    let (last, negatable) = (Traits { last: true, ..plain }, Traits { negatable: true, ..plain });
    let habits = Habits { other_flags, abbreviations: true, ..Habits::default() };
    let levels = [
        Definition {
            global_flags: vec![flag("-n", Value, Traits { digits: true, ..last }, 0)],
            subcommands: vec![("box".into(), 1), ("ps".into(), 2), ("run".into(), 3)],
            ..Definition::default()
        },
        Definition {
            parent: Some(0),
            habits: Habits { positionals: true, ..habits },
            flags: vec![flag("-t", Trailing, plain, 0)],
            subcommands: vec![("list ls".into(), 2)],
            ..Definition::default()
        },
        Definition {
            parent: Some(1),
            habits,
            flags: vec![
                flag("--all -a", Switch, negatable, 1),
                flag("--dry", Optional, last, 0),
                flag("-e", Switch, plain, 1),
                flag("-k", OptionalNext, plain, 0),
                flag("-l", List, plain, 0),
                flag("-f", Switch, Traits { fence: true, ..plain }, 0),
            ],
            ..Definition::default()
        },
        Definition {
            parent: Some(0),
            habits: Habits { stop_after: Some(stop_after), ..habits },
            flags: vec![
                flag("--all -a", Switch, last, 0),
                flag("--env -e", Value, negatable, 0),
                flag("--keep -k", OptionalLong, plain, 0),
            ],
            ..Definition::default()
        },
    ];
    compile(syntax, &levels).unwrap()
}

fn any_profile() -> impl Strategy<Value = Vec<u8>> {
    let equals = select(&[Equals::Always, Equals::Long, Equals::Values, Equals::Never][..]);
    let parser = select(&[Parser::Loose, Parser::Cobra, Parser::Nested][..]);
    let other_flags = select(&[OtherFlags::Refused, OtherFlags::AsWritten, OtherFlags::List][..]);
    (equals, parser, other_flags, 1..3usize).prop_map(|(equals, parser, other_flags, stop_after)| {
        profile(Syntax { equals, parser, underscores: true }, other_flags, stop_after)
    })
}

/// A subcommand in some spelling, among a few of `words`.
fn line(words: String) -> impl Strategy<Value = String> {
    let word = select(words.split_whitespace().map(String::from).collect::<Vec<_>>());
    (vec(word.clone(), 0..4), select(&["", "ps", "box ls", "box list", "run"][..]), vec(word, 0..4))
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
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_call_matches_itself(profile in any_profile(), call in call()) {
        prop_assert!(Args::new(&call, Some(&profile)).captures(&Pattern::literal(call.clone())).is_some());
    }

    #[test]
    fn a_wildcard_after_a_call_does_not_change_how_its_words_are_read(profile in any_profile(), call in call()) {
        // The `x` is the value of a flag that would lack one.
        let call = [call, vec!["x".into(), "y".into()]].concat();
        let start = Pattern::literal(call[..call.len() - 1].to_vec());
        for wildcard in ["y*", "y ..."] {
            let pattern = Pattern::parse(&format!("{} {wildcard}", start.source())).unwrap();
            prop_assert!(Args::new(&call, Some(&profile)).captures(&pattern).is_some(), "{}", pattern.source());
        }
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
