//! Removes secrets from a recording, and counts them.

use std::collections::BTreeMap;

use crate::secrets::{self, Marked, Secret, Secrets};

pub(super) struct Redactor {
    pub secrets: Secrets,
    pub counts: BTreeMap<String, usize>,
}

impl Redactor {
    /// `text`, with a stand-in for each secret.
    pub fn text(&mut self, text: &[u8]) -> Vec<u8> {
        let found = self.secrets.find(text, None);
        self.count(&found);
        secrets::replace(text, &found)
    }

    /// Like [`text`](Self::text), for a second look at what was counted already.
    pub fn uncounted(&self, text: &[u8]) -> Vec<u8> {
        self.secrets.clean(text)
    }

    /// The parts of each argument before, between and after its secrets.
    pub fn around_args(&mut self, command: &str, args: &[&[u8]]) -> Vec<Vec<Vec<u8>>> {
        let found = self.secrets.in_args(command, args);
        args.iter().zip(found).map(|(arg, found)| self.split(arg, &found)).collect()
    }

    /// The parts of a call's stdin before, between and after its secrets.
    pub fn around_stdin(&mut self, args: &[&[u8]], stdin: &[u8]) -> Vec<Vec<u8>> {
        let found = self.secrets.find(stdin, Marked::stdin("", args).as_ref());
        self.split(stdin, &found)
    }

    /// Each kind of secret that was removed, and from how many places.
    pub fn summary(&self) -> Vec<(String, usize)> {
        let clean = |kind: &str| String::from_utf8_lossy(&self.uncounted(kind.as_bytes())).into();
        self.counts.iter().map(|(kind, count)| (clean(kind), *count)).collect()
    }

    fn split(&mut self, text: &[u8], found: &[Secret]) -> Vec<Vec<u8>> {
        self.count(found);
        let starts = [0].into_iter().chain(found.iter().map(|s| s.range.end));
        let ends = found.iter().map(|s| s.range.start).chain([text.len()]);
        starts.zip(ends).map(|(start, end)| text[start..end].to_vec()).collect()
    }

    fn count(&mut self, found: &[Secret]) {
        for secret in found {
            *self.counts.entry(secret.kind.clone()).or_default() += 1;
        }
    }
}
