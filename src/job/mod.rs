//! Runs the `run:` steps of a GitHub Actions job. It starts no container, service or action.

mod contexts;
mod expression;
mod source;
mod step;
mod template;
mod workflow;
mod yaml;

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use self::contexts::{Contexts, keys, member};
use self::expression::{is_true, string};
pub(crate) use self::source::scripts;
pub(crate) use self::workflow::listing;
use self::workflow::{Job, Step};
use self::yaml::Node;
use crate::error::{Context, Result, bail, ensure};
use crate::sandbox::Dir;
use crate::{files, process, secrets, terminal, text};

/// What a variable holds in place of a hash. Most are for a cache, so only to read one is an error.
const UNHASHED: &str = "hashFiles-is-not-supported";

#[derive(clap::Args)]
#[group(requires = "job")]
pub(crate) struct Request {
    /// Run only this step; its number will do too. Repeatable
    #[arg(long = "step", value_name = "ID_OR_NAME")]
    steps: Vec<String>,
    /// Give a value, such as inputs.channel=beta or steps.ID.outputs.NAME=VALUE. Repeatable
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// Give values as JSON; --set goes over them
    #[arg(long, value_name = "JSON_FILE")]
    pub context: Option<PathBuf>,
}

struct Run<'a> {
    job: &'a Job,
    dir: &'a Dir,
    contexts: Contexts,
    /// The job's own temporary folder.
    folder: &'a Path,
    /// The variables that the next step starts with.
    env: Map<String, Value>,
    /// What steps have added to `GITHUB_PATH`, the latest first.
    added_path: Vec<PathBuf>,
    /// What `--outputs` writes.
    report: Value,
}

/// Returns the report, which holds no secret.
pub(crate) fn run(file: &Path, id: &str, request: &Request, dir: &Dir) -> Result<Value> {
    let jobs = workflow::jobs(file)?;
    let Some(job) = jobs.iter().find(|job| job.id == id) else {
        let ids = text::quote_all(jobs.iter().map(|job| &job.id));
        bail!("{} has no job {}; name one of: {ids}", text::path(file), text::value(id));
    };
    job.check()?;
    let contexts = Contexts::new(job, request)?;
    // A sweep knows a name of this shape for one that changes from run to run.
    let folder = tempfile::Builder::new().prefix("tmp.").rand_bytes(10).tempdir();
    let folder = &folder.context(|| "cannot create a temporary folder")?.keep();
    let report = json!({ "outcome": null, "outputs": {}, "summary": "", "steps": {} });
    let mut run = Run { job, dir, contexts, folder, env: Map::new(), added_path: Vec::new(), report };
    let ended = run.all(&request.steps);
    files::remove(folder).unwrap_or_else(terminal::warn);
    let empty = Vec::from_iter(run.contexts.empty.take()).join(", ");
    if !empty.is_empty() {
        terminal::note(format_args!("read as empty, since no --set gave them: {}", text::escape(empty)));
    }
    run.contexts.mask(&mut run.report);
    ended.map(|()| run.report)
}

