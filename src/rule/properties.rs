//! Seeded property tests of patterns and matching, against references too plain to be wrong.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regex_automata::nfa::thompson::pikevm::PikeVM;

use super::*;
use crate::text;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Whether `wanted` spells `items`, where `is_gap` marks what stands for any run of them.
fn naive<W, I>(wanted: &[W], items: &[I], is_gap: fn(&W) -> bool, fits: fn(&W, &I) -> bool) -> bool {
    match wanted.split_first() {
        None => items.is_empty(),
        Some((first, rest)) if is_gap(first) => {
            (0..=items.len()).any(|n| naive(rest, &items[n..], is_gap, fits))
        }
        Some((first, rest)) => {
            !items.is_empty() && fits(first, &items[0]) && naive(rest, &items[1..], is_gap, fits)
        }
    }
}

fn naive_match(words: &[String], args: &[Bytes]) -> bool {
    naive(words, args, |word| word == "...", |word, arg| naive(word.as_bytes(), arg, |c| *c == b'*', u8::eq))
}

/// A small alphabet, so that about one pair in eight matches.
fn words() -> impl Strategy<Value = Vec<String>> {
    prop::collection::vec(prop_oneof![2 => "[ab*]{1,3}", 1 => r"\.\.\."], 0..5)
}

fn args() -> impl Strategy<Value = Vec<Bytes>> {
    prop::collection::vec("[ab]{0,3}".prop_map(Bytes::from), 0..5)
}

fn pattern(words: &[String]) -> Pattern {
    Pattern::parse(&words.join(" ")).unwrap()
}

fn regex_source() -> impl Strategy<Value = String> {
    let atoms =
        vec!["a", "b", "é", ".", r"\w", r"\d", r"\b", "[^a]", "^", "$", "(?i:A)", "(?m:$)", r"\n", ""];
    prop::sample::select(atoms).prop_map(String::from).prop_recursive(3, 10, 2, |inner| {
        prop_oneof![
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("{a}{b}")),
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("{a}|{b}")),
            (inner, r"\*|\+|\?|\*\?|\{2\}").prop_map(|(a, repeat)| format!("({a}){repeat}")),
        ]
    })
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_matcher_agrees_with_a_naive_one(words in words(), args in args()) {
        prop_assert_eq!(pattern(&words).captures(&args).is_some(), naive_match(&words, &args));
    }

    #[test]
    fn a_difference_is_found_exactly_when_there_is_no_match(words in words(), args in args()) {
        prop_assert_eq!(Difference::between(pattern(&words).words(), &args).is_none(), naive_match(&words, &args));
    }

    #[test]
    fn the_index_never_skips_a_rule_that_matches(all in prop::collection::vec(words(), 1..6), args in args()) {
        let patterns: Vec<_> = all.iter().map(|words| pattern(words)).collect();
        let filter = KeyFilter::new(&Args::new(&args, None));
        for (words, keys) in all.iter().zip(Keys::of(&patterns.iter().collect::<Vec<_>>())) {
            prop_assert!(filter.admits(keys) || !naive_match(words, &args));
        }
    }

    #[test]
    fn a_pattern_that_hides_another_takes_all_its_calls(front in words(), back in words(), args in args()) {
        if pattern(&front).covers(&pattern(&back)) && naive_match(&back, &args) {
            prop_assert!(naive_match(&front, &args));
        }
    }

    #[test]
    fn captures_put_back_in_their_holes_spell_the_argument(parts in ["[ab]{0,2}"; 3], holes in ["[ab\n/]{0,3}"; 2]) {
        let arg = [parts[0].as_str(), &holes[0], &parts[1], &holes[1], &parts[2]].concat();
        let glob = Pattern::parse(&format!("{}<x>{}<y>{}", parts[0], parts[1], parts[2])).unwrap();
        let found = glob.captures(&[&arg]).unwrap();
        let spelled = [parts[0].as_bytes(), found["x"].as_ref(), parts[1].as_bytes(), found["y"].as_ref(), parts[2].as_bytes()].concat();
        prop_assert_eq!(spelled, arg.as_bytes());
    }

    #[test]
    fn quoted_arguments_read_back_as_themselves(
        args in prop::collection::vec(prop_oneof![any::<Vec<u8>>(), r#"[ a.*<>'"\\$\n]{0,5}"#.prop_map(Vec::from)], 0..4)
    ) {
        let (read, literal) = (Pattern::parse(&text::quote_all(&args)).unwrap(), Pattern::literal(args.into_iter().map(Bytes::from)));
        prop_assert_eq!(read.words(), literal.words());
    }

    #[test]
    fn a_pattern_as_reports_show_it_means_the_same(source in r#"([ a.*<>'"\\$x\né]|<n>|\.\.\.){0,10}"#) {
        if let Ok(pattern) = Pattern::parse(&source) {
            let shown: Vec<_> = pattern.words().iter().map(Word::to_string).collect();
            let reread = Pattern::parse(&shown.join(" ")).unwrap();
            prop_assert_eq!(reread.words(), pattern.words());
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_regex_table_agrees_with_the_full_engine(
        source in regex_source(),
        values in prop::collection::vec("[ab1é\n ]{0,4}", 20),
    ) {
        let (regex, engine) = (Regex::new(&source).unwrap(), PikeVM::new(&format!(r"(?s)\A(?:{source})\z")).unwrap());
        for value in values {
            prop_assert_eq!(regex.matches(value.as_bytes()), engine.is_match(&mut engine.create_cache(), &value), "{:?}", value);
        }
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn lists_put_back_in_their_places_spell_the_call(words in words(), args in args()) {
        let named = |(index, word): (usize, &String)| match &**word {
            "..." => format!("<w{index}...>"),
            _ => format!("<w{index}>"),
        };
        let found = pattern(&words.iter().enumerate().map(named).collect::<Vec<_>>()).captures(&args);
        if let Some(found) = found {
            let parts = found.values().map(|it| it.words().map_or(vec![Bytes::clone(it)], <[_]>::to_vec));
            prop_assert_eq!(parts.flatten().collect::<Vec<_>>(), args);
        }
    }

    #[test]
    fn a_stream_is_filled_as_a_whole_text_is(text in r"(<\$\$?A(/\.\.)?>|[<$A>/.x]|x{90}){0,30}", part in 1..400_usize) {
        let lookup = |_: &str| Ok(Bytes::from("/<$A>/b"));
        let (mut filled, mut held) = (Vec::new(), Vec::new());
        for part in text.as_bytes().chunks(part).chain([&[][..]]) {
            held.extend(part);
            let used = placeholder::fill_part(&held, part.is_empty(), &lookup, &mut filled).unwrap();
            held.drain(..used);
        }
        prop_assert_eq!(Bytes(filled), placeholder::fill(text.as_bytes(), &lookup).unwrap());
    }

    #[test]
    fn escaped_text_is_filled_to_itself(text in r"(<\$\$?A(/\.\.)?>|[<$A>/.])*") {
        let escaped = ::regex_automata::meta::Regex::new(r"<\$+A+(/\.\.)*>").unwrap();
        let mut source = text.clone();
        for found in escaped.find_iter(&text).collect::<Vec<_>>().into_iter().rev() {
            source.insert(found.start() + 1, '$');
        }
        let filled = placeholder::fill(source.as_bytes(), &|_| Ok(Bytes::from("value"))).unwrap();
        prop_assert_eq!(filled, Bytes::from(text));
    }
}
