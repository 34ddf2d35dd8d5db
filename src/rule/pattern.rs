//! Patterns: what a call's arguments must look like.

use std::collections::HashSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Bytes, Capture, Captures, Matcher, Places, syntax};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pattern {
    source: String,
    words: Vec<Word>,
    /// Whether it was given word by word, where text has no wildcards.
    is_list: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Word {
    /// Exactly one argument.
    One(Matcher),
    /// `...`: any number of arguments.
    Rest,
    /// `<name...>`: the same, captured as a list.
    List(String),
}

impl Pattern {
    /// Reads a pattern string, or says what is wrong with it.
    pub fn parse(source: &str) -> Result<Self, String> {
        Self::parse_at(source, &Places::default())
    }

    /// The same, with these values for its placeholders.
    pub fn parse_at(source: &str, places: &Places) -> Result<Self, String> {
        Self::checked(source.to_owned(), syntax::words(source, places)?)
    }

    pub fn from_words(words: Vec<Word>) -> Result<Self, String> {
        Ok(Self { is_list: true, ..Self::checked(spell(&words), words)? })
    }

    /// Matches these arguments and no others.
    #[cfg(any(feature = "cli", test))]
    pub fn literal(args: impl IntoIterator<Item = Bytes>) -> Self {
        let words: Vec<_> = args.into_iter().map(Matcher::Literal).map(Word::One).collect();
        Self { source: spell(&words), words, is_list: true }
    }

    fn checked(source: String, words: Vec<Word>) -> Result<Self, String> {
        let mut seen = HashSet::new();
        let names = words.iter().filter_map(Word::matcher).flat_map(Matcher::capture_names);
        match names.chain(words.iter().filter_map(Word::list_name)).find(|name| !seen.insert(*name)) {
            Some(name) => Err(format!("the capture <{name}> appears twice")),
            None => Ok(Self { source, words, is_list: false }),
        }
    }

    /// The pattern as it was written.
    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn words(&self) -> &[Word] {
        &self.words
    }

    /// The same pattern, with [strict](super::Glob::is_strict) holes.
    pub fn strict(mut self) -> Self {
        for word in &mut self.words {
            if let Word::One(Matcher::Glob(glob)) = word {
                glob.is_strict = true;
            }
        }
        self
    }

    /// The same pattern, but the words at these indices match just these values.
    pub fn with_values(&self, lists: Vec<(usize, Vec<Bytes>)>) -> Self {
        let mut pattern = self.clone();
        for (index, values) in lists {
            pattern.words[index] = Word::One(Matcher::OneOf { values, label: String::new() });
        }
        pattern
    }

    /// Splits `docker build ...` into a command's name and the pattern of its arguments.
    pub fn split_command(&self) -> Option<(String, Self)> {
        let (Word::One(Matcher::Literal(name)), words) = self.words.split_first()? else {
            return None;
        };
        let rest = Self { source: spell(words), words: words.to_vec(), is_list: self.is_list };
        Some((String::from_utf8(name.to_vec()).ok()?, rest))
    }

    /// For a list with a word such as `...` or `pod/*`: what it would be, were those wildcards.
    pub fn with_wildcards(&self) -> Option<Self> {
        let words: Vec<_> =
            self.words.iter().map(|word| word.wildcard().unwrap_or_else(|| word.clone())).collect();
        (self.is_list && words != self.words).then(|| Self { source: spell(&words), words, is_list: false })
    }

    /// What the pattern captures from `args` as they are written, if it matches them.
    pub fn captures(&self, args: &[impl AsRef<[u8]>]) -> Option<Captures> {
        captures(&self.words, args)
    }

    /// Arguments that hold only what every matching call does, with `rest` of them for each `...`.
    pub fn sample(&self, rest: usize) -> Vec<Bytes> {
        let mut args = Vec::new();
        for word in &self.words {
            match word.matcher() {
                Some(matcher) => args.push(matcher.sample()),
                None => args.extend(vec![Matcher::any().sample(); rest]),
            }
        }
        args
    }

    /// Whether this surely matches every call that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        let covers = |matcher: &Matcher, word: &Word| word.matcher().is_some_and(|m| matcher.covers(m));
        align(&self.words, &other.words, covers).is_some()
    }
}

