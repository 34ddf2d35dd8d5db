//! Picks calls out of the log, with the same conditions that rules use.

use std::fmt;

use super::loophole;
use crate::error::{Result, bail};
use crate::rule::{Args, Bytes, Call, Check, Conditions, Difference, Facts, Inputs, Matcher, Pattern};
use crate::sandbox::Rules;
use crate::text;

#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub command: String,
    pub conditions: Conditions,
}

/// A query, with the profile of its command.
pub(crate) struct Finder<'a> {
    pub query: &'a Query,
    profile: Option<&'a [u8]>,
}

/// Whether a call meets a query's conditions.
#[derive(PartialEq)]
pub(super) enum Fit {
    Yes,
    No,
    /// It meets all that the log can answer.
    Unknown(Unlogged),
}

/// Something that a query asks about, and that the log does not hold for one call in a form that can be read.
#[derive(PartialEq)]
pub(super) struct Unlogged {
    seq: u64,
    subject: Subject,
}

#[derive(PartialEq)]
enum Subject {
    Cwd,
    Variable(String),
    /// Its name, and the names that the call has.
    Input(String, Vec<String>),
    Stdin,
    /// Its name in a sentence, and why `json` or `has` cannot read it.
    Unreadable(String, String),
}

impl Query {
    /// Reads `docker build ...`: a command's name, then a pattern.
    pub fn parse(line: &str) -> Result<Self> {
        match Pattern::parse(line).map(|pattern| pattern.split_command()) {
            Ok(Some((command, args))) => Ok(Self::of_pattern(command, args)),
            Ok(None) => bail!("{} does not start with a command's name", text::value(line)),
            Err(fault) => bail!("bad pattern {}: {fault}", text::value(line)),
        }
    }

    /// Asks about the arguments alone.
    pub fn of_pattern(command: impl Into<String>, args: Pattern) -> Self {
        Self { command: command.into(), conditions: Conditions { args, ..Conditions::default() } }
    }

    /// Refuses a query that the sandbox's log can never answer.
    pub fn finder<'a>(&'a self, rules: &'a Rules) -> Result<Finder<'a>> {
        rules.require_known(&self.command)?;
        self.require_logged(rules)?;
        self.finder_of_rule(rules)
    }

    pub fn require_logged(&self, rules: &Rules) -> Result<()> {
        if let Some((name, _)) = self.conditions.state.first() {
            bail!("the state {} is not logged, so no check can ask about it", text::value(name));
        }
        match self.conditions.env.iter().find(|(name, _)| !rules.log_env().contains(name)) {
            Some((name, _)) => bail!(
                r#"the variable {} is not logged; add it to the fixture's "log_env""#,
                text::value(name)
            ),
            None => Ok(()),
        }
    }

    /// Refuses a condition that holds for every value, which is what an unset shell variable makes.
    pub fn require_substance(&self) -> Result<()> {
        let is_empty = |matcher: &Matcher| matches!(matcher, Matcher::Contains(part) if part.is_empty());
        let inputs = self.conditions.inputs.iter().map(|(_, matcher)| matcher);
        if self.conditions.stdin.iter().chain(inputs).any(is_empty) {
            bail!("the text to look for is empty, and everything contains that");
        }
        Ok(())
    }

    /// For the conditions of a rule, which may ask about more than the log holds.
    pub(super) fn finder_of_rule<'a>(&'a self, rules: &'a Rules) -> Result<Finder<'a>> {
        Ok(Finder { query: self, profile: rules.profile(&self.command)? })
    }

    /// With no profile, and no check that the command was stubbed.
    pub fn finder_as_written(&self) -> Finder<'_> {
        Finder { query: self, profile: None }
    }
}

