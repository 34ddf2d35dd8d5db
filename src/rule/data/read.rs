//! Text to values, without recursion and within limits. A fault completes "the text ...".

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};
use saphyr_parser::{Event, Parser, ScalarStyle, Tag};
use serde::de::IgnoredAny;

use super::value::{Member, Value};
use crate::text;

const MAX_DEPTH: usize = 128;

/// How much aliases may add to a text, counted as [`Measure::size`] is.
const MAX_ALIASED: usize = 4 << 20;

/// Stands for YAML's bare key `<<`, which brings in the members of other objects. Other keys are strings.
const MERGE_KEY: Value = Value::Null;

/// Each key and value takes up to 100 bytes of memory.
const MAX_VALUES: usize = 4_000_000;

/// YAML's parser may hold every token of a `[...]` or a `{...}` at once, at 350 bytes an item. This
/// is how many commas and opening brackets it may read before it gives the next value.
const MAX_READ_AHEAD: usize = 100_000;

/// A copy of a short string takes many times its length, so this many of them are shared.
const MOST_SHARED: usize = 20_000;
const LONGEST_SHARED: usize = 32;

pub(super) fn one_json(text: &str) -> Result<Vec<Value>, String> {
    serde_json::from_str::<IgnoredAny>(text).map_err(not_json)?;
    json(text)
}

/// JSON values one after another, as `jq` prints them, or else YAML documents.
pub(super) fn json_or_yaml(text: &str) -> Result<Vec<Value>, String> {
    let is_bracketed = text.trim_start().starts_with(['{', '[']);
    let checked = if is_bracketed {
        serde_json::Deserializer::from_str(text).into_iter().try_for_each(|value| value.map(|IgnoredAny| ()))
    } else {
        // `1 2` is one string in YAML, so scalars do not make a series.
        serde_json::from_str(text).map(|IgnoredAny| ())
    };
    let Err(cause) = checked else { return json(text) };
    match broken_json(text) {
        Some(fault) => Err(fault),
        None => yaml(text, is_bracketed.then_some(cause)),
    }
}

/// The fault in a document that starts as JSON, with a key in quotes. YAML would read much of it,
/// such as `{"tag": web, "id": ,}`, but the tool that it was meant for would not.
pub(super) fn broken_json(text: &str) -> Option<String> {
    for document in text.strip_prefix("---").unwrap_or(text).split("\n---") {
        let first_key = document.split_once('{').map_or("", |(_, rest)| rest.trim_start());
        if !document.trim_start().starts_with(['{', '[']) || !first_key.starts_with(['"', '\'']) {
            continue;
        }
        let mut values = serde_json::Deserializer::from_str(document).into_iter::<IgnoredAny>();
        // A YAML comment may follow a whole value.
        if let Some(cause) = values.find_map(Result::err)
            && !document[values.byte_offset()..].trim_start().starts_with('#')
        {
            return Some(not_json(cause));
        }
    }
    None
}

fn not_json(cause: impl ToString) -> String {
    format!("is not JSON: {}", text::escape(cause.to_string()))
}

/// Reads text that is known to be JSON. Unlike `serde_json`, the scanner keeps a number's digits.
fn json(text: &str) -> Result<Vec<Value>, String> {
    let mut builder = Builder::default();
    let mut scanner = Scanner::new(text, &ScannerOptions::default());
    while let Some(token) = scanner.scan().map_err(not_json)? {
        match token {
            Token::OpenBrace => builder.open(Kind::Object, 0)?,
            Token::OpenBracket => builder.open(Kind::Array, 0)?,
            Token::CloseBrace | Token::CloseBracket => builder.close(),
            Token::String(string) => builder.scalar(Value::String((*string).into()), 0),
            Token::Number(number) => builder.scalar(Value::Number(number.into()), 0),
            Token::Boolean(value) => builder.scalar(Value::Bool(value), 0),
            Token::Null => builder.scalar(Value::Null, 0),
            _ => {}
        }
        builder.check_count()?;
    }
    Ok(builder.documents)
}

/// `as_json` is what is wrong with text that was more likely meant as JSON.
fn yaml(text: &str, as_json: Option<serde_json::Error>) -> Result<Vec<Value>, String> {
    let marks = Cell::new(0);
    let within_limit = text.chars().take_while(|c| {
        marks.set(marks.get() + usize::from(matches!(c, ',' | '[' | '{')));
        marks.get() <= MAX_READ_AHEAD
    });
    let mut builder = Builder::default();
    for event in Parser::new_from_iter(within_limit) {
        if marks.take() > MAX_READ_AHEAD {
            let limit =
                format!("is past the limit of {MAX_READ_AHEAD} commas and opening brackets in a YAML value");
            return Err(as_json.map_or(limit, not_json));
        }
        let (event, _) = event.map_err(|cause| match &as_json {
            Some(cause) => not_json(cause),
            None => {
                let (fault, line) = (text::escape(cause.info()), cause.marker().line());
                format!("is not JSON or YAML: {fault}, at line {line}")
            }
        })?;
        match event {
            Event::MappingStart(anchor, _) => builder.open(Kind::Object, anchor)?,
            Event::SequenceStart(anchor, _) => builder.open(Kind::Array, anchor)?,
            Event::MappingEnd | Event::SequenceEnd => builder.close(),
            Event::Alias(anchor) => builder.alias(anchor)?,
            Event::Scalar(key, ScalarStyle::Plain, anchor, None) if key == "<<" && builder.expects_key() => {
                builder.scalar(MERGE_KEY, anchor);
            }
            Event::Scalar(text, style, anchor, tag) => {
                let is_typed = !builder.expects_key() && is_typed(style, tag.as_deref());
                builder.scalar(
                    if is_typed { Value::plain(&text) } else { Value::String((*text).into()) },
                    anchor,
                );
            }
            _ => {}
        }
        builder.check_count()?;
    }
    Ok(builder.documents)
}

