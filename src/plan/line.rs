//! One line of a plan.

use memchr::memmem;
use serde::{Deserialize, Serialize};

use crate::rule::{Bytes, Difference, Matcher, Word};
use crate::text;

/// How many characters of a pattern a report shows.
const PATTERN_WIDTH: usize = 110;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Line {
    /// Bash words, expanded in the environment of the call. `None` admits any arguments.
    pub pattern: Option<Bytes>,
    /// The Bash code that answers.
    pub command: Bytes,
}

impl Line {
    /// Any text is a line: what is wrong with it shows when Bash reads it.
    pub fn parse(text: &[u8]) -> Self {
        let (pattern, command) = match text {
            [b':', b':', command @ ..] => (None, command),
            [b':', b' ', command @ ..] => (Some(&text[..0]), command),
            _ => match memmem::find(text, b" : ") {
                Some(at) => (Some(&text[..at]), &text[at + 3..]),
                None => (None, text),
            },
        };
        Self { pattern: pattern.map(Bytes::from), command: command.into() }
    }

    /// The call that the line expects, with its pattern as it was written.
    pub fn shown(&self, command: &str) -> String {
        let pattern = self.pattern.as_ref().map_or("...".into(), |words| text::escape(words.trim_ascii()));
        format!("{} {}", text::quote(command), text::cut(&pattern, PATTERN_WIDTH)).trim_end().into()
    }
}

/// What reports call the line at this index.
pub(super) fn label(index: u64) -> String {
    format!("line {}", index + 1)
}

/// `SSH_ADD_STUB_DEBUG` for `ssh-add` and `DEBUG`: whatever cannot stand in a variable's name becomes `_`.
pub(super) fn variable(command: &str, suffix: &str) -> String {
    let spell = |(at, c): (usize, char)| match c.is_ascii_alphabetic() || c.is_ascii_digit() && at > 0 {
        true => c.to_ascii_uppercase(),
        false => '_',
    };
    command.char_indices().map(spell).chain("_STUB_".chars()).chain(suffix.chars()).collect()
}

/// What the expanded words of a pattern ask of the arguments.
pub(super) fn matchers(expanded: Vec<Bytes>) -> Vec<Word> {
    let matcher = |word: Bytes| if *word == *b"*" { Matcher::any() } else { Matcher::Literal(word) };
    expanded.into_iter().map(matcher).map(Word::One).collect()
}

/// `None` if the words admit the arguments. A missing argument compares as empty.
pub(super) fn difference(mut words: &[Word], args: &[Bytes]) -> Option<Difference> {
    while let [rest @ .., Word::One(last)] = words
        && words.len() > args.len()
        && last.matches(b"")
    {
        words = rest;
    }
    Difference::between(words, args)
}
