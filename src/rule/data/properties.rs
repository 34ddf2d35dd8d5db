//! Seeded property tests of matching by content.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Value, json};

use crate::rule::Matcher;
use crate::rule::properties::seeded;

fn document() -> impl Strategy<Value = Value> {
    let text = || prop_oneof![r#"[a-c ]{0,3}"#, r#"[a1:#'"\\\n{é-]{1,4}"#, "true|null|3|1\\.0|~|<<"];
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        prop_oneof![-30_i64..30, any::<i64>()].prop_map(Value::from),
        text().prop_map(Value::from),
    ];
    let inner = leaf.prop_recursive(3, 16, 3, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            prop::collection::vec((text(), inner), 0..3).prop_map(Value::from_iter),
        ]
    });
    prop::collection::vec(("[a-d]", inner), 1..4).prop_map(Value::from_iter)
}

/// Writes one value in any of many ways, as its choices say.
#[derive(Debug)]
struct Speller {
    choices: Vec<usize>,
    used: Cell<usize>,
}

impl Speller {
    fn pick<T: Clone>(&self, among: &[T]) -> T {
        let choice = self.choices[self.used.replace(self.used.get() + 1) % self.choices.len()];
        among[choice % among.len()].clone()
    }

    fn members<'a>(&self, object: &'a serde_json::Map<String, Value>) -> Vec<(&'a String, &'a Value)> {
        let mut members: Vec<_> = object.iter().collect();
        members.sort_by_cached_key(|_| self.pick(&[0, 1, 2]));
        members
    }

    fn json(&self, value: &Value) -> String {
        let gap = self.pick(&["", " ", "  "]);
        let join = |parts: Vec<String>| format!("{gap}{}{gap}", parts.join(&format!("{gap},{gap}")));
        match value {
            Value::Object(object) => {
                let member = |(key, value): (&String, _)| format!("{}: {}", json!(key), self.json(value));
                format!("{{{}}}", join(self.members(object).into_iter().map(member).collect()))
            }
            Value::Array(items) => format!("[{}]", join(items.iter().map(|item| self.json(item)).collect())),
            Value::Number(number) => format!("{number}{}", self.pick(&["", ".0", "e0", ".00E+0"])),
            Value::String(text) if self.pick(&[true, false]) => {
                format!(
                    "\"{}\"",
                    text.encode_utf16().map(|unit| format!("\\u{unit:04x}")).collect::<String>()
                )
            }
            scalar => scalar.to_string(),
        }
    }

    /// What follows a key's colon or an item's dash.
    fn yaml(&self, value: &Value, indent: &str) -> String {
        let inner = format!("{indent}{}", self.pick(&["  ", "    "]));
        let comment = self.pick(&["", " # note: x"]);
        match value {
            Value::Object(object) if !object.is_empty() && self.pick(&[true, true, false]) => {
                let member = |(key, value): (&String, _)| {
                    format!("\n{indent}{}:{}", json!(key), self.yaml(value, &inner))
                };
                self.members(object).into_iter().map(member).collect()
            }
            Value::Array(items) if !items.is_empty() && self.pick(&[true, true, false]) => {
                items.iter().map(|item| format!("\n{indent}-{}", self.yaml(item, &inner))).collect()
            }
            Value::Null => self.pick(&["", " ~", " null"]).into(),
            Value::String(text)
                if !text.trim().is_empty() && text.bytes().all(|byte| b"abc".contains(&byte)) =>
            {
                format!(" {text}{comment}")
            }
            Value::String(text) if !text.contains('\n') && self.pick(&[true, false]) => {
                format!(" '{}'", text.replace('\'', "''"))
            }
            other => format!(" {}{comment}", self.json(other)),
        }
    }

    /// As YAML, perhaps after another document, and with either kind of line end.
    fn yaml_stream(&self, value: &Value) -> String {
        let text =
            format!("{}{}\n", self.pick(&["---", "# top\n---", "other: 1\n---"]), self.yaml(value, ""));
        text.replace('\n', self.pick(&["\n", "\r\n"]))
    }
}

