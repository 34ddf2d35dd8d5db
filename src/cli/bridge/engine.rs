//! The methods of the protocol.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::env;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::folders::Folders;
use super::params::{self, Target};
use crate::error::{Context, Error, Result, bail};
use crate::fixture::Fixture;
use crate::lines::{Lines, coverage};
use crate::rule::{Bytes, Call, Pattern};
use crate::scopes::{Escape, Id, Place, Scopes};
use crate::text;
use crate::verify::{self, Due, Gate, Part, Query};

/// The version of the protocol. Methods, parameters and fields may be added without changing it.
const PROTOCOL: u64 = 1;

#[derive(Default)]
pub(super) struct Engine {
    /// By the id of the scope that each began with.
    sandboxes: BTreeMap<Id, Scopes>,
    shared: Option<Id>,
    folders: Folders,
    last_id: Id,
    has_quit: bool,
}

impl Engine {
    pub fn answer(&mut self, method: &str, params: &str) -> Result<Value> {
        Ok(match method {
            "hello" => hello(&read(params)?)?,
            "begin" => self.begin(read(params)?)?,
            "isolate" => {
                let params::Isolate { scope, path, allow, hide } = read(params)?;
                json!(self.running(scope)?.dir.isolate(path.as_os_str(), allow.as_deref(), &hide)?.inner)
            }
            "lines" => {
                let params::Lines { scope, cwd, coverage, bash_env } = read(params)?;
                let lines = Lines {
                    start: cwd.as_path().into(),
                    coverage: coverage.map(|file| file.as_path().into()),
                    bash_env: bash_env.map(|file| file.as_os_str().into()),
                };
                crate::cli::lines::as_json(&lines.variables(&self.running(scope)?.dir)?)
            }
            "functions" => {
                let params::Functions { scope, env } = read(params)?;
                let outer = |name: &str| env.get(name).map(|value| value.as_os_str().into());
                crate::cli::lines::as_json(&crate::functions::variables(&self.running(scope)?.dir, outer)?)
            }
            "load" => {
                let load: params::Load = read(params)?;
                json!(self.load(load.scope, load.fixture()?, false)?)
            }
            "patch" => {
                let patch: params::Patch = read(params)?;
                json!(self.load(patch.scope, patch.fixture()?, true)?.into_values().next())
            }
            "add_rule" => {
                let rule: params::Rule = read(params)?;
                let front = Place::Front { keep_default: rule.keep_default.unwrap_or(true) };
                self.put_rule(&rule, rule.replace.map_or(front, Place::InsteadOf))?
            }
            "set_default" => self.put_rule(&read(params)?, Place::Default)?,
            "unstub" => {
                let params::Unstub { scope, command } = read(params)?;
                json!(self.of_scope(scope)?.unstub(scope, &command)?)
            }
            "escaped" => {
                let params::Escaped { scope, command, reason, possible } = read(params)?;
                let escape = Escape { command, reason, is_doubt: possible, is_cleared: false };
                json!(self.of_scope(scope)?.stack.note_escape(&escape))
            }
            "clear" => {
                let (sandbox, id) = self.of_target(read(params)?)?;
                json!(sandbox.clear(id)?)
            }
            "link" => {
                let params::Link { scope, command, path } = read(params)?;
                json!(self.running(scope)?.dir.link(&command, path.as_path())?)
            }
            "state" => {
                json!(*self.running(read::<params::Scope>(params)?.scope)?.unchecked_log()?.rules.state()?)
            }
            "admit_any_user" => {
                let params::Scope { scope } = read(params)?;
                json!(self.running(scope)?.dir.admit_other_users()?)
            }
            "calls" => json!(self.calls(read(params)?)?),
            "matches" => {
                let params::Matches { stub, call, query } = read(params)?;
                let part = self.part(Target { scope: None, stub: Some(stub) }, Some(0))?;
                json!(Gate(&part).matches(&call, &query.query(part.command())?)?)
            }
            "has_profile" => {
                let params::Stub { stub } = read(params)?;
                json!(self.of_stub(stub)?.stack.stubs[&stub].profile.is_some())
            }
            "list" => json!(Gate(&self.part(read(params)?, None)?).list()?),
            "check" => json!(self.check(read(params)?)?),
            "verify" => {
                let due: Due = read(params)?;
                json!(verify::verify_scopes(self.of_scopes(&due)?, &due)?)
            }
            "end" => json!(self.end(&read(params)?)?),
            "sweep" => super::sweep::run(read(params)?)?,
            "quit" => json!(self.quit()),
            _ => bail!("unknown method {}", text::value(method)),
        })
    }

