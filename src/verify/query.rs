//! Picks calls out of the log, with the same conditions that rules use.

use std::cell::OnceCell;
use std::fmt;

use super::loophole;
use crate::error::{Result, bail};
use crate::fixture::profile;
use crate::rule::{
    Args, Bytes, Call, Conditions, Difference, Facts, Inputs, Matcher, Pattern, Proof, Subject,
};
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
    /// The built-in profile of a command that has been given none.
    builtin: OnceCell<Option<Vec<u8>>>,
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
    message: String,
    /// Whether even an assertion that fails is an error instead, since what it would say is unknown.
    pub voids_a_failure: bool,
    /// Whether the log holds it, but could be read either way.
    pub is_a_guess: bool,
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
        for (subject, _) in self.conditions.subjects() {
            match subject {
                Subject::State(_) => bail!("{} is not logged, so no check can ask about it", subject.noun()),
                Subject::Env(name) if !rules.log_env().contains(name) => {
                    bail!(r#"{} is not logged; add it to the fixture's "log_env""#, subject.noun())
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Refuses a condition that holds for every value, which is what an unset shell variable makes.
    pub fn require_substance(&self) -> Result<()> {
        let is_empty = |(subject, wanted): (Subject, Option<&Matcher>)| {
            matches!(subject, Subject::Stdin | Subject::Input(_))
                && matches!(wanted, Some(Matcher::Contains(part)) if part.is_empty())
        };
        if self.conditions.subjects().any(is_empty) {
            bail!("the text to look for is empty, and everything contains that");
        }
        Ok(())
    }

    /// For the conditions of a rule, which may ask about more than the log holds.
    pub(super) fn finder_of_rule<'a>(&'a self, rules: &'a Rules) -> Result<Finder<'a>> {
        Ok(Finder { profile: rules.profile(&self.command)?, ..self.finder_as_written() })
    }

    /// With no profile, and no check that the command was stubbed.
    pub fn finder_as_written(&self) -> Finder<'_> {
        Finder { query: self, profile: None, builtin: OnceCell::new() }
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
        let mut wrapped = None;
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
                wrapped = wrapped.or_else(|| self.behind_a_flag(&call));
                as_written = as_written.or_else(|| self.matches_only_as_written(&call).then_some(call));
            }
        }
        // An empty list is taken as proof that there was no such call.
        if is_empty {
            survey.require_at_most(0)?;
            as_written.map_or(Ok(()), |call| Err(loophole::only_as_written(&call, self.query)))?;
            if let Some(wrapped) = wrapped {
                bail!("{wrapped}");
            }
        }
        Ok(())
    }

    pub(super) fn fit(&self, call: &Call) -> Fit {
        self.fit_with(&self.query.conditions, call)
    }

    fn fit_with(&self, conditions: &Conditions, call: &Call) -> Fit {
        let is_logged = |subject: Subject| gap(subject, call).is_none();
        match with_facts(call, &self.args(call), |facts| conditions.prove(facts, is_logged)) {
            Proof::Holds => Fit::Yes,
            Proof::Fails => Fit::No,
            Proof::Unlogged(subject) => gap(subject, call).map_or(Fit::No, Fit::Unknown),
            Proof::Guess(what, why) => Fit::Unknown(Unlogged::guess(format!(
                "nothing shows what {what} of call {} holds: it {why}",
                call.seq
            ))),
        }
    }

    /// For a limit: a call that may be meant is not known to be allowed.
    pub(super) fn fit_for_a_limit(&self, call: &Call) -> Fit {
        match self.fit_either_way(call) {
            Fit::No => self.behind_a_flag(call).map_or(Fit::No, Fit::Unknown),
            fit => fit,
        }
    }

    /// Whether a call that a rule with these conditions did not take may count against its limit.
    pub(super) fn can_be_evaded(&self) -> bool {
        let conditions = &self.query.conditions;
        let words = conditions.args.words().iter().map(|word| word.matcher());
        let mut matchers = words.chain(conditions.subjects().map(|(_, wanted)| wanted));
        self.has_profile()
            || profile::BUILTIN.contains(&&*self.query.command)
            || matchers.any(|matcher| matches!(matcher, Some(Matcher::Data(_))))
    }

    /// `sudo -n rm a` does not match `rm ...`, but whoever forbids the one hardly allows the other.
    fn behind_a_flag(&self, call: &Call) -> Option<Unlogged> {
        let args = without_variables(call);
        let has_flag = args.len() < call.args.len() || args.iter().any(|arg| arg.starts_with(b"-"));
        let builtin = || self.builtin.get_or_init(|| profile::builtin(&self.query.command)?.ok()).as_deref();
        let reading = has_flag.then(|| Args::new(&args, self.profile.or_else(builtin)))?.reading?;
        let conditions = &self.query.conditions;
        let all_else = || Conditions { args: Pattern::default(), ..conditions.clone() };
        let fits = reading.fits_but_for_the_wrapper(&conditions.args)
            || args.len() < call.args.len() && reading.captures(&conditions.args).is_some();
        if !fits || self.fit_with(&all_else(), call) == Fit::No {
            return None;
        }
        Some(Unlogged::guess(format!(
            "call {} misses the pattern only by a flag before the wrapped command; to count it, put ... where that flag stands",
            call.seq
        )))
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
        Finder { profile: self.profile, ..query.finder_as_written() }
    }

    pub(super) fn difference(&self, call: &Call) -> Option<Difference> {
        let difference = with_facts(call, &self.args(call), |facts| self.query.conditions.difference(facts));
        difference.or_else(|| match self.fit(call) {
            Fit::Unknown(unlogged) if unlogged.is_a_guess => Some(Difference::condition(unlogged.message)),
            _ => None,
        })
    }

    /// What to say if the call would match, had its command a profile.
    pub(super) fn profile_hint(&self, call: &Call) -> Option<String> {
        let matches =
            |args: &Args| with_facts(call, args, |facts| self.query.conditions.difference(facts).is_none());
        let args = self.args(call);
        crate::shim::failure::profile_hint(&call.command, &args, matches).filter(|_| !matches(&args))
    }

    fn args<'a>(&'a self, call: &'a Call) -> Args<'a> {
        Args::new(&call.args, self.profile)
    }
}

