//! Everything that a rule or an assertion can ask of a call.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::data::Parsed;
use super::difference::rank;
use super::mismatch::of_value;
use super::profile::{Profile, Reading};
use super::template::render_condition;
use super::{Bytes, Captures, Difference, Matcher, Pattern, State, Word};
use crate::error::{Error, Result};
use crate::text;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Conditions {
    pub args: Pattern,
    /// Of the argument lists that the pattern matches, the only one that counts. A sweep sets it.
    pub only_args: Option<Vec<Bytes>>,
    pub cwd: Option<Matcher>,
    pub stdin: Option<Matcher>,
    /// A variable with no matcher must be unset. So too for `state`.
    pub env: Vec<(String, Option<Matcher>)>,
    pub state: Vec<(String, Option<Matcher>)>,
    /// Like `state`, once each name and text is rendered.
    pub state_templates: Vec<(String, Option<Matcher>)>,
    /// The name of a capture that is a path, and what that file must hold.
    pub inputs: Vec<(String, Matcher)>,
}

/// One condition besides the arguments. With no matcher, its subject must be unset.
#[derive(Clone, Copy)]
struct Condition<'a> {
    subject: Subject<'a>,
    wanted: Option<&'a Matcher>,
}

/// What a condition asks about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subject<'a> {
    Cwd,
    Env(&'a str),
    State(&'a str),
    Input(&'a str),
    Stdin,
}

/// A call's arguments, read by meaning if its command has a profile.
pub(crate) struct Args<'a> {
    pub list: &'a [Bytes],
    pub reading: Option<Reading<'a>>,
}

/// What is known of a call when conditions are checked.
#[derive(Clone)]
pub(crate) struct Facts<'a> {
    pub args: &'a Args<'a>,
    pub cwd: Option<&'a [u8]>,
    /// `None` until it has been read.
    pub stdin: Option<&'a [u8]>,
    pub parsed_stdin: Rc<Parsed>,
    pub env: &'a dyn Fn(&str) -> Option<Bytes>,
    pub state: &'a State,
    pub inputs: Inputs<'a>,
}

/// The contents of the files that a call was given.
#[derive(Clone, Copy)]
pub(crate) enum Inputs<'a> {
    /// Those read so far, by path.
    Read(&'a BTreeMap<Bytes, Bytes>),
    /// As the log has them, by name.
    Logged(&'a BTreeMap<String, Bytes>),
}

pub(crate) enum Check {
    Holds(Captures),
    Fails,
    /// All else holds, and a template cannot be rendered.
    Broken(Error),
    /// All else holds, and stdin has not been read.
    NeedsStdin,
    /// All that is known holds, and this input has not been read. `path` is empty if nothing captured it.
    NeedsInput {
        name: String,
        path: Bytes,
    },
}

/// Whether a logged call meets the conditions. In the last two cases, all else holds.
pub(crate) enum Proof<'a> {
    Holds,
    Fails,
    Unlogged(Subject<'a>),
    /// `json` or `has` would have to guess: at what, and why.
    Guess(String, String),
}

impl<'a> Args<'a> {
    /// `profile` is a compiled profile.
    pub fn new(list: &'a [Bytes], profile: Option<&'a [u8]>) -> Self {
        let reading = profile.and_then(Profile::new).map(|profile| profile.read(list));
        Self { list, reading }
    }

    pub fn captures(&self, pattern: &Pattern) -> Option<Captures> {
        match &self.reading {
            Some(reading) => reading.captures(pattern),
            None => pattern.captures(self.list),
        }
    }

    pub fn difference(&self, pattern: &Pattern) -> Option<Difference> {
        match &self.reading {
            Some(reading) => reading.difference(pattern),
            None => Difference::between(pattern.words(), self.list),
        }
    }
}

impl<'a> Facts<'a> {
    /// A call of which only the arguments are known.
    pub fn new(args: &'a Args<'a>) -> Self {
        static NO_STATE: State = State::new();
        static NO_INPUTS: BTreeMap<Bytes, Bytes> = BTreeMap::new();
        let inputs = Inputs::Read(&NO_INPUTS);
        Self {
            args,
            cwd: None,
            stdin: None,
            parsed_stdin: Rc::default(),
            env: &|_| None,
            state: &NO_STATE,
            inputs,
        }
    }

    fn parsed(&self, subject: Subject) -> Rc<Parsed> {
        if subject == Subject::Stdin { self.parsed_stdin.clone() } else { Rc::default() }
    }

    fn value(&self, subject: Subject, captures: &Captures) -> Option<Cow<'a, [u8]>> {
        let stored = match (subject, self.inputs) {
            (Subject::Cwd, _) => return self.cwd.map(Cow::from),
            (Subject::Stdin, _) => return self.stdin.map(Cow::from),
            (Subject::Env(name), _) => return (self.env)(name).map(|value| value.0.into()),
            (Subject::State(name), _) => self.state.get(name),
            (Subject::Input(name), Inputs::Read(by_path)) => by_path.get(&**captures.get(name)?),
            (Subject::Input(name), Inputs::Logged(by_name)) => by_name.get(name),
        };
        stored.map(|value| value[..].into())
    }
}

