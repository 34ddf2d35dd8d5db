//! What expressions can read: the values that the user gave, over those that the workflow tells.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::{env, fs};

use serde_json::{Value, json};

use super::Request;
use super::expression::string;
use super::template::plain;
use super::workflow::Job;
use super::yaml::Node;
use crate::error::{Context, Result, bail, ensure};
use crate::text;

const NAMES: &str = "github inputs secrets vars matrix needs steps env runner strategy job";
/// The worst first.
const RESULTS: [&str; 4] = ["failure", "cancelled", "skipped", "success"];

#[derive(Default)]
pub(super) struct Contexts {
    values: Value,
    /// What `success()` and the like go by: the jobs that this one needs, and then its own steps.
    pub status: &'static str,
    matrix: Option<Node>,
    /// What `runner.os` follows, unless that was given.
    runs_on: Option<Node>,
    /// What was read, and had no value.
    pub empty: RefCell<BTreeSet<String>>,
}

impl Contexts {
    pub fn new(job: &Job, request: &Request) -> Result<Self> {
        let mut contexts = Self { matrix: job.node.get("strategy.matrix").cloned(), ..Self::default() };
        contexts.add_given(request)?;
        contexts.runs_on = job.node.get("runs-on").filter(|_| contexts.get("runner.os").is_null()).cloned();
        contexts.add_github(job);
        contexts.add_inputs(job)?;
        contexts.add_needs(job)?;
        contexts.offer("runner.os", contexts.system().unwrap_or("Linux"));
        Ok(contexts)
    }

    pub fn get(&self, path: &str) -> &Value {
        path.split('.').try_fold(&self.values, member).unwrap_or(&Value::Null)
    }

    pub fn set(&mut self, path: &str, value: impl Into<Value>) {
        let mut holder = &mut self.values;
        for name in path.split('.') {
            if !holder.is_object() {
                *holder = json!({});
            }
            let key = keys(holder).find(|key| key.eq_ignore_ascii_case(name)).unwrap_or(name).to_owned();
            holder = &mut holder[key];
        }
        *holder = value.into();
    }

    /// Sets a path, unless it has a value.
    pub fn offer(&mut self, path: &str, value: impl Into<Value>) {
        let value = value.into();
        if !value.is_null() && self.get(path).is_null() {
            self.set(path, value);
        }
    }

    fn add_given(&mut self, request: &Request) -> Result<()> {
        if let Some(file) = &request.context {
            let action = || format!("cannot read {}", text::path(file));
            self.values = serde_json::from_slice(&fs::read(file).context(action)?).context(action)?;
            ensure!(self.values.is_object(), "{}: it has to be a JSON object", action());
        }
        for setting in &request.set {
            let Some((path, text)) = setting.split_once('=') else { bail!("--set takes PATH=VALUE") };
            // Elsewhere GitHub has only text. And a number that is written as `3.10` was meant as text.
            let has_types = ["github.event.", "github.ref_protected", "matrix.", "strategy."];
            let is_json = has_types.iter().any(|it| path.starts_with(it)) && !path.contains(".inputs.");
            let is_meant = |value: &Value| is_json && (!value.is_number() || string(value) == text);
            self.set(path, serde_json::from_str(text).ok().filter(is_meant).unwrap_or(text.into()));
        }
        NAMES.split(' ').for_each(|name| self.offer(name, json!({})));
        for name in keys(&self.values) {
            let is_valid = NAMES.split(' ').any(|known| known == name) && self.values[name].is_object();
            ensure!(is_valid, "cannot set {}; set a name below one of: {NAMES}", text::value(name));
        }
        Ok(())
    }

    fn add_github(&mut self, job: &Job) {
        self.offer("github.workspace", env::current_dir().unwrap_or_default().to_string_lossy());
        self.offer("github.server_url", "https://github.com");
        self.offer("github.api_url", "https://api.github.com");
        self.offer("github.graphql_url", "https://api.github.com/graphql");
        self.offer("github.event", json!({}));
        if job.is_action {
            self.offer("runner.os", "Linux");
            self.offer("github.action_path", job.path.parent().map(|folder| folder.to_string_lossy()));
        } else {
            self.offer("github.job", &*job.id);
            self.offer("github.workflow", job.root.get("name").map(Node::str));
        }
        if let ["refs", kind, name] = string(self.get("github.ref")).splitn(3, '/').collect::<Vec<_>>()[..] {
            self.offer("github.ref_name", name);
            self.offer("github.ref_type", if kind == "tags" { "tag" } else { "branch" });
        }
        let repository = string(self.get("github.repository"));
        self.offer("github.repository_owner", repository.split_once('/').map(|(owner, _)| owner));
        self.offer("github.token", self.get("secrets.GITHUB_TOKEN").clone());
        self.offer("secrets.GITHUB_TOKEN", self.get("github.token").clone());
        self.offer("runner.arch", if cfg!(target_arch = "aarch64") { "ARM64" } else { "X64" });
    }

