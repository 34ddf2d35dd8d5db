//! Runs one step: its process, its environment, and the files that it answers in.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{env, fs};

use serde_json::{Map, Value};

use super::contexts::keys;
use super::expression::string;
use super::source::{self, Shell};
use super::workflow::Step;
use super::{Run, UNHASHED};
use crate::error::{Context, Result, bail, ensure};
use crate::lines::{self, Lines};
use crate::process::{self, Launch};
use crate::rule::Outcome;
use crate::sandbox::{Dir, search_path};
use crate::{secrets, terminal, text};

/// The names in `github` that are files of each step's own.
const FILES: [&str; 5] = ["output", "env", "path", "step_summary", "state"];
/// The other names in `github` that a step also gets as variables.
const MIRRORED: &str = "action action_path action_ref action_repository actor actor_id api_url base_ref \
    event_name event_path graphql_url head_ref job ref ref_name ref_protected ref_type repository \
    repository_id repository_owner repository_owner_id retention_days run_attempt run_id run_number \
    server_url sha triggering_actor workflow workflow_ref workflow_sha workspace";

impl Run<'_> {
    pub(super) fn prepare_folder(&mut self) -> Result<()> {
        for name in ["temp", "tool_cache"] {
            let folder = self.folder.join(name);
            fs::create_dir(&folder).context(|| format!("cannot create {}", text::path(&folder)))?;
            self.contexts.offer(&format!("runner.{name}"), folder.to_string_lossy());
        }
        let event = self.folder.join("event.json");
        self.contexts.offer("github.event_path", event.to_string_lossy());
        write(&event, &format!("{:#}\n", self.contexts.get("github.event")))
    }

    /// Whether the step succeeds. What cmdshim cannot do is an error instead, which no step may tolerate.
    pub(super) fn execute(&mut self, step: &Step, outputs: &mut Map<String, Value>) -> Result<bool> {
        let file = |name: &str| self.folder.join(format!("{name}-{}", step.number));
        for name in FILES {
            write(&file(name), "")?;
            self.contexts.set(&format!("github.{name}"), file(name).to_string_lossy());
        }
        self.contexts.set("github.action", step.node.get("id").map_or("__run", |id| id.str()));
        let below = string(&self.contexts.optional(self.job.setting(step, "working-directory"))?);
        let folder: PathBuf =
            Path::new(&string(self.contexts.get("github.workspace"))).join(below).iter().collect();
        let launch = Launch { folder: Some(folder.clone()), ..self.launch(step)? };
        let mut flaws = Vec::new();
        match process::spawn(launch.command().stdin(Stdio::null())) {
            Ok(running) => match running.wait()? {
                Outcome::Exit(0) => {}
                Outcome::Exit(status) => flaws.push(format!("it exited with {status}")),
                _ => flaws.push("a signal ended it".into()),
            },
            Err(_) if !folder.is_dir() => flaws.push("its working-directory does not exist".into()),
            Err(stop) => bail!("{}: {}", step.node, stop.error),
        }

        let read = |name| String::from_utf8_lossy(&fs::read(file(name)).unwrap_or_default()).into_owned();
        for (name, pairs) in [("output", outputs), ("env", &mut self.env)] {
            let read = read_pairs(&read(name), pairs).context(|| format!("GITHUB_{}", name.to_uppercase()));
            flaws.extend(read.err().map(|flaw| flaw.to_string()));
        }
        self.added_path.splice(..0, read("path").lines().rev().filter(|it| !it.is_empty()).map(Into::into));
        self.report["summary"] = (string(&self.report["summary"]) + &read("step_summary")).into();
        flaws.iter().for_each(|flaw| terminal::note(format_args!("{}: the step failed: {flaw}", step.node)));
        Ok(flaws.is_empty())
    }

    fn launch(&self, step: &Step) -> Result<Launch> {
        let run = step.node.get("run").unwrap_or(&step.node);
        let written = run.str();
        ensure!(!written.contains("::set-output "), "{run}: set-output is not supported; use $GITHUB_OUTPUT");
        let name = string(&self.contexts.optional(self.job.setting(step, "shell"))?);
        let is_default_pwsh = name.is_empty() && self.contexts.get("runner.os") == "Windows";
        let shell = Shell::named(if is_default_pwsh { "pwsh" } else { &name }).context(|| &step.node)?;
        // Coverage reads a script when the whole run is over, so it has to last as long as the sandbox.
        let folder = if Lines::is_covering() { self.dir.create_lines()? } else { self.folder.into() };
        let unique = self.folder.extension().unwrap_or_default().display();
        let path = folder.join(format!("step-{}-{unique}{}", step.number, shell.extension()));
        let mut script = self.contexts.chars(run)?;
        // The profile of a login shell may set PATH anew.
        if secrets::built_in(r"\b(ba|da)?sh( \S+)* (--login|-[a-z]*l[a-z]*) ").is_match(&name) {
            let path = self.path(self.contexts.get("env")["PATH"].as_str());
            let first = format!("PATH={}:$PATH; ", text::quote(path.as_encoded_bytes()));
            let line = script.first().map_or(run.line, |it| it.1);
            script.splice(..0, first.chars().map(|character| (character, line)));
        }
        write(&path, &source::file(&script, &shell, &self.job.path))?;

        let words = shell.0.iter().map(|word| word.replace("{0}", &path.to_string_lossy()));
        let mut launch = Launch::of(words).inside(self.dir, &self.dir.search_path()?);
        // A step's own PATH has no say in where its shell is.
        let found = search_path::find_all(&launch.program, &self.path(None)).next();
        let Some(program) = found else { bail!("{}: install or stub this step's shell", step.node) };
        launch.program = program.into();
        self.add_variables(launch, written).context(|| run)
    }

    fn add_variables(&self, mut launch: Launch, script: &str) -> Result<Launch> {
        let words: Vec<_> = script.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        if words.contains(&"RUNNER_OS") {
            self.contexts.system()?;
        }
        // The test itself may be running in a job, whose files and values are not this one's.
        for (name, _) in env::vars_os() {
            if matches!(name.to_string_lossy().split_once('_'), Some(("GITHUB" | "RUNNER" | "ACTIONS", _))) {
                launch.env.insert(name, None);
            }
        }
        launch.set("CI", "true");
        launch.set("GITHUB_ACTIONS", "true");
        let own = self.contexts.get("env");
        ensure!(words.iter().all(|name| own[name] != UNHASHED), "it needs the unsupported hashFiles");
        keys(own).for_each(|name| launch.set(name, string(&own[name])));
        // Whatever writes a call down knows a secret by the name of a variable that holds it.
        let given = self.contexts.get("secrets");
        keys(given).for_each(|name| launch.set(&format!("CMDSHIM_{name}_JOB_TOKEN"), string(&given[name])));
        let of_github = MIRRORED.split(' ').chain(FILES).map(|name| format!("github.{name}"));
        for path in of_github.chain(keys(self.contexts.get("runner")).map(|name| format!("runner.{name}"))) {
            let (name, value) = (path.replace('.', "_").to_uppercase(), self.contexts.get(&path));
            launch.set(&name, string(value));
            if value.is_null() && words.contains(&&*name) {
                self.contexts.empty.borrow_mut().insert(path);
            }
        }
        launch.set("PATH", self.path(own["PATH"].as_str()));
        let Some(file) = own["BASH_ENV"].as_str().filter(|_| Lines::is_hooked()) else { return Ok(launch) };
        Ok(launch.with(&lines::hook(self.dir, Some(file.into()))?))
    }

    /// The stubs of this sandbox and of those around it, what steps have added, and then `own` or our `PATH`.
    fn path(&self, own: Option<&str>) -> OsString {
        let inherited = env::var_os("PATH").unwrap_or_default();
        let is_bin = |entry: &PathBuf| entry.parent().is_some_and(|it| Dir::open(it).is_ok());
        let mut entries = vec![self.dir.bin()];
        entries.extend(env::split_paths(&inherited).filter(|it| *it != self.dir.bin() && is_bin(it)));
        let rest = env::split_paths(&own.map_or(inherited, Into::into)).filter(|it| !is_bin(it)).collect();
        search_path::join([entries, self.added_path.clone(), rest].concat())
    }
}

fn write(path: &Path, content: &str) -> Result<()> {
    fs::write(path, content).context(|| format!("cannot write {}", text::path(path)))
}

/// Reads `NAME=VALUE` and `NAME<<DELIMITER`. The error quotes nothing, since a line may be a secret.
fn read_pairs(content: &str, pairs: &mut Map<String, Value>) -> Result<()> {
    let mut lines = (1..).zip(content.split('\n'));
    while let Some((number, line)) = lines.next() {
        if let Some((name, value)) = line.split_once('=').filter(|(name, _)| !name.contains("<<")) {
            pairs.insert(name.into(), value.into());
        } else if let Some((name, end)) = line.split_once("<<").filter(|(_, end)| !end.is_empty()) {
            ensure!(lines.clone().any(|it| it.1 == end), "the delimiter of line {number} never comes");
            let value: Vec<_> = lines.by_ref().map(|it| it.1).take_while(|line| *line != end).collect();
            pairs.insert(name.into(), value.join("\n").into());
        } else {
            ensure!(line.is_empty(), "line {number} is neither NAME=VALUE nor NAME<<DELIMITER");
        }
    }
    Ok(())
}