impl Conditions {
    pub fn check(&self, facts: &Facts) -> Check {
        if self.only_args.as_ref().is_some_and(|only| only != facts.args.list) {
            return Check::Fails;
        }
        let Some(mut captures) = facts.args.captures(&self.args) else {
            return Check::Fails;
        };
        if !self.state_templates.is_empty() {
            return self.rendered(facts).map_or_else(Check::Broken, |plain| plain.check(facts));
        }
        let mut unread = None;
        for condition in self.each() {
            match (condition.subject, facts.value(condition.subject, &captures)) {
                (Subject::Stdin, None) => unread = unread.or(Some(Check::NeedsStdin)),
                (Subject::Input(name), None) => {
                    let path = captures.get(name).map_or_else(Bytes::default, |path| Bytes::clone(path));
                    unread = unread.or(Some(Check::NeedsInput { name: name.into(), path }));
                }
                (_, actual) if !condition.holds(actual.as_deref(), facts, &mut captures) => {
                    return Check::Fails;
                }
                _ => {}
            }
        }
        unread.unwrap_or(Check::Holds(captures))
    }

    /// These conditions with no templates. Those are rendered only if all else holds, to see every capture.
    fn rendered(&self, facts: &Facts) -> Result<Self> {
        let mut plain = Self { state_templates: Vec::new(), ..self.clone() };
        let Check::Holds(captures) = plain.check(facts) else { return Ok(plain) };
        for (name, mut wanted) in self.state_templates.clone() {
            if let Some(Matcher::Literal(text) | Matcher::Contains(text)) = &mut wanted {
                *text = render_condition(text, &captures)?;
            }
            let name = render_condition(name.as_bytes(), &captures)?;
            plain.state.push((String::from_utf8_lossy(&name).into(), wanted));
        }
        Ok(plain)
    }