/// Whether a scalar may be something other than a string.
fn is_typed(style: ScalarStyle, tag: Option<&Tag>) -> bool {
    match tag {
        Some(tag) => tag.is_yaml_core_schema() && matches!(&*tag.suffix, "int" | "float" | "bool" | "null"),
        None => style == ScalarStyle::Plain,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Array,
    Object,
}

/// How large a value would be with its aliases written out.
#[derive(Clone, Copy, Default)]
struct Measure {
    /// One for each value, and one for each byte of text.
    size: usize,
    depth: usize,
}

/// An array or an object that has not ended yet.
struct Open {
    kind: Kind,
    /// An object's are key, value, key...
    contents: Vec<Value>,
    anchor: usize,
    measure: Measure,
}

#[derive(Default)]
struct Builder {
    documents: Vec<Value>,
    shared: HashSet<Rc<str>>,
    open: Vec<Open>,
    /// The parser numbers anchors from 1.
    anchors: HashMap<usize, (Value, Measure)>,
    aliased: usize,
    count: usize,
}

impl Builder {
    fn check_count(&self) -> Result<(), String> {
        if self.count > MAX_VALUES {
            return Err(format!("is past the limit of {MAX_VALUES} keys and values"));
        }
        Ok(())
    }

    fn expects_key(&self) -> bool {
        self.open
            .last()
            .is_some_and(|open| open.kind == Kind::Object && open.contents.len().is_multiple_of(2))
    }

    fn open(&mut self, kind: Kind, anchor: usize) -> Result<(), String> {
        self.check_depth(1)?;
        self.open.push(Open { kind, contents: Vec::new(), anchor, measure: Measure::default() });
        Ok(())
    }

    fn close(&mut self) {
        let Some(Open { kind, mut contents, anchor, measure }) = self.open.pop() else { return };
        let value = match kind {
            Kind::Array => {
                contents.shrink_to_fit();
                Value::Array(contents.into())
            }
            Kind::Object => Value::object(members(contents.into_iter())),
        };
        self.add(value, Measure { size: measure.size + 1, depth: measure.depth + 1 }, anchor);
    }

    fn scalar(&mut self, mut value: Value, anchor: usize) {
        let mut length = 0;
        if let Value::String(text) | Value::Number(text) = &mut value {
            length = text.len();
            self.share(text);
        }
        self.add(value, Measure { size: 1 + length, depth: 0 }, anchor);
    }

    fn share(&mut self, text: &mut Rc<str>) {
        if text.len() > LONGEST_SHARED {
            return;
        }
        if let Some(earlier) = self.shared.get(text) {
            *text = earlier.clone();
        } else if self.shared.len() < MOST_SHARED {
            self.shared.insert(text.clone());
        }
    }

    fn alias(&mut self, anchor: usize) -> Result<(), String> {
        let (value, measure) = self.anchors.get(&anchor).ok_or("has an alias inside its own anchor")?.clone();
        self.check_depth(measure.depth)?;
        self.aliased += measure.size;
        if self.aliased > MAX_ALIASED {
            return Err(format!("has aliases that expand past the limit of {} MiB", MAX_ALIASED >> 20));
        }
        self.add(value, measure, 0);
        Ok(())
    }

    fn add(&mut self, value: Value, measure: Measure, anchor: usize) {
        if anchor > 0 {
            self.anchors.insert(anchor, (value.clone(), measure));
        }
        self.count += 1;
        let Some(Open { measure: outer, contents, .. }) = self.open.last_mut() else {
            return self.documents.push(value);
        };
        *outer = Measure { size: outer.size + measure.size, depth: outer.depth.max(measure.depth) };
        contents.push(value);
    }

    fn check_depth(&self, more: usize) -> Result<(), String> {
        if self.open.len() + more > MAX_DEPTH {
            return Err(format!("nests deeper than the limit of {MAX_DEPTH}"));
        }
        Ok(())
    }
}

/// Pairs keys with values. Merged members go first, so that the object's own replace them.
fn members(mut contents: impl ExactSizeIterator<Item = Value>) -> Vec<Member> {
    let mut members = Vec::with_capacity(contents.len() / 2);
    let mut merged = Vec::new();
    while let (Some(key), Some(value)) = (contents.next(), contents.next()) {
        match (key, value) {
            (Value::String(key), value) => members.push((key, value)),
            (Value::Null, Value::Array(objects)) => merged.extend(objects.iter().cloned()),
            (Value::Null, object) => merged.push(object),
            (key, value) => members.push((key.to_string().into(), value)),
        }
    }
    // Of several merged objects, the first counts most.
    let inherited = merged.iter().rev().flat_map(|object| match object {
        Value::Object(members) => &members[..],
        _ => &[],
    });
    members.splice(..0, inherited.cloned());
    members
}