    /// What `runs-on` names. An error here counts only once a step asks for the system.
    pub fn system(&self) -> Result<&'static str> {
        let labels = self.optional(self.runs_on.as_ref())?.to_string().to_lowercase();
        Ok(["Windows", "macOS"]
            .into_iter()
            .find(|name| labels.contains(&name.to_lowercase()))
            .unwrap_or("Linux"))
    }

    fn add_inputs(&mut self, job: &Job) -> Result<()> {
        let inputs = |path| job.root.get(path).map_or(&[][..], Node::entries);
        let is_manual = self.get("github.event_name").as_str().is_none_or(|it| it == "workflow_dispatch");
        let manual = if is_manual { inputs("on.workflow_dispatch.inputs") } else { &[] };
        let declared = [manual, inputs("on.workflow_call.inputs"), inputs("inputs")].concat();
        for given in keys(self.get("inputs")) {
            let is_known = declared.iter().any(|(name, _)| name.eq_ignore_ascii_case(given));
            ensure!(is_known, "{} has no input {} for this event", job.root.file, text::value(given));
        }
        for (index, (name, input)) in declared.iter().enumerate() {
            let (path, in_event) = (format!("inputs.{name}"), format!("github.event.inputs.{name}"));
            self.offer(&path, self.get(&in_event).clone());
            self.offer(&path, self.optional(input.get("default"))?);
            if let Some(value) = typed(self.get(&path), input).context(|| format!("{input}: {path}"))? {
                self.offer(&in_event, (index < manual.len()).then(|| string(&value)));
                self.set(&path, value);
            }
        }
        Ok(())
    }

    fn add_needs(&mut self, job: &Job) -> Result<()> {
        let mut worst = RESULTS.len() - 1;
        for need in job.node.get("needs").into_iter().flat_map(Node::items) {
            let path = format!("needs.{}.result", need.str());
            self.offer(&path, "success");
            let rank = RESULTS.iter().position(|result| self.get(&path) == result);
            let Some(rank) = rank else { bail!("{path} has to be one of: {}", RESULTS.join(" ")) };
            worst = worst.min(rank);
        }
        self.status = RESULTS[worst];
        Ok(())
    }

    /// No run on GitHub lacks a value of the matrix, so a test must not.
    pub fn require_of_matrix(&self, key: &str) -> Result<()> {
        let Some(matrix) = &self.matrix else { return Ok(()) };
        for row in matrix.get("include").into_iter().flat_map(Node::items).chain([matrix]) {
            let has_key = row.entries().iter().any(|(name, _)| name.eq_ignore_ascii_case(key));
            ensure!(!has_key && row.text().is_err(), "choose from {row} with --set matrix.{key}=VALUE");
        }
        Ok(())
    }

    /// Hides each line of each secret.
    pub fn mask(&self, value: &mut Value) {
        value.as_object_mut().into_iter().flatten().for_each(|(_, member)| self.mask(member));
        let Value::String(text) = value else { return };
        let secrets = self.get("secrets");
        let all = keys(secrets).map(|name| string(&secrets[name]) + "\n").collect::<String>();
        let mut lines: Vec<_> = all.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        lines.sort_by_key(|line| line.len());
        lines.iter().rev().for_each(|line| *text = text.replace(line, "***"));
    }
}

/// An input's value, as the type that it is declared with.
fn typed(value: &Value, input: &Node) -> Result<Option<Value>> {
    let options: Vec<_> = input.get("options").into_iter().flat_map(Node::items).map(Node::str).collect();
    let text = string(value);
    Ok(Some(match (input.get("type").map_or("string", Node::str), plain(&text)) {
        ("boolean", Value::Null) => false.into(),
        ("number", Value::Null) => 0.into(),
        ("boolean", value @ Value::Bool(_)) | ("number", value @ Value::Number(_)) => value,
        (kind @ ("boolean" | "number"), _) => bail!("it has to be a {kind}"),
        _ if value.is_null() => return Ok(None),
        ("choice", _) if !options.contains(&&*text) => bail!("choose one of: {}", text::quote_all(options)),
        _ => text.into(),
    }))
}

pub(super) fn keys(holder: &Value) -> impl Iterator<Item = &str> {
    holder.as_object().into_iter().flatten().map(|(key, _)| &**key)
}

/// Names are the same in any case.
pub(super) fn member<'a>(holder: &'a Value, name: &str) -> Option<&'a Value> {
    holder.get(keys(holder).find(|key| key.eq_ignore_ascii_case(name))?)
}
