//! Everything that a rule or an assertion can ask of a call.

use serde::{Deserialize, Serialize};

use super::difference::{parting, rank};
use super::profile::{Profile, Reading};
use super::{Bytes, Captures, Difference, Matcher, Pattern, State};
use crate::text;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Conditions {
    pub args: Pattern,
    pub cwd: Option<Matcher>,
    pub stdin: Option<Matcher>,
    /// A variable with no matcher must be unset. So too for `state`.
    pub env: Vec<(String, Option<Matcher>)>,
    pub state: Vec<(String, Option<Matcher>)>,
}

/// A call's arguments, read by meaning if its command has a profile.
pub(crate) struct Args<'a> {
    pub list: &'a [Bytes],
    pub reading: Option<Reading<'a>>,
}

/// What is known of a call when conditions are checked.
pub(crate) struct Facts<'a> {
    pub args: &'a Args<'a>,
    pub cwd: Option<&'a [u8]>,
    /// `None` until it has been read.
    pub stdin: Option<&'a [u8]>,
    pub env: &'a dyn Fn(&str) -> Option<Bytes>,
    pub state: &'a State,
}

pub(crate) enum Check {
    Holds(Captures),
    Fails,
    /// All else holds, and stdin has not been read.
    NeedsStdin,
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
        Self { args, cwd: None, stdin: None, env: &|_| None, state: &NO_STATE }
    }
}

impl Conditions {
    pub fn check(&self, facts: &Facts) -> Check {
        let Some(mut captures) = facts.args.captures(&self.args) else {
            return Check::Fails;
        };
        for test in self.tests(facts) {
            match (test.wanted, &test.actual) {
                (Some(_), None) if test.subject == "stdin" => return Check::NeedsStdin,
                _ if !test.holds() => return Check::Fails,
                (Some(matcher), Some(value)) => matcher.capture(value, &mut captures),
                _ => {}
            }
        }
        Check::Holds(captures)
    }

    /// The first condition that fails, or `None` if they all hold.
    pub fn difference(&self, facts: &Facts) -> Option<Difference> {
        if let Some(difference) = facts.args.difference(&self.args) {
            let distance = match &facts.args.reading {
                Some(reading) => reading.rank(&self.args, difference.distance),
                None => rank(&self.args, facts.args.list, difference.distance),
            };
            return Some(Difference { distance, ..difference });
        }
        let mut failed = self.tests(facts).filter(|test| !test.holds());
        let first = Difference::condition(failed.next()?.explain());
        Some(Difference { distance: first.distance + failed.count().min(32) as u32, ..first })
    }

    /// The conditions besides the arguments, in words: `stdin {contains kind}, env A unset`.
    pub fn describe(&self) -> Vec<String> {
        let describe = |(subject, name, wanted): (&str, &str, Option<&Matcher>)| {
            format!("{} is {}", full_name(subject, name), describe_wanted(wanted))
        };
        self.wants().map(describe).collect()
    }

    /// Whether these surely hold wherever `other` does, the arguments aside.
    pub fn covers_besides_args(&self, other: &Self) -> bool {
        let is_implied = |(subject, name, wanted): (&str, &str, Option<&Matcher>)| {
            other.wants().any(|theirs| {
                let covered = match (wanted, theirs.2) {
                    (Some(ours), Some(theirs)) => ours.covers(theirs),
                    (ours, theirs) => ours == theirs,
                };
                (subject, name) == (theirs.0, theirs.1) && covered
            })
        };
        self.wants().all(is_implied)
    }

    /// Subject, name and wanted value. Stdin comes last, so it is read only if all else holds.
    fn wants(&self) -> impl Iterator<Item = (&'static str, &str, Option<&Matcher>)> {
        let cwd = self.cwd.iter().map(|matcher| ("cwd", "", Some(matcher)));
        let env = self.env.iter().map(|(name, matcher)| ("env", &**name, matcher.as_ref()));
        let state = self.state.iter().map(|(name, matcher)| ("state", &**name, matcher.as_ref()));
        let stdin = self.stdin.iter().map(|matcher| ("stdin", "", Some(matcher)));
        cwd.chain(env).chain(state).chain(stdin)
    }

    fn tests<'a>(&'a self, facts: &'a Facts) -> impl Iterator<Item = Test<'a>> {
        self.wants().map(|(subject, name, wanted)| {
            let actual = match subject {
                "cwd" => facts.cwd.map(Into::into),
                "env" => (facts.env)(name).map(|value| value.0.into()),
                "state" => facts.state.get(name).map(|value| value[..].into()),
                _ => facts.stdin.map(Into::into),
            };
            Test { subject, name, wanted, actual }
        })
    }
}

/// One condition beside the value that it is about.
struct Test<'a> {
    subject: &'static str,
    name: &'a str,
    wanted: Option<&'a Matcher>,
    actual: Option<std::borrow::Cow<'a, [u8]>>,
}

impl Test<'_> {
    fn holds(&self) -> bool {
        match (self.wanted, &self.actual) {
            (Some(matcher), Some(value)) => matcher.matches(value),
            (wanted, actual) => wanted.is_none() && actual.is_none(),
        }
    }

    fn explain(&self) -> String {
        let actual = match (&self.actual, self.subject) {
            (Some(value), _) => text::value(value),
            (None, "stdin") => return "stdin was not read: no rule asked for it with read_stdin".into(),
            (None, "cwd") => "a deleted directory".into(),
            (None, _) => "unset".into(),
        };
        let place = self.wanted.zip(self.actual.as_ref()).and_then(|(m, value)| parting(m, value));
        let place = place.unwrap_or_else(|| format!(", not {}", describe_wanted(self.wanted)));
        format!("{} is {actual}{place}", full_name(self.subject, self.name))
    }
}

fn full_name(subject: &str, name: &str) -> String {
    format!("{subject} {}", text::escape(name)).trim_end().to_owned()
}

fn describe_wanted(wanted: Option<&Matcher>) -> String {
    match wanted {
        None => "unset".into(),
        Some(Matcher::Literal(value)) => text::value(value),
        Some(Matcher::Contains(part)) => format!("text containing {}", text::value(part)),
        Some(matcher) => format!("like {}", text::cut(&matcher.to_string(), text::WORD_WIDTH)),
    }
}
