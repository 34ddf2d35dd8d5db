//! Real calls in, a fixture out.
//!
//! A [`Recorder`] is a sandbox whose last rule for each command runs the real one and keeps a
//! transcript. When the script has ended, the transcripts lose their [`secrets`], become
//! [`rules`], and are added to the fixture's text.

mod bodies;
mod destination;
mod document;
mod layout;
mod outline;
mod response;
mod rules;
mod save;
mod secrets;
mod summary;

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::path::PathBuf;

use self::destination::Destination;
use self::secrets::Redactor;
pub(crate) use self::summary::Summary;
use crate::error::{Result, bail};
use crate::fixture::{Entry, Fixture};
use crate::rule::{Action, Descriptor, Matcher, Origin, Rule};
use crate::sandbox::Dir;
use crate::secrets::{Marked, Regex, Secrets};
use crate::shim::capture::{self, NESTED_VARIABLE, Transcript};
use crate::shim::child;
use crate::text;

pub(crate) struct Options {
    pub fixture: PathBuf,
    pub existing: Existing,
    pub commands: BTreeSet<String>,
    /// What is secret besides all that is known to be.
    pub redact: Vec<Regex>,
    /// Whether the stdin that a call read becomes a condition of its rule.
    pub match_stdin: bool,
}

/// What to do if the fixture exists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Append,
    Replace,
}

pub(crate) struct Recorder<'a> {
    options: &'a Options,
    destination: Destination<'a>,
}

impl<'a> Recorder<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        let destination = Destination::claim(&options.fixture, options.existing)?;
        Ok(Self { options, destination })
    }

    /// The rules of the sandbox. A call that a real command makes goes straight through, since a
    /// replay will not make it. Then come the known rules, and what they leave is captured.
    pub fn fixture(&self) -> Result<Fixture> {
        let any_call = Rule::catch_all(Origin("cmdshim record".into()));
        let mut nested = any_call.clone();
        nested.conditions.env.push((NESTED_VARIABLE.into(), Some(Matcher::any())));

        let mut fixture = self.for_each_command(&any_call, &Action::Capture)?;
        if let Some(known) = self.destination.known()? {
            fixture.cover(Fixture::parse(&known)?);
        }
        fixture.cover(self.for_each_command(&nested, &Action::Passthrough)?);
        Ok(fixture)
    }

    fn for_each_command(&self, rule: &Rule, action: &Action) -> Result<Fixture> {
        let mut fixture = Fixture::default();
        for command in &self.options.commands {
            let entry = Entry { rule: rule.clone(), responses: vec![action.clone().into()] };
            fixture.cover(Fixture::of(command, vec![entry])?);
        }
        Ok(fixture)
    }

    /// Writes the fixture for the calls that were captured in `dir`.
    pub fn finish(mut self, dir: &Dir) -> Result<Summary> {
        let Options { fixture, commands, redact, match_stdin, .. } = self.options;
        self.stop_if_interrupted()?;
        let calls = capture::transcripts(dir)?;
        let mut redactor = learn(&calls, redact)?;
        let mut warnings = BTreeSet::new();
        let root = env::current_dir().ok();
        let mut builder = rules::Builder {
            redactor: &mut redactor,
            bodies: &mut self.destination.bodies,
            root: root.as_deref(),
            match_stdin: *match_stdin,
            warnings: &mut warnings,
        };
        let mut rules = BTreeMap::new();
        for command in commands {
            let its_calls = calls.iter().filter(|call| call.start.command == *command);
            rules.insert(command.as_str(), builder.rules(its_calls));
        }
        self.stop_if_interrupted()?;
        self.destination.write(&rules)?;
        Ok(Summary {
            fixture: fixture.clone(),
            calls: calls.len(),
            rules: rules.values().map(Vec::len).sum(),
            bodies: self.destination.bodies.count(),
            redacted: redactor.summary(),
            warnings,
        })
    }

    /// Half a recording must not take the place of a whole one.
    fn stop_if_interrupted(&self) -> Result<()> {
        if child::received_signal().is_some() {
            bail!("interrupted, so {} was not written", text::path(&self.options.fixture));
        }
        Ok(())
    }
}

fn learn(calls: &[Transcript], custom: &[Regex]) -> Result<Redactor> {
    let mut learner = Secrets::new(custom, &[]);
    let variables: BTreeSet<_> = calls.iter().flat_map(|call| &call.start.env).collect();
    for (name, value) in variables {
        learner.learn_variable(name, value);
    }
    for call in calls {
        learner.learn_args(&call.start.command, &call.args());
        learner.learn(&call.input, Marked::stdin("", &call.args()).as_ref());
        learner.learn(&call.whole(Descriptor::Stdout), None);
        learner.learn(&call.whole(Descriptor::Stderr), None);
        call.created.iter().for_each(|(_, content)| learner.learn(content, None));
    }
    Ok(Redactor { secrets: learner, counts: BTreeMap::new() })
}
