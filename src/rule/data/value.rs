//! The values that JSON and YAML have in common.

use std::borrow::Cow;
use std::fmt;
use std::rc::Rc;

use crate::text;

pub(super) type Member<'a> = (Cow<'a, str>, Value<'a>);

/// Arrays and objects are shared, so a YAML alias copies nothing.
#[derive(Clone, Debug)]
pub(super) enum Value<'a> {
    Null,
    Bool(bool),
    /// As it is spelled, in decimal, so that no digit is lost.
    Number(Cow<'a, str>),
    String(Cow<'a, str>),
    Array(Rc<[Value<'a>]>),
    /// Sorted by key, each key once.
    Object(Rc<[Member<'a>]>),
}

impl<'a> Value<'a> {
    /// Of two members with one key, the later counts.
    pub fn object(mut members: Vec<Member<'a>>) -> Self {
        members.reverse();
        members.sort_by(|a, b| a.0.cmp(&b.0));
        members.dedup_by(|a, b| a.0 == b.0);
        Self::Object(members.into())
    }

    /// What YAML 1.2's core schema makes of a scalar that has no quotes.
    pub fn plain(text: Cow<'a, str>) -> Self {
        let in_radix = |prefix, radix| {
            let digits = text.strip_prefix(prefix).filter(|digits| !digits.starts_with('+'))?;
            u128::from_str_radix(digits, radix).ok()
        };
        match &*text {
            "" | "~" | "null" | "Null" | "NULL" => Self::Null,
            "true" | "True" | "TRUE" => Self::Bool(true),
            "false" | "False" | "FALSE" => Self::Bool(false),
            _ if Decimal::read(&text).is_some() => Self::Number(text),
            _ => match in_radix("0x", 16).or_else(|| in_radix("0o", 8)) {
                Some(number) => Self::Number(number.to_string().into()),
                None => Self::String(text),
            },
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        members.binary_search_by(|member| (*member.0).cmp(key)).ok().map(|index| &members[index].1)
    }

    /// Whether both are the same scalar. `3` is `3.0`, and is not `"3"`.
    pub fn is_same_scalar(&self, other: &Value) -> bool {
        match (self, other) {
            (Self::Null, Value::Null) => true,
            (Self::Bool(a), Value::Bool(b)) => a == b,
            (Self::String(a), Value::String(b)) => a == b,
            (Self::Number(a), Value::Number(b)) => {
                a == b || Decimal::read(a).is_some_and(|a| Some(a) == Decimal::read(b))
            }
            _ => false,
        }
    }
}

/// For a report: a scalar, or the kind of anything larger.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => value.fmt(f),
            Self::Number(number) => f.write_str(&text::cut(number, text::WORD_WIDTH)),
            Self::String(string) => f.write_str(&text::value(&**string)),
            Self::Array(_) => f.write_str("an array"),
            Self::Object(_) => f.write_str("an object"),
        }
    }
}

/// A number in its one exact form: digits with no zero at either end, times a power of ten.
#[derive(Default, PartialEq)]
struct Decimal {
    is_negative: bool,
    digits: String,
    exponent: i128,
}

impl Decimal {
    fn read(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return None;
        }
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (digits, exponent) = ([whole, fraction].concat(), exponent.parse::<i64>().ok()?);
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let significant = digits.trim_end_matches('0');
        if significant.is_empty() {
            return Some(Self::default());
        }
        Some(Self {
            is_negative: text.starts_with('-'),
            exponent: i128::from(exponent) + (digits.len() - significant.len()) as i128
                - fraction.len() as i128,
            digits: significant.trim_start_matches('0').to_owned(),
        })
    }
}