    /// Like [`check`](Self::check), for a check on the log, which must not guess.
    pub fn prove(&self, facts: &Facts, is_logged: impl Fn(Subject) -> bool) -> Proof<'_> {
        let mut proof = self.prove_args(facts.args);
        if matches!(proof, Proof::Fails) {
            return proof;
        }
        let mut captures = Captures::new();
        for condition @ Condition { subject, wanted } in self.each() {
            let actual = facts.value(subject, &captures);
            let doubt = match (wanted, &actual) {
                _ if !is_logged(subject) => Some(Proof::Unlogged(subject)),
                (Some(Matcher::Data(data)), Some(value)) => {
                    data.doubt(value, &facts.parsed(subject)).map(|why| Proof::Guess(subject.noun(), why))
                }
                _ => None,
            };
            match doubt {
                None if !condition.holds(actual.as_deref(), facts, &mut captures) => return Proof::Fails,
                Some(doubt) if !matches!(proof, Proof::Unlogged(_)) => proof = doubt,
                _ => {}
            }
        }
        proof
    }

    /// Where `json` or `has` is in doubt about an argument, the pattern is tried with it and without.
    fn prove_args(&self, args: &Args) -> Proof<'_> {
        let (mut surely, mut possibly, mut doubt) = (Vec::new(), Vec::new(), None);
        for (index, word) in self.args.words().iter().enumerate() {
            let Word::One(matcher @ Matcher::Data(data)) = word else { continue };
            let attached = args.reading.as_ref().map(Reading::implied_words).unwrap_or_default();
            let (mut sure, mut possible) = (Vec::new(), Vec::new());
            for value in args.list.iter().map(AsRef::as_ref).chain(attached) {
                // Many a plain argument, such as `@file`, is no YAML either.
                match data.doubt(value, &Parsed::default()).filter(|_| value.contains(&b':')) {
                    Some(why) => doubt = Some(why),
                    None if matcher.matches(value) => sure.push(value.into()),
                    None => continue,
                }
                possible.push(value.into());
            }
            surely.push((index, sure));
            possibly.push((index, possible));
        }
        let fits = |values| args.captures(&self.args.with_values(values)).is_some();
        match doubt {
            None if args.captures(&self.args).is_some() => Proof::Holds,
            Some(_) if fits(surely) => Proof::Holds,
            Some(why) if fits(possibly) => Proof::Guess("an argument".into(), why),
            _ => Proof::Fails,
        }
    }

    /// What each condition besides the arguments asks about, and for what.
    pub fn subjects(&self) -> impl Iterator<Item = (Subject<'_>, Option<&Matcher>)> {
        self.each().map(|condition| (condition.subject, condition.wanted))
    }

    /// The first condition that fails, or `None` if they all hold.
    pub fn difference(&self, facts: &Facts) -> Option<Difference> {
        if let Some(difference) = facts.args.difference(&self.args) {
            let distance = match &facts.args.reading {
                Some(reading) => reading.rank(&self.args, difference.distance),
                None => rank(&self.args, facts.args.list, difference.distance, 0),
            };
            return Some(Difference { distance, ..difference });
        }
        if !self.state_templates.is_empty() {
            let broken = |error: Error| Some(Difference::condition(error.to_string()));
            return self.rendered(facts).map_or_else(broken, |plain| plain.difference(facts));
        }
        let mut captures = facts.args.captures(&self.args).unwrap_or_default();
        let mut failed = self.each().filter_map(|condition| {
            let actual = facts.value(condition.subject, &captures);
            (!condition.holds(actual.as_deref(), facts, &mut captures)).then_some((condition, actual))
        });
        let (condition, actual) = failed.next()?;
        let first = Difference::condition(condition.explain(actual.as_deref(), facts));
        Some(Difference { distance: first.distance + failed.count().min(32) as u32, ..first })
    }

    /// The conditions besides the arguments, in words: `stdin is text containing "kind"`.
    pub fn describe(&self) -> Vec<String> {
        self.each().map(|condition| format!("{} is {}", condition.subject, condition.wanted_text())).collect()
    }

    /// Whether these ask at least as much as `wider`. With a profile, it is enough that two sample
    /// calls of this pattern mean what the other says.
    pub fn is_within(&self, wider: &Self, profile: Option<&[u8]>) -> bool {
        let admits = |sample: Vec<Bytes>| Args::new(&sample, profile).captures(&wider.args).is_some();
        let by_meaning = || profile.is_some() && admits(self.args.sample(0)) && admits(self.args.sample(2));
        (wider.args.covers(&self.args) || by_meaning()) && wider.covers_besides_args(self)
    }

    /// Whether these surely hold wherever `other` does, the arguments aside.
    pub fn covers_besides_args(&self, other: &Self) -> bool {
        // The same name in another pattern may stand for another file, or another piece of state.
        let has_same_names = self.inputs.is_empty() && self.state_templates.is_empty()
            || self.args.words() == other.args.words();
        has_same_names && self.each().all(|ours| other.each().any(|theirs| ours.covers(theirs)))
    }

    /// The names of the single texts that are captured before any input is read.
    pub fn path_captures(&self) -> Vec<&str> {
        let early = self.each().filter(|it| !matches!(it.subject, Subject::Input(_) | Subject::Stdin));
        let words = self.args.words().iter().filter_map(|word| word.matcher());
        words.chain(early.filter_map(|condition| condition.wanted)).flat_map(Matcher::capture_names).collect()
    }

    /// Files and stdin come last, so they are read only if all else holds.
    fn each(&self) -> impl Iterator<Item = Condition<'_>> {
        let Self { args: _, only_args: _, cwd, stdin, env, state, state_templates, inputs } = self;
        let cwd = cwd.iter().map(|matcher| (Subject::Cwd, Some(matcher)));
        let env = env.iter().map(|(name, matcher)| (Subject::Env(name), matcher.as_ref()));
        let state = state.iter().chain(state_templates).map(|(name, it)| (Subject::State(name), it.as_ref()));
        let inputs = inputs.iter().map(|(name, matcher)| (Subject::Input(name), Some(matcher)));
        let stdin = stdin.iter().map(|matcher| (Subject::Stdin, Some(matcher)));
        let all = cwd.chain(env).chain(state).chain(inputs).chain(stdin);
        all.map(|(subject, wanted)| Condition { subject, wanted })
    }
}

