//! Keeps `--update`, `--append` and `--check` from showing what an earlier `--redact` took out.
//!
//! A regex may spell its secret out, and a short secret can be guessed from its hash. So a fixture
//! remembers only how many regexes there were, and they have to be given again. A fixture that does
//! not say has its stand-ins as evidence: each is known by the word before it.

use std::collections::BTreeSet;

use jsonc_parser::parse_to_ast;
use memchr::memmem;

use super::editor::Editor;
use super::{Options, window};
use crate::error::Result;
use crate::fixture::PARSE_OPTIONS;
use crate::secrets::{self, Marked, STAND_IN, Secrets};
use crate::shim::capture::{Content, Made, Transcript, Would};

const KEY: &str = "redactions";
/// How far before a stand-in its word may start.
const REACH: usize = 64;

pub(super) const ADVICE: &str = "give each --redact of the first recording again, or start over with --force";

/// How many regexes the fixture says that it was recorded with.
fn remembered(fixture: &str) -> usize {
    let top = parse_to_ast(fixture, &Default::default(), &PARSE_OPTIONS).ok().and_then(|ast| ast.value);
    let number = top.as_ref().and_then(|top| top.as_object()?.get_number(KEY));
    number.and_then(|number| number.value.parse().ok()).unwrap_or(0)
}

/// The text of the fixture, saying that it was recorded with `count` regexes, or more.
pub(super) fn remember(fixture: &str, count: usize) -> String {
    let top = parse_to_ast(fixture, &Default::default(), &PARSE_OPTIONS).ok().and_then(|ast| ast.value);
    let Some(top) = top.as_ref().and_then(|top| top.as_object()).filter(|_| count > remembered(fixture))
    else {
        return fixture.into();
    };
    let editor = Editor::new(fixture, top);
    match top.get(KEY) {
        Some(old) => {
            let edit = editor.replace(&old.value, &count.into());
            editor.apply(vec![edit])
        }
        None => editor.extend_object(top, &[(Some(KEY), count.into())]),
    }
}

pub(super) fn lacks_a_regex(fixture: &str, options: &Options) -> bool {
    options.redact.len() < remembered(fixture)
}

/// Whether a real answer may have a secret in the clear where the fixture has a stand-in.
pub(super) fn is_laid_bare(
    calls: &[Transcript],
    fixture: &str,
    secrets: &Secrets,
    options: &Options,
) -> Result<bool> {
    if remembered(fixture) > 0 {
        return Ok(lacks_a_regex(fixture, options));
    }
    let mut anywhere = BTreeSet::from_iter(leads(fixture.as_bytes()));
    anywhere.retain(|lead| lead.len() > 3 && options.redact.is_empty());
    for call in calls {
        let mut old = BTreeSet::new();
        if let Some(Would::Give(answer)) = call.expected.as_ref().map(|expected| &expected.would) {
            for content in [&answer.stdout, &answer.stderr]
                .into_iter()
                .chain(answer.effects.iter().filter_map(|effect| file(&effect.made)))
            {
                window::slide(content, |text, part| {
                    old.extend(leads(text));
                    Ok(part.end)
                })?;
            }
        }
        if old.is_empty() && anywhere.is_empty() {
            continue;
        }
        let (marked, mut new, mut shown) =
            (Marked::output(&call.start.command, &call.args()), BTreeSet::new(), BTreeSet::new());
        for content in [&call.stdout, &call.stderr]
            .into_iter()
            .chain(call.effects.iter().filter_map(|effect| file(&effect.made)))
        {
            window::slide(content, |text, part| {
                let clean = secrets::replace(text, &secrets.find(text, marked.as_ref()));
                new.extend(leads(&clean));
                let sought = if call.expected.is_some() { &old } else { &anywhere };
                shown.extend(sought.iter().filter(|lead| memmem::find(&clean, lead).is_some()).cloned());
                Ok(part.end)
            })?;
        }
        // With no regex at all, a stand-in that is gone may as well have moved.
        if !shown.is_subset(&new) || (options.redact.is_empty() && !old.is_subset(&new)) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn file(made: &Made) -> Option<&Content> {
    if let Made::File(content) = made { Some(content) } else { None }
}

/// For each stand-in, the last word before it on its line, with the punctuation that follows that.
fn leads(text: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    memmem::find_iter(text, STAND_IN).map(|at| {
        let before = &text[at.saturating_sub(REACH)..at];
        let gap = before.iter().rev().take_while(|b| !b.is_ascii_alphanumeric() && **b != b'\n').count();
        let word = before.iter().rev().skip(gap).take_while(|b| b.is_ascii_alphabetic()).count();
        before[before.len() - gap - word..].to_vec()
    })
}
