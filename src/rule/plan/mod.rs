//! Lines of a bats-mock plan: `PATTERN : COMMAND`, each for one call.

mod words;

#[cfg(test)]
mod tests;

use memchr::memmem;
use serde::{Deserialize, Serialize};

pub(crate) use self::words::expand;
use super::{Bytes, Difference, Matcher, Origin, Rule, Sequence, Then, Word};
use crate::text;

/// How many characters of a pattern a report shows.
const PATTERN_WIDTH: usize = 110;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Line {
    /// Bash words, expanded in the environment of the call. `None` admits any arguments.
    pub pattern: Option<Bytes>,
    /// The Bash code that answers.
    pub command: Bytes,
    /// The Bash that runs the test. The caller's `PATH` may lead to a stub, or to none.
    pub bash: Bytes,
}

impl Line {
    /// Any text is a line: what is wrong with it shows when Bash reads it.
    pub fn parse(text: &[u8], bash: Bytes) -> Self {
        let (pattern, command) = match text {
            [b':', b':', command @ ..] => (None, command),
            [b':', b' ', command @ ..] => (Some(&text[..0]), command),
            _ => match memmem::find(text, b" : ") {
                Some(at) => (Some(&text[..at]), &text[at + 3..]),
                None => (None, text),
            },
        };
        Self { pattern: pattern.map(Bytes::from), command: command.into(), bash }
    }

    /// The call that the line expects, with its pattern as it was written.
    pub fn shown(&self, command: &str) -> String {
        let pattern = self.pattern.as_ref().map_or("...".into(), |words| text::escape(words.trim_ascii()));
        format!("{} {}", text::quote(command), text::cut(&pattern, PATTERN_WIDTH)).trim_end().into()
    }
}

/// The rule that gives each call the next of this many lines.
pub(crate) fn rule(length: u64) -> Rule {
    Rule {
        name: Some("Bats plan".into()),
        sequence: Some(Sequence { length, then: Then::Fail }),
        is_plan: true,
        ..Rule::catch_all(Origin("stub".into()))
    }
}

/// What reports call the line at this index.
pub(crate) fn label(index: u64) -> String {
    format!("line {}", index + 1)
}

/// `SSH_ADD_STUB_DEBUG` for `ssh-add`: whatever cannot stand in a variable's name becomes `_`.
pub(crate) fn debug_variable(command: &str) -> String {
    let spell = |(at, c): (usize, char)| match c.is_ascii_alphabetic() || c.is_ascii_digit() && at > 0 {
        true => c.to_ascii_uppercase(),
        false => '_',
    };
    command.char_indices().map(spell).chain("_STUB_DEBUG".chars()).collect()
}

/// What the expanded words of a pattern ask of the arguments.
pub(crate) fn matchers(expanded: Vec<Bytes>) -> Vec<Word> {
    let matcher = |word: Bytes| if *word == *b"*" { Matcher::any() } else { Matcher::Literal(word) };
    expanded.into_iter().map(matcher).map(Word::One).collect()
}

/// `None` if the words admit the arguments. A missing argument compares as empty.
pub(crate) fn difference(mut words: &[Word], args: &[Bytes]) -> Option<Difference> {
    while let [rest @ .., Word::One(last)] = words
        && words.len() > args.len()
        && last.matches(b"")
    {
        words = rest;
    }
    Difference::between(words, args)
}
