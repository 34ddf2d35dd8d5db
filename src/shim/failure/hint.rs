//! The last lines of a report: what would answer the call, in the language that its stub is written in.

use std::ops::Range;

use serde_json::Value;

use crate::fixture::profile;
use crate::rule::{Args, Bytes, Check, Facts, Glob, Language, Matcher, Rows, Rule, Word};
use crate::secrets::{self, volatile};
use crate::text;

/// How long a pattern may be for a report to offer it. A part of one would match other calls.
const OFFER_WIDTH: usize = 2000;

/// Commands that take the flags of one with a built-in profile.
const LOOK_ALIKES: [(&str, &str); 4] =
    [("nerdctl", "docker"), ("oc", "kubectl"), ("podman", "docker"), ("tofu", "terraform")];

/// Says what would answer a call that none of `rules` does. `nearest` is the one that the report shows.
pub(crate) fn advise(rows: &mut Rows, command: &str, rules: &[&Rule], nearest: Option<&Rule>, facts: &Facts) {
    let language = nearest.map_or(Language::Fixture, |rule| rule.origin.language());
    let name = Value::from(text::escape(command));
    let as_written = facts.args;
    let matches = |args: &Args| {
        let facts = Facts { args, ..facts.clone() };
        let mut missed = rules.iter().filter(|rule| as_written.captures(&rule.conditions.args).is_none());
        missed.any(|rule| !matches!(rule.conditions.check(&facts), Check::Fails))
    };
    if let Some(hint) = profile_hint(command, facts.args, matches) {
        rows.line(hint);
    }
    if rules.iter().any(|rule| facts.args.captures(&rule.conditions.args).is_some()) {
        rows.line(match language {
            Language::Fixture => {
                format!(r#"to answer it, change that rule, or add another under {name} with the same "args""#)
            }
            _ => "to answer it, change that rule, or add another with the same pattern".into(),
        });
        return;
    }
    let mut words: Vec<_> = lasting_words(command, facts.args.list).map(|word| word.to_string()).collect();
    let has_file = capture_output_file(command, facts.args.list, &mut words).is_some();
    let pattern = words.join(" ");
    if pattern.len() > OFFER_WIDTH {
        rows.line("to answer it, add a rule; the call is too long to spell here, and the log has all of it");
        return;
    }
    let string = Value::from(&*pattern);
    rows.clean_line(match language {
        Language::Fixture if has_file => format!(r#"to answer it, add under {name}:  {string}: {{ "files": {{ "<$file>": "" }}, "placeholders": true }}"#),
        Language::Shell if has_file => format!("to answer it, run:  cmdshim stub {} {} --file '<$file>=' --placeholders", text::quote(command), for_shell(&pattern)),
        Language::Fixture => format!(r#"to answer it, add under {name}:  {string}: {{ "stdout": "" }}"#),
        Language::Shell => {
            format!(
                "to answer it, run:  cmdshim stub {} {} --stdout ''",
                text::quote(command),
                for_shell(&pattern)
            )
        }
        Language::Python => format!(r#"to answer it, add to its mock:  .when({string}).then_return("")"#),
        Language::Rust => {
            format!(r#"to answer it, add:  sandbox.stub({name}).args({pattern:?}).returns("")?"#)
        }
        Language::Node => format!(r#"to answer it, add:  shims.stub({name}, {string}).returns("")"#),
    });
}

/// Puts `<file>` in the place of the file that the call is asked to write, if there is one.
fn capture_output_file(command: &str, args: &[Bytes], words: &mut [String]) -> Option<()> {
    let file = profile::outputs::output_file(command, args)?;
    let is_flag = |start: &[u8]| start.is_empty() || start.starts_with(b"-");
    let index = args.iter().rposition(|arg| arg.strip_suffix(&file[..]).is_some_and(is_flag))?;
    words[index] = format!("{}<file>", text::escape(args[index].strip_suffix(&file[..])?));
    Some(())
}

/// What would answer a call that comes after the end of the rule's sequence.
pub(super) fn for_used_up(rule: &Rule) -> &'static str {
    match rule.origin.language() {
        Language::Fixture | Language::Shell => {
            r#"to answer it, add a response, or set "then" to "repeat", "cycle" or "next""#
        }
        Language::Python => "to answer it, add a value to side_effect",
        Language::Rust => "to answer it, add a response, or give Then::Repeat, Then::Cycle or Then::Next",
        Language::Node => r#"to answer it, add a response, or set `then` to "repeat", "cycle" or "next""#,
    }
}

/// What to say if the arguments have no profile, and would match with the built-in one.
pub(crate) fn profile_hint(command: &str, args: &Args, matches: impl Fn(&Args) -> bool) -> Option<String> {
    if args.reading.is_some() {
        return None;
    }
    let name = LOOK_ALIKES.iter().find(|(other, _)| *other == command).map_or(command, |(_, name)| name);
    let compiled = profile::builtin(name)?.ok()?;
    matches(&Args::new(args.list, Some(&compiled))).then(|| {
        format!(r#"only the flags' spelling or order differs; it would match with  "profiles": {{ "{command}": "{name}" }}"#)
    })
}

/// What would admit a call that comes after the end of a Bats plan.
#[cfg(feature = "cli")]
pub(crate) fn plan_hint(command: &str, args: &[Bytes]) -> String {
    // A plan has only whole-word wildcards, and ` : ` ends its pattern even inside quotes.
    let spell = |word: Word| match word.matcher() {
        Some(Matcher::Literal(arg)) if **arg == *b":" => "':'".into(),
        Some(Matcher::Literal(arg)) if memchr::memmem::find(arg, b" : ").is_some() => {
            arg.split(|&byte| byte == b':').map(text::quote).collect::<Vec<_>>().join(":")
        }
        Some(Matcher::Literal(arg)) => text::quote(arg),
        _ => "*".into(),
    };
    if args.iter().any(|arg| **arg == *b"*") {
        return "no line expects just this call, since a plan reads the argument * as a wildcard".into();
    }
    let pattern: Vec<_> = lasting_words(command, args).map(spell).collect();
    let line = format!("{} : true", pattern.join(" "));
    format!("to expect it, add:  stub {} {}", text::quote(command), shell_word(&line))
}

/// The arguments, with `*` for each secret and each value that will differ in the next run.
fn lasting_words(command: &str, args: &[Bytes]) -> impl Iterator<Item = Word> {
    args.iter().zip(secrets::in_args(command, args)).map(|(arg, mut holes)| {
        holes.extend(volatile::find(arg).into_iter().map(|(range, _)| range));
        word_with_holes(arg, holes)
    })
}

/// A word that matches `arg`, with a `*` for each of these parts. They may overlap.
pub(crate) fn word_with_holes(arg: &[u8], mut holes: Vec<Range<usize>>) -> Word {
    holes.sort_by_key(|hole| hole.start);
    holes.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    let Some(first) = holes.first() else { return Word::One(Matcher::Literal(arg.into())) };
    let ends = holes.iter().skip(1).map(|next| next.start).chain([arg.len()]);
    let after = holes.iter().zip(ends).map(|(hole, end)| (None, arg[hole.end..end].into()));
    Word::One(Matcher::Glob(Glob::new(arg[..first.start].into(), after.collect())))
}

/// The pattern as one argument of `cmdshim stub`.
fn for_shell(pattern: &str) -> String {
    // Otherwise `--json` and `--cwd=web publish` would be taken for options.
    let is_like_an_option =
        pattern.starts_with("--") && pattern.split_once(' ').is_none_or(|(first, _)| first.contains('='));
    shell_word(&format!("{}{pattern}", if is_like_an_option { "\\" } else { "" }))
}

/// In double quotes, if that spares the reader a `'\''`.
fn shell_word(text: &str) -> String {
    if text.contains('\'') && !text.contains(['"', '$', '`', '\\', '!']) {
        return format!("\"{text}\"");
    }
    text::quote(text)
}
