//! What the Python package asks of a sandbox: one JSON [`Request`] on stdin, one JSON reply.
//!
//! The package and the binary ship together, so this protocol may change with any release.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use anyhow::Context;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Status;
use super::options::Place;
use crate::error::Result;
use crate::fixture::{self, Fixture};
use crate::rule::{Bytes, Call, Origin, Times};
use crate::sandbox::{At, Dir, Edit, ProfileId, Snapshot};
use crate::verify::{Assertion, Query, Refutation, Verification};

/// Answer one request from the Python package
#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo '{\"position\": {}}' | cmdshim bridge")]
pub(super) struct Bridge {
    #[command(flatten)]
    place: Place,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Request {
    /// Compiles a fixture, whose rules and profiles take effect only when arranged. Replies with
    /// their ids, by command.
    Load { source: Source },
    /// Makes exactly these rules answer, or unstubs the command. Replies as `Position` does.
    Arrange { command: String, rules: Option<Vec<At>>, profile: Option<ProfileId> },
    /// Replies with the number of calls so far.
    Position {},
    /// Replies with lines of the log.
    Calls { view: View },
    /// Replies with the calls as text.
    List { view: View },
    /// Replies with a report if the claim is false.
    Check { view: View, claim: Claim },
    /// Replies with a report of any failed calls that are not yet `reported`, and of any unmet
    /// `times` among `rules`; and with the `seq` of those calls.
    Verify { views: Vec<View>, reported: BTreeSet<u64>, rules: Vec<(String, At)> },
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Source {
    File(Bytes),
    Built { text: String, origin: String },
}

/// One mock's part of the log, or with no command, every mock's.
#[derive(Deserialize)]
struct View {
    command: Option<String>,
    profile: Option<ProfileId>,
    /// Each holds the calls after one `seq`, up to and including another.
    spans: Vec<(u64, Option<u64>)>,
}

/// Each `Value` is the `args` of a call to the view's command, as a fixture would give them.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Claim {
    Count {
        args: Value,
        min: u64,
        max: Option<u64>,
    },
    Last(Value),
    Consecutive(Vec<Value>),
    Each(Vec<Value>),
    /// Patterns that begin with a command's name.
    InOrder(Vec<String>),
}

impl Bridge {
    pub fn run(self) -> Status {
        let request: Request = serde_json::from_reader(io::stdin().lock()).context("bad request")?;
        super::print(request.answer(&self.place.open()?)?.to_string())
    }
}

impl Request {
    fn answer(self, dir: &Dir) -> Result<Value> {
        Ok(match self {
            Self::Load { source } => {
                let fixture = match source {
                    Source::File(path) => Fixture::read(&[path.as_path()])?,
                    Source::Built { text, origin } => Fixture::built(text, Origin(origin))?,
                };
                dir.edit(|edit| load_aside(edit, fixture))?
            }
            Self::Arrange { command, rules, profile } => dir.edit(|edit| {
                match rules {
                    Some(rules) => {
                        edit.arrange(&command, &rules)?;
                        edit.use_profile(&command, profile);
                    }
                    None => edit.unstub(&command)?,
                }
                Ok(json!(edit.seq()))
            })?,
            Self::Position {} => json!(dir.snapshot()?.seq),
            Self::Calls { view } => json!(view.calls(&dir.snapshot()?)?.collect::<Result<Vec<_>>>()?),
            Self::List { view } => {
                let line = |call: Result<Call>| call.map(|call| format!("{:>3}  {call}", call.seq));
                json!(view.calls(&dir.snapshot()?)?.map(line).collect::<Result<Vec<_>>>()?.join("\n"))
            }
            Self::Check { view, claim } => {
                let mut snapshot = dir.snapshot()?;
                if let Some(command) = &view.command {
                    snapshot.rules.use_profile(command, view.profile);
                }
                json!(claim.judge(&view, &snapshot)?.map(|refutation| refutation.to_string()))
            }
            Self::Verify { views, reported, rules } => {
                let is_due =
                    |call: &Call| views.iter().any(|view| view.holds(call)) && !reported.contains(&call.seq);
                verify(&dir.snapshot()?, &is_due, &rules)?
            }
        })
    }
}

/// Loads a fixture and, in the same edit, puts its commands back as they were.
fn load_aside(edit: &mut Edit, fixture: Fixture) -> Result<Value> {
    let mut rules_before = Vec::new();
    for (command, entries) in &fixture.commands {
        let ids: Vec<_> = edit.rules().all(command)?.iter().map(|stored| stored.id).collect();
        rules_before.push((command.clone(), edit.rules().is_stubbed(command).then_some(ids), entries.len()));
    }
    let profiles_before: Vec<_> =
        fixture.profiles.keys().map(|command| (command.clone(), edit.rules().profile_id(command))).collect();

    let mut loaded = edit.load(fixture)?.into_iter();

    let (mut rules, mut profiles) = (BTreeMap::new(), BTreeMap::new());
    for (command, before, added) in rules_before {
        match before {
            Some(ids) => edit.arrange(&command, &ids)?,
            None => edit.unstub(&command)?,
        }
        rules.insert(command, loaded.by_ref().take(added).collect::<Vec<_>>());
    }
    for (command, before) in profiles_before {
        profiles.insert(command.clone(), edit.rules().profile_id(&command));
        edit.use_profile(&command, before);
    }
    Ok(json!({ "rules": rules, "profiles": profiles }))
}

fn verify(snapshot: &Snapshot, is_due: &dyn Fn(&Call) -> bool, rules: &[(String, At)]) -> Result<Value> {
    let rules = rules.iter().map(|(command, id)| Ok((command.as_str(), snapshot.rules.get(*id)?)));
    let verdict =
        Verification { calls: is_due, rules: rules.collect::<Result<_>>()?, strict: false }.run(snapshot)?;
    if verdict.passed() {
        return Ok(json!({ "report": null, "failed": [] }));
    }
    let failed = snapshot.calls()?.map_while(Result::ok).filter(|call| call.error.is_some() && is_due(call));
    Ok(json!({ "report": verdict.to_string(), "failed": failed.map(|call| call.seq).collect::<Vec<_>>() }))
}

impl View {
    fn holds(&self, call: &Call) -> bool {
        self.command.as_ref().is_none_or(|command| *command == call.command)
            && self
                .spans
                .iter()
                .any(|&(after, last)| call.seq > after && last.is_none_or(|last| call.seq <= last))
    }

