//! Evaluates expressions, as GitHub's runner does.
//!
//! The parser's crate also compares and coerces, but only constants. Its `toJSON` loses the order of
//! keys, and its `format` misreads a pattern that is not ASCII.

use github_actions_expressions::call::Function;
use github_actions_expressions::op::{BinExpr, BinOp};
use github_actions_expressions::{Evaluation, Expr, SpannedExpr};
use serde_json::{Value, json};

use super::contexts::{Contexts, member};
use crate::error::{Context, Result, bail, ensure};
use crate::secrets;

impl Contexts {
    pub fn evaluate(&self, expression: &SpannedExpr) -> Result<Value> {
        Ok(match &expression.inner {
            Expr::Literal(_) | Expr::Star => constant(expression.origin.raw)?,
            Expr::Identifier(name) => name.as_str().into(),
            Expr::Index(inner) => self.evaluate(inner)?,
            Expr::Context(_) => self.follow(expression)?.0,
            Expr::Call(call) => self.call(call.func, &call.args)?,
            Expr::UnExpr { expr, .. } => json!(!is_true(&self.evaluate(expr)?)),
            Expr::BinExpr(BinExpr { lhs, op, rhs }) => match (self.evaluate(lhs)?, op) {
                (left, BinOp::And) if !is_true(&left) => left,
                (left, BinOp::Or) if is_true(&left) => left,
                (_, BinOp::And | BinOp::Or) => self.evaluate(rhs)?,
                (left, _) => compare(&left, op, &self.evaluate(rhs)?).into(),
            },
        })
    }

    /// The value at the end of a path, and whether a `*` has made it a list of all that fit.
    fn follow(&self, expression: &SpannedExpr) -> Result<(Value, bool)> {
        let Expr::Context(path) = &expression.inner else { return Ok((self.evaluate(expression)?, false)) };
        let (context, (start, mut is_filtered)) = match &*path.parts[0] {
            Expr::Identifier(name) => {
                (name.as_str().to_lowercase(), (self.get(name.as_str()).clone(), false))
            }
            _ => (String::new(), self.follow(&path.parts[0])?),
        };
        ensure!(context.is_empty() || !start.is_null(), "there is no context `{context}`");
        let mut found = if is_filtered { members(&start) } else { vec![&start] };
        for (depth, part) in path.parts[1..].iter().enumerate() {
            if part.origin.raw.trim_matches(['[', ']', ' ']) == "*" {
                (found, is_filtered) = (found.into_iter().flat_map(members).collect(), true);
                continue;
            }
            let key = self.evaluate(part)?;
            found = found.into_iter().filter_map(|holder| index(holder, &key)).collect();
            match (&*context, depth) {
                // Only the names of variables keep their case.
                ("env", 0) => found = start.get(string(&key)).into_iter().collect(),
                ("matrix", 0) if found.is_empty() => self.require_of_matrix(&string(&key))?,
                ("runner", 0) if string(&key).eq_ignore_ascii_case("os") => _ = self.system()?,
                _ => {}
            }
        }
        ensure!(found.iter().all(|it| *it != super::UNHASHED), "it needs the unsupported hashFiles");
        if found.is_empty() && !context.is_empty() {
            self.empty.borrow_mut().insert(expression.origin.raw.into());
        }
        Ok((if is_filtered { json!(found) } else { json!(found.first()) }, is_filtered))
    }