/// `...`, which matches any call.
impl Default for Pattern {
    fn default() -> Self {
        Self { source: "...".into(), words: vec![Word::Rest], is_list: false }
    }
}

impl Word {
    /// Reads the text of a `{"glob": ...}` matcher.
    pub fn glob(source: &str, places: &Places) -> Result<Matcher, String> {
        syntax::glob(source, places)
    }

    /// What a literal would be in a pattern string, if that is one word and no literal.
    fn wildcard(&self) -> Option<Self> {
        let Self::One(Matcher::Literal(text)) = self else { return None };
        let [word] = Pattern::parse(str::from_utf8(text).ok()?).ok()?.words.try_into().ok()?;
        (!matches!(word, Self::One(Matcher::Literal(_)))).then_some(word)
    }

    pub fn matcher(&self) -> Option<&Matcher> {
        match self {
            Self::One(matcher) => Some(matcher),
            Self::Rest | Self::List(_) => None,
        }
    }

    pub fn list_name(&self) -> Option<&str> {
        match self {
            Self::List(name) => Some(name),
            Self::One(_) | Self::Rest => None,
        }
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::One(matcher) => matcher.fmt(f),
            Self::Rest => f.write_str("..."),
            Self::List(name) => write!(f, "<{name}...>"),
        }
    }
}

fn spell(words: &[Word]) -> String {
    words.iter().map(Word::to_string).collect::<Vec<_>>().join(" ")
}

/// What the words capture from `args`, if they match them.
pub(super) fn captures(words: &[Word], args: &[impl AsRef<[u8]>]) -> Option<Captures> {
    let mut places = &align(words, args, |matcher, arg| matcher.matches(arg.as_ref()))?[..];
    let mut captures = Captures::new();
    let mut next = 0;
    for (index, word) in words.iter().enumerate() {
        if let Word::One(matcher) = word {
            let place = *places.split_off_first()?;
            matcher.capture(args[place].as_ref(), &mut captures);
            next = place + 1;
        } else if let Word::List(name) = word {
            // Of two such words in a row, the first takes as little as it can: nothing.
            let is_followed = words.get(index + 1).is_some_and(|word| word.matcher().is_none());
            let end = if is_followed { next } else { places.first().copied().unwrap_or(args.len()) };
            let list = args[next..end].iter().map(|arg| arg.as_ref().into()).collect();
            captures.insert(name.clone(), Capture::list(list));
        }
    }
    Some(captures)
}

/// The index of the item that each single word takes, if the words fit the items.
///
/// Each `...` takes as little as it can. After a mismatch only the latest one needs to take more,
/// so the work is at most words × items however many there are.
pub(super) fn align<T>(
    words: &[Word],
    items: &[T],
    fits: impl Fn(&Matcher, &T) -> bool,
) -> Option<Vec<usize>> {
    let mut places = Vec::new();
    let (mut word, mut item) = (0, 0);
    let mut latest_rest = None;
    loop {
        match (words.get(word), items.get(item)) {
            (None, None) => return Some(places),
            (Some(Word::Rest | Word::List(_)), _) => {
                word += 1;
                latest_rest = Some((word, item, places.len()));
            }
            (Some(Word::One(matcher)), Some(value)) if fits(matcher, value) => {
                places.push(item);
                (word, item) = (word + 1, item + 1);
            }
            (_, None) => return None,
            (_, Some(_)) => {
                let (resume, start, placed) = latest_rest.as_mut()?;
                *start += 1;
                (word, item) = (*resume, *start);
                places.truncate(*placed);
            }
        }
    }
}
