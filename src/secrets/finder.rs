//! Puts all the ways of finding a secret together.

use std::cell::Cell;
use std::collections::{BTreeMap, HashSet};
use std::os::unix::ffi::OsStrExt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::encodings::{self, Unescaped};
use super::values::Values;
use super::{
    Marked, Regex, Secret, answers, assignments, flags, json, merge, names, neighbours, replace, shapes,
};

/// How many encodings deep to look: base64 in a URL in JSON.
const LAYERS: usize = 3;
/// How many values to remember that are not spread, or that `--not-secret` spares.
const MOST_NOTED: usize = 1000;

#[derive(Default)]
pub(crate) struct Secrets {
    /// What these match is a secret too. Each notes whether it has matched.
    redact: Vec<(Regex, Cell<bool>)>,
    /// A name or a value that one of these matches is no secret.
    not_secret: Vec<Regex>,
    known: Values,
    /// The values of names that `not_secret` matches.
    spared: HashSet<Vec<u8>>,
    /// Values that are removed only where they were found, since they look like ordinary data.
    ordinary: BTreeMap<Vec<u8>, String>,
}

impl Secrets {
    #[cfg(feature = "cli")]
    pub fn new(redact: &[String], not_secret: &[Regex]) -> Result<Self, String> {
        let mut secrets = Self { not_secret: not_secret.to_vec(), ..Self::default() };
        for source in redact {
            secrets.redact.push((super::regex(source)?, Cell::new(false)));
        }
        Ok(secrets)
    }

    /// Their places among those that [`new`](Self::new) was given.
    #[cfg(feature = "cli")]
    pub fn regexes_that_matched(&self) -> impl Iterator<Item = usize> {
        (0..self.redact.len()).filter(|number| self.redact[*number].1.get())
    }

    pub fn of_this_process() -> Self {
        let mut secrets = Self::default();
        for (name, value) in std::env::vars_os() {
            secrets.learn_variable(name.as_bytes(), value.as_bytes());
        }
        super::in_own_args().for_each(|value| secrets.learn_variable(b"TOKEN", &value));
        secrets
    }

    pub fn learn_variable(&mut self, name: &[u8], value: &[u8]) {
        let name = String::from_utf8_lossy(name);
        if names::holds_secret(&name, value) {
            let kind = format!("the value of ${name}");
            self.remember(Secret { kind, ..Secret::given(value, 0..value.len(), &name) });
        }
        self.learn(value, None);
    }

    pub fn learn_args(&mut self, command: &str, args: &[&[u8]]) {
        for (arg, found) in args.iter().zip(flags::find(command, args)) {
            found.into_iter().for_each(|secret| self.remember(secret));
            self.learn(arg, None);
        }
    }

    /// `marked` says that the call that the text belongs to makes it secret.
    pub fn learn(&mut self, text: &[u8], marked: Option<&Marked>) {
        let mut found = search(text, LAYERS, &|text| self.evident(text));
        found.extend(marked.into_iter().flat_map(|marked| answers::find(text, marked)));
        found.into_iter().for_each(|secret| self.remember(secret));
    }

    fn remember(&mut self, secret: Secret) {
        let value = secret.value.trim_ascii();
        if self.is_spared(&secret) {
            self.spared.extend((self.spared.len() < MOST_NOTED).then(|| value.to_vec()));
            return;
        }
        if value.len() < Values::SHORTEST || names::is_placeholder(value) || self.known.contains(value) {
            return;
        }
        if names::is_common(value) || (!secret.is_sure && names::is_like_a_name(value)) {
            if self.ordinary.len() < MOST_NOTED && !names::is_version(value) {
                self.ordinary.entry(value.to_vec()).or_insert(secret.kind);
            }
            return;
        }
        if let Some(leaves) = answers::leaves(value, &secret) {
            return leaves.into_iter().for_each(|leaf| self.remember(leaf));
        }
        self.known.add(value, &secret.kind);
        // What was found may itself be an encoding of the secret.
        let unescaped = Unescaped::new(value).map(|view| view.text);
        for value in unescaped.into_iter().chain(encodings::decode_text(value)) {
            self.remember(Secret { value, ..secret.clone() });
        }
    }

