//! Builds a rule.

use super::json::{Json, Object, array, to_json};
use super::{Args, Conditions, Matcher, Response, Sandbox, lock};
use crate::error::Result;
use crate::fixture::Source;
use crate::rule::{Call, Origin, Then, Times};

/// A rule in the making: conditions first, then `returns`, `returns_each` or `answers` adds it, in
/// front of the command's other rules. Each condition is the fixture key of the same name.
///
/// ```
/// use cmdshim::{Response, Sandbox};
///
/// let sandbox = Sandbox::new()?;
/// sandbox.stub("docker").args("push *").returns(Response::new().stderr("denied\n").exit(1))?;
/// sandbox.stub("docker").args("push *").env("CI", "true").times(1).returns("pushed\n")?;
///
/// let mut push = sandbox.command("docker");
/// assert!(!push.args(["push", "app"]).env_remove("CI").output()?.status.success());
/// assert!(push.env("CI", "true").output()?.status.success());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "a stub is not added until `returns`, `returns_each` or `answers` is called"]
pub struct Stub<'a> {
    sandbox: &'a Sandbox,
    command: String,
    origin: Origin,
    conditions: Conditions,
    state: Object,
    is_function: bool,
}

impl<'a> Stub<'a> {
    pub(super) fn new(sandbox: &'a Sandbox, command: &str, origin: Origin) -> Self {
        lock(&sandbox.notes).unfinished.push((command.into(), origin.clone()));
        Self {
            sandbox,
            command: command.into(),
            origin,
            conditions: Conditions::none(),
            state: Object::default(),
            is_function: false,
        }
    }

    /// Takes only calls with these arguments. Without it, any arguments will do.
    pub fn args(self, args: impl Into<Args>) -> Self {
        self.with("args", args.into().0)
    }

    /// Takes only calls from this working folder.
    pub fn cwd(self, matcher: impl Into<Matcher>) -> Self {
        Self { conditions: self.conditions.cwd(matcher), ..self }
    }

    /// Takes only calls with this stdin, which is read once the other conditions hold.
    pub fn stdin(self, matcher: impl Into<Matcher>) -> Self {
        Self { conditions: self.conditions.stdin(matcher), ..self }
    }

    /// Takes only calls with this variable.
    pub fn env(self, name: &str, matcher: impl Into<Matcher>) -> Self {
        Self { conditions: self.conditions.env(name, matcher), ..self }
    }

    /// Takes only calls in which the file that the capture `<name>` names has these contents, and
    /// logs them. [`Matcher::any`] only logs them.
    ///
    /// ```
    /// use cmdshim::{Matcher, Sandbox};
    /// # let folder = tempfile::tempdir()?;
    ///
    /// let sandbox = Sandbox::new()?;
    /// sandbox.stub("gh").args("pr create -F <body>").input("body", Matcher::any()).returns("")?;
    ///
    /// let script = "echo Ready >body; gh pr create -F body; rm body";
    /// sandbox.command("sh").args(["-c", script]).current_dir(&folder).status()?;
    /// assert_eq!(sandbox.calls()?[0].input("body"), Some(&b"Ready\n"[..]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn input(self, name: &str, matcher: impl Into<Matcher>) -> Self {
        Self { conditions: self.conditions.input(name, matcher), ..self }
    }

    /// Takes only the `n`th call that meets the other conditions, counted from 1.
    ///
    /// ```
    /// use cmdshim::{Response, Sandbox};
    ///
    /// let sandbox = Sandbox::new()?;
    /// sandbox.stub("docker").returns("")?;
    /// sandbox.stub("docker").nth(2).returns(Response::new().exit(1))?;
    ///
    /// let output = sandbox.command("sh").args(["-c", "for n in 1 2 3; do docker push; echo $?; done"]).output()?;
    /// assert_eq!(output.stdout, b"0\n1\n0\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn nth(self, n: u64) -> Self {
        self.with("nth", to_json(n))
    }

    /// Takes calls only while this piece of state matches.
    pub fn state(mut self, name: &str, matcher: impl Into<Matcher>) -> Self {
        self.state.insert(name, matcher.into().0);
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

    /// Lets a [`Sweep`](super::Sweep) accept that the command goes on after this call fails.
    pub fn may_fail(self) -> Self {
        self.with("may_fail", to_json(true))
    }

    /// Also answers the Bash function or builtin of this name, in the commands that are made after this.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("greet").function().returns("fake")?;
    /// let output = sandbox.command("bash").args(["-c", "greet() { echo real; }; greet"]).output()?;
    /// assert_eq!(output.stdout, b"fake");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn function(self) -> Self {
        Self { is_function: true, ..self }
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
    ///
    /// ```
    /// use cmdshim::{Sandbox, Then};
    ///
    /// let sandbox = Sandbox::new()?;
    /// sandbox.stub("phase").returns_each(["Pending\n", "Running\n"], Then::Repeat)?;
    ///
    /// let output = sandbox.command("sh").args(["-c", "phase; phase; phase"]).output()?;
    /// assert_eq!(output.stdout, b"Pending\nRunning\nRunning\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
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
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("greet").args("<name>").answers(|call| {
    ///     format!("hello {}\n", call.capture("name").unwrap().display())
    /// })?;
    ///
    /// assert_eq!(sandbox.command("greet").arg("ada").output()?.stdout, b"hello ada\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn answers<R: Into<Response>>(
        self,
        answer: impl Fn(&Call) -> R + Send + Sync + 'static,
    ) -> Result<()> {
        let number = self.sandbox.callbacks.register(&self.sandbox.dir, move |call| answer(call).into());
        self.add(Object::default().with("callback", number.and_then(to_json)))
    }

    fn with(mut self, key: &str, value: Json) -> Self {
        self.conditions.keys.insert(key, value);
        self
    }

    fn add(self, response: Object) -> Result<()> {
        let Self { sandbox, command, origin, conditions, state, is_function } = self;
        let mut notes = lock(&sandbox.notes);
        if let Some(index) =
            notes.unfinished.iter().position(|stub| (&stub.0, &stub.1) == (&command, &origin))
        {
            notes.unfinished.remove(index);
        }
        drop(notes);

        let rule = conditions.into_object().with_object("state", &state).merged(response);
        let commands = Object::default().with(&command, array([rule.finish()]));
        let functions = array(is_function.then(|| to_json(&command)));
        let fixture =
            Object::default().with("commands", commands.finish()).with("functions", functions).finish();
        sandbox.noting(fixture.and_then(|json| sandbox.add(Source::built(json, origin))))
    }
}