    /// Runs after each reply, while the client goes on.
    pub fn tidy(&mut self) {
        self.folders.tidy();
    }

    pub fn has_quit(&self) -> bool {
        self.has_quit
    }

    /// Ends every scope that is still open, and returns what is wrong with them.
    pub fn quit(&mut self) -> Vec<String> {
        self.has_quit = true;
        let open = self.sandboxes.values().map(|sandbox| sandbox.stack.open_scopes().collect::<Vec<_>>());
        let mut reports = Vec::new();
        for scopes in open.filter(|scopes| !scopes.is_empty()).collect::<Vec<_>>() {
            let ended = self.end(&Due { scopes, times: None, strict: false });
            reports.extend(ended.unwrap_or_else(|error| Some(error.to_string())));
        }
        self.folders.remove_all();
        reports
    }

    fn begin(&mut self, params: params::Begin) -> Result<Value> {
        self.forget(&params.forget);
        self.last_id += 1;
        let scope = self.last_id;
        let is_running = |key: &Id| self.sandboxes.get(key).is_some_and(|sandbox| !sandbox.has_ended());
        let key = self.shared.filter(|_| params.shared).filter(is_running).unwrap_or(scope);
        let sandbox = match self.sandboxes.entry(key) {
            Entry::Occupied(running) => running.into_mut(),
            Entry::Vacant(free) => {
                let temp = params.temp.map_or_else(env::temp_dir, |temp| temp.as_path().into());
                free.insert(Scopes::new(self.folders.open(&temp, params.shared)?))
            }
        };
        sandbox.begin(scope)?;
        if params.shared {
            self.shared = Some(key);
        }
        let (dir, bin) = (Bytes::from(sandbox.dir.path().as_os_str()), Bytes::from(sandbox.dir.bin()));
        Ok(json!({ "scope": scope, "dir": dir, "bin": bin }))
    }

    /// Frees scopes that have ended, and about which the client will not ask again.
    fn forget(&mut self, scopes: &[Id]) {
        self.sandboxes.values_mut().for_each(|sandbox| sandbox.forget(scopes));
        self.sandboxes.retain(|_, sandbox| !sandbox.stack.scopes.is_empty());
    }

    fn load(&mut self, scope: Id, fixture: Fixture, is_patch: bool) -> Result<BTreeMap<String, Id>> {
        let mut last_id = self.last_id;
        let new_id = || {
            last_id += 1;
            last_id
        };
        let stubs = self.of_scope(scope)?.load(scope, fixture, is_patch, new_id)?;
        self.last_id = last_id;
        Ok(stubs)
    }

    fn put_rule(&mut self, rule: &params::Rule, place: Place) -> Result<Value> {
        let sandbox = self.of_stub(rule.stub)?;
        let fixture = rule.fixture(&sandbox.stack.stubs[&rule.stub].command)?;
        Ok(json!(sandbox.put_rule(rule.stub, fixture, place)?))
    }

    fn calls(&mut self, params: params::Calls) -> Result<Vec<Call>> {
        let params::Calls { scope, stub, query, partial, after } = params;
        let part = self.part(Target { scope, stub }, None)?;
        let query = match query {
            Some(wanted) => Some(wanted.query(part.command())?),
            None => part.command().map(|command| Query::of_pattern(command, Pattern::default())),
        };
        let gate = Gate(&part);
        let mut calls = if partial { gate.some_calls(query.as_ref()) } else { gate.calls(query.as_ref()) }?;
        calls.retain(|call| call.seq > after);
        Ok(calls)
    }