    /// Whether there were too many values to remember them all.
    #[cfg(feature = "cli")]
    pub fn is_full(&self) -> bool {
        self.known.is_full()
    }

    /// What a summary calls `word`, if it was removed in one place but is left alone in others.
    #[cfg(feature = "cli")]
    pub fn doubt(&self, word: &[u8]) -> Option<&str> {
        self.ordinary.get(word).map(String::as_str)
    }

    /// The secrets in each argument.
    pub fn in_args(&self, command: &str, args: &[&[u8]]) -> Vec<Vec<Secret>> {
        args.iter()
            .zip(flags::find(command, args))
            .map(|(arg, found)| self.find_besides(arg, found))
            .collect()
    }

    /// The secrets in `text`, in order. They do not overlap.
    pub fn find(&self, text: &[u8], marked: Option<&Marked>) -> Vec<Secret> {
        self.find_besides(text, marked.map(|marked| answers::find(text, marked)).unwrap_or_default())
    }

    /// `text`, with a stand-in for each secret.
    #[cfg(feature = "cli")]
    pub fn clean(&self, text: &[u8]) -> Vec<u8> {
        replace(text, &self.find(text, None))
    }

    /// The same for a message, in which a name before a colon tells nothing.
    #[cfg(feature = "cli")]
    pub fn without_known(&self, text: &[u8]) -> Vec<u8> {
        replace(text, &merge(self.known.find(text)))
    }

    fn find_besides(&self, text: &[u8], mut found: Vec<Secret>) -> Vec<Secret> {
        found.retain(|secret| !self.is_spared(secret));
        found.extend(search(text, LAYERS, &|text| {
            let mut found = self.evident(text);
            found.extend(self.known.find(text));
            found.retain(|secret| !self.is_spared(secret));
            found
        }));
        json::fit(text, merge(found))
    }

    fn is_spared(&self, secret: &Secret) -> bool {
        let is_spared_name = |name: &String| self.not_secret.iter().any(|regex| regex.is_match(name));
        self.is_spared_value(secret.value.trim_ascii()) || secret.name.as_ref().is_some_and(is_spared_name)
    }

    /// Whether `--not-secret` matches `value`, or a name that it was the value of.
    pub fn is_spared_value(&self, value: &[u8]) -> bool {
        self.not_secret.iter().any(|regex| regex.is_match(value)) || self.spared.contains(value)
    }

    /// The secrets that `text` gives away by itself.
    fn evident(&self, text: &[u8]) -> Vec<Secret> {
        let mut found = shapes::find(text);
        found.extend(assignments::find(text));
        found.extend(neighbours::find(text));
        found.retain(|secret| !names::is_placeholder(&secret.value));
        for (number, (regex, has_matched)) in (1..).zip(&self.redact) {
            for range in shapes::matches(regex, text) {
                has_matched.set(true);
                // By number, since the regex may spell the secret out.
                found.push(Secret::new(text, range, format!("a match of --redact number {number}")));
            }
        }
        found
    }
}

/// Applies `find` to `text` and to what lies under up to `layers` encodings.
fn search(text: &[u8], layers: usize, find: &dyn Fn(&[u8]) -> Vec<Secret>) -> Vec<Secret> {
    let mut found = find(text);
    if layers == 0 {
        return found;
    }
    for (range, decoded) in encodings::base64_runs(text) {
        let inner = search(&decoded, layers - 1, find);
        if inner.is_empty() {
            continue;
        }
        // Encoded again, so that a script can still pipe it to `base64 -d`. Only the first of the
        // secrets gets a copy of that, as only the first survives a merge.
        let mut stand_in = STANDARD.encode(replace(&decoded, &json::fit(&decoded, merge(inner.clone()))));
        for secret in inner {
            found.push(Secret { range: range.clone(), stand_in: std::mem::take(&mut stand_in), ..secret });
        }
    }
    if let Some(view) = Unescaped::without_colour(text).or_else(|| Unescaped::new(text)) {
        for secret in search(&view.text, layers - 1, find) {
            found.push(Secret { range: view.source_of(&secret.range), ..secret });
        }
    }
    found
}
