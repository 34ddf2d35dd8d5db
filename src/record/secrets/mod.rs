//! Finds secrets and takes them out.
//!
//! A secret is often plain to see in one place (`--token X`) and bare in another (the output of
//! the call that issued it). So a [`Learner`] first reads the whole recording, and the
//! [`Redactor`] that it yields then removes each value wherever it stands.

mod encodings;
mod flags;
mod json;
mod names;
mod shapes;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use regex::bytes::{Regex, RegexBuilder};

use self::encodings::Unescaped;

/// What stands in output where a secret was.
const STAND_IN: &str = "REDACTED";
/// A value this long is a secret wherever it occurs; a shorter one only as a whole word.
const DISTINCTIVE: usize = 8;
/// A value shorter than this is a secret only where it was found.
const SHORTEST: usize = 4;
/// How many encodings deep to look: base64 in a URL in JSON.
const LAYERS: usize = 3;

/// One secret in a text.
#[derive(Clone)]
struct Found {
    range: Range<usize>,
    /// The secret itself, decoded if the text holds it encoded.
    value: Vec<u8>,
    /// What the summary calls it.
    kind: String,
    stand_in: String,
}

impl Found {
    fn new(text: &[u8], range: Range<usize>, kind: impl Into<String>) -> Self {
        Self { value: text[range.clone()].to_vec(), range, kind: kind.into(), stand_in: STAND_IN.into() }
    }
}

/// Collects the values of secrets.
pub(super) struct Learner {
    custom: Vec<Regex>,
    /// Each value, and what the summary calls it.
    known: BTreeMap<Vec<u8>, String>,
}

impl Learner {
    /// What `custom` matches is a secret too.
    pub fn new(custom: &[Regex]) -> Self {
        Self { custom: custom.to_vec(), known: BTreeMap::new() }
    }

    pub fn variable(&mut self, name: &[u8], value: &[u8]) {
        let name = String::from_utf8_lossy(name);
        if names::is_secret(&name) {
            self.learn(value, &format!("the value of ${name}"));
        }
        self.text(value);
    }

    pub fn call(&mut self, command: &str, args: &[&[u8]], stdin: &[u8]) {
        for (at, arg) in args.iter().enumerate() {
            if let Some(secret) = flags::find(command, args, at) {
                self.learn(&secret.value, &secret.kind);
            }
            self.text(arg);
        }
        if let Some(flag) = flags::secret_stdin(args) {
            self.learn(stdin, &format!("the stdin of {flag}"));
        }
        self.text(stdin);
    }

    pub fn text(&mut self, text: &[u8]) {
        for secret in search(text, LAYERS, &|text| evident(text, &self.custom)) {
            self.learn(&secret.value, &secret.kind);
        }
    }

    fn learn(&mut self, value: &[u8], kind: &str) {
        let value = value.trim_ascii();
        if value.len() < SHORTEST || names::is_placeholder(value) || self.known.contains_key(value) {
            return;
        }
        self.known.insert(value.to_vec(), kind.into());
        // What was found may itself be an encoding of the secret.
        let unescaped = Unescaped::new(value).map(|view| view.text);
        for decoded in unescaped.into_iter().chain(encodings::decode_text(value)) {
            self.learn(&decoded, kind);
        }
    }

    pub fn finish(mut self) -> Result<Redactor, regex::Error> {
        for (value, kind) in self.known.clone() {
            let in_a_form = value.iter().map(|b| if *b == b' ' { b'+' } else { *b });
            let base64 = encodings::base64_forms(&value).filter(|form| form.len() >= DISTINCTIVE);
            for form in base64.chain([in_a_form.collect()]) {
                self.known.entry(form).or_insert_with(|| kind.clone());
            }
        }
        // Backwards, so that a value is tried before any prefix of it.
        let values: Vec<String> = self.known.keys().rev().map(|v| literal(v)).collect();
        let mut any = RegexBuilder::new(&values.join("|"));
        any.unicode(false).size_limit(usize::MAX);
        Ok(Redactor {
            any_known: (!values.is_empty()).then(|| any.build()).transpose()?,
            learned: self,
            counts: BTreeMap::new(),
        })
    }
}

/// A regex that matches just these bytes, where Unicode is off.
fn literal(bytes: &[u8]) -> String {
    let mut regex = String::new();
    for byte in bytes {
        match *byte {
            b' '..=b'~' => regex_syntax::escape_into(&char::from(*byte).to_string(), &mut regex),
            _ => drop(write!(regex, r"\x{byte:02x}")),
        }
    }
    regex
}

/// Removes secrets, and counts them.
pub(super) struct Redactor {
    learned: Learner,
    any_known: Option<Regex>,
    counts: BTreeMap<String, usize>,
}

impl Redactor {
    /// `text`, with a stand-in for each secret.
    pub fn text(&mut self, text: &[u8]) -> Vec<u8> {
        let secrets = self.find(text, None);
        self.count(&secrets);
        replace(text, &secrets)
    }

    /// Like [`text`](Self::text), for a second look at what was counted already.
    pub fn uncounted(&self, text: &[u8]) -> Vec<u8> {
        replace(text, &self.find(text, None))
    }

