//! Secrets that give themselves away in any text, by their shape or by the name before them.

use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::Regex;

use super::{Found, names};

/// What the summary calls each shape, and its regex. Where there is a group named `secret`, the
/// rest of the match is only context.
const SHAPES: &[(&str, &str)] = &[
    (
        "a private key",
        r"-----BEGIN[ A-Z0-9]* PRIVATE KEY( BLOCK)?-----(?:[\w\s+/=:,.\\-]*?-----END[ A-Z0-9]*-----|(?:\s+[\w+/=]{16,})+)",
    ),
    (
        "an Authorization header",
        r#"(?i)authorization["']?:[ \t]*\[?["']?(?:[a-z][\w-]{2,15} +)?(?<secret>[\w+/=.:~%-]+)"#,
    ),
    ("a bearer token", r"\bBearer (?<secret>[\w+/=.~-]{20,})"),
    ("a password in a URL", r#"://[^\s/:"'?]*:(?<secret>[^\s/"?]+)@"#),
    ("a signature in a URL", r"(?i)[?&](?:sig|x-(?:amz|goog)-signature)=(?<secret>[\w%+/=-]{16,})"),
    ("a JSON Web Token", r"\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*"),
    ("an AWS access key", r"\bA[KS]IA[A-Z0-9]{16}\b"),
    ("a GitHub token", r"\b(?:gh[opsur]_[A-Za-z0-9]{30,}|github_pat_\w{30,})"),
    ("a GitLab token", r"\bgl(?:pat|dt|rt|cbt|ptt)-[\w.-]{19,}\w"),
    ("a Google key or token", r"\b(?:AIza[\w-]{35}|ya29\.[\w.-]{20,}|GOCSPX-[\w-]{20,})"),
    ("a Slack token", r"\bxox[abeprs]-[\w-]{10,}|hooks\.slack\.com/services/(?<secret>[\w/]{20,})"),
    ("a registry token", r"\b(?:npm_[A-Za-z0-9]{36}|pypi-Ag[\w-]{50,}|dckr_pat_[\w-]{20,})"),
    ("a Vault token", r"\bhv[sbr]\.[\w-]{24,}"),
    ("an API key", r"\b(?:[sr]k_(?:live|test)_\w{16,}|sk-(?:ant|proj)-[\w-]{30,}|sk-[A-Za-z0-9]{32,})"),
];

/// The ways to give a name a value. `NAME` is group 1, and the value is the last group that took
/// part.
const ASSIGNMENTS: &[&str] = &[
    // JSON
    r#"["']NAME["']\s*:\s*(?:QUOTED)"#,
    // A line of YAML, of an INI file or of HTTP headers; perhaps in a diff or in `curl -v`. What
    // ends in punctuation is more likely source code.
    r#"(?m)^[ \t<>+-]*NAME(?::| +=)[ \t]*(?:QUOTED|([^\s"']\S*[^\s,;(){\[]))[ \t\r]*$"#,
    // A variable, a flag or a URL's query
    r#"(?:^|[\s?&;,=:"'])NAME=(?:QUOTED|((?:[^\s"'\\]|\\[^\snrt"])+))"#,
    // A container's environment, as Kubernetes lists it
    r#"name"?: *"?NAME"?,?\s*"?value"?: *(?:QUOTED|([^\r\n]+))"#,
];
const NAME: &str = r"([\w.-]*(?i:pass|pwd|secret|token|key|auth|bearer|credential)[\w.-]*)";
const QUOTED: &str = r#""((?:[^"\\\n]|\\.)*)"|'([^'\n]*)'"#;

fn ascii(pattern: &str) -> Regex {
    Regex::new(&format!("(?-u){pattern}")).expect("a built-in regex is valid")
}

/// Finds the secrets in `text` that need no other knowledge.
pub(super) fn find(text: &[u8]) -> Vec<Found> {
    static COMPILED: LazyLock<Vec<Regex>> =
        LazyLock::new(|| SHAPES.iter().map(|(_, regex)| ascii(regex)).collect());
    let mut found = Vec::new();
    for ((kind, _), regex) in SHAPES.iter().zip(&*COMPILED) {
        found.extend(matches(regex, text).map(|range| Found::new(text, range, *kind)));
    }
    found.extend(assigned(text));
    found.retain(|secret| !names::is_placeholder(&secret.value));
    found
}

/// Where `regex` matches, or its group `secret` if it has one.
pub(super) fn matches(regex: &Regex, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    regex
        .captures_iter(text)
        .map(|groups| groups.name("secret").unwrap_or(groups.get_match()).range())
        .filter(|range| !range.is_empty())
}

fn assigned(text: &[u8]) -> Vec<Found> {
    static COMPILED: LazyLock<Vec<Regex>> = LazyLock::new(|| {
        let compile = |form: &&str| ascii(&form.replace("NAME", NAME).replace("QUOTED", QUOTED));
        ASSIGNMENTS.iter().map(compile).collect()
    });
    let mut found = Vec::new();
    for regex in &*COMPILED {
        let mut from = 0;
        while let Some(groups) = regex.captures_at(text, from) {
            let (Some(name), Some(value)) = (groups.get(1), groups.iter().flatten().last()) else {
                break;
            };
            // The value of a harmless name can hold another assignment.
            from = name.end();
            let name = String::from_utf8_lossy(name.as_bytes());
            let mut range = value.range();
            if text[range.start - 1] == b'=' {
                range.end = range.start + before_next_field(value.as_bytes());
            }
            if names::is_secret(&name) && !is_code(&name, &text[from..range.end]) {
                from = range.end;
                found.push(Found::new(text, range, format!("the value of {name}")));
            }
        }
    }
    found
}

/// Whether `name`, followed by `assignment`, is a piece of a program, such as `git diff` prints.
fn is_code(name: &str, assignment: &[u8]) -> bool {
    static EXPRESSION: LazyLock<Regex> = LazyLock::new(|| {
        // `token = other.name`; `token = read(x)`; and `token=None):` at the end of a call.
        ascii(r"^(?: += *[A-Za-z_]+[._][A-Za-z_.]+| *= *[A-Za-z_][\w.]*[(\[].*[)\]]|=[A-Za-z_.]+\)+:?)$")
    });
    // `password=password`
    let passes_on = || {
        let value = assignment.trim_ascii_start().strip_prefix(b"=").map(<[u8]>::trim_ascii);
        value.is_some_and(|value| name.as_bytes().ends_with(value))
    };
    name.contains(|c: char| c.is_ascii_lowercase()) && (EXPRESSION.is_match(assignment) || passes_on())
}

/// The length of the first value in a list such as `x&page=2` or `x,user=ann`.
pub(super) fn before_next_field(value: &[u8]) -> usize {
    static NEXT: LazyLock<Regex> = LazyLock::new(|| ascii(r"[&;,](?:[\w.-]+=|$)"));
    NEXT.find(value).map_or(value.len(), |next| next.start())
}
