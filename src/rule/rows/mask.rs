//! Keeps secrets out of a report.
//!
//! Calls and patterns are masked word by word, before they are laid out. Sentences are harder: they
//! arrive finished, with values that were already cut to size. So the secrets of whatever a report is
//! about are remembered, and a sentence loses each of them, whole or in part.

use std::collections::{BTreeSet, HashSet};

use crate::rule::{Matcher, Word};
use crate::secrets::{self, Marked, STAND_IN, Secret, Secrets};
use crate::text;

/// A part of a secret this long is masked wherever it stands.
const TELLING: usize = 12;
/// A shorter secret, or end of one, is not looked for in sentences.
const SHORTEST: usize = 4;
/// How much of a large stdin or input is searched. A sentence is still searched by itself.
const SEARCHED: usize = 1 << 20;

pub(super) struct Mask {
    secrets: Secrets,
    /// The secrets met so far, as a sentence would spell them.
    values: BTreeSet<String>,
}

impl Mask {
    pub fn new() -> Self {
        Self { secrets: Secrets::of_this_process(), values: BTreeSet::new() }
    }

    /// The arguments, with a stand-in for each secret.
    pub fn args(&mut self, command: &str, args: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
        let args: Vec<_> = args.iter().map(AsRef::as_ref).collect();
        self.secrets.learn_args(command, &args);
        let found = self.secrets.in_args(command, &args);
        args.iter().zip(found).map(|(arg, found)| self.replace(arg, &found)).collect()
    }

    /// A pattern's words as they are written, with a stand-in for each secret.
    pub fn words(&mut self, command: &str, words: &[Word]) -> Vec<String> {
        let literal = |word: &Word| match word.matcher() {
            Some(Matcher::Literal(text)) => Some(text.to_vec()),
            _ => None,
        };
        let args: Vec<_> = words.iter().map(|word| literal(word).unwrap_or_else(|| "*".into())).collect();
        let masked = self.args(command, &args);
        let spell = |(word, masked): (&Word, Vec<u8>)| match literal(word) {
            Some(_) => text::quote(masked),
            None => self.sentence(&word.to_string()),
        };
        words.iter().zip(masked).map(spell).collect()
    }

    pub fn learn_variable(&mut self, name: &str, value: &[u8]) {
        self.secrets.learn_variable(name.as_bytes(), value);
        self.learn(value, None);
    }

    /// `marked` says that the call makes all of the text a secret.
    pub fn learn(&mut self, text: &[u8], marked: Option<&Marked>) {
        let text = &text[..text.len().min(SEARCHED)];
        self.secrets.learn(text, marked);
        self.remember(text, &self.secrets.find(text, marked));
    }

    fn replace(&mut self, text: &[u8], found: &[Secret]) -> Vec<u8> {
        self.remember(text, found);
        secrets::replace(text, found)
    }

    fn remember(&mut self, text: &[u8], found: &[Secret]) {
        for secret in found {
            let value = text[secret.range.clone()].trim_ascii();
            if value.len() >= SHORTEST {
                self.values.extend([text::escape(value), text::in_quotes(value)]);
            }
        }
    }

    /// A sentence that quotes values, without the secrets met so far or any that it shows by itself.
    pub fn sentence(&self, sentence: &str) -> String {
        let sentence = self.without_known(sentence);
        // A wildcard that stands where a secret would is not one.
        let mut found = self.secrets.find(sentence.as_bytes(), None);
        found.retain(|secret| !sentence.as_bytes()[secret.range.clone()].starts_with(b"*"));
        String::from_utf8_lossy(&secrets::replace(sentence.as_bytes(), &found)).into_owned()
    }

    /// Any text, without the secrets met so far.
    pub fn without_known(&self, text: &str) -> String {
        let mut is_secret = vec![false; text.len()];
        for value in &self.values {
            mark(text, value.as_bytes(), &mut is_secret);
        }
        let (mut masked, mut was_secret) = (String::new(), false);
        for (at, c) in text.char_indices() {
            let is_cut = c == '…' && was_secret && is_secret.get(at + c.len_utf8()) == Some(&true);
            if !is_secret[at] && !is_cut {
                masked.push(c);
            } else if !was_secret {
                masked.push_str(STAND_IN);
            }
            was_secret = is_secret[at] || is_cut;
        }
        masked
    }
}

/// Marks where `text` holds the secret, a telling part of it, or an end of it that a cut has left.
fn mark(text: &str, secret: &[u8], is_secret: &mut [bool]) {
    let bytes = text.as_bytes();
    let is_in_word = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
    let width = secret.len().min(TELLING);
    let parts: HashSet<_> = secret.windows(width).collect();
    for (at, part) in bytes.windows(width).enumerate().filter(|(_, part)| parts.contains(part)) {
        let stands_alone = !is_in_word(bytes[..at].last()) && !is_in_word(bytes.get(at + width));
        if stands_alone || part.len() >= 2 * SHORTEST {
            is_secret[at..at + width].fill(true);
        }
    }
    for length in SHORTEST..width {
        let (start, end) = (&secret[..length], &secret[secret.len() - length..]);
        for (at, border) in text.match_indices(['…', '"']) {
            if border == "…" && bytes[..at].ends_with(start) {
                is_secret[at - length..at].fill(true);
            }
            let after = at + border.len();
            if bytes[after..].starts_with(end) && !is_in_word(bytes.get(after + length)) {
                is_secret[after..after + length].fill(true);
            }
        }
    }
}