    /// The parts of each argument before, between and after its secrets.
    pub fn around_args(&mut self, command: &str, args: &[&[u8]]) -> Vec<Vec<Vec<u8>>> {
        (0..args.len()).map(|at| self.split(args[at], flags::find(command, args, at))).collect()
    }

    /// The parts of a call's stdin before, between and after its secrets.
    pub fn around_stdin(&mut self, args: &[&[u8]], stdin: &[u8]) -> Vec<Vec<u8>> {
        let whole = |flag| Found::new(stdin, 0..stdin.len(), format!("the stdin of {flag}"));
        self.split(stdin, flags::secret_stdin(args).map(whole))
    }

    /// Each kind of secret that was removed, and from how many places.
    pub fn summary(&self) -> Vec<(String, usize)> {
        // A kind quotes a name from the recording.
        let clean = |kind: &str| String::from_utf8_lossy(&self.uncounted(kind.as_bytes())).into();
        let counts = self.counts.iter();
        counts.map(|(kind, count)| (clean(kind), *count)).collect()
    }

    fn split(&mut self, text: &[u8], also: Option<Found>) -> Vec<Vec<u8>> {
        let secrets = self.find(text, also);
        self.count(&secrets);
        between(text, &secrets).map(<[u8]>::to_vec).collect()
    }

    fn count(&mut self, secrets: &[Found]) {
        for secret in secrets {
            *self.counts.entry(secret.kind.clone()).or_default() += 1;
        }
    }

    fn find(&self, text: &[u8], also: Option<Found>) -> Vec<Found> {
        let mut found = search(text, LAYERS, &|text| {
            let mut found = evident(text, &self.learned.custom);
            found.extend(self.known_in(text));
            found
        });
        found.extend(also);
        json::fit(text, merge(found))
    }

    fn known_in(&self, text: &[u8]) -> impl Iterator<Item = Found> {
        let in_word = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
        let mut from = 0;
        // Two values may overlap, so each search starts within the last match.
        let matches = std::iter::from_fn(move || {
            self.any_known.as_ref()?.find_at(text, from).inspect(|m| from = m.start() + 1)
        });
        matches.filter_map(move |m| {
            let alone = !in_word(text[..m.start()].last()) && !in_word(text.get(m.end()));
            let kind = self.learned.known.get(m.as_bytes())?;
            (alone || m.len() >= DISTINCTIVE).then(|| Found::new(text, m.range(), kind))
        })
    }
}

/// The secrets that `text` gives away by itself.
fn evident(text: &[u8], custom: &[Regex]) -> Vec<Found> {
    let mut found = shapes::find(text);
    for (number, regex) in (1..).zip(custom) {
        // By number, since the regex may spell the secret out.
        let kind = format!("a match of --redact number {number}");
        found.extend(shapes::matches(regex, text).map(|range| Found::new(text, range, &kind)));
    }
    found
}

/// Applies `find` to `text` and to what lies under up to `layers` encodings.
fn search(text: &[u8], layers: usize, find: &dyn Fn(&[u8]) -> Vec<Found>) -> Vec<Found> {
    let mut found = Vec::new();
    if layers > 0 {
        for (range, decoded) in encodings::base64_runs(text) {
            let inner = search(&decoded, layers - 1, find);
            if inner.is_empty() {
                continue;
            }
            // Encoded again, so that a script can still pipe it to `base64 -d`.
            let clean = replace(&decoded, &json::fit(&decoded, merge(inner.clone())));
            let stand_in = STANDARD.encode(clean);
            found.extend(inner.into_iter().map(|secret| Found {
                range: range.clone(),
                stand_in: stand_in.clone(),
                ..secret
            }));
        }
        if let Some(view) = Unescaped::new(text) {
            for secret in search(&view.text, layers - 1, find) {
                let range = view.source_of(&secret.range);
                found.push(Found { range, ..secret });
            }
        }
    }
    found.extend(find(text));
    found
}

/// Sorts secrets, and joins those that overlap. Of two with the same range, the first stays.
fn merge(mut found: Vec<Found>) -> Vec<Found> {
    found.sort_by_key(|secret| (secret.range.start, Reverse(secret.range.end)));
    found.dedup_by(|next, kept| {
        let overlaps = next.range.start < kept.range.end;
        if overlaps && next.range.end > kept.range.end {
            kept.range.end = next.range.end;
            kept.stand_in = STAND_IN.into();
        }
        overlaps
    });
    found
}

fn between<'a>(text: &'a [u8], secrets: &[Found]) -> impl Iterator<Item = &'a [u8]> {
    let starts = [0].into_iter().chain(secrets.iter().map(|s| s.range.end));
    let ends = secrets.iter().map(|s| s.range.start).chain([text.len()]);
    starts.zip(ends).map(|(start, end)| &text[start..end])
}

fn replace(text: &[u8], secrets: &[Found]) -> Vec<u8> {
    let stand_ins = secrets.iter().map(|s| s.stand_in.as_bytes());
    let parts = between(text, secrets).zip(stand_ins.chain([&b""[..]]));
    let parts: Vec<&[u8]> = parts.flat_map(|(kept, new)| [kept, new]).collect();
    parts.concat()
}
