//! The rule that fails one call.
//!
//! It is a twin of the rule that answered the call in the good run, and stands directly in front of
//! it. So it sees exactly the calls that the original would, and its `nth` is the call's turn. The
//! original does not count the failed call: a second try gets the answer that the first one missed.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::targets::Target;
use crate::fixture::{Entry, Fixture};
use crate::rule::{
    Action, Body, Call, Descriptor, End, Nth, Output, Response, Rule, Script, Tag, Text, Turn,
};
use crate::text;

/// What a failed call prints on stderr, after its command's name.
pub(super) const NOTICE: &str = ": this call was failed by cmdshim sweep";

/// Passes on half of its stdin. `command -p` finds the real tools, even where these are stubbed.
const HALVE: &str = r#"all=$(command -p mktemp) || exit
command -p cat >"$all"
half=$(($(command -p wc -c <"$all") / 2))
[ "$half" = 0 ] || command -p head -c "$half" "$all"
command -p rm -f "$all"
exit 1"#;

/// How a sweep makes a call fail. In each case the call creates no file and sets no state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fault {
    /// Status 1, with no stdout
    Exit,
    /// Status 0, with no output
    Empty,
    /// Half of its stdout, then status 1
    Cut,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Exit => "exit",
            Self::Empty => "empty",
            Self::Cut => "cut",
        })
    }
}

/// Makes the log say which rule took each call. A label cannot, since rules may share a pattern.
pub(super) fn tag_rules(fixture: &mut Fixture) {
    for entries in fixture.commands.values_mut() {
        for (index, entry) in entries.iter_mut().enumerate() {
            entry.rule.tag = Some(Tag::Rule(index));
        }
    }
}

/// The place, among its command's rules, of the rule that took a call.
pub(super) fn rule_of(call: &Call) -> Option<usize> {
    if let Some(Tag::Rule(index)) = call.tag { Some(index) } else { None }
}

pub(super) fn rule_key(call: &Call) -> (&str, Option<usize>) {
    (&call.command, rule_of(call))
}

/// A call as users see it.
pub(super) fn untagged(call: &Call) -> Call {
    Call { tag: None, ..call.clone() }
}

/// Whether this is the call that was made to fail.
pub(super) fn hit(call: &Call) -> bool {
    call.tag == Some(Tag::Fault)
}

/// The response that a rule gives on a turn, counted from 1.
pub(super) fn response_of(entry: &Entry, turn: u64) -> Option<&Response> {
    match entry.rule.turn(turn - 1) {
        Turn::Answer(index) => entry.responses.get(index as usize),
        _ => None,
    }
}

/// Adds the rule that fails `target`, after the one for the failure that brings it about.
pub(super) fn insert(fixture: &mut Fixture, target: &Target) {
    if let Some(first) = &target.first {
        insert_twin(fixture, first, None);
    }
    insert_twin(fixture, target, Some(Tag::Fault));
}

fn insert_twin(fixture: &mut Fixture, target: &Target, tag: Option<Tag>) {
    let Some(entries) = fixture.commands.get_mut(&target.call.command) else { return };
    let is_original = |entry: &Entry| entry.rule.tag == Some(Tag::Rule(target.rule));
    let Some(place) = entries.iter().position(is_original) else { return };
    let original = &entries[place];
    let mut rule = Rule { tag, times: None, sequence: None, ..original.rule.clone() };
    rule.nth = rule.nth.or(Some(Nth::Reaching(target.turn)));
    if let (Some(turn), None) = (target.turn_among_equals, original.rule.nth) {
        rule.nth = Some(Nth::Reaching(turn));
        // The pattern stays, since the response and the inputs use its captures.
        rule.conditions.only_args = Some(target.call.args.clone());
    }
    let response = match (target.fault, response_of(original, target.turn)) {
        (Fault::Empty, _) => Action::Print { outputs: Vec::new(), end: End::Exit(0) }.into(),
        (Fault::Cut, Some(whole)) => cut(whole, target).unwrap_or_else(|| failure(&target.call)),
        _ => failure(&target.call),
    };
    entries.insert(place, Entry { rule, responses: vec![response] });
}

fn failure(call: &Call) -> Response {
    let notice = Text::Plain(format!("{}{NOTICE}\n", call.command).into_bytes().into());
    let output = Output { delay: Default::default(), bodies: vec![(Descriptor::Stderr, Body::Text(notice))] };
    Action::Print { outputs: vec![output], end: End::Exit(1) }.into()
}

/// `None` for a response whose output is made elsewhere: by a callback, or by a forwarded command.
fn cut(whole: &Response, target: &Target) -> Option<Response> {
    let action = match &whole.action {
        Action::Print { outputs, .. } => Action::Filter { outputs: outputs.clone(), script: HALVE.into() },
        Action::Filter { outputs, script } => {
            Action::Filter { outputs: outputs.clone(), script: halved(script) }
        }
        Action::Run(script) => Action::Run(halved(script)),
        Action::Passthrough => {
            let real = target.real.as_ref()?.to_str()?;
            Action::Run(halved(&format!("exec {} \"$@\"", quoted(real)).into()))
        }
        _ => return None,
    };
    Some(Response { action, set: Vec::new(), files: Vec::new(), ..whole.clone() })
}

fn halved(script: &Script) -> Script {
    let whole = match script.interpreter() {
        None => format!("eval {}", quoted(&script.code)),
        Some((program, argument)) => format!(
            "file=$(command -p mktemp) || exit\nprintf %s {} >\"$file\"\n{} \"$file\" \"$@\"\ncommand -p rm -f \"$file\"",
            quoted(&script.code),
            text::quote_all([program].into_iter().chain(argument)),
        ),
    };
    Script { code: format!("({whole}) | ({HALVE})"), folder: script.folder.clone() }
}

fn quoted(word: &str) -> String {
    String::from_utf8_lossy(&text::quote_for_sh(word.as_bytes())).into_owned()
}
