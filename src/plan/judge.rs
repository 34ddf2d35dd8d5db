//! What a plan makes of one call.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::line::{self, Line};
use super::{Dialect, Plan, rbenv, words};
use crate::error::Result;
use crate::rule::{Bytes, Outcome, Pattern, Rows, Word, command_line};
use crate::text;

/// The status of a call that the plan does not admit.
const REFUSED: u8 = 1;

/// Linux takes no argument longer than 128 KiB, so longer code goes to Bash in parts.
const PART: usize = 100_000;

#[derive(Clone)]
pub(crate) struct Caller<'a> {
    pub command: &'a str,
    pub args: &'a [Bytes],
    /// What the line's code sees as `$0`.
    pub shim: PathBuf,
    pub env: fn(&str) -> Option<Bytes>,
    /// How many calls the plan has taken before this one.
    pub index: u64,
}

/// A Bash to start.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bash {
    pub program: Bytes,
    pub args: Vec<Bytes>,
}

/// What each Bash that [`judge`] asked for has printed; `None` if it failed.
pub(crate) type Expansions = BTreeMap<Bash, Option<Vec<u8>>>;

pub(crate) struct Ruling {
    /// The Bash that answers, or else how the call ends. A refusal is not printed: `unstub` shows it.
    pub answer: Result<Bash, Outcome>,
    /// The variable that names a descriptor or a file, and the text for it, if that variable is set.
    pub trace: Option<(String, String)>,
}

/// Rules on a call, or names the Bash whose output it needs first.
pub(crate) fn judge(plan: &[u8], call: &Caller, expansions: &Expansions) -> Result<Result<Ruling, Bash>> {
    let plan = Plan::decode(plan)?;
    if plan.dialect == Dialect::Rbenv {
        return Ok(Ok(rbenv::judge(&plan, call)));
    }
    let Some(line) = plan.lines.get(call.index as usize) else {
        return Ok(Ok(call.refuse(None, "the plan has no line left")));
    };
    let Some(pattern) = &line.pattern else { return Ok(Ok(call.admit(&plan, line))) };
    let words = match words::expand(pattern, call.env) {
        Some(words) => words,
        None => {
            // In an array, a stray `;` or `>` is a syntax error rather than a command or a redirection.
            let print = br#"); for word in "${words[@]}"; do builtin printf '%s\0' "$word"; done"#;
            let bash = call.bash(&plan, line, &[b"words=(", &**pattern, print].concat());
            match expansions.get(&bash) {
                None => return Ok(Err(bash)),
                Some(None) => {
                    return Ok(Ok(call.refuse(Some(line), "Bash cannot expand the line's pattern")));
                }
                Some(Some(output)) => split(output),
            }
        }
    };
    Ok(Ok(call.mismatch(line::matchers(words)).unwrap_or_else(|| call.admit(&plan, line))))
}

fn split(output: &[u8]) -> Vec<Bytes> {
    let words = output.split_inclusive(|byte| *byte == 0);
    words.filter_map(|word| word.strip_suffix(&[0])).map(Bytes::from).collect()
}

impl Caller<'_> {
    pub(super) fn admit(&self, plan: &Plan, line: &Line) -> Ruling {
        let trace = self.trace(|| {
            let (called, label) = (command_line(self.command, self.args), line::label(self.index));
            format!("{called} matches {label}, which runs: {}", text::escape(&line.command))
        });
        let has_code = !line.command.trim_ascii().is_empty();
        Ruling {
            answer: has_code.then(|| self.bash(plan, line, &line.command)).ok_or(Outcome::Exit(0)),
            trace,
        }
    }

    pub(super) fn mismatch(&self, words: Vec<Word>) -> Option<Ruling> {
        let difference = line::difference(&words, self.args)?;
        // Only captures make a pattern invalid, and these words have none.
        let pattern = Pattern::from_words(words).unwrap_or_default();
        let (mut rows, label) = (self.heading(), line::label(self.index));
        rows.call("called", self.command, self.args, Some(&difference));
        rows.pattern(&label, self.command, &pattern, "", Some(&difference));
        let fault = difference.text.lines().next().unwrap_or_default();
        Some(self.refusal(format!("{label} of the plan does not match: {fault}"), &rows))
    }

    pub(super) fn refuse(&self, line: Option<&Line>, fault: &str) -> Ruling {
        let mut rows = self.heading();
        rows.call("called", self.command, self.args, None);
        if let Some(line) = line {
            rows.row(line::label(self.index), line.shown(self.command));
        }
        self.refusal(fault.into(), rows.sentence("but", fault))
    }

    fn refusal(&self, error: String, rows: &Rows) -> Ruling {
        let outcome = Outcome::Failed { exit: REFUSED, error, report: rows.printed() };
        Ruling { answer: Err(outcome), trace: self.trace(|| rows.to_string()) }
    }

    fn heading(&self) -> Rows {
        Rows::new(format_args!(
            "call {} to {} does not follow the plan",
            self.index + 1,
            text::quote(self.command)
        ))
    }

    /// As comments, which TAP passes on.
    pub(super) fn trace(&self, message: impl FnOnce() -> String) -> Option<(String, String)> {
        let name = line::variable(self.command, "DEBUG");
        (self.env)(&name).filter(|target| !target.is_empty())?;
        Some((name, message().lines().map(|line| format!("# {line}\n")).collect()))
    }

    /// A Bash that evaluates `code` with the call's arguments.
    fn bash(&self, plan: &Plan, line: &Line, code: &[u8]) -> Bash {
        let is_rbenv = plan.dialect == Dialect::Rbenv;
        let code = [if is_rbenv { rbenv::INSPECT_ARGS.as_bytes() } else { b"" }, code].concat();
        let parts: Vec<_> = code.chunks(PART).map(Bytes::from).collect();
        let joined: String = (1..=parts.len()).map(|part| format!("${{{part}}}")).collect();
        // Buildkite's turns globbing off to read a pattern, and leaves it off. Suites that say
        // `echo $1` of an argument such as `*.log` rely on that.
        let globbing = if line.pattern.is_some() && !is_rbenv { "-f" } else { "+f" };
        let script = format!(r#"eval "shift {}; set +e {globbing}; {joined}""#, parts.len());
        let start = ["-c".into(), script.into(), self.shim.clone().into()];
        Bash { program: plan.bash.clone(), args: [&start, &*parts, self.args].concat() }
    }
}