impl Finder<'_> {
    pub fn is_about(&self, call: &Call) -> bool {
        call.command == self.query.command
    }

    /// Whether the log shows that the call matches.
    pub fn matches(&self, call: &Call) -> bool {
        self.is_about(call) && self.fit(call) == Fit::Yes
    }

    /// Whether the conditions hold, whatever the command. It is an error if the log cannot say.
    pub(super) fn fits(&self, call: &Call) -> Result<bool> {
        match self.fit(call) {
            Fit::Unknown(unlogged) => bail!("{unlogged}"),
            fit => Ok(fit == Fit::Yes),
        }
    }

    /// Gives `take` the calls that match. It is an error if they could be short of one.
    pub(super) fn each_match(
        &self,
        calls: impl Iterator<Item = Result<Call>>,
        mut take: impl FnMut(Call) -> Result<()>,
    ) -> Result<()> {
        let (mut is_empty, mut survey, mut as_written) = (true, loophole::Survey::new(self), None);
        for call in calls {
            let call = call?;
            if !self.is_about(&call) {
                continue;
            }
            if self.fits(&call)? {
                is_empty = false;
                take(call)?;
            } else if is_empty {
                survey.see(&call);
                as_written = as_written.or_else(|| self.matches_only_as_written(&call).then_some(call));
            }
        }
        // An empty list is taken as proof that there was no such call.
        if is_empty {
            survey.require_at_most(0)?;
            as_written.map_or(Ok(()), |call| Err(loophole::only_as_written(&call, self.query)))?;
        }
        Ok(())
    }

    pub(super) fn fit(&self, call: &Call) -> Fit {
        let (conditions, args) = (&self.query.conditions, self.args(call));
        let holds = |conditions: &Conditions| {
            with_facts(call, &args, |facts| matches!(conditions.check(facts), Check::Holds(_)))
        };
        let unlogged = first_unlogged(conditions, call);
        if unlogged.is_none() && holds(conditions) {
            return Fit::Yes;
        }
        if args.captures(&conditions.args).is_none() {
            return Fit::No;
        }
        match unlogged.or_else(|| first_unreadable(conditions, call)) {
            Some(subject) if holds(&answerable(conditions, call)) => {
                Fit::Unknown(Unlogged { seq: call.seq, subject })
            }
            _ => Fit::No,
        }
    }

    /// Like [`fit`](Self::fit), but a call that matches as it is written counts too. A limit uses
    /// this, so that a profile can only make it stricter.
    pub(super) fn fit_either_way(&self, call: &Call) -> Fit {
        match self.fit(call) {
            Fit::No if self.has_profile() => self.query.finder_as_written().fit(call),
            fit => fit,
        }
    }

    pub(super) fn matches_only_as_written(&self, call: &Call) -> bool {
        self.has_profile() && self.query.finder_as_written().fit(call) != Fit::No && self.fit(call) == Fit::No
    }

    pub(super) fn has_profile(&self) -> bool {
        self.profile.is_some()
    }

    /// The same profile, for another query.
    pub(super) fn with<'b>(&'b self, query: &'b Query) -> Finder<'b> {
        Finder { query, profile: self.profile }
    }

    pub(super) fn difference(&self, call: &Call) -> Option<Difference> {
        with_facts(call, &self.args(call), |facts| self.query.conditions.difference(facts))
    }

    /// What to say if the call would match, had its command a profile.
    pub(super) fn profile_hint(&self, call: &Call) -> Option<String> {
        let matches =
            |args: &Args| with_facts(call, args, |facts| self.query.conditions.difference(facts).is_none());
        crate::shim::failure::profile_hint(&call.command, &self.args(call), matches)
    }

    fn args<'a>(&'a self, call: &'a Call) -> Args<'a> {
        Args::new(&call.args, self.profile)
    }
}

fn first_unlogged(conditions: &Conditions, call: &Call) -> Option<Subject> {
    if conditions.cwd.is_some() && call.cwd.is_none() {
        return Some(Subject::Cwd);
    }
    if let Some((name, _)) = conditions.env.iter().find(|(name, _)| !call.env.contains_key(name)) {
        return Some(Subject::Variable(name.clone()));
    }
    if let Some((name, _)) = conditions.inputs.iter().find(|(name, _)| !call.inputs.contains_key(name)) {
        return Some(Subject::Input(name.clone(), call.inputs.keys().cloned().collect()));
    }
    (conditions.stdin.is_some() && call.stdin.is_none()).then_some(Subject::Stdin)
}

fn first_unreadable(conditions: &Conditions, call: &Call) -> Option<Subject> {
    for (name, matcher) in &conditions.inputs {
        if let Some(why) = call.inputs.get(name).and_then(|input| matcher.cannot_read(input)) {
            return Some(Subject::Unreadable(format!("the input {}", text::value(name)), why));
        }
    }
    let why = conditions.stdin.as_ref()?.cannot_read(call.stdin.as_ref()?)?;
    Some(Subject::Unreadable("the stdin".into(), why))
}

/// Those of the conditions that the log can answer for this call.
fn answerable(conditions: &Conditions, call: &Call) -> Conditions {
    let can_read = |matcher: &Matcher, value: Option<&Bytes>| {
        value.is_some_and(|value| matcher.cannot_read(value).is_none())
    };
    let mut kept = conditions.clone();
    kept.cwd.take_if(|_| call.cwd.is_none());
    kept.env.retain(|(name, _)| call.env.contains_key(name));
    kept.inputs.retain(|(name, matcher)| can_read(matcher, call.inputs.get(name)));
    kept.stdin.take_if(|matcher| !can_read(matcher, call.stdin.as_ref()));
    kept
}

fn with_facts<T>(call: &Call, args: &Args, read: impl FnOnce(&Facts) -> T) -> T {
    let env = |name: &str| call.env.get(name).cloned().flatten();
    let (cwd, stdin, inputs) = (call.cwd.as_deref(), call.stdin.as_deref(), Inputs::Logged(&call.inputs));
    read(&Facts { cwd, stdin, env: &env, inputs, ..Facts::new(args) })
}

impl Unlogged {
    /// Whether even an assertion that fails is an error instead, since what it would say is unknown.
    pub fn voids_a_failure(&self) -> bool {
        matches!(self.subject, Subject::Variable(_) | Subject::Input(..))
    }

    pub fn is_unreadable(&self) -> bool {
        matches!(self.subject, Subject::Unreadable(..))
    }
}

impl fmt::Display for Unlogged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seq = self.seq;
        match &self.subject {
            Subject::Cwd => write!(f, "the working folder of call {seq} is not logged; it had been deleted"),
            Subject::Variable(name) => write!(
                f,
                r#"the variable {} of call {seq} is not logged; add it to "log_env" before the call"#,
                text::value(name)
            ),
            Subject::Input(name, logged) => {
                write!(f, "the input {} of call {seq} is not logged; ", text::value(name))?;
                if logged.is_empty() {
                    return write!(f, r#"name it in its rule's "inputs", or with stub --input"#);
                }
                write!(f, "that call has {}", logged.iter().map(text::value).collect::<Vec<_>>().join(", "))
            }
            Subject::Stdin => {
                write!(f, r#"the stdin of call {seq} is not logged; give its rule "read_stdin": true"#)
            }
            Subject::Unreadable(what, why) => {
                write!(f, "nothing shows what {what} of call {seq} holds: it {why}")
            }
        }
    }
}
