//! Where the dialect of rbenv and of npm's bats-mock differs in choosing a line.

use std::ffi::CString;

use super::Plan;
use super::judge::{Caller, Ruling};
use super::line::{self, Line};
use crate::rule::{Bytes, Matcher, Outcome, Word, command_line};

/// The function that a line's code may call.
pub(crate) const INSPECT_ARGS: &str = include_str!("../../bindings/bats/rbenv/inspect_args.bash");

/// The status of a call that no line admits.
const REFUSED: u8 = 127;

pub(super) fn judge(plan: &Plan, call: &Caller) -> Ruling {
    if plan.repeats {
        let admits = |line: &Line| line::difference(&words(line, call.args), call.args).is_none();
        let Some(index) = plan.lines.iter().position(admits) else {
            let trace = call.trace(|| format!("{} matches no line", command_line(call.command, call.args)));
            return Ruling { answer: Err(Outcome::Exit(REFUSED)), trace };
        };
        return Caller { index: index as u64, ..call.clone() }.admit(plan, &plan.lines[index]);
    }
    let mut ruling = match plan.lines.get(call.index as usize) {
        Some(line) => call.mismatch(words(line, call.args)).unwrap_or_else(|| call.admit(plan, line)),
        None => call.refuse(None, "the plan has no line left"),
    };
    if let Err(Outcome::Failed { exit, .. }) = &mut ruling.answer {
        *exit = REFUSED;
    }
    ruling
}

/// What a line asks of these arguments. Quotes mean nothing, and extra arguments are admitted.
fn words(line: &Line, args: &[Bytes]) -> Vec<Word> {
    let globs = line.pattern.iter().flat_map(|pattern| pattern.split(|byte| b" \t".contains(byte)));
    let mut words: Vec<_> = globs.filter(|glob| !glob.is_empty()).map(|glob| word(glob, args)).collect();
    words.extend((args.len() > words.len()).then_some(Word::Rest));
    words
}

/// A fixture's globs have no `?` or `[a-z]`, so such a word stands for the values that it admits.
fn word(glob: &[u8], args: &[Bytes]) -> Word {
    if !glob.iter().any(|byte| b"*?[\\".contains(byte)) {
        return Word::One(Matcher::Literal(glob.into()));
    }
    let values = args.iter().cloned().chain([Bytes::default()]).filter(|value| matches(glob, value));
    Word::One(Matcher::OneOf { values: values.collect(), label: String::from_utf8_lossy(glob).into() })
}

/// As in a `case` of the shell.
fn matches(glob: &[u8], value: &[u8]) -> bool {
    let (Ok(glob), Ok(value)) = (CString::new(glob), CString::new(value)) else { return false };
    // SAFETY: both strings end in NUL, and outlive the call.
    unsafe { nix::libc::fnmatch(glob.as_ptr(), value.as_ptr(), 0) == 0 }
}
