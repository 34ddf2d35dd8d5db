//! YAML values with `${{ }}` in them.

use github_actions_expressions::{Evaluation, Expr, SpannedExpr};
use saphyr_parser::ScalarStyle;
use serde_json::Value;

use super::contexts::Contexts;
use super::expression::{is_true, number, string};
use super::yaml::{Chars, Kind, Node};
use crate::error::{Context, Result, bail};
use crate::text;

impl Contexts {
    /// Only an expression that is all of a scalar keeps its type: with even a line break beside it, it is text.
    pub fn value(&self, node: &Node) -> Result<Value> {
        match &*node.kind {
            Kind::List(items) => items.iter().map(|item| self.value(item)).collect(),
            Kind::Map(entries) => entries.iter().map(|(key, value)| Ok((key, self.value(value)?))).collect(),
            Kind::Scalar(text, ScalarStyle::Plain) if !text.string.contains("${{") => Ok(plain(&text.string)),
            Kind::Scalar(text, _) => match text.string.strip_prefix("${{").and_then(split_at_end) {
                Some((source, "")) => self.at_line(source, node, node.line),
                _ => Ok(self.chars(node)?.iter().map(|it| it.0).collect::<String>().into()),
            },
        }
    }

    pub fn optional(&self, node: Option<&Node>) -> Result<Value> {
        node.map_or(Ok(Value::Null), |node| self.value(node))
    }

    pub fn chars(&self, node: &Node) -> Result<Chars> {
        fill(node, |source, line| Ok(string(&self.at_line(source, node, line)?)))
    }

    /// Whether a job or a step is to run. A condition that does not ask for the status needs success.
    pub fn allows(&self, holder: &Node) -> Result<bool> {
        let condition = holder.get("if").filter(|node| !node.str().is_empty());
        let Some(node) = condition else { return Ok(self.status == "success") };
        let code = node.str().split('\'').step_by(2).flat_map(str::split_whitespace).collect::<String>();
        let mut functions = ["success(", "failure(", "always(", "cancelled("].iter();
        if self.status != "success" && !functions.any(|name| code.to_lowercase().contains(name)) {
            return Ok(false);
        }
        let is_bare = !node.str().contains("${{");
        Ok(is_true(&if is_bare { self.at_line(node.str(), node, node.line)? } else { self.value(node)? }))
    }

    fn at_line(&self, source: &str, node: &Node, line: u32) -> Result<Value> {
        self.evaluate(&parse(source, node, line)?).context(|| cannot_evaluate(source, node, line))
    }
}

fn parse<'a>(source: &'a str, node: &Node, line: u32) -> Result<SpannedExpr<'a>> {
    let parsed = Expr::parse(source).map_err(|error| match error {
        github_actions_expressions::Error::Call(cause) => cause.to_string(),
        other => other.to_string(),
    });
    parsed.context(|| cannot_evaluate(source, node, line))
}

fn cannot_evaluate(source: &str, node: &Node, line: u32) -> String {
    format!("{}:{line}: cannot evaluate `{}`", node.file, text::escape(source.trim()))
}

/// Parses each expression in the value of a step's key. GitHub does so even for a step that it skips.
pub(super) fn check(key: &str, value: &Node) -> Result<()> {
    if key == "if" && !value.str().is_empty() && !value.str().contains("${{") {
        parse(value.str(), value, value.line)?;
    }
    let mut scalars = value.entries().iter().map(|it| &it.1).chain([value]).filter(|it| it.text().is_ok());
    scalars.try_for_each(|node| {
        fill(node, |source, line| parse(source, node, line).map(|_| "".into())).map(drop)
    })
}

/// A scalar with each expression replaced. What replaces it is on the line where it starts.
pub(super) fn fill(node: &Node, value_of: impl Fn(&str, u32) -> Result<String>) -> Result<Chars> {
    let (mut rest, mut chars, mut filled) = (node.str(), &node.text()?.chars[..], Chars::new());
    while let Some((before, inside)) = rest.split_once("${{") {
        let start = before.chars().count();
        let line = chars[start].1;
        let Some((source, after)) = split_at_end(inside) else { bail!("{}:{line}: add `}}}}`", node.file) };
        filled.extend(&chars[..start]);
        filled.extend(value_of(source, line)?.chars().map(|character| (character, line)));
        (rest, chars) = (after, &chars[chars.len() - after.chars().count()..]);
    }
    Ok([&filled, chars].concat())
}

/// What comes before and after the first `}}` that is not in a string.
fn split_at_end(text: &str) -> Option<(&str, &str)> {
    let (end, _) =
        text.match_indices("}}").find(|(at, _)| text[..*at].matches('\'').count().is_multiple_of(2))?;
    Some((&text[..end], &text[end + 2..]))
}

/// What YAML makes of a scalar without quotes. So `3.10` is 3.1, as on GitHub.
pub(super) fn plain(text: &str) -> Value {
    match (text, Evaluation::String(text.into()).as_number()) {
        ("" | "~" | "null" | "Null" | "NULL", _) => Value::Null,
        ("true" | "True" | "TRUE", _) => true.into(),
        ("false" | "False" | "FALSE", _) => false.into(),
        (_, value) if value.is_finite() => number(value),
        _ => text.into(),
    }
}
