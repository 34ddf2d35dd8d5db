//! What is left of a pattern and a call once their flags are paired: the words whose order counts.

use super::pairing::{Claim, Pairing};
use super::token::Token;
use crate::rule::{Matcher, Word};

/// The words and the arguments, each with its index in the pattern or the call.
pub(super) struct Ordered<'a> {
    pub words: Vec<Word>,
    pub word_indices: Vec<usize>,
    pub args: Vec<&'a [u8]>,
    pub arg_indices: Vec<usize>,
}

impl<'a> Pairing<'a> {
    pub fn ordered(&self) -> Ordered<'a> {
        let (pattern, call) = (&self.pattern, &self.call.line);
        let mut words: Vec<_> = pattern.ordered.iter().map(|&at| (at, self.words[at].clone())).collect();
        let mut args: Vec<_> = call.ordered.iter().map(|&at| (at, &*self.call.args[at])).collect();

        let steps = pattern.route.steps.iter().zip(&call.route.steps);
        for (wanted, given) in steps.filter(|(a, b)| a.level.index == b.level.index) {
            match (wanted.at, given.at) {
                // One subcommand under two names.
                (Some(word), Some(arg)) => {
                    let arg = args.iter_mut().find(|(at, _)| *at == arg);
                    if let (Token::Text(name), Some(arg)) = (Token::of(&self.words[word]), arg) {
                        arg.1 = name;
                    }
                }
                // One side took a shortcut past this level.
                (word, arg) => {
                    words.retain(|&(at, _)| Some(at) != word);
                    args.retain(|&(at, _)| Some(at) != arg);
                }
            }
        }

        for (slot, claim) in self.claims.iter().enumerate() {
            match (*claim, self.unknown_flag(slot)) {
                (Some(_), Some(arg)) => args.retain(|&(at, _)| at != arg),
                // A flag that keeps its place among the positionals joins them, under one name.
                (Some(Claim::Flag(index)), None)
                    if call.flags[slot].is_pinned || pattern.flags[index].is_pinned =>
                {
                    let (wanted, given) = (&pattern.flags[index], &call.flags[slot]);
                    let name = given.flag.key.as_bytes();
                    let place = words.partition_point(|&(at, _)| at <= wanted.at);
                    words.insert(place, (wanted.at, Word::One(Matcher::Literal(name.into()))));
                    args.insert(args.partition_point(|&(at, _)| at <= given.at), (given.at, name));
                }
                _ => {}
            }
        }

        let ((word_indices, words), (arg_indices, args)) =
            (words.into_iter().unzip(), args.into_iter().unzip());
        Ordered { words, word_indices, args, arg_indices }
    }
}
