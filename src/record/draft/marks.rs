//! The comment behind each drafted rule.
//!
//! It ends in a sum of the rule's text. So the next draft can tell the rules that nobody has touched,
//! and write them anew: one that was made from a blank answer is of no use once that is filled in.

use std::ops::Range;

use jsonc_parser::ast;

use crate::error::Result;
use crate::record::document::parse;
use crate::record::editor::{Editor, span};
use crate::record::rules::Rule;

/// Comments on the last rules of `command`, which are `added`. Each has a line of its own.
pub(in crate::record) fn mark(text: &str, command: &str, added: &[Rule]) -> Result<String> {
    let top = parse(text)?;
    let rules = top.get_object("commands").and_then(|commands| commands.get(command));
    let spans = rules.map(|rules| spans(&rules.value)).unwrap_or_default();
    let mut edits = Vec::new();
    for (span, rule) in spans.into_iter().rev().zip(added.iter().rev()) {
        if let Some(remark) = &rule.remark {
            let end = line_end(text, span.end);
            edits.push((end..end, format!(" // {remark}{}", seal(&text[span]))));
        }
    }
    Ok(Editor::new(text, &top).apply(edits))
}

/// The fixture without the rules that are still as a draft wrote them.
pub(in crate::record) fn without_blanks(text: &str) -> Result<String> {
    let top = parse(text)?;
    let commands = top.get_object("commands").into_iter().flat_map(|commands| &commands.properties);
    let mut edits = Vec::new();
    for command in commands {
        let (blank, kept): (Vec<_>, Vec<_>) =
            spans(&command.value).into_iter().partition(|rule| is_blank(text, rule));
        for rule in &blank {
            edits.push((text[..rule.start].trim_end().len()..line_end(text, rule.end), String::new()));
        }
        if let (Some(kept), Some(blank)) = (kept.last(), blank.last())
            && kept.end < blank.end
            && text[kept.end..].starts_with(',')
        {
            edits.push((kept.end..kept.end + 1, String::new()));
        }
    }
    Ok(Editor::new(text, &top).apply(edits))
}

/// The fixture without those of `commands` that have no rules. As stubs they would look installed.
pub(in crate::record) fn without_bare(text: &str, commands: &[String]) -> Result<String> {
    let top = parse(text)?;
    let Some(all) = top.get_object("commands").filter(|all| !all.properties.is_empty()) else {
        return Ok(text.into());
    };
    let is_bare = |name: &str| all.get_object(name).is_some_and(|rules| rules.properties.is_empty());
    let editor = Editor::new(text, &top);
    let is_old = |name: &str| commands.iter().any(|command| command == name) && is_bare(name);
    Ok(editor.apply(editor.replace_members(all, is_old, &Default::default())))
}

fn is_blank(text: &str, rule: &Range<usize>) -> bool {
    let comment = text[rule.end..line_end(text, rule.end)].trim_start_matches([',', ' ']);
    let has_own_line = text[..rule.start].trim_end_matches([' ', '\t']).ends_with('\n');
    has_own_line && comment.starts_with("//") && comment.ends_with(&seal(&text[rule.clone()]))
}

fn spans(rules: &ast::Value) -> Vec<Range<usize>> {
    match rules {
        ast::Value::Object(object) => object.properties.iter().map(span).collect(),
        ast::Value::Array(array) => array.elements.iter().map(span).collect(),
        _ => Vec::new(),
    }
}

fn line_end(text: &str, from: usize) -> usize {
    text[from..].find(['\r', '\n']).map_or(text.len(), |at| from + at)
}

/// The sum is FNV-1a, which stays the same from one release to the next.
fn seal(rule: &str) -> String {
    let sum =
        rule.bytes().fold(0x811c_9dc5_u32, |sum, byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    format!("(draft {:06x})", sum >> 8)
}
