//! The values that JSON and YAML have in common.

use std::fmt;
use std::rc::Rc;

use crate::text;

pub(super) type Member = (Rc<str>, Value);

/// Contents are shared, so a YAML alias copies nothing. An array stays in the vector that it grew in.
#[derive(Clone, Debug)]
pub(super) enum Value {
    Null,
    Bool(bool),
    /// As it is spelled, in decimal, so that no digit is lost.
    Number(Rc<str>),
    String(Rc<str>),
    Array(Rc<Vec<Value>>),
    /// Sorted by key, each key once.
    Object(Rc<[Member]>),
    /// A scalar such as `yes` or `0644`: what YAML 1.2 makes of it, and what YAML 1.1 does.
    Ambiguous(Rc<[Value; 2]>),
}

impl Value {
    /// Of two members with one key, the later counts.
    pub fn object(mut members: Vec<Member>) -> Self {
        members.reverse();
        members.sort_by(|a, b| a.0.cmp(&b.0));
        members.dedup_by(|a, b| a.0 == b.0);
        Self::Object(members.into())
    }

    /// A YAML scalar that has no quotes.
    pub fn plain(text: &str) -> Self {
        let new = Self::in_yaml_1_2(text);
        match Self::in_yaml_1_1(text) {
            Some(old) if !old.is_same_scalar(&new) => Self::Ambiguous(Rc::new([new, old])),
            _ => new,
        }
    }

    fn in_yaml_1_2(text: &str) -> Self {
        let in_radix = |prefix, radix| {
            let digits = text.strip_prefix(prefix).filter(|digits| !digits.starts_with('+'))?;
            u128::from_str_radix(digits, radix).ok()
        };
        match text {
            "" | "~" | "null" | "Null" | "NULL" => Self::Null,
            "true" | "True" | "TRUE" => Self::Bool(true),
            "false" | "False" | "FALSE" => Self::Bool(false),
            _ if Decimal::read(text).is_some() => Self::Number(text.into()),
            _ => match in_radix("0x", 16).or_else(|| in_radix("0o", 8)) {
                Some(number) => Self::Number(number.to_string().into()),
                None => Self::String(text.into()),
            },
        }
    }

    /// The booleans and numbers of YAML 1.1, which kubectl, Helm and PyYAML read.
    fn in_yaml_1_1(text: &str) -> Option<Self> {
        match text {
            "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => return Some(Self::Bool(true)),
            "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => return Some(Self::Bool(false)),
            _ => {}
        }
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return None;
        }
        let digits = unsigned.replace('_', "");
        let whole = match digits.split_at_checked(2) {
            Some(("0x", rest)) => u128::from_str_radix(rest, 16).ok(),
            Some(("0b", rest)) => u128::from_str_radix(rest, 2).ok(),
            _ if digits.contains(':') => in_base_60(&digits),
            _ if digits.starts_with('0') => u128::from_str_radix(&digits, 8).ok(),
            _ => None,
        };
        let number = whole.map_or(digits, |whole| whole.to_string());
        Decimal::read(&number)?;
        // A float needs a point, and its exponent a sign, so `1e3` is text.
        if let Some((mantissa, exponent)) = number.split_once(['e', 'E'])
            && !(mantissa.contains('.') && exponent.starts_with(['-', '+']))
        {
            return Some(Self::String(text.into()));
        }
        Some(Self::Number(format!("{}{number}", if text.starts_with('-') { "-" } else { "" }).into()))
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
            (_, Value::Ambiguous(readings)) => self.is_same_scalar(&readings[0]),
            _ => false,
        }
    }
}

/// `1:30` is 90.
fn in_base_60(text: &str) -> Option<u128> {
    let (first, rest) = text.split_once(':').filter(|_| !text.starts_with('0'))?;
    let mut number: u128 = first.parse().ok()?;
    for place in rest.split(':') {
        let digit = place.parse().ok().filter(|&digit| digit < 60 && place.len() <= 2)?;
        number = number.checked_mul(60)?.checked_add(digit)?;
    }
    Some(number)
}

/// For a report: a scalar, or the kind of anything larger.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => value.fmt(f),
            Self::Number(number) => f.write_str(&text::cut(number, text::WORD_WIDTH)),
            Self::String(string) => f.write_str(&text::value(string.as_bytes())),
            Self::Array(_) => f.write_str("an array"),
            Self::Object(_) => f.write_str("an object"),
            Self::Ambiguous(readings) => readings[0].fmt(f),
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
