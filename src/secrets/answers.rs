//! The output of a call that is known to print secrets.
//!
//! A query can rename any key, and text has none. So here every value is a secret, but for those
//! that are known not to be. Keys, rows and columns stay, so that a script can still read them.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::encodings::{self, Unescaped};
use super::fields::{self, Field, Style};
use super::{Marked, Regex, STAND_IN, Secret, among, built_in, json, names, replace};

/// The keys whose values say something about a secret, in lower case and without `_`.
const HARMLESS_KEYS: &str = "apiversion appid arn assumedroleid audience contenttype created createdate \
    createddate createdtime datatype deletiontime displayname encryptionalgorithm expiration expiresat \
    expiresin expireson id invalidparameters keyfingerprint keyid keyname keypairid kind lastmodifieddate \
    lastmodifieduser leaseduration leaseid loginserver mounttype name nexttoken permissions policies provider \
    proxyendpoint recoverylevel requestid status subscription tenant tier tokenduration tokenpolicies \
    tokentype type updated username version versionid versionstages";
/// The other headings of tables and rows, and the constants in them, spelled the same way.
const LABELS: &str = "accesskey accesskeyid active assumedroleuser authorizationdata authorizationtoken \
    awscurrent awspending awsprevious bearer ciphertextblob credentials federateduser key \
    packedpolicysize parameter parameters plaintext secretaccesskey secretbinary secretstring \
    secretvalues securestring sessiontoken standard string stringlist symmetricdefault text value \
    virtualmfadevice";
/// Text this long may be one window of a larger document, which does not parse.
const LARGE: usize = 32 << 10;

pub(super) fn find(text: &[u8], marked: &Marked) -> Vec<Secret> {
    let is_binary = text.contains(&0) || str::from_utf8(text).is_err();
    let Some(args) = marked.args.as_ref().filter(|_| !is_binary) else {
        return Vec::from_iter((!text.is_empty()).then(|| Secret::new(text, 0..text.len(), &marked.kind)));
    };
    let starts_as_json = text.trim_ascii_start().first().is_some_and(|b| b"{}[]\"".contains(b));
    let fields = if json::is_json(text) || (starts_as_json && text.len() >= LARGE) {
        fields::of_json(text)
    } else if is_yaml(text, args) {
        fields::of_yaml(text)
    } else {
        cells(text)
    };
    // A parameter of this type was never encrypted.
    let is_plain = |field: &&Field| {
        field.key == b"Type" && matches!(&text[field.value.clone()], b"String" | b"StringList")
    };
    let plain: HashSet<usize> = fields.iter().filter(is_plain).map(|field| field.object.id).collect();

    let mut found = Vec::new();
    for field in &fields {
        let value = &text[field.value.clone()];
        let is_repeated = args.iter().any(|arg| arg == value || is_below(arg, value));
        if is_repeated
            || plain.contains(&field.object.id)
            || (is_listed(HARMLESS_KEYS, field.key) && !is_renamed(field.key, args))
            || is_harmless(value, field.style)
        {
            continue;
        }
        let key = String::from_utf8_lossy(field.key);
        let secret = Secret {
            is_sure: fields.len() == 1 || names::is_secret(&key),
            name: Some(key.into()).filter(|key: &String| !key.is_empty()),
            ..Secret::new(text, field.value.clone(), &marked.kind)
        };
        found.extend(keeping_shape(secret));
    }
    found
}

/// Whether `value` is the name of something in the folder `path`, as of a parameter under `--path`.
fn is_below(path: &[u8], value: &[u8]) -> bool {
    let path = path.strip_suffix(b"/").unwrap_or(path);
    path.starts_with(b"/")
        && value
            .strip_prefix(path)
            .is_some_and(|rest| rest.starts_with(b"/") && names::is_spelled_as_a_path(rest))
}

