//! Queries and assertions, as a client writes them.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::error::{Result, bail};
use crate::fixture;
use crate::rule::{Bytes, Origin, Times};
use crate::verify::{Assertion, Query, SnapshotFile};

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

impl Wanted {
    /// `stub` is the command of the stub that the request is about, if it is about one.
    pub fn query(self, stub: Option<&str>) -> Result<Query> {
        let query = match self {
            Self::Line(line) => Query::parse(&line)?,
            Self::Conditions(mut fields) => {
                let named = fields.shift_remove("command");
                let Some(command) = named.as_ref().map_or(stub, Value::as_str) else {
                    bail!(r#"a query about a scope needs a "command""#);
                };
                let conditions =
                    fixture::built_conditions(Value::Object(fields), Origin("assertion".into()))?;
                Query { command: command.into(), conditions }
            }
        };
        match stub {
            Some(command) if command != query.command => bail!("this stub has only the calls of {command}"),
            _ => Ok(query),
        }
    }
}

impl Claim {
    pub fn assertion(self, stub: Option<&str>) -> Result<Assertion> {
        let queries =
            |list: Vec<Wanted>| list.into_iter().map(|each| each.query(stub)).collect::<Result<_>>();
        Ok(match self {
            Self::Count { query, min, max } => Assertion::Count(query.query(stub)?, Times { min, max }),
            Self::Last(query) => Assertion::Last(query.query(stub)?),
            Self::Nth { n, query } => Assertion::Nth(query.query(stub)?, n),
            Self::InOrder(list) => Assertion::InOrder(queries(list)?),
            Self::Consecutive(list) => Assertion::Consecutive(queries(list)?),
            Self::Each(list) => Assertion::Each(queries(list)?),
            Self::Snapshot { file, update } => {
                Assertion::Snapshot(SnapshotFile { path: file.as_path().into(), update })
            }
        })
    }
}
