//! Secrets under an ordinary key, which another field of their object gives away.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::encodings::Unescaped;
use super::fields::{self, Field, Style};
use super::{Regex, Secret, answers, built_in, names};

pub(super) fn find(text: &[u8]) -> Vec<Secret> {
    // Most text has none of these, and is not read at all.
    static HINT: LazyLock<Regex> =
        LazyLock::new(|| built_in(r#"[vV]alue\\*"?:|kind\\*"?: *\\*"?Secret|(?m): [|>][-+]?\r?$"#));
    if !HINT.is_match(text) {
        return Vec::new();
    }
    let mut found = among(text, &fields::of_yaml(text));
    found.extend(in_json(text));
    found
}

fn in_json(text: &[u8]) -> Vec<Secret> {
    let fields = fields::of_json(text);
    let mut found = among(text, &fields);
    // Kubernetes keeps a copy of a whole object in a string, `last-applied-configuration`.
    for field in fields.iter().filter(|field| text[field.value.clone()].starts_with(b"{\\\"")) {
        let Some(view) = Unescaped::new(&text[field.value.clone()]) else {
            continue;
        };
        for secret in among(&view.text, &fields::of_json(&view.text)) {
            found.push(Secret { range: view.source_of(&secret.range), ..secret }.shifted(field.value.start));
        }
    }
    found
}

/// What a field says of its object.
enum Mark {
    /// Its `value` is the secret of this name.
    Value(String),
    /// It is a Kubernetes Secret.
    Data,
}

fn mark(text: &[u8], field: &Field) -> Option<Mark> {
    let value = str::from_utf8(&text[field.value.clone()]).ok()?;
    match (&*field.key.to_ascii_lowercase(), value) {
        (b"kind", "Secret") => Some(Mark::Data),
        (b"type", "SecureString") => Some(Mark::Value("a SecureString".into())),
        (b"sensitive", "true") => Some(Mark::Value("a sensitive output".into())),
        (b"name" | b"key" | b"parameterkey" | b"outputkey" | b"optionname", name) => {
            (name.len() < 200 && !name.contains(' ') && names::is_secret(name))
                .then(|| Mark::Value(name.into()))
        }
        _ => None,
    }
}

fn among(text: &[u8], fields: &[Field]) -> Vec<Secret> {
    let marks: HashMap<usize, Mark> =
        fields.iter().filter_map(|field| Some((field.object.id, mark(text, field)?))).collect();
    let mut found = Vec::new();
    for field in fields.iter().filter(|field| field.style != Style::Literal && !field.value.is_empty()) {
        let (key, value) = (String::from_utf8_lossy(field.key), field.value.clone());
        let is_value = super::among("value parametervalue outputvalue", &key.to_ascii_lowercase());
        let is_data = matches!(field.object.key, b"data" | b"stringData");
        let secret = match (marks.get(&field.object.id), marks.get(&field.object.parent)) {
            (_, Some(Mark::Data)) if is_data => Secret {
                kind: "the data of a Kubernetes Secret".into(),
                ..Secret::printed(text, value, &key)
            },
            (Some(Mark::Value(name)), _) if is_value && !names::is_doubtful(name, &text[value.clone()]) => {
                Secret::printed(text, value, name)
            }
            _ if field.style == Style::Block && names::holds_secret(&key, &text[value.clone()]) => {
                Secret::printed(text, value, &key)
            }
            _ => continue,
        };
        found.extend(answers::keeping_shape(secret));
    }
    found
}
