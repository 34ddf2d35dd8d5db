//! Whether a value is, or has, the wanted one; and if not, where they differ.

use std::cmp::Reverse;

use super::Extent;
use super::value::Value;
use crate::rule::mismatch::of_text;
use crate::text;

impl Extent {
    /// As YAML 1.2 reads `actual`.
    pub(super) fn holds(self, wanted: &Value, actual: &Value) -> bool {
        self.holds_if(wanted, actual, &mut |wanted, [new, _]| wanted.is_same_scalar(new))
    }

    /// Why it depends on the version of YAML whether any of the documents holds `wanted`, if it does.
    pub(super) fn doubt(self, wanted: &Value, documents: &[Value]) -> Option<String> {
        let mut surely = |wanted: &Value, both: &[Value; 2]| both.iter().all(|it| wanted.is_same_scalar(it));
        if documents.iter().any(|document| self.holds_if(wanted, document, &mut surely)) {
            return None;
        }
        let mut doubt = None;
        let mut possibly = |wanted: &Value, [new, old]: &[Value; 2]| {
            let fits = wanted.is_same_scalar(new) || wanted.is_same_scalar(old);
            if fits {
                doubt = Some(format!(
                    "has a value without quotes that is {new} in YAML 1.2, but {old} in YAML 1.1"
                ));
            }
            fits
        };
        let may_hold = documents.iter().any(|document| self.holds_if(wanted, document, &mut possibly));
        doubt.filter(|_| may_hold)
    }

    /// `fits` judges each scalar that has two readings.
    fn holds_if(
        self,
        wanted: &Value,
        actual: &Value,
        fits: &mut dyn FnMut(&Value, &[Value; 2]) -> bool,
    ) -> bool {
        let mut holds = |wanted, actual| self.holds_if(wanted, actual, fits);
        match (wanted, actual) {
            (Value::Object(listed), Value::Object(members)) => {
                (self == Self::Part || listed.len() == members.len())
                    && listed.iter().all(|(key, value)| actual.get(key).is_some_and(|it| holds(value, it)))
            }
            (Value::Array(listed), Value::Array(items)) if self == Self::Part => {
                listed.iter().all(|value| items.iter().any(|item| holds(value, item)))
            }
            (Value::Array(listed), Value::Array(items)) => {
                listed.len() == items.len() && listed.iter().zip(&**items).all(|(a, b)| holds(a, b))
            }
            (_, Value::Ambiguous(readings)) => fits(wanted, readings),
            _ => wanted.is_same_scalar(actual),
        }
    }

    /// A sentence about `subject` that names the first place where `actual` falls short.
    pub(super) fn difference(self, subject: &str, wanted: &Value, actual: &Value) -> String {
        let mut path = String::new();
        let fault = self.descend(wanted, actual, &mut path);
        match path.strip_prefix('.').unwrap_or(&path) {
            "" => format!("{subject} {fault}"),
            path => format!("{subject}: {} {fault}", text::cut(path, 2 * text::WORD_WIDTH)),
        }
    }

    /// Adds the steps to that place to `path`, and says what is wrong there.
    fn descend(self, wanted: &Value, actual: &Value, path: &mut String) -> String {
        match (wanted, actual) {
            (Value::Object(listed), Value::Object(members)) => {
                for (key, value) in listed.iter() {
                    let found = actual.get(key);
                    if !found.is_some_and(|found| self.holds(value, found)) {
                        push_key(path, key);
                        return found.map_or("is missing".into(), |found| self.descend(value, found, path));
                    }
                }
                if let Some((key, _)) = members.iter().find(|(key, _)| wanted.get(key).is_none()) {
                    push_key(path, key);
                }
                "is extra".into()
            }
            (Value::Array(listed), Value::Array(items)) if self == Self::Part => {
                let is_absent = |value: &&Value| !items.iter().any(|item| self.holds(value, item));
                let absent = listed.iter().find(is_absent).unwrap_or(wanted);
                match (absent, nearest(absent, items)) {
                    (_, None) => "is empty".into(),
                    (Value::Object(_) | Value::Array(_), Some((index, item))) => {
                        path.push_str(&format!("[{index}]"));
                        self.descend(absent, item, path)
                    }
                    _ => format!("has no item {absent}"),
                }
            }
            (Value::Array(listed), Value::Array(items)) => {
                let Some(index) = listed.iter().zip(&**items).position(|(a, b)| !self.holds(a, b)) else {
                    return format!("has {}, not {}", text::count(items.len() as u64, "item"), listed.len());
                };
                path.push_str(&format!("[{index}]"));
                self.descend(&listed[index], &items[index], path)
            }
            (Value::String(wanted), Value::String(actual)) => of_text(wanted.as_bytes(), actual.as_bytes()),
            _ => format!("is {actual}, not {wanted}"),
        }
    }
}

/// The first of the candidates that have the most in common with `wanted`, and its index.
pub(super) fn nearest<'a>(wanted: &Value, candidates: &'a [Value]) -> Option<(usize, &'a Value)> {
    candidates.iter().enumerate().min_by_key(|(_, candidate)| Reverse(likeness(wanted, candidate)))
}

/// A listed key that is there counts a little, and a listed scalar that is right counts more.
fn likeness(wanted: &Value, actual: &Value) -> usize {
    match (wanted, actual) {
        (Value::Object(listed), Value::Object(_)) => {
            let shared = listed.iter().filter_map(|(key, value)| Some(1 + likeness(value, actual.get(key)?)));
            1 + shared.sum::<usize>()
        }
        (Value::Array(listed), Value::Array(items)) => {
            let best = |value| items.iter().map(|item| likeness(value, item)).max();
            1 + listed.iter().filter_map(best).sum::<usize>()
        }
        _ => 8 * usize::from(wanted.is_same_scalar(actual)),
    }
}

fn push_key(path: &mut String, key: &str) {
    let is_plain = !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    path.push_str(&if is_plain { format!(".{key}") } else { format!("[{}]", text::value(key)) });
}
