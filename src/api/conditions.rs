//! What a call has to meet, for a stub and an assertion alike.

use super::json::Object;
use super::{Args, Matcher};

/// What an assertion asks of a call. A pattern, or anything else that converts into [`Args`], converts
/// into conditions on the arguments alone.
///
/// The log has to hold what is asked about, or else the assertion fails: stdin that a rule read, a
/// variable that `log_env` names, an input of the rule that answered.
///
/// ```
/// use cmdshim::{Conditions, Matcher, Sandbox};
///
/// let sandbox = Sandbox::new()?;
/// sandbox.stub("kubectl").args("apply -f -").read_stdin().returns("")?;
/// sandbox.command("sh").args(["-c", "echo 'kind: Pod' | kubectl apply -f -"]).status()?;
///
/// let pod = Matcher::has(r#"{"kind": "Pod"}"#);
/// sandbox.assert_called("kubectl", Conditions::args("apply ...").stdin(pod));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "conditions do nothing until an assertion takes them"]
pub struct Conditions {
    pub(super) keys: Object,
    env: Object,
    inputs: Object,
}

impl Conditions {
    /// Calls with these arguments; `"..."` stands for any.
    pub fn args(args: impl Into<Args>) -> Self {
        let mut conditions = Self::none();
        conditions.keys.insert("args", args.into().0);
        conditions
    }

    /// Only calls from this working folder.
    pub fn cwd(mut self, matcher: impl Into<Matcher>) -> Self {
        self.keys.insert("cwd", matcher.into().0);
        self
    }

    /// Only calls with this stdin.
    pub fn stdin(mut self, matcher: impl Into<Matcher>) -> Self {
        self.keys.insert("stdin", matcher.into().0);
        self
    }

    /// Only calls with this variable.
    pub fn env(mut self, name: &str, matcher: impl Into<Matcher>) -> Self {
        self.env.insert(name, matcher.into().0);
        self
    }

    /// Only calls whose input of this name had these contents. See [`Stub::input`](super::Stub::input).
    pub fn input(mut self, name: &str, matcher: impl Into<Matcher>) -> Self {
        self.inputs.insert(name, matcher.into().0);
        self
    }

    pub(super) fn none() -> Self {
        let (keys, env, inputs) = Default::default();
        Self { keys, env, inputs }
    }

    pub(super) fn into_object(self) -> Object {
        self.keys.with_object("env", &self.env).with_object("inputs", &self.inputs)
    }
}

impl<T: Into<Args>> From<T> for Conditions {
    fn from(args: T) -> Self {
        Self::args(args)
    }
}
