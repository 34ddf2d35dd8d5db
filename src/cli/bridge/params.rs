//! The parameters of each method.

use std::collections::BTreeMap;
use std::env;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::claims::{Claim, Wanted};
use crate::error::{Context, Result, bail};
use crate::fixture::{Fixture, Source};
use crate::rule::{Bytes, Call, Origin, Places};
use crate::sandbox::At;
use crate::scopes::Id;
use crate::text;

/// JSON that goes to the fixture reader as it came, so that numbers keep their spelling.
type Raw = Box<RawValue>;

/// Unknown fields are let through, so that any later client gets the message about its version.
#[derive(Deserialize)]
pub(super) struct Hello {
    pub protocol: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Begin {
    pub temp: Option<Bytes>,
    #[serde(default)]
    pub shared: bool,
    #[serde(default)]
    pub forget: Vec<Id>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Lines {
    pub scope: Id,
    pub cwd: Bytes,
    pub coverage: Option<Bytes>,
    pub bash_env: Option<Bytes>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Functions {
    pub scope: Id,
    #[serde(default)]
    pub env: BTreeMap<String, Bytes>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Isolate {
    pub scope: Id,
    pub path: Bytes,
    pub allow: Option<Vec<String>>,
    #[serde(default)]
    pub hide: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Load {
    pub scope: Id,
    cwd: Option<Bytes>,
    start: Option<Bytes>,
    file: Option<Bytes>,
    fixture: Option<Raw>,
    origin: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Patch {
    pub scope: Id,
    command: String,
    rule: Option<Raw>,
    profile: Option<Raw>,
    #[serde(default)]
    log_env: Vec<String>,
    #[serde(default)]
    function: bool,
    cwd: Option<Bytes>,
    origin: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Rule {
    pub stub: Id,
    rule: Option<Raw>,
    pub replace: Option<At>,
    pub keep_default: Option<bool>,
    cwd: Option<Bytes>,
    origin: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Unstub {
    pub scope: Id,
    pub command: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Escaped {
    pub scope: Id,
    pub command: String,
    pub reason: String,
    #[serde(default)]
    pub possible: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Link {
    pub scope: Id,
    pub command: String,
    pub path: Bytes,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Scope {
    pub scope: Id,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Stub {
    pub stub: Id,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Target {
    pub scope: Option<Id>,
    pub stub: Option<Id>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Calls {
    pub scope: Option<Id>,
    pub stub: Option<Id>,
    pub query: Option<Wanted>,
    #[serde(default)]
    pub partial: bool,
    #[serde(default)]
    pub after: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Matches {
    pub stub: Id,
    pub call: Call,
    pub query: Wanted,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Check {
    pub scope: Option<Id>,
    pub stub: Option<Id>,
    pub claims: Vec<Claim>,
    pub through: Option<u64>,
}

/// A fixture for one command, with one rule or none.
#[derive(Serialize)]
struct Single<'a> {
    commands: BTreeMap<&'a str, &'a [Raw]>,
    profiles: BTreeMap<&'a str, &'a Raw>,
    log_env: &'a [String],
    functions: &'a [&'a str],
}

impl Load {
    pub fn fixture(&self) -> Result<Fixture> {
        enter(self.cwd.as_ref())?;
        let places =
            Places { start: self.start.as_ref().map(|start| start.as_path().into()), ..Places::default() };
        match (&self.file, &self.fixture) {
            (Some(file), None) => Fixture::read_at(&[file.as_path()], &places),
            (None, Some(fixture)) => {
                Fixture::parse(&Source::built(fixture.to_string(), origin(self.origin.as_ref())).at(&places))
            }
            _ => bail!(r#"give either "file" or "fixture""#),
        }
    }
}

impl Patch {
    pub fn fixture(&self) -> Result<Fixture> {
        enter(self.cwd.as_ref())?;
        let single = Single {
            commands: [(self.command.as_str(), self.rule.as_slice())].into(),
            profiles: self.profile.iter().map(|profile| (self.command.as_str(), profile)).collect(),
            log_env: &self.log_env,
            functions: if self.function { &[&self.command] } else { &[] },
        };
        single.check(self.origin.as_ref())
    }
}

impl Rule {
    pub fn fixture(&self, command: &str) -> Result<Fixture> {
        enter(self.cwd.as_ref())?;
        let commands = [(command, self.rule.as_slice())].into();
        Single { commands, profiles: BTreeMap::new(), log_env: &[], functions: &[] }
            .check(self.origin.as_ref())
    }
}

impl Single<'_> {
    fn check(&self, written_at: Option<&String>) -> Result<Fixture> {
        let json = serde_json::to_string(self).context(|| "cannot write the rule as a fixture")?;
        Fixture::built(json, origin(written_at))
    }
}

/// Goes to where the client's relative paths start. Without that, none is found by chance.
fn enter(cwd: Option<&Bytes>) -> Result<()> {
    let folder = cwd.map_or("/".as_ref(), Bytes::as_path);
    env::set_current_dir(folder).context(|| format!("cannot use the folder {}", text::path(folder)))
}

fn origin(given: Option<&String>) -> Origin {
    Origin(given.map_or("the test", String::as_str).to_owned())
}