    /// The report, if a claim is false.
    fn check(&mut self, params: params::Check) -> Result<Option<String>> {
        let params::Check { scope, stub, claims, through } = params;
        if claims.is_empty() {
            bail!("a check needs at least one claim");
        }
        let part = self.part(Target { scope, stub }, through)?;
        let assertions = claims.into_iter().map(|claim| claim.assertion(part.command()));
        let refutation = Gate(&part).assert_all(&assertions.collect::<Result<Vec<_>>>()?)?;
        Ok(refutation.map(|refutation| refutation.to_string()))
    }

    fn part(&mut self, target: Target, through: Option<u64>) -> Result<Part<'_>> {
        let (scopes, id) = self.of_target(target)?;
        Ok(Part { scopes, id, through })
    }

    fn end(&mut self, due: &Due) -> Result<Option<String>> {
        let sandbox = self.of_scopes(due)?;
        due.scopes.iter().try_for_each(|&scope| sandbox.require_open(scope))?;
        let report = verify::end_scopes(sandbox, due);
        if sandbox.has_ended() {
            let (dir, is_reusable) = (sandbox.dir.clone(), sandbox.is_reusable());
            let collected = coverage::collect(&dir);
            self.folders.close(&dir, is_reusable);
            if let (Err(error), Ok(None)) = (collected, &report) {
                return Err(error);
            }
        }
        report
    }

    fn of_scope(&mut self, id: Id) -> Result<&mut Scopes> {
        let found = self.sandboxes.values_mut().rev().find(|sandbox| sandbox.stack.scopes.contains_key(&id));
        found.ok_or_else(|| Error::new(format!("there is no scope {id}")))
    }

    fn running(&mut self, scope: Id) -> Result<&mut Scopes> {
        let sandbox = self.of_scope(scope)?;
        sandbox.require_open(scope).map(|()| sandbox)
    }

    fn of_stub(&mut self, id: Id) -> Result<&mut Scopes> {
        let found = self.sandboxes.values_mut().rev().find(|sandbox| sandbox.stack.stubs.contains_key(&id));
        found.ok_or_else(|| Error::new(format!("there is no stub {id}")))
    }

    fn of_target(&mut self, target: Target) -> Result<(&mut Scopes, Id)> {
        match (target.scope, target.stub) {
            (Some(id), None) => Ok((self.of_scope(id)?, id)),
            (None, Some(id)) => Ok((self.of_stub(id)?, id)),
            _ => bail!(r#"give either "scope" or "stub""#),
        }
    }

    /// For `verify` and `end`. Only a running sandbox still has the reports of its failed calls.
    fn of_scopes(&mut self, due: &Due) -> Result<&mut Scopes> {
        let Some(&first) = due.scopes.first() else { bail!("give at least one scope") };
        let sandbox = self.of_scope(first)?;
        let mut named = due.scopes.iter().chain(due.times.iter().flatten());
        if let Some(other) = named.find(|id| !sandbox.stack.scopes.contains_key(id)) {
            bail!("scope {other} is not in the sandbox of scope {first}");
        }
        if sandbox.has_ended() {
            bail!("these stubs have ended");
        }
        Ok(sandbox)
    }
}

fn read<T: DeserializeOwned>(params: &str) -> Result<T> {
    serde_json::from_str(params).context(|| "bad params")
}

fn hello(params: &params::Hello) -> Result<Value> {
    let version = env!("CARGO_PKG_VERSION");
    if params.protocol != PROTOCOL {
        bail!(
            "cmdshim {version} speaks bridge protocol {PROTOCOL}, not {}; install the package and the binary together",
            params.protocol
        );
    }
    Ok(json!({ "protocol": PROTOCOL, "version": version }))
}