/// The arguments, less the `NAME=VALUE` words that `sudo` takes between its switches and its command.
fn without_variables(call: &Call) -> Vec<Bytes> {
    let is_variable = |arg: &&Bytes| {
        let name_length =
            arg.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
        call.command == "sudo" && name_length > 0 && arg.get(name_length) == Some(&b'=')
    };
    let flags = call.args.iter().take_while(|arg| arg.starts_with(b"-"));
    let wrapped = call.args[flags.clone().count()..].iter().skip_while(is_variable);
    flags.chain(wrapped).cloned().collect()
}

/// Why the log does not hold this for a call, if it does not.
fn gap(subject: Subject, call: &Call) -> Option<Unlogged> {
    let (is_logged, advice) = match subject {
        Subject::Cwd => (call.cwd.is_some(), "it had been deleted"),
        Subject::Env(name) => (call.env.contains_key(name), r#"add it to "log_env" before the call"#),
        Subject::State(_) => (false, "no check can ask about it"),
        Subject::Input(name) => {
            (call.inputs.contains_key(name), r#"name it in its rule's "inputs", or with stub --input"#)
        }
        Subject::Stdin => (call.stdin.is_some(), r#"give its rule "read_stdin": true"#),
    };
    if is_logged {
        return None;
    }
    let advice = match subject {
        Subject::Input(_) if !call.inputs.is_empty() => {
            format!("that call has {}", call.inputs.keys().map(text::value).collect::<Vec<_>>().join(", "))
        }
        _ => advice.into(),
    };
    let message = format!("{} of call {} is not logged; {advice}", subject.noun(), call.seq);
    let voids_a_failure = matches!(subject, Subject::Env(_) | Subject::Input(_));
    Some(Unlogged { message, voids_a_failure, is_a_guess: false })
}

fn with_facts<T>(call: &Call, args: &Args, read: impl FnOnce(&Facts) -> T) -> T {
    let env = |name: &str| call.env.get(name).cloned().flatten();
    let (cwd, stdin, inputs) = (call.cwd.as_deref(), call.stdin.as_deref(), Inputs::Logged(&call.inputs));
    read(&Facts { cwd, stdin, env: &env, inputs, ..Facts::new(args) })
}

impl Unlogged {
    fn guess(message: String) -> Self {
        Self { message, voids_a_failure: false, is_a_guess: true }
    }
}

impl fmt::Display for Unlogged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