impl Run<'_> {
    fn all(&mut self, chosen: &[String]) -> Result<()> {
        let Job { node, root, steps, is_action, .. } = self.job;
        // What is given for a step cannot be read until that step has had its turn.
        let given = self.contexts.get("steps").clone();
        self.contexts.set("steps", json!({}));
        for name in chosen.iter().map(String::as_str).chain(keys(&given)) {
            let is_known = steps.iter().any(|step| step.is_called(name));
            ensure!(
                is_known,
                "there is no step {}; `cmdshim job {}` lists them",
                text::value(name),
                root.file
            );
        }
        let (place, condition) = node.get("if").map_or((node, "success()"), |it| (it, it.str().trim()));
        let why = format!("`{}` is false, so the job would be skipped", text::escape(condition));
        ensure!(self.contexts.allows(node)?, "{place}: {why}; use --set to make it true");
        self.contexts.status = "success";
        self.prepare_folder()?;
        self.add_env(root)?;
        self.add_env(node)?;
        self.env = self.contexts.get("env").as_object().cloned().unwrap_or_default();

        for step in steps {
            let is_chosen = chosen.is_empty() || chosen.iter().any(|name| step.is_called(name));
            self.contexts.set("job.status", self.contexts.status);
            self.step(step, is_chosen, member(&given, &step.key()).unwrap_or(&Value::Null))?;
            self.contexts.set("env", self.env.clone());
            ensure!(process::received_signal().is_none(), "a signal ended the job");
        }
        // Only a step that runs gets this file.
        if self.contexts.get("github.output").is_null() {
            terminal::warn(format_args!("{node}: no `run:` step ran"));
        }
        let outputs = if *is_action { root } else { node }.get("outputs");
        for (name, output) in outputs.into_iter().flat_map(Node::entries) {
            let value = self.contexts.value(output.get("value").unwrap_or(output))?;
            self.report["outputs"][name] = string(&value).into();
        }
        self.report["outcome"] = self.contexts.status.into();
        Ok(())
    }

    fn step(&mut self, step: &Step, is_chosen: bool, given: &Value) -> Result<()> {
        let mut outputs = given.get("outputs").and_then(Value::as_object).cloned().unwrap_or_default();
        let outcome = match given.get("outcome").map(string).as_deref() {
            None if !is_chosen => "skipped",
            _ if is_chosen && !self.admits(&step.node)? => {
                outputs.clear();
                "skipped"
            }
            None if step.node.get("run").is_some() && !self.execute(step, &mut outputs)? => "failure",
            None | Some("success") => "success",
            Some("failure") => "failure",
            Some(_) => bail!("steps.{}.outcome has to be success or failure", step.key()),
        };
        let tolerance = step.node.get("continue-on-error").filter(|_| outcome == "failure");
        let conclusion = if is_true(&self.contexts.optional(tolerance)?) { "success" } else { outcome };
        if conclusion == "failure" {
            self.contexts.status = conclusion;
        }
        let record = json!({ "outcome": outcome, "conclusion": conclusion, "outputs": outputs });
        if let Some(id) = step.node.get("id") {
            self.contexts.set(&format!("steps.{}", id.str()), record.clone());
        }
        self.report["steps"][step.key()] = record;
        Ok(())
    }

    /// Whether a step's `if` holds, which may read the step's `env`. That is evaluated only if it is needed.
    fn admits(&mut self, step: &Node) -> Result<bool> {
        let reads_env = step.get("if").is_some_and(|condition| condition.str().contains("env"));
        if reads_env || step.get("run").is_some() && self.contexts.allows(step)? {
            self.add_env(step)?;
        }
        self.contexts.allows(step)
    }

    fn add_env(&mut self, holder: &Node) -> Result<()> {
        let is_hash = |node: &Node| node.str().contains("${{") && node.str().contains("hashFiles(");
        let value = |node| if is_hash(node) { Ok(UNHASHED.into()) } else { self.contexts.value(node) };
        let added: Value = match holder.get("env").map_or(&[][..], Node::entries) {
            [] => self.contexts.optional(holder.get("env"))?,
            entries => entries.iter().map(|(name, node)| Ok((name, value(node)?))).collect::<Result<_>>()?,
        };
        let mut env = self.contexts.get("env").clone();
        ensure!(added.is_object() || added.is_null(), "{holder}: its `env` has to hold names and values");
        keys(&added).for_each(|name| env[name] = string(&added[name]).into());
        self.contexts.set("env", env);
        Ok(())
    }
}

/// An argument of `job`, as a report may show it. A step would expand `***` to the names of files.
pub(crate) fn without_secret(arg: &[u8]) -> Vec<u8> {
    secrets::before_secret(arg).map_or(arg.into(), |name| [name, secrets::STAND_IN.as_bytes()].concat())
}
