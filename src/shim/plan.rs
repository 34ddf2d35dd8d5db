//! A call to a command that has a bats-mock plan.

use std::collections::HashMap;
use std::fs::OpenOptions;
use std::io::Write;
use std::process::{Command, Stdio};

use super::{Invocation, child, streams, variable};
use crate::error::{Context, Result, bail, plain};
use crate::rule::plan::{self, Line};
use crate::rule::{Bytes, Outcome, Pattern, Rows, Word, command_line};
use crate::{terminal, text};

/// The status of a call that the plan does not admit.
pub(super) const REFUSED: u8 = 1;

/// Linux takes no argument longer than 128 KiB, so longer code goes to Bash in parts.
const PART: usize = 100_000;

/// The turn that a call takes.
pub(super) struct Turn {
    /// How many calls came before it.
    pub index: u64,
    /// `None` past the end of the plan.
    pub line: Option<Line>,
    /// Why the line does not admit the call, for the log's `error`.
    pub refusal: Option<String>,
}

enum Ruling<'a> {
    Admit(&'a Line),
    Refuse { error: String, report: String },
}

/// Remembers what Bash made of each pattern between tries for the lock: `None` if it failed.
#[derive(Default)]
pub(super) struct Reader(HashMap<Bytes, Option<Vec<Bytes>>>);

impl Reader {
    /// Under the lock: sets the turn's refusal, or returns `false` if `expand` has to run first.
    pub fn judge(&self, call: &Invocation, turn: &mut Turn) -> bool {
        turn.refusal = match self.ruling(call, turn) {
            Some(Ruling::Admit(_)) => None,
            Some(Ruling::Refuse { error, .. }) => Some(error),
            None => return false,
        };
        true
    }

    /// Without the lock, since a `$(...)` may take long or call a stub.
    pub fn expand(&mut self, call: &Invocation, turn: &Turn) -> Result<()> {
        let Some(line @ Line { pattern: Some(pattern), .. }) = &turn.line else { return Ok(()) };
        // In an array, a stray `;` or `>` is a syntax error rather than a command or a redirection.
        let print = br#"); for word in "${words[@]}"; do builtin printf '%s\0' "$word"; done"#;
        let mut bash = bash(call, line, &[b"words=(", &**pattern, print].concat())?;
        let output = bash.stdin(Stdio::inherit()).stderr(Stdio::inherit()).output();
        let output = output.context(|| format!("cannot run {}", text::escape(&line.bash)))?;
        let words = output.stdout.split_inclusive(|byte| *byte == 0);
        let words = words.filter_map(|word| word.strip_suffix(&[0])).map(Bytes::from);
        self.0.insert(pattern.clone(), output.status.success().then(|| words.collect()));
        Ok(())
    }

    /// After the call is logged. A refusal is stored for `unstub`, and nothing is printed for it.
    pub fn answer(&self, call: &Invocation, turn: &Turn) -> Result<Outcome> {
        match self.ruling(call, turn) {
            Some(Ruling::Admit(line)) => run(call, line, turn.index),
            Some(Ruling::Refuse { error, report }) => {
                trace(call, || report.clone());
                Ok(Outcome::Failed { exit: REFUSED, error, report })
            }
            None => bail!("the pattern of {} was never expanded", plan::label(turn.index)),
        }
    }

    /// `None` until Bash has expanded a pattern that needs it.
    fn ruling<'a>(&self, call: &Invocation, turn: &'a Turn) -> Option<Ruling<'a>> {
        let Some(line) = &turn.line else { return Some(turn.refuse(call, "the plan has no line left")) };
        let Some(pattern) = &line.pattern else { return Some(Ruling::Admit(line)) };
        Some(match plan::expand(pattern, variable).map(Some).or_else(|| self.0.get(pattern).cloned())? {
            Some(words) => turn.mismatch(call, plan::matchers(words)).unwrap_or(Ruling::Admit(line)),
            None => turn.refuse(call, "Bash cannot expand the line's pattern"),
        })
    }
}

impl Turn {
    fn mismatch(&self, call: &Invocation, words: Vec<Word>) -> Option<Ruling<'_>> {
        let difference = plan::difference(&words, &call.args)?;
        // Only captures make a pattern invalid, and these words have none.
        let pattern = Pattern::from_words(words).unwrap_or_default();
        let mut rows = self.heading(call);
        rows.call("called", &call.command, &call.args, Some(&difference));
        rows.pattern(plan::label(self.index), &call.command, &pattern, "", Some(&difference));
        let error = format!("{} of the plan does not match: {}", plan::label(self.index), difference.text);
        Some(Ruling::Refuse { error, report: rows.to_string() })
    }

    fn refuse(&self, call: &Invocation, fault: &str) -> Ruling<'_> {
        let mut rows = self.heading(call);
        rows.call("called", &call.command, &call.args, None);
        if let Some(line) = &self.line {
            rows.row(plan::label(self.index), line.shown(&call.command));
        }
        Ruling::Refuse { error: fault.into(), report: rows.row("but", fault).to_string() }
    }

    fn heading(&self, call: &Invocation) -> Rows {
        Rows::new(format_args!(
            "call {} to {} does not follow the plan",
            self.index + 1,
            text::quote(&call.command)
        ))
    }
}

fn run(call: &Invocation, line: &Line, index: u64) -> Result<Outcome> {
    trace(call, || {
        let called = command_line(&call.command, &call.args);
        format!("{called} matches {}, which runs: {}", plan::label(index), text::escape(&line.command))
    });
    if line.command.trim_ascii().is_empty() {
        return Ok(Outcome::Exit(0));
    }
    let mut bash = bash(call, line, &line.command)?;
    child::hand_on_stdin(call, &mut bash)?;
    child::spawn(&mut bash).map_err(|stop| stop.error)?.wait()
}

/// A Bash that evaluates `code` with the call's arguments.
fn bash(call: &Invocation, line: &Line, code: &[u8]) -> Result<Command> {
    let parts: Vec<_> = code.chunks(PART).map(Bytes::from).collect();
    let joined: String = (1..=parts.len()).map(|part| format!("${{{part}}}")).collect();
    // bats-mock turns globbing off to read a pattern, and leaves it off. Suites that say
    // `echo $1` of an argument such as `*.log` rely on that.
    let globbing = if line.pattern.is_some() { "-f" } else { "+f" };
    let mut bash = child::nested(line.bash.as_os_str())?;
    bash.arg("-c").arg(format!(r#"eval "shift {}; set +e {globbing}; {joined}""#, parts.len()));
    bash.arg(call.ledger.dir.bin().join(&call.command));
    bash.args(parts.iter().chain(&call.args).map(Bytes::as_os_str));
    Ok(bash)
}

/// Writes to the descriptor or file that `NAME_STUB_DEBUG` names, as comments that TAP passes on.
fn trace(call: &Invocation, message: impl FnOnce() -> String) {
    let name = plan::debug_variable(&call.command);
    let Some(target) = variable(&name).filter(|target| !target.is_empty()) else { return };
    let lines: String = message().lines().map(|line| format!("# {line}\n")).collect();
    let written = match str::from_utf8(&target).ok().and_then(|number| number.parse().ok()) {
        Some(number) => streams::inherited(number).and_then(|to| streams::write_all(to, lines.as_bytes())),
        None => {
            let file = OpenOptions::new().create(true).append(true).open(target.as_path());
            file.and_then(|mut file| file.write_all(lines.as_bytes()))
        }
    };
    if let Err(cause) = written {
        terminal::warn(format_args!("cannot trace to {name}={}: {}", text::quote(&target), plain(&cause)));
    }
}
