//! Builds a rule.

use super::json::{Json, Object, array, to_json};
use super::{Args, Matcher, Response, Sandbox};
use crate::error::Result;
use crate::fixture::Fixture;
use crate::rule::{Call, Origin, Then, Times};

/// A rule in the making: conditions first, then `returns`, `returns_each` or `answers` adds it, in
/// front of the command's other rules. Each condition is the fixture key of the same name.
#[derive(Debug)]
#[must_use = "a stub is not added until `returns`, `returns_each` or `answers` is called"]
pub struct Stub<'a> {
    sandbox: &'a Sandbox,
    command: String,
    origin: Origin,
    keys: Object,
    env: Object,
    state: Object,
}

impl<'a> Stub<'a> {
    pub(crate) fn new(sandbox: &'a Sandbox, command: &str, origin: Origin) -> Self {
        let (keys, env, state) = Default::default();
        Self { sandbox, command: command.into(), origin, keys, env, state }
    }

    /// Takes only calls with these arguments. Without it, any arguments will do.
    pub fn args(self, args: impl Into<Args>) -> Self {
        self.with("args", to_json(args.into().0))
    }

    /// Takes only calls from this working directory.
    pub fn cwd(self, matcher: impl Into<Matcher>) -> Self {
        self.with("cwd", to_json(matcher.into().0))
    }

    /// Takes only calls with this stdin, which is read once the other conditions hold.
    pub fn stdin(self, matcher: impl Into<Matcher>) -> Self {
        self.with("stdin", to_json(matcher.into().0))
    }

    /// Takes only calls with this variable.
    pub fn env(mut self, name: &str, matcher: impl Into<Matcher>) -> Self {
        self.env.insert(name, to_json(matcher.into().0));
        self
    }

    /// Takes calls only while this piece of state matches.
    pub fn state(mut self, name: &str, matcher: impl Into<Matcher>) -> Self {
        self.state.insert(name, to_json(matcher.into().0));
        self
    }

    /// Reads stdin to its end and logs it.
    pub fn read_stdin(self) -> Self {
        self.with("read_stdin", to_json(true))
    }

    /// Labels the rule in the log and in reports.
    pub fn name(self, name: &str) -> Self {
        self.with("name", to_json(name))
    }

    /// Expects this many calls, which verification checks.
    pub fn times(self, times: impl Into<Times>) -> Self {
        let Times { min, max } = times.into();
        let range = Object::default().with("min", to_json(min));
        self.with("times", max.into_iter().fold(range, |range, max| range.with("max", to_json(max))).finish())
    }

    /// Adds the rule, with one response for every call.
    pub fn returns(self, response: impl Into<Response>) -> Result<()> {
        self.add(response.into().into_object())
    }

    /// Adds the rule, with one response for each call in turn.
    pub fn returns_each(
        self,
        responses: impl IntoIterator<Item = impl Into<Response>>,
        then: Then,
    ) -> Result<()> {
        let sequence = array(responses.into_iter().map(|response| response.into().into_object().finish()));
        self.add(Object::default().with("sequence", sequence).with("then", to_json(then)))
    }

    /// Adds the rule, with a closure that answers each call on a thread of this process.
    ///
    /// If it panics, the call exits 125 and the test fails with that panic.
    pub fn answers<R: Into<Response>>(
        self,
        answer: impl Fn(&Call) -> R + Send + Sync + 'static,
    ) -> Result<()> {
        let number = self.sandbox.callbacks.register(&self.sandbox.dir, move |call| answer(call).into())?;
        self.returns(Response::callback(number))
    }

    fn with(mut self, key: &str, value: Json) -> Self {
        self.keys.insert(key, value);
        self
    }

    fn add(self, response: Object) -> Result<()> {
        let rule = self.keys.with_object("env", &self.env).with_object("state", &self.state).merged(response);
        let commands = Object::default().with(&self.command, array([rule.finish()]));
        let fixture = Object::default().with("commands", commands.finish()).finish()?;
        self.sandbox.dir.load(Fixture::built(fixture, self.origin)?)
    }
}