impl Condition<'_> {
    /// If it holds, what it captures is added.
    fn holds(self, actual: Option<&[u8]>, facts: &Facts, captures: &mut Captures) -> bool {
        match (self.wanted, actual) {
            (Some(Matcher::Data(data)), Some(value)) => data.matches(value, &facts.parsed(self.subject)),
            (Some(matcher), Some(value)) if matcher.matches(value) => {
                matcher.capture(value, captures);
                true
            }
            (wanted, actual) => wanted.is_none() && actual.is_none(),
        }
    }

    fn covers(self, other: Self) -> bool {
        self.subject == other.subject
            && match (self.wanted, other.wanted) {
                (Some(ours), Some(theirs)) => ours.covers(theirs),
                (ours, theirs) => ours == theirs,
            }
    }

    fn explain(self, actual: Option<&[u8]>, facts: &Facts) -> String {
        let subject = self.subject.to_string();
        if let (Some(Matcher::Data(data)), Some(value)) = (self.wanted, actual) {
            return data.difference(&subject, value, &facts.parsed(self.subject));
        }
        if let Some(precise) = self.wanted.zip(actual).and_then(|(it, value)| of_value(&subject, it, value)) {
            return precise;
        }
        let actual = match (actual, self.subject) {
            (Some(value), _) => text::value(value),
            (None, Subject::Stdin) => {
                return "stdin was not read: no rule asked for it with read_stdin".into();
            }
            (None, Subject::Input(_)) => {
                return format!(r#"{subject} was not read: no rule asked for it with "inputs""#);
            }
            (None, Subject::Cwd) => "a deleted folder".into(),
            (None, Subject::Env(_) | Subject::State(_)) => "unset".into(),
        };
        format!("{subject} is {actual}, not {}", self.wanted_text())
    }

    fn wanted_text(self) -> String {
        match self.wanted {
            None => "unset".into(),
            Some(Matcher::Literal(value)) => text::value(value),
            Some(Matcher::Contains(part)) => format!("text containing {}", text::value(part)),
            Some(matcher) => format!("like {}", text::cut(&matcher.to_string(), text::WORD_WIDTH)),
        }
    }
}

impl Subject<'_> {
    /// Its name in a sentence about the log.
    pub fn noun(self) -> String {
        match self {
            Self::Cwd => "the working folder".into(),
            Self::Env(name) => format!("the variable {}", text::value(name)),
            Self::State(name) => format!("the state {}", text::value(name)),
            Self::Input(name) => format!("the input {}", text::value(name)),
            Self::Stdin => "the stdin".into(),
        }
    }
}

impl fmt::Display for Subject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cwd => f.write_str("cwd"),
            Self::Env(name) => write!(f, "env {}", text::escape(name)),
            Self::State(name) => write!(f, "state {}", text::escape(name)),
            Self::Input(name) => write!(f, "input {}", text::escape(name)),
            Self::Stdin => f.write_str("stdin"),
        }
    }
}
