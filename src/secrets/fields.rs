//! The values in JSON or YAML, each with its key and the object that holds it.
//!
//! A parser would refuse much of what commands print: a document among other lines, several
//! documents, or one window of a large one. These readers take what they can, and never fail.

use std::ops::Range;

pub(super) struct Field<'a> {
    /// An item of an array has the key of the array.
    pub key: &'a [u8],
    /// Without its quotes.
    pub value: Range<usize>,
    pub style: Style,
    pub object: Object<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Text,
    /// In JSON a number, a boolean or null.
    Literal,
    /// The lines below YAML's `|` or `>`.
    Block,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Object<'a> {
    /// The offset where it starts, plus one. The top level is 0.
    pub id: usize,
    /// The key that it has in the object `parent`.
    pub key: &'a [u8],
    pub parent: usize,
}

pub(super) fn of_json(text: &[u8]) -> Vec<Field<'_>> {
    let (mut fields, mut open) = (Vec::new(), Vec::new());
    let (mut object, mut key, mut at) = (Object::default(), &b""[..], 0);
    while let Some(&byte) = text.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'{' => {
                open.push(object);
                object = Object { id: at, key: std::mem::take(&mut key), parent: object.id };
            }
            b'}' => (key, object) = (object.key, open.pop().unwrap_or_default()),
            b'"' => {
                while text.get(at).is_some_and(|b| !b"\"\n".contains(b)) {
                    at += if text[at] == b'\\' { 2 } else { 1 };
                }
                let value = start + 1..at.min(text.len());
                at = text.len().min(at + 1);
                if text[at..].trim_ascii_start().starts_with(b":") {
                    key = &text[value];
                } else {
                    fields.push(Field { key, value, style: Style::Text, object });
                }
            }
            _ if is_json_punctuation(&byte) => {}
            _ => {
                at += text[at..].iter().take_while(|b| !is_json_punctuation(b)).count();
                fields.push(Field { key, value: start..at, style: Style::Literal, object });
            }
        }
    }
    fields
}

fn is_json_punctuation(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || b"{}[]:,\"".contains(byte)
}

/// Reads YAML's block style. A line that has no key is a value of the key before it.
pub(super) fn of_yaml(text: &[u8]) -> Vec<Field<'_>> {
    let mut fields: Vec<Field> = Vec::new();
    // For each open object, the column of its keys and the last of them.
    let mut open: Vec<(usize, Object, &[u8])> = Vec::new();
    // Lines that are indented more than this go on with the last value.
    let mut continues: Option<(usize, Option<Field>)> = None;
    for line in lines(text) {
        let indent = text[line.clone()].iter().take_while(|b| **b == b' ').count();
        if indent == line.len() {
            continue;
        }
        if let Some((_, block)) = continues.as_mut().filter(|(column, _)| indent > *column) {
            fields.extend(block.take().map(|field| Field { value: line.start + indent..line.end, ..field }));
            let last = fields.len() - 1;
            fields[last].value = unquoted(text, fields[last].value.start..line.end, false);
            continue;
        }
        continues = None;
        if text[line.clone()] == *b"---" {
            open.clear();
            continue;
        }
        let mut start = line.start + indent;
        while text[start..line.end].starts_with(b"- ") {
            start += 2;
        }
        let (column, is_item) = (start - line.start, start > line.start + indent);
        let key = key_of(&text[start..line.end]);
        while open.last().is_some_and(|(other, ..)| *other > column || (*other == column && is_item)) {
            open.pop();
        }
        let (outer_column, mut object, outer_key) =
            open.last().copied().unwrap_or((usize::MAX, Object::default(), b""));
        if let Some(key) = key {
            if outer_column == column {
                open.pop();
            } else {
                object = Object { id: start + 1, key: outer_key, parent: object.id };
            }
            open.push((column, object, key));
            start += key.len() + 1;
        }
        let value = trimmed(text, start..line.end);
        let field = Field {
            key: key.unwrap_or(outer_key),
            value: unquoted(text, value.clone(), true),
            style: Style::Text,
            object,
        };
        // The value of an item goes on below its dash.
        let column = if key.is_none() && is_item { column - 2 } else { column };
        match &text[value] {
            [] => {}
            [b'|' | b'>'] | [b'|' | b'>', b'-' | b'+' | b'1'..=b'9'] => {
                continues = Some((column, Some(Field { style: Style::Block, ..field })));
            }
            _ => {
                fields.push(field);
                continues = (key.is_some() || is_item).then_some((column, None));
            }
        }
    }
    fields
}

/// The key that a line of YAML starts with.
pub(super) fn key_of(line: &[u8]) -> Option<&[u8]> {
    let length = line.iter().take_while(|b| b.is_ascii_alphanumeric() || b"_./-".contains(b)).count();
    (length > 0 && matches!(line[length..], [b':'] | [b':', b' ', ..])).then(|| &line[..length])
}

/// Each line, without white space at its end.
pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut next = 0;
    text.split_inclusive(|b| *b == b'\n').map(move |line| {
        let start = next;
        next += line.len();
        start..start + line.trim_ascii_end().len()
    })
}

pub(super) fn trimmed(text: &[u8], range: Range<usize>) -> Range<usize> {
    let start = range.end - text[range.clone()].trim_ascii_start().len();
    start..start + text[range].trim_ascii().len()
}

/// A value without its quotes. If it `opens` here, the closing quote may be on a later line.
fn unquoted(text: &[u8], mut value: Range<usize>, opens: bool) -> Range<usize> {
    let is_quote = |byte: &&u8| b"\"'".contains(byte);
    if opens && text[value.clone()].first().filter(is_quote).is_some() {
        value.start += 1;
    }
    let quote = text[..value.start].last().filter(is_quote);
    value.end -= usize::from(quote.is_some() && text[value.clone()].last() == quote);
    value
}
