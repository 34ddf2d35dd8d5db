//! Picks calls out of the log, with the same conditions that rules use.

use crate::error::{Result, bail};
use crate::rule::{Args, Call, Check, Conditions, Difference, Facts, Pattern};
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

impl Query {
    /// Reads `docker build ...`: a command's name, then a pattern.
    pub fn parse(line: &str) -> Result<Self> {
        match Pattern::parse(line).map(|pattern| pattern.split_command()) {
            Ok(Some((command, args))) => {
                Ok(Self { command, conditions: Conditions { args, ..Conditions::default() } })
            }
            Ok(None) => bail!("{} does not start with a command's name", text::value(line)),
            Err(fault) => bail!("bad pattern {}: {fault}", text::value(line)),
        }
    }

    /// Refuses a query that no call could ever meet, so that no check passes in vain.
    pub fn finder<'a>(&'a self, rules: &'a Rules) -> Result<Finder<'a>> {
        rules.require_known(&self.command)?;
        self.require_logged(rules)?;
        Ok(Finder { query: self, profile: rules.profile(&self.command)? })
    }

    pub fn require_logged(&self, rules: &Rules) -> Result<()> {
        match self.conditions.env.iter().find(|(name, _)| !rules.log_env().contains(name)) {
            Some((name, _)) => bail!(
                r#"the variable {} is not logged; add it to the fixture's "log_env""#,
                text::value(name)
            ),
            None => Ok(()),
        }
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

    pub fn matches(&self, call: &Call) -> bool {
        self.is_about(call) && self.fits(call)
    }

    /// Whether the conditions hold, whatever the command.
    pub fn fits(&self, call: &Call) -> bool {
        matches!(self.check(call), Check::Holds(_))
    }

    /// Whether all but stdin matches, and the log cannot say since stdin was never read.
    pub(super) fn is_undecided(&self, call: &Call) -> bool {
        self.query.conditions.stdin.is_some()
            && self.is_about(call)
            && matches!(self.check(call), Check::NeedsStdin)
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

    fn check(&self, call: &Call) -> Check {
        with_facts(call, &self.args(call), |facts| self.query.conditions.check(facts))
    }

    fn args<'a>(&'a self, call: &'a Call) -> Args<'a> {
        Args::new(&call.args, self.profile)
    }
}

fn with_facts<T>(call: &Call, args: &Args, read: impl FnOnce(&Facts) -> T) -> T {
    let env = |name: &str| call.env.get(name).cloned().flatten();
    read(&Facts { cwd: call.cwd.as_deref(), stdin: call.stdin.as_deref(), env: &env, ..Facts::new(args) })
}