    fn calls<'a>(&'a self, snapshot: &'a Snapshot) -> Result<impl Iterator<Item = Result<Call>> + 'a> {
        Ok(snapshot.calls()?.filter(|call| call.as_ref().map_or(true, |call| self.holds(call))))
    }

    fn query(&self, args: &Value) -> Result<Query> {
        let conditions = fixture::built_conditions(json!({ "args": args }), Origin("assertion".into()))?;
        Ok(Query { command: self.command.clone().unwrap_or_default(), conditions })
    }

    fn queries(&self, list: &[Value]) -> Result<Vec<Query>> {
        list.iter().map(|args| self.query(args)).collect()
    }
}

impl Claim {
    fn judge(self, view: &View, snapshot: &Snapshot) -> Result<Option<Refutation>> {
        let assertion = match self {
            Self::Count { args, min, max } => Assertion::Count(view.query(&args)?, Times { min, max }),
            Self::Last(args) => Assertion::Last(view.query(&args)?),
            Self::Consecutive(list) => Assertion::Consecutive(view.queries(&list)?),
            Self::InOrder(lines) => {
                Assertion::InOrder(lines.iter().map(|line| Query::parse(line)).collect::<Result<_>>()?)
            }
            Self::Each(list) => Assertion::Each(view.queries(&list)?),
        };
        assertion.judge(snapshot, || view.calls(snapshot))
    }
}