/// Whether a query gives this `key` to a value that had no harmless one, as `{name: Value}` does.
fn is_renamed(key: &[u8], args: &[Vec<u8>]) -> bool {
    static RENAMING: LazyLock<Regex> = LazyLock::new(|| built_in(r#"[{,]\s*"?(\w+)"?\s*:([^,}]*)"#));
    args.iter().any(|arg| {
        RENAMING.captures_iter(arg).any(|groups| {
            let group = |number| groups.get_group(number).map_or(&b""[..], |span| &arg[span.range()]);
            let source = group(2).rsplit(|b| *b == b'.').next().unwrap_or_default();
            group(1) == key && !is_listed(HARMLESS_KEYS, source.trim_ascii())
        })
    })
}

fn is_listed(list: &str, word: &[u8]) -> bool {
    word.len() < 32 && among(list, &String::from_utf8_lossy(word).to_ascii_lowercase().replace('_', ""))
}

/// A switch, a small number, a date, the name of an AWS resource or a label.
fn is_harmless(value: &[u8], style: Style) -> bool {
    static PLAIN: LazyLock<Regex> = LazyLock::new(|| {
        let of_aws = r"arn:aws\S+|alias/aws/\w+|https://\d+\.dkr\.ecr\.[\w.-]+";
        built_in(&format!(r"^(?:\d{{1,3}}|\d{{10}}\.\d+|\d{{4}}-\d\d-\d\d[T ][\d:.+Z-]+|{of_aws})$"))
    });
    (style == Style::Literal && value.len() <= 5)
        || names::is_blank(value)
        || PLAIN.is_match(value)
        || is_listed(LABELS, value)
        || is_listed(HARMLESS_KEYS, value)
}

fn is_yaml(text: &[u8], args: &[Vec<u8>]) -> bool {
    let is_asked_for = args.iter().any(|arg| arg.ends_with(b"yaml") || arg.ends_with(b"yaml-stream"));
    let has_key = |line: &Range<usize>| fields::key_of(text[line.clone()].trim_ascii_start()).is_some();
    is_asked_for || fields::lines(text).take(2).filter(has_key).count() == 2
}

/// The cells of plain text: its lines, split at tabs, and in a table also at bars and wide gaps.
fn cells(text: &[u8]) -> Vec<Field<'_>> {
    static BORDER: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"(?m)^(?:[-+| ]*---[-+| ]*|===+ .* =+|-----.*-----)\r?$"));
    static IN_TABLE: LazyLock<Regex> = LazyLock::new(|| built_in(r"\t|\|| {2,}"));
    static IN_TEXT: LazyLock<Regex> = LazyLock::new(|| built_in(r"\t"));
    let gap = if BORDER.is_match(text) { &IN_TABLE } else { &IN_TEXT };
    let (mut cells, mut has_keys) = (Vec::new(), false);
    for (number, line) in fields::lines(text).enumerate() {
        let row = &text[line.clone()];
        let is_title = number == 1 && text.starts_with(b"---") && row.starts_with(b"|");
        if is_title || BORDER.is_match(row) {
            continue;
        }
        let spans =
            gap.split(row).map(|span| fields::trimmed(text, line.start + span.start..line.start + span.end));
        let mut spans: Vec<_> = spans.filter(|span| !span.is_empty()).collect();
        // Vault prints a column of keys, under this heading.
        has_keys |= spans.iter().map(|span| &text[span.clone()]).eq([&b"Key"[..], b"Value"]);
        let is_pair =
            spans.len() == 2 && row.starts_with(b"|") && is_listed(HARMLESS_KEYS, &text[spans[0].clone()]);
        let key = if is_pair || (has_keys && spans.len() > 1 && !row.starts_with(b" ")) {
            &text[spans.remove(0)]
        } else {
            b""
        };
        cells.extend(spans.into_iter().map(|value| Field {
            key,
            value,
            style: Style::Text,
            object: Default::default(),
        }));
    }
    cells
}

/// The secrets that take `secret` out and leave what a script needs to read it: JSON keeps its
/// keys, and base64 still decodes to text.
pub(super) fn keeping_shape(secret: Secret) -> Vec<Secret> {
    if let Some(leaves) = leaves(&secret.value, &secret) {
        return leaves.into_iter().map(|leaf| leaf.shifted(secret.range.start)).collect();
    }
    let decoded = Some(&secret.value)
        .filter(|value| value.len() % 4 == 0)
        .and_then(|value| encodings::decode_text(value));
    let Some(decoded) = decoded else {
        return vec![secret];
    };
    let clean = leaves(&decoded, &secret).map_or(STAND_IN.into(), |leaves| replace(&decoded, &leaves));
    vec![Secret { stand_in: STANDARD.encode(clean), ..secret }]
}

/// If `value` is a JSON object or array, perhaps escaped as in a string, the values in it. They are
/// parts of `whole`.
pub(super) fn leaves(value: &[u8], whole: &Secret) -> Option<Vec<Secret>> {
    value.trim_ascii_start().first().filter(|first| b"{[".contains(first))?;
    let view = if json::is_json(value) {
        None
    } else {
        Some(Unescaped::new(value).filter(|view| json::is_json(&view.text))?)
    };
    let text = view.as_ref().map_or(value, |view| &view.text);
    let mut leaves = Vec::new();
    for Field { key, value, style, .. } in fields::of_json(text) {
        if value.is_empty() || (style == Style::Literal && value.len() <= 5) {
            continue;
        }
        let key = String::from_utf8_lossy(key);
        leaves.push(Secret {
            range: view.as_ref().map_or(value.clone(), |view| view.source_of(&value)),
            kind: whole.kind.clone(),
            // Quotes would need to be escaped as often as the JSON is.
            stand_in: if style == Style::Literal { "0" } else { STAND_IN }.into(),
            value: text[value].to_vec(),
            is_sure: names::is_secret(&key),
            name: Some(key.into()),
        });
    }
    Some(leaves)
}
