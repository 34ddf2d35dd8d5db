//! Adds rules to a fixture's text, and leaves every character that is there as it is.

use std::collections::HashSet;
use std::ops::Range;

use jsonc_parser::ast::{self, ObjectProp};
use jsonc_parser::common::Ranged;
use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, parse_to_ast};
use serde_json::{Map, Value};

use super::layout::Layout;
use super::rules::Rule;
use crate::error::{Context, Result, bail};
use crate::fixture::PARSE_OPTIONS;

/// What a new fixture starts from.
pub(super) const EMPTY: &str = "{\n  \"version\": 1,\n  \"commands\": {}\n}\n";

/// Adds `rules` behind those that `command` has in `text`, and `command` itself if it is missing.
pub(super) fn add(text: &str, command: &str, rules: &[Rule]) -> Result<String> {
    let parsed = parse_to_ast(text, &Default::default(), &PARSE_OPTIONS);
    let parsed = parsed.context(|| "cannot read the fixture")?;
    let Some(ast::Value::Object(top)) = &parsed.value else {
        bail!("the fixture is not an object");
    };
    let editor = Editor::new(text, top);
    let Some(commands) = top.get_object("commands") else {
        if top.get("commands").is_some() {
            bail!("the fixture's \"commands\" is not an object");
        }
        let text = editor.extend_object(top, &[(Some("commands"), Map::new().into())]);
        return add(&text, command, rules);
    };
    let as_elements = || rules.iter().map(|rule| (None, as_element(rule))).collect::<Vec<_>>();
    Ok(match commands.get(command).map(|command| &command.value) {
        None => {
            let text = editor.extend_object(commands, &[(Some(command), Map::new().into())]);
            add(&text, command, rules)?
        }
        Some(ast::Value::Array(array)) => {
            let last = array.elements.last().map(span);
            editor.extend(span(array), last, &as_elements())
        }
        Some(ast::Value::Object(object)) => {
            let mut patterns: HashSet<_> = object.properties.iter().map(|p| p.name.as_str()).collect();
            if rules.iter().all(|rule| patterns.insert(&rule.pattern)) {
                let members = rules.iter().map(|rule| (Some(&*rule.pattern), as_member(rule)));
                editor.extend_object(object, &members.collect::<Vec<_>>())
            } else {
                // Only an array can hold two rules with one pattern.
                add(&editor.turn_into_array(object), command, rules)?
            }
        }
        Some(_) => bail!("the fixture's rules for {command} are neither an object nor an array"),
    })
}

fn as_member(rule: &Rule) -> Value {
    match rule.keys.get("stdout") {
        Some(stdout) if rule.keys.len() == 1 => stdout.clone(),
        _ => rule.keys.clone().into(),
    }
}

fn as_element(rule: &Rule) -> Value {
    let args = ("args".to_owned(), rule.pattern.clone().into());
    std::iter::once(args).chain(rule.keys.clone()).collect()
}

fn span(node: &impl Ranged) -> Range<usize> {
    node.start()..node.end()
}

type Item<'a> = (Option<&'a str>, Value);
type Edit = (Range<usize>, String);

struct Editor<'a> {
    text: &'a str,
    layout: Layout<'a>,
}

impl<'a> Editor<'a> {
    fn new(text: &'a str, top: &ast::Object) -> Self {
        let step = top.properties.first().map(|first| indent_at(text, first.start()));
        let layout = Layout {
            step: step.filter(|step| !step.is_empty()).unwrap_or("  "),
            newline: if text.contains("\r\n") { "\r\n" } else { "\n" },
        };
        Self { text, layout }
    }

    fn extend_object(&self, object: &ast::Object, items: &[Item]) -> String {
        self.extend(span(object), object.properties.last().map(span), items)
    }

    /// Adds lines at the end of the object or array at `whole`, whose last item is at `last`.
    fn extend(&self, whole: Range<usize>, last: Option<Range<usize>>, items: &[Item]) -> String {
        let Self { text, layout } = self;
        let (newline, close) = (layout.newline, whole.end - 1);
        if items.is_empty() {
            return self.apply(Vec::new());
        }
        let outer = indent_at(text, whole.start);
        let own_line = last.as_ref().filter(|last| text[whole.start..last.start].contains('\n'));
        let indent = match own_line {
            Some(last) => indent_at(text, last.start).to_owned(),
            None => format!("{outer}{}", layout.step),
        };
        let line = |(key, value): &Item| format!("{newline}{indent}{}", layout.item(*key, value, &indent));
        let mut lines = items.iter().map(line).collect::<Vec<_>>().join(",");

        let mut edits = Vec::new();
        match last.map(|last| (last.end, self.token_after(last.end))) {
            Some((_, Some((Token::Comma, _)))) => lines.push(','),
            Some((end, _)) => edits.push((end..end, ",".into())),
            None => {}
        }
        // After any comment that follows the last item.
        let end = text[..close].trim_end().len();
        match text[end..close].contains('\n') {
            true => edits.push((end..end, lines)),
            false => edits.push((end..close, format!("{lines}{newline}{outer}"))),
        }
        self.apply(edits)
    }

    /// Respells `{ PATTERN: RULE }` as `[{ "args": PATTERN, ... }]`.
    fn turn_into_array(&self, object: &ast::Object) -> String {
        let Range { start, end } = span(object);
        let mut edits = vec![(start..start + 1, "[".into())];
        edits.extend(object.properties.iter().flat_map(|rule| self.turn_into_element(rule)));
        edits.push((end - 1..end, "]".into()));
        self.apply(edits)
    }

    fn turn_into_element(&self, rule: &ObjectProp) -> Vec<Edit> {
        let (pattern, Range { start, end }) = (span(&rule.name), span(&rule.value));
        let colon = self.token_after(pattern.end).map_or(pattern.end..pattern.end, |(_, at)| at);
        let is_empty = rule.value.as_object().is_some_and(|keys| keys.properties.is_empty());
        let mut edits = vec![
            (pattern.start..pattern.start, r#"{ "args": "#.into()),
            (colon, if is_empty { " " } else { "," }.into()),
        ];
        let mut wrap = |key| edits.extend([(start..start, format!("\"{key}\": ")), (end..end, " }".into())]);
        match &rule.value {
            ast::Value::Object(_) => {
                let from = self.text[..start].trim_end_matches(' ').len();
                edits.push((from..start + 1, String::new()));
            }
            ast::Value::Array(_) => wrap("sequence"),
            _ => wrap("stdout"),
        }
        edits
    }

    /// The first token from `offset` on that is not a comment, and where it is.
    fn token_after(&self, offset: usize) -> Option<(Token<'a>, Range<usize>)> {
        let mut scanner = Scanner::new(&self.text[offset..], &Default::default());
        loop {
            match scanner.scan().ok()?? {
                Token::CommentLine(_) | Token::CommentBlock(_) => {}
                token => return Some((token, offset + scanner.token_start()..offset + scanner.token_end())),
            }
        }
    }

    /// `edits` are in order and do not overlap.
    fn apply(&self, edits: Vec<Edit>) -> String {
        let (mut edited, mut copied) = (String::new(), 0);
        for (range, new) in edits {
            edited.extend([&self.text[copied..range.start], &new]);
            copied = range.end;
        }
        edited + &self.text[copied..]
    }
}

/// The indentation of the line that `offset` is on.
fn indent_at(text: &str, offset: usize) -> &str {
    let line = &text[text[..offset].rfind('\n').map_or(0, |newline| newline + 1)..];
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}
