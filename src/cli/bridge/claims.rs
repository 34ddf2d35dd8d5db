//! Assertions and lists of calls, over one scope's or one stub's part of the log.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::sandbox::Log;
use super::stack::{Id, Stack, View};
use crate::error::{Result, bail};
use crate::fixture;
use crate::rule::{Bytes, Call, Origin, Times};
use crate::sandbox::Snapshot;
use crate::verify::{Assertion, Query, SnapshotFile, require_plausible_name};

/// A [`Query`] as a client writes it.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a query is a string or an object")]
pub(super) enum Wanted {
    /// A command's name, then a pattern.
    Line(String),
    /// `command`, and a rule's conditions.
    Conditions(Map<String, Value>),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Claim {
    Count { query: Wanted, min: u64, max: Option<u64> },
    Last(Wanted),
    Nth { n: u64, query: Wanted },
    InOrder(Vec<Wanted>),
    Consecutive(Vec<Wanted>),
    Each(Vec<Wanted>),
    Snapshot { file: Bytes, update: bool },
}

impl Claim {
    /// Whether a call that has started, and is not logged yet, could make it false.
    pub fn must_wait(&self) -> bool {
        !matches!(self, Self::Count { max: None, .. } | Self::InOrder(_) | Self::Each(_))
    }
}

/// The calls that a request is about.
pub(super) struct Selection<'a> {
    snapshot: &'a Snapshot,
    calls: Vec<&'a Call>,
    view: &'a View,
    /// For a stub.
    command: Option<&'a str>,
}

impl<'a> Selection<'a> {
    /// The calls of a scope or a stub, up to `through`.
    pub fn new(log: &'a mut Log, stack: &'a Stack, id: Id, through: Option<u64>) -> Self {
        // A scope that has ended logs no more, but its calls still hold what it logged.
        log.snapshot.rules.set_log_env(stack.log_env(|_| true));
        let stub = stack.stubs.get(&id);
        if let Some(stub) = stub {
            log.snapshot.rules.use_profile(&stub.command, stub.profile);
        }
        let view = stub.map_or_else(|| &stack.scopes[&id].view, |stub| &stub.view);
        let command = stub.map(|stub| stub.command.as_str());
        let is_selected = |call: &&Call| {
            command.is_none_or(|command| command == call.command)
                && view.shows(call)
                && through.is_none_or(|through| call.seq <= through)
        };
        Self { snapshot: &log.snapshot, calls: log.calls.iter().filter(is_selected).collect(), view, command }
    }

    /// The calls that meet a query. Unless `partial`, it is an error if there may be more.
    pub fn calls(&self, wanted: Option<Wanted>, partial: bool) -> Result<Vec<Call>> {
        self.snapshot.trusted()?;
        let query = wanted.map(|wanted| self.query(wanted)).transpose()?;
        if !partial {
            self.require_whole(|command| query.as_ref().is_none_or(|query| query.command == command))?;
        }
        let calls = self.calls.iter().copied().cloned();
        let command = query.as_ref().map(|query| query.command.as_str()).or(self.command);
        if let Some(command) = command.filter(|_| !partial) {
            require_plausible_name(&self.snapshot.rules, command, || Ok(calls.clone().map(Ok)))?;
        }
        let Some(query) = query else { return Ok(calls.collect()) };
        query.finder(&self.snapshot.rules)?.select(calls.map(Ok))
    }

    /// Whether one call, which the client got earlier, meets a query.
    pub fn matches(&self, call: &Call, wanted: Wanted) -> Result<bool> {
        let query = self.query(wanted)?;
        Ok(!query.finder(&self.snapshot.rules)?.select([Ok(call.clone())].into_iter())?.is_empty())
    }

    /// The calls for a person to read. This is no check, so it works whatever has gone wrong.
    pub fn list(&self) -> String {
        let lines: Vec<_> = self.calls.iter().map(|call| format!("{:>3}  {call}", call.seq)).collect();
        lines.join("\n")
    }

    /// The report, if the claim is false.
    pub fn judge(&self, claim: Claim) -> Result<Option<String>> {
        self.snapshot.trusted()?;
        let queries =
            |list: Vec<Wanted>| list.into_iter().map(|each| self.query(each)).collect::<Result<_>>();
        let assertion = match claim {
            Claim::Count { query, min, max } => Assertion::Count(self.query(query)?, Times { min, max }),
            Claim::Last(query) => Assertion::Last(self.query(query)?),
            Claim::Nth { n, query } => Assertion::Nth(self.query(query)?, n),
            Claim::InOrder(list) => Assertion::InOrder(queries(list)?),
            Claim::Consecutive(list) => Assertion::Consecutive(queries(list)?),
            Claim::Each(list) => Assertion::Each(queries(list)?),
            Claim::Snapshot { file, update } => {
                // Written from a log that lacks a call, the file would be wrong for good.
                self.require_whole(|_| true)?;
                Assertion::Snapshot(SnapshotFile { path: file.as_path().into(), update })
            }
        };
        let refutation =
            assertion.judge(self.snapshot, || Ok(self.calls.iter().copied().cloned().map(Ok)))?;
        let Some(refutation) = refutation else {
            return self.require_whole(|command| assertion.needs_every_call(command)).map(|()| None);
        };
        let mut report = refutation.to_string();
        for escape in self.view.escapes().iter().filter(|escape| !escape.is_cleared) {
            report = format!("{}\n\nA call may be missing: {}", report.trim_end(), escape.reason);
        }
        Ok(Some(report))
    }

    /// Refuses to go on if a call to a command that `matters` may be missing from the log.
    fn require_whole(&self, matters: impl Fn(&str) -> bool) -> Result<()> {
        match self.view.escapes().iter().find(|escape| !escape.is_cleared && matters(&escape.command)) {
            Some(escape) => {
                bail!("this check cannot be proved, since a call may be missing: {}", escape.reason)
            }
            None => Ok(()),
        }
    }

    fn query(&self, wanted: Wanted) -> Result<Query> {
        let query = match wanted {
            Wanted::Line(line) => Query::parse(&line)?,
            Wanted::Conditions(mut fields) => {
                let named = fields.shift_remove("command");
                let Some(command) = named.as_ref().map_or(self.command, Value::as_str) else {
                    bail!(r#"a query about a scope needs a "command""#);
                };
                let conditions =
                    fixture::built_conditions(Value::Object(fields), Origin("assertion".into()))?;
                Query { command: command.into(), conditions }
            }
        };
        match self.command {
            Some(command) if command != query.command => bail!("this stub has only the calls of {command}"),
            _ => Ok(query),
        }
    }
}
