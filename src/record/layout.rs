//! Lays JSON out as a person would: on one line where that fits, else one item a line.

use serde_json::Value;

const WIDTH: usize = 100;

/// The habits of the file that is being written.
pub(super) struct Layout<'a> {
    /// One level of indentation.
    pub step: &'a str,
    pub newline: &'a str,
}

impl Layout<'_> {
    /// An array's element, or with a `key` an object's member, for a line that starts with `indent`.
    pub fn item(&self, key: Option<&str>, value: &Value, indent: &str) -> String {
        let line = one_line(key, value);
        let (open, items, close) = parts(value);
        let fits = indent.len() + line.len() < WIDTH && !is_list(value);
        if fits || items.is_empty() {
            return line;
        }
        let Self { step, newline } = self;
        let inner = format!("{indent}{step}");
        let line = |(key, value)| format!("{newline}{inner}{}", self.item(key, value, &inner));
        let lines: Vec<String> = items.into_iter().map(line).collect();
        format!("{}{open}{}{newline}{indent}{close}", label(key), lines.join(","))
    }
}

type Items<'a> = Vec<(Option<&'a str>, &'a Value)>;

/// Whether `value` is or holds several objects in a row, which read best one a line.
fn is_list(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.len() > 1 && items[0].is_object(),
        Value::Object(members) => members.values().any(is_list),
        _ => false,
    }
}

fn parts(value: &Value) -> (char, Items<'_>, char) {
    match value {
        Value::Array(items) => ('[', items.iter().map(|item| (None, item)).collect(), ']'),
        Value::Object(map) => ('{', map.iter().map(|(k, v)| (Some(&**k), v)).collect(), '}'),
        _ => (' ', Vec::new(), ' '),
    }
}

fn one_line(key: Option<&str>, value: &Value) -> String {
    let (open, items, _) = parts(value);
    let items: Vec<String> = items.into_iter().map(|(k, v)| one_line(k, v)).collect();
    let label = label(key);
    match open {
        _ if items.is_empty() => format!("{label}{value}"),
        '[' => format!("{label}[{}]", items.join(", ")),
        _ => format!("{label}{{ {} }}", items.join(", ")),
    }
}

fn label(key: Option<&str>) -> String {
    key.map_or_else(String::new, |key| format!("{}: ", Value::from(key)))
}
