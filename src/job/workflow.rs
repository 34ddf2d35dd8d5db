//! The jobs and steps of a workflow, or of a composite action.

use std::fs;
use std::path::{Path, PathBuf};

use super::template;
use super::yaml::Node;
use crate::error::{Context, Result, bail, ensure};
use crate::text;

const STEP_KEYS: &str =
    "id name if uses with run shell working-directory env continue-on-error timeout-minutes";

pub(super) struct Job {
    pub id: String,
    pub node: Node,
    pub steps: Vec<Step>,
    /// The whole file, and its absolute path.
    pub root: Node,
    pub path: PathBuf,
    pub is_action: bool,
}

pub(super) struct Step {
    /// Counted from 1.
    pub number: usize,
    pub node: Node,
}

pub(super) fn jobs(file: &Path) -> Result<Vec<Job>> {
    let (name, mut jobs) = (text::path(file), Vec::new());
    let source = fs::read_to_string(file).context(|| format!("cannot read {name}"))?;
    let Some(root) = Node::parse(&name, &source)? else { bail!("{name} is empty") };
    let is_action = root.get("runs.using").is_some_and(|using| using.str() == "composite");
    let entries = if is_action { root.entries() } else { root.get("jobs").map_or(&[][..], Node::entries) };
    for (id, node) in entries.iter().filter(|(id, _)| !is_action || id == "runs").cloned() {
        let nodes = node.get("steps").into_iter().flat_map(Node::items).cloned();
        let steps = (1..).zip(nodes).map(|(number, node)| Step { number, node }).collect();
        let path = file.canonicalize().unwrap_or_else(|_| file.into());
        jobs.push(Job { id, node, steps, root: root.clone(), path, is_action });
    }
    ensure!(!jobs.is_empty(), "{name} has no jobs; name a workflow, or a composite action's action.yml");
    Ok(jobs)
}

/// Each job, and below it each step. All is as written, so it holds no secret.
pub(crate) fn listing(file: &Path) -> Result<String> {
    let mut listing = String::new();
    for job in jobs(file)? {
        listing += &format!("{}{}\n", text::escape(&job.id), title(&job.node, &["uses"]));
        for Step { number, node } in &job.steps {
            let action = if node.get("name").is_some() { "name" } else { "run" };
            listing +=
                &format!("{number:>4}  line {:<3}{}\n", node.line, title(node, &["id", action, "uses"]));
        }
    }
    Ok(listing)
}

fn title(node: &Node, keys: &[&str]) -> String {
    let shown = keys.iter().filter_map(|key| Some((key, node.get(key)?.str().trim().lines().next()?)));
    shown.map(|(key, value)| format!("  {key}: {}", text::cut(&text::escape(value), 70))).collect()
}

impl Job {
    /// A step's `shell` or `working-directory`, or else the nearest default.
    pub fn setting<'a>(&'a self, step: &'a Step, key: &str) -> Option<&'a Node> {
        let default = format!("defaults.run.{key}");
        step.node.get(key).or_else(|| self.node.get(&default)).or_else(|| self.root.get(&default))
    }

    /// Refuses, before any step runs, what GitHub would refuse and what only it can run.
    pub fn check(&self) -> Result<()> {
        ensure!(!self.steps.is_empty(), "{}: it has no steps; run a job of the file that it uses", self.node);
        for Step { node, .. } in &self.steps {
            for (key, value) in node.entries() {
                let is_known = STEP_KEYS.split(' ').any(|known| known == key);
                let hint = text::suggestion(key, STEP_KEYS.split(' '));
                ensure!(is_known, "{value}: the key {} is not supported{hint}", text::value(key));
                template::check(key, value)?;
            }
            let runs = node.get("run").is_some();
            ensure!(runs != node.get("uses").is_some(), "{node}: a step needs either `run` or `uses`");
            ensure!(!self.is_action || !runs || node.get("shell").is_some(), "{node}: it needs a `shell`");
        }
        Ok(())
    }
}

impl Step {
    /// Its `id`, or else its number, which no `id` can be.
    pub fn key(&self) -> String {
        self.node.get("id").map_or_else(|| self.number.to_string(), |id| id.str().into())
    }

    pub fn is_called(&self, name: &str) -> bool {
        let is_named = self.node.get("name").is_some_and(|own| own.str() == name);
        is_named || self.key().eq_ignore_ascii_case(name) || self.number.to_string() == name
    }
}
