//! A step as a script: for its shell to run, and for sweeps and coverage to read.

use std::path::Path;

use github_actions_expressions::Expr;
use github_actions_expressions::call::Function;
use github_actions_expressions::op::{BinExpr, BinOp};
use serde_json::json;

use super::yaml::{Chars, Node};
use super::{template, workflow};
use crate::error::{Result, ensure};
use crate::script::{self, Origin, Script, Setting};
use crate::secrets;

/// The words of a command line, in which `{0}` stands for the script.
pub(super) struct Shell(pub Vec<String>);

impl Shell {
    /// Only a Bash that is asked for by name has `pipefail`.
    pub fn named(name: &str) -> Result<Self> {
        let line = match name.trim() {
            "" => "bash -e {0}",
            "bash" => "bash --noprofile --norc -e -o pipefail {0}",
            "sh" => "sh -e {0}",
            "python" => "python {0}",
            line => line,
        };
        ensure!(line.contains("{0}"), "the shell has to be bash, sh, python, or a command with {{0}} in it");
        // The runner knows only double quotes.
        let words = secrets::built_in(r#"("[^"]*"|\S)+"#);
        Ok(Self(words.find_iter(line.as_bytes()).map(|it| line[it.range()].replace('"', "")).collect()))
    }

    /// `.sh` for each shell whose scripts we can read.
    pub fn extension(&self) -> &str {
        let is_sh = self.0.iter().any(|word| matches!(word.rsplit('/').next(), Some("bash" | "sh" | "dash")));
        if is_sh { ".sh" } else { "" }
    }
}

/// What the file that the shell runs holds.
pub(super) fn file(script: &Chars, shell: &Shell, workflow: &Path) -> String {
    if shell.extension().is_empty() {
        return string(script);
    }
    let (source, lines) = unfold(script);
    let origin = Origin { file: workflow.to_string_lossy().into_owned().into(), lines };
    format!("{source}\n\n{}{}\n", Origin::MARK, json!(origin))
}

/// The steps of a file that a shell runs, with the file's own lines. One that does not parse is left out.
pub(crate) fn scripts(file: &Path) -> Result<Vec<Script>> {
    let mut scripts = Vec::new();
    for job in workflow::jobs(file)? {
        for step in &job.steps {
            let name = job.setting(step, "shell").map(Node::str).filter(|name| !name.contains("${{"));
            let shell = Shell::named(name.unwrap_or("")).ok().filter(|shell| shell.extension() == ".sh");
            let (Some(run), Some(Shell(words))) = (step.node.get("run"), shell) else { continue };
            let Ok(masked) = template::fill(run, |_, _| Ok(script::UNKNOWN.into())) else { continue };
            let (source, lines) = unfold(&masked);
            let tolerances = [&step.node, &job.node].map(|node| node.get("continue-on-error").map(Node::str));
            let condition = step.node.get("if").map_or("", Node::str).trim_matches(['$', '{', '}', '\n']);
            let setting = Setting {
                flags: words,
                is_tolerated: tolerances.iter().flatten().any(|value| template::plain(value) != false),
                is_recovery: Expr::parse(condition).is_ok_and(|condition| needs_failure(&condition)),
            };
            scripts.extend(Script::cut(&source, &lines, setting).ok());
        }
    }
    Ok(scripts)
}

/// Whether a condition holds only once something has gone wrong.
fn needs_failure(condition: &Expr) -> bool {
    match condition {
        Expr::Call(call) => matches!(call.func, Function::Failure | Function::Cancelled),
        Expr::BinExpr(BinExpr { lhs, op: BinOp::And, rhs }) => needs_failure(lhs) || needs_failure(rhs),
        Expr::BinExpr(BinExpr { lhs, op: BinOp::Or, rhs }) => needs_failure(lhs) && needs_failure(rhs),
        Expr::BinExpr(BinExpr { op: BinOp::Eq, rhs, .. }) => rhs.origin.raw == "'failure'",
        _ => false,
    }
}

/// The script, and the workflow's line for each of its own. Folded YAML puts the commands of several
/// lines on one. A `\` gives each its line back, unless the shell would then read other words.
fn unfold(script: &Chars) -> (String, Vec<u32>) {
    let mut unfolded = Chars::new();
    for line in script.split_inclusive(|it| it.0 == '\n') {
        for (index, piece) in line.chunk_by(|a, b| a.1 == b.1).enumerate() {
            if index > usize::from(line[0].0.is_whitespace()) {
                unfolded.extend([('\\', piece[0].1), ('\n', piece[0].1)]);
            }
            unfolded.extend(piece);
        }
    }
    let is_alike = unfolded == *script || script::same_words(&string(&unfolded), &string(script));
    let chars = if is_alike { &unfolded } else { script };
    let lines = chars.split_inclusive(|it| it.0 == '\n');
    (
        string(chars),
        lines.map(|line| line.iter().find(|it| !it.0.is_whitespace()).unwrap_or(&line[0]).1).collect(),
    )
}

fn string(chars: &Chars) -> String {
    chars.iter().map(|it| it.0).collect()
}
