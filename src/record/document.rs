//! Adds rules to a fixture's text, and gives its rules new answers.

use std::collections::HashSet;

use jsonc_parser::{ast, parse_to_ast};
use serde_json::{Map, Value};

use super::editor::{Editor, span};
use super::rules::Rule;
use crate::error::{Context, Result, bail};
use crate::fixture::PARSE_OPTIONS;

/// What a new fixture starts from.
pub(super) const EMPTY: &str = "{\n  \"version\": 1,\n  \"commands\": {}\n}\n";

/// The keys of a response that a recording decides.
const ANSWER: &str = "stdout stdout_file stdout_base64 json stderr stderr_file stderr_base64 stream \
    files exit signal hang template placeholders";

/// A new answer for a rule.
#[derive(Clone)]
pub(super) struct Refresh {
    pub command: String,
    /// The rule's place among its command's.
    pub number: usize,
    /// The place in its sequence that gets the keys; `None` for the rule itself.
    pub slot: Option<usize>,
    pub keys: Map<String, Value>,
}

pub(super) fn parse(text: &str) -> Result<ast::Object<'_>> {
    match parse_to_ast(text, &Default::default(), &PARSE_OPTIONS).context(|| "cannot read the fixture")?.value
    {
        Some(ast::Value::Object(top)) => Ok(top),
        _ => bail!("the fixture is not an object"),
    }
}

/// The fixture's `commands`.
pub(super) fn commands(text: &str) -> Result<Value> {
    fn plain(node: &ast::Value) -> Value {
        match node {
            ast::Value::Object(object) => {
                object.properties.iter().map(|p| (p.name.as_str(), plain(&p.value))).collect()
            }
            ast::Value::Array(array) => array.elements.iter().map(plain).collect(),
            ast::Value::StringLit(text) => text.value.as_ref().into(),
            ast::Value::NumberLit(number) => number.value.parse().unwrap_or_default(),
            ast::Value::BooleanLit(flag) => flag.value.into(),
            ast::Value::NullKeyword(_) => Value::Null,
        }
    }
    Ok(parse(text)?.get("commands").map_or(Value::Null, |commands| plain(&commands.value)))
}

/// Replaces answers. Patterns, conditions, counts and comments stay.
pub(super) fn refresh(text: &str, refreshes: &[Refresh]) -> Result<String> {
    let top = parse(text)?;
    let (editor, mut edits) = (Editor::new(text, &top), Vec::new());
    for refresh @ Refresh { slot, keys, .. } in refreshes {
        let Some(node) = refresh.node(&top) else {
            bail!("the fixture has no rule {} for {}", refresh.number + 1, refresh.command);
        };
        let ast::Value::Object(object) = node else {
            edits.push(editor.replace(node, &as_member(keys)));
            continue;
        };
        // In a new sequence, each response has the rule's `delay` and `set` in it.
        let is_new_sequence =
            slot.is_none() && (keys.contains_key("sequence") || object.get("sequence").is_some());
        let is_old = |key: &str| {
            let is_answer = ANSWER.split_whitespace().any(|listed| listed == key) || keys.contains_key(key);
            is_answer || (is_new_sequence && ["sequence", "then", "delay", "set"].contains(&key))
        };
        edits.extend(editor.replace_members(object, is_old, keys));
    }
    Ok(editor.apply(edits))
}

impl Refresh {
    fn node<'a>(&self, top: &'a ast::Object<'a>) -> Option<&'a ast::Value<'a>> {
        let rule = match &top.get_object("commands")?.get(&self.command)?.value {
            ast::Value::Object(rules) => &rules.properties.get(self.number)?.value,
            rules => rules.as_array()?.elements.get(self.number)?,
        };
        let Some(slot) = self.slot else {
            return Some(rule);
        };
        rule.as_array().or_else(|| rule.as_object()?.get_array("sequence"))?.elements.get(slot)
    }
}

/// The strings in the fixture's own list `key`.
pub(super) fn listed(text: &str, key: &str) -> Result<Vec<String>> {
    let top = parse(text)?;
    let items = top.get_array(key).into_iter().flat_map(|array| &array.elements);
    Ok(items.filter_map(|item| Some(item.as_string_lit()?.value.to_string())).collect())
}

/// Adds to that list the `strings` that it lacks.
pub(super) fn add_listed(text: &str, key: &str, strings: &[String]) -> Result<String> {
    let (top, mut seen) = (&parse(text)?, HashSet::<String>::from_iter(listed(text, key)?));
    let editor = Editor::new(text, top);
    let new = Vec::from_iter(strings.iter().filter(|string| seen.insert(string.to_string())).cloned());
    let items = Vec::from_iter(new.iter().map(|string| (None, string.as_str().into())));
    Ok(match top.get_array(key) {
        Some(array) => editor.extend(span(array), array.elements.last().map(span), &items),
        None if new.is_empty() => text.into(),
        None => editor.extend_object(top, &[(Some(key), new.into())]),
    })
}

/// Gives a command the built-in profile of its name.
pub(super) fn add_profile(text: &str, command: &str) -> Result<String> {
    let top = &parse(text)?;
    let editor = Editor::new(text, top);
    Ok(match top.get_object("profiles") {
        Some(profiles) => editor.extend_object(profiles, &[(Some(command), command.into())]),
        None => editor.extend_object(top, &[(Some("profiles"), Value::from_iter([(command, command)]))]),
    })
}

/// Adds `rules` behind those that `command` has in `text`, and `command` itself if it is missing.
pub(super) fn add(text: &str, command: &str, rules: &[Rule]) -> Result<String> {
    let top = &parse(text)?;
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
                let members = rules.iter().map(|rule| (Some(&*rule.pattern), as_member(&rule.keys)));
                editor.extend_object(object, &members.collect::<Vec<_>>())
            } else {
                // Only an array can hold two rules with one pattern.
                add(&editor.turn_into_array(object), command, rules)?
            }
        }
        Some(_) => bail!("the fixture's rules for {command} are neither an object nor an array"),
    })
}

fn as_member(keys: &Map<String, Value>) -> Value {
    match keys.get("stdout") {
        Some(stdout) if keys.len() == 1 => stdout.clone(),
        _ => keys.clone().into(),
    }
}

fn as_element(rule: &Rule) -> Value {
    let args = ("args".to_owned(), rule.pattern.clone().into());
    std::iter::once(args).chain(rule.keys.clone()).collect()
}
