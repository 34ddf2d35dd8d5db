//! The methods of the protocol.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::env;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::claims::{Claim, Selection};
use super::folders::Folders;
use super::params::{self, Target};
use super::sandbox::{Place, Sandbox};
use super::stack::Id;
use super::verify::Due;
use crate::error::{Context, Error, Result, bail};
use crate::fixture::Fixture;
use crate::rule::{Bytes, Call};
use crate::text;

/// The version of the protocol. Methods, parameters and fields may be added without changing it.
const PROTOCOL: u64 = 1;

#[derive(Default)]
pub(super) struct Engine {
    /// By the id of the scope that each began with.
    sandboxes: BTreeMap<Id, Sandbox>,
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
                let params::Escaped { scope, command, reason } = read(params)?;
                json!(self.of_scope(scope)?.stack.note_escape(&command, &reason))
            }
            "clear" => json!(self.clear(read(params)?)?),
            "link" => {
                let params::Link { scope, command, path } = read(params)?;
                json!(self.running(scope)?.dir.link(&command, path.as_path())?)
            }
            "admit_any_user" => {
                let params::Scope { scope } = read(params)?;
                json!(self.running(scope)?.dir.admit_other_users()?)
            }
            "calls" => json!(self.calls(read(params)?)?),
            "matches" => {
                let params::Matches { stub, call, query } = read(params)?;
                let target = Target { scope: None, stub: Some(stub) };
                json!(self.select(target, Some(0), |calls| calls.matches(&call, query))?)
            }
            "has_profile" => {
                let params::Stub { stub } = read(params)?;
                json!(self.of_stub(stub)?.stack.stubs[&stub].profile.is_some())
            }
            "list" => json!(self.select(read(params)?, None, |calls| Ok(calls.list()))?),
            "check" => self.check(read(params)?)?,
            "verify" => {
                let due: Due = read(params)?;
                let sandbox = self.of_scopes(&due)?;
                due.scopes.iter().try_for_each(|&scope| sandbox.settle(scope))?;
                json!(sandbox.verify(&due)?)
            }
            "end" => json!(self.end(&read(params)?)?),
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
                free.insert(Sandbox::new(self.folders.open(&temp, params.shared)?))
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
        for stack in self.sandboxes.values_mut().map(|sandbox| &mut sandbox.stack) {
            stack.scopes.retain(|id, scope| scope.view.is_open() || !scopes.contains(id));
            stack.stubs.retain(|_, stub| stack.scopes.contains_key(&stub.scope));
        }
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

    fn clear(&mut self, target: Target) -> Result<()> {
        let (sandbox, id) = self.of_target(target)?;
        let seq = sandbox.seq()?;
        sandbox.stack.scopes.entry(id).and_modify(|scope| scope.view.clear(seq));
        sandbox.stack.stubs.entry(id).and_modify(|stub| stub.view.clear(seq));
        Ok(())
    }

    fn calls(&mut self, params: params::Calls) -> Result<Vec<Call>> {
        let params::Calls { scope, stub, query, partial, after } = params;
        if !partial {
            self.settle(Target { scope, stub })?;
        }
        let mut calls = self.select(Target { scope, stub }, None, |calls| calls.calls(query, partial))?;
        calls.retain(|call| call.seq > after);
        Ok(calls)
    }

    fn settle(&mut self, target: Target) -> Result<()> {
        let (sandbox, id) = self.of_target(target)?;
        sandbox.settle(id)
    }

    fn check(&mut self, params: params::Check) -> Result<Value> {
        let params::Check { scope, stub, claims, through } = params;
        if claims.is_empty() {
            bail!("a check needs at least one claim");
        }
        if claims.iter().any(Claim::must_wait) {
            self.settle(Target { scope, stub })?;
        }
        self.select(Target { scope, stub }, through, |calls| {
            for claim in claims {
                if let Some(report) = calls.judge(claim)? {
                    return Ok(json!(report));
                }
            }
            Ok(Value::Null)
        })
    }

    fn select<T>(
        &mut self,
        target: Target,
        through: Option<u64>,
        read: impl FnOnce(Selection) -> Result<T>,
    ) -> Result<T> {
        let (sandbox, id) = self.of_target(target)?;
        sandbox.with_log(|log, stack| read(Selection::new(log, stack, id, through)))
    }

    fn end(&mut self, due: &Due) -> Result<Option<String>> {
        let sandbox = self.of_scopes(due)?;
        due.scopes.iter().try_for_each(|&scope| sandbox.require_open(scope))?;
        let settled = due.scopes.iter().try_for_each(|&scope| sandbox.settle(scope));
        // Which rules are overridden, and so may go unused, shows only while they are in force.
        let strict_report = if due.strict { sandbox.verify(due) } else { Ok(None) };
        let ended = sandbox.end(&due.scopes).and(settled).and(strict_report);
        let report = match ended {
            Ok(None) => sandbox.verify(&Due { strict: false, ..due.clone() }),
            failed => failed,
        };
        if sandbox.has_ended() {
            let (dir, is_reusable) = (sandbox.dir.clone(), sandbox.is_reusable());
            self.folders.close(&dir, is_reusable);
        }
        report
    }

    fn of_scope(&mut self, id: Id) -> Result<&mut Sandbox> {
        let found = self.sandboxes.values_mut().rev().find(|sandbox| sandbox.stack.scopes.contains_key(&id));
        found.ok_or_else(|| Error::new(format!("there is no scope {id}")))
    }

    fn running(&mut self, scope: Id) -> Result<&mut Sandbox> {
        let sandbox = self.of_scope(scope)?;
        sandbox.require_open(scope).map(|()| sandbox)
    }

    fn of_stub(&mut self, id: Id) -> Result<&mut Sandbox> {
        let found = self.sandboxes.values_mut().rev().find(|sandbox| sandbox.stack.stubs.contains_key(&id));
        found.ok_or_else(|| Error::new(format!("there is no stub {id}")))
    }

    fn of_target(&mut self, target: Target) -> Result<(&mut Sandbox, Id)> {
        match (target.scope, target.stub) {
            (Some(id), None) => Ok((self.of_scope(id)?, id)),
            (None, Some(id)) => Ok((self.of_stub(id)?, id)),
            _ => bail!(r#"give either "scope" or "stub""#),
        }
    }

    /// For `verify` and `end`. Only a running sandbox still has the reports of its failed calls.
    fn of_scopes(&mut self, due: &Due) -> Result<&mut Sandbox> {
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