    /// The parser has counted the arguments.
    fn call(&self, function: Function, args: &[SpannedExpr]) -> Result<Value> {
        let arg = |at: usize| args.get(at).map_or(Ok(Value::Null), |arg| self.evaluate(arg));
        Ok(match function {
            Function::Always => true.into(),
            Function::Success => json!(self.status == "success"),
            Function::Failure => json!(self.status == "failure"),
            Function::Cancelled => json!(self.status == "cancelled"),
            Function::Format => format(&string(&arg(0)?), args.len(), arg)?.into(),
            Function::ToJSON => format!("{:#}", arg(0)?).into(),
            Function::FromJSON => serde_json::from_str(&string(&arg(0)?)).context(|| "it got no JSON")?,
            Function::Case if args.len() == 1 => arg(0)?,
            Function::Case => match arg(0)? {
                Value::Bool(true) => arg(1)?,
                Value::Bool(false) => self.call(function, &args[2..])?,
                _ => bail!("a test in `case` has to be true or false"),
            },
            Function::Contains if arg(0)?.is_object() => false.into(),
            Function::Contains | Function::StartsWith | Function::EndsWith | Function::Join => {
                let quoted = |at| Ok(format!("fromJSON('{}')", arg(at)?.to_string().replace('\'', "''")));
                let args: Vec<_> = (0..args.len()).map(quoted).collect::<Result<_>>()?;
                constant(&format!("{function:?}({})", args.join(",")))?
            }
            Function::HashFiles => bail!("hashFiles is not supported; leave this step out with --step"),
        })
    }
}

fn constant(source: &str) -> Result<Value> {
    match Expr::parse(source).ok().and_then(|expression| expression.consteval()) {
        Some(Evaluation::Number(value)) if value.is_finite() => Ok(number(value)),
        Some(Evaluation::Number(_)) | None => bail!("it has a value that JSON cannot hold"),
        Some(other) => Ok(other.try_into().unwrap_or_default()),
    }
}

/// `{0}` is `arg(1)`, since the pattern is the first of the `count` arguments.
fn format(pattern: &str, count: usize, arg: impl Fn(usize) -> Result<Value>) -> Result<String> {
    let mut text = String::new();
    for piece in secrets::built_in(r"\{\{|\}\}|\{[0-9]+\}|[^{}]+|.").find_iter(pattern.as_bytes()) {
        let piece = &pattern[piece.range()];
        match (piece, piece.trim_matches(['{', '}']).parse::<usize>()) {
            ("{{" | "}}", _) => text += &piece[1..],
            _ if !piece.starts_with(['{', '}']) => text += piece,
            (_, Ok(at)) if at < count - 1 => text += &string(&arg(at + 1)?),
            _ => bail!("a brace in `format` has to be doubled, or hold the number of an argument"),
        }
    }
    Ok(text)
}

fn members(holder: &Value) -> Vec<&Value> {
    let values = holder.as_object().into_iter().flat_map(|object| object.values());
    values.chain(holder.as_array().into_iter().flatten()).collect()
}

fn index<'a>(holder: &'a Value, key: &Value) -> Option<&'a Value> {
    let Value::Array(items) = holder else { return member(holder, &string(key)) };
    items.get(Some(coerced(key).as_number()).filter(|at| *at >= 0.0)? as usize)
}

fn compare(left: &Value, operator: &BinOp, right: &Value) -> bool {
    let order = coerced(left).sema().partial_cmp(&coerced(right).sema());
    order.map_or(*operator == BinOp::Neq, |order| match operator {
        BinOp::Lt => order.is_lt(),
        BinOp::Le => order.is_le(),
        BinOp::Gt => order.is_gt(),
        BinOp::Ge => order.is_ge(),
        BinOp::Neq => order.is_ne(),
        _ => order.is_eq(),
    })
}

fn coerced(value: &Value) -> Evaluation {
    value.clone().try_into().unwrap_or(Evaluation::Null)
}

pub(super) fn is_true(value: &Value) -> bool {
    coerced(value).as_boolean()
}

pub(super) fn string(value: &Value) -> String {
    let Some(number) = value.as_f64() else { return coerced(value).sema().to_string() };
    // The runner writes fifteen digits at most, and an exponent only where it has to.
    let rounded = format!("{number:.14e}");
    let (digits, exponent) = rounded.split_once('e').unwrap_or_default();
    match exponent.parse().unwrap_or(0) {
        -4..15 => rounded.parse().unwrap_or(number).to_string(),
        exponent => format!("{}E{exponent:+03}", digits.trim_end_matches('0').trim_end_matches('.')),
    }
}

/// A whole number is kept as one, so that its JSON has no `.0`.
pub(super) fn number(value: f64) -> Value {
    if value == value as i64 as f64 { json!(value as i64) } else { json!(value) }
}
