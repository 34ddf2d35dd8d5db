//! Edits JSON with comments, and leaves every other character as it is.
//!
//! jsonc-parser's own editing removes a member's comments with it, and puts each member of a new
//! object on a line of its own.

use std::ops::Range;

use jsonc_parser::Scanner;
use jsonc_parser::ast::{self, ObjectProp};
use jsonc_parser::common::Ranged;
use jsonc_parser::tokens::Token;
use serde_json::{Map, Value};

use super::layout::Layout;

pub(super) fn span(node: &impl Ranged) -> Range<usize> {
    node.start()..node.end()
}

pub(super) type Item<'a> = (Option<&'a str>, Value);
pub(super) type Edit = (Range<usize>, String);

pub(super) struct Editor<'a> {
    text: &'a str,
    layout: Layout<'a>,
}

impl<'a> Editor<'a> {
    pub fn new(text: &'a str, top: &ast::Object) -> Self {
        let step = top.properties.first().map(|first| indent_at(text, first.start()));
        let layout = Layout {
            step: step.filter(|step| !step.is_empty()).unwrap_or("  "),
            newline: if text.contains("\r\n") { "\r\n" } else { "\n" },
        };
        Self { text, layout }
    }

    pub fn extend_object(&self, object: &ast::Object, items: &[Item]) -> String {
        self.extend(span(object), object.properties.last().map(span), items)
    }

    /// Adds lines at the end of the object or array at `whole`, whose last item is at `last`.
    pub fn extend(&self, whole: Range<usize>, last: Option<Range<usize>>, items: &[Item]) -> String {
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
    pub fn turn_into_array(&self, object: &ast::Object) -> String {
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

    /// Puts `value` in the place of `node`.
    pub fn replace(&self, node: &impl Ranged, value: &Value) -> Edit {
        let text = self.layout.item(None, value, indent_at(self.text, node.start()));
        (span(node), self.comments_in(span(node)) + &text)
    }

    /// Takes the members that are `old` out of `object`, and puts `new` where the first of them was.
    pub fn replace_members(
        &self,
        object: &ast::Object,
        old: impl Fn(&str) -> bool,
        new: &Map<String, Value>,
    ) -> Vec<Edit> {
        let Self { text, layout } = self;
        let Some(last) = object.properties.last() else {
            return vec![self.replace(object, &new.clone().into())];
        };
        let first_old = object.properties.iter().find(|member| old(member.name.as_str()));
        let indent = indent_at(text, first_old.unwrap_or(last).start());
        let has_own_line = text[object.start()..first_old.unwrap_or(last).start()].contains('\n');
        let gap = if has_own_line { format!(",{}{indent}", layout.newline) } else { ", ".into() };
        let new = new
            .iter()
            .map(|(key, value)| layout.item(Some(key), value, indent))
            .collect::<Vec<_>>()
            .join(&gap);
        let Some(first_old) = first_old else {
            return Vec::from_iter((!new.is_empty()).then(|| (last.end()..last.end(), gap + &new)));
        };

        let comma =
            |member: &ObjectProp| self.token_after(member.end()).filter(|(token, _)| *token == Token::Comma);
        let (mut edits, mut last_kept) = (Vec::new(), None);
        for member in &object.properties {
            let (comments, Range { start, end }) = (self.comments_in(span(member)), span(member));
            if !old(member.name.as_str()) {
                last_kept = Some(member);
            } else if start == first_old.start() && !new.is_empty() {
                last_kept = Some(member);
                edits.push((start..end, comments + &new));
            } else {
                // The line break after a comment has to stay.
                let before = text[..start].trim_end();
                let follows_comment = before.rsplit('\n').next().is_some_and(|line| line.contains("//"));
                edits.push((
                    if follows_comment || !comments.is_empty() { start } else { before.len() }..end,
                    comments,
                ));
                edits.extend(comma(member).map(|(_, at)| (at, String::new())));
            }
        }
        if comma(last).is_none() {
            edits.extend(last_kept.and_then(comma).map(|(_, at)| (at, String::new())));
        }
        edits
    }

    /// The comments in a part of the text that is going to be replaced, each on a line.
    fn comments_in(&self, part: Range<usize>) -> String {
        let (indent, part) = (indent_at(self.text, part.start), &self.text[part]);
        let (mut scanner, mut comments) = (Scanner::new(part, &Default::default()), String::new());
        while let Ok(Some(token)) = scanner.scan() {
            if matches!(token, Token::CommentLine(_) | Token::CommentBlock(_)) {
                comments.extend([
                    part[scanner.token_start()..scanner.token_end()].trim_end(),
                    self.layout.newline,
                    indent,
                ]);
            }
        }
        comments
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

    /// `edits` do not overlap.
    pub fn apply(&self, mut edits: Vec<Edit>) -> String {
        edits.sort_by_key(|(range, _)| range.start);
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