fn scalars(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Object(object) => object.values_mut().flat_map(scalars).collect(),
        Value::Array(items) => items.iter_mut().flat_map(scalars).collect(),
        scalar => vec![scalar],
    }
}

/// The definition of `has`, too plain to be wrong.
fn contains(actual: &Value, wanted: &Value) -> bool {
    match (actual, wanted) {
        (Value::Object(actual), Value::Object(wanted)) => {
            wanted.iter().all(|(key, value)| actual.get(key).is_some_and(|it| contains(it, value)))
        }
        (Value::Array(actual), Value::Array(wanted)) => {
            wanted.iter().all(|value| actual.iter().any(|it| contains(it, value)))
        }
        _ => actual == wanted,
    }
}

fn choices() -> impl Strategy<Value = Speller> {
    prop::collection::vec(0..12_usize, 23).prop_map(|choices| Speller { choices, used: Cell::new(0) })
}

/// Whether `json` and `has` of `wanted` match `actual`, which no spelling of either may change.
fn verdicts(wanted: &Value, actual: &Value, speller: &Speller) -> Result<(bool, bool), TestCaseError> {
    let (json, has) =
        (Matcher::json(&speller.json(wanted)).unwrap(), Matcher::has(&speller.json(wanted)).unwrap());
    let plain = actual.to_string();
    let verdicts = (json.matches(plain.as_bytes()), has.matches(plain.as_bytes()));
    for text in [speller.json(actual), format!("{actual:#}\n")] {
        prop_assert_eq!((json.matches(text.as_bytes()), has.matches(text.as_bytes())), verdicts, "{}", text);
    }
    let yaml = speller.yaml_stream(actual);
    prop_assert_eq!(has.matches(yaml.as_bytes()), verdicts.1, "{}", yaml);
    Ok(verdicts)
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn respelling_a_document_never_changes_a_match(one in document(), other in document(), speller in choices()) {
        prop_assert_eq!(verdicts(&one, &one, &speller)?, (true, true));
        prop_assert_eq!(verdicts(&one, &other, &speller)?, (one == other, contains(&other, &one)));
    }

    #[test]
    fn changing_a_listed_value_always_does(actual in document(), at: Index, speller in choices()) {
        let mut wanted = actual.clone();
        let mut listed = scalars(&mut wanted);
        prop_assume!(!listed.is_empty());
        *listed.swap_remove(at.index(listed.len())) = json!("changed");
        prop_assert_eq!(verdicts(&wanted, &actual, &speller)?, (false, false));
    }

    #[test]
    fn the_smallest_change_is_seen(actual in document(), at: Index, speller in choices()) {
        let mut wanted = actual.clone();
        let mut listed = scalars(&mut wanted);
        prop_assume!(!listed.is_empty());
        let value = listed.swap_remove(at.index(listed.len()));
        *value = match &*value {
            Value::Number(number) => json!(number.as_i64().unwrap() ^ 1),
            Value::String(text) => serde_json::from_str(text).unwrap_or(json!(format!("{text} "))),
            other => json!(other.to_string()),
        };
        prop_assume!(!scalars(&mut wanted).iter().any(|value| value.is_f64()));
        prop_assert_eq!(verdicts(&wanted, &actual, &speller)?, (false, contains(&actual, &wanted)));
    }

    #[test]
    fn any_text_matches_or_is_explained(text in r#"([\[\]{},:"'a1 \n&*!|>#?é-]|<<|---|&a |\*a){0,16}"#, wanted in document()) {
        let Matcher::Data(data) = Matcher::has(&wanted.to_string()).unwrap() else { unreachable!() };
        let (text, parsed) = (text.as_bytes(), &super::Parsed::default());
        data.doubt(text, parsed);
        prop_assert!(data.matches(text, parsed) || data.difference("stdin", text, parsed).starts_with("stdin"));
    }
}
