//! A recorded value, less the parts that will be different on replay.

use std::cmp::{Ordering, Reverse};
use std::sync::LazyLock;

use regex::bytes::Regex;
use serde_json::{Value, json};

use crate::rule::{Bytes, Glob, Matcher};

/// Literal parts, with a wildcard between each two.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Outline(pub Vec<Vec<u8>>);

/// A path that `mktemp` or Python's `tempfile` made up, with the folders above it.
pub(super) static TEMPORARY: LazyLock<Regex> = LazyLock::new(|| {
    let path = r"(?-u)(?:/[\w.+-]*)*/(?:tmp\.[[:alnum:]]{10}|(?:tmp|T)/tmp[a-z0-9_]{8})\b";
    Regex::new(path).expect("a built-in regex is valid")
});

impl Outline {
    pub fn without_temporary_paths(self) -> Self {
        let parts = self.0.iter().flat_map(|part| TEMPORARY.split(part));
        Self(parts.map(<[u8]>::to_vec).collect())
    }

    pub fn is_literal(&self) -> bool {
        self.0.len() == 1
    }

    /// How many bytes a value must have to match.
    pub fn fixed(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// As a word of a pattern string.
    pub fn word(&self) -> String {
        let mut parts = self.0.iter().map(|part| Bytes::from(&part[..]));
        let head = parts.next().unwrap_or_default();
        let holes: Vec<_> = parts.map(|after| (None, after)).collect();
        match holes.is_empty() {
            true => Matcher::Literal(head).to_string(),
            false => Matcher::Glob(Glob { head, holes }).to_string(),
        }
    }

    /// As the value of `stdin` or `cwd`.
    pub fn condition(&self) -> Value {
        if let [whole] = &self.0[..] {
            return json!(Bytes::from(&whole[..]));
        }
        let parts: Vec<String> = self.0.iter().map(|part| glob_text(part)).collect();
        json!({ "glob": parts.join("*") })
    }
}

/// A glob cannot spell bytes that are not UTF-8, so they become wildcards too.
fn glob_text(bytes: &[u8]) -> String {
    let mut glob = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            glob.extend(matches!(c, '*' | '<' | '\\').then_some('\\'));
            glob.push(c);
        }
        glob.extend((!chunk.invalid().is_empty()).then_some('*'));
    }
    glob
}

/// An order in which no rule hides a later one: literal values first, then the longest outlines.
pub(super) fn precedence(a: &[Outline], b: &[Outline]) -> Ordering {
    let breadth = |values: &[Outline]| {
        let holes: usize = values.iter().map(|value| value.0.len() - 1).sum();
        let fixed: usize = values.iter().map(Outline::fixed).sum();
        (holes > 0).then_some((Reverse(fixed), holes))
    };
    let by_text = || a.iter().map(|a| &a.0).cmp(b.iter().map(|b| &b.0));
    breadth(a).cmp(&breadth(b)).then_with(by_text)
}
