//! Secrets that follow a telling name, in any text.

use std::ops::Range;
use std::sync::LazyLock;

use regex_automata::{Anchored, Input};

use super::{Regex, Secret, answers, built_in, names};

/// No name is longer than this.
const LONGEST_NAME: usize = 200;

/// Each name is read once, and a value only if its name is secret, so the time is linear.
pub(super) fn find(text: &[u8]) -> Vec<Secret> {
    static HINT: LazyLock<Regex> =
        LazyLock::new(|| built_in("(?i)pass|pwd|secret|token|key|auth|bearer|credential"));
    let in_name = |b: &&u8| b.is_ascii_alphanumeric() || b"_.-".contains(b);
    let (mut found, mut from) = (Vec::new(), 0);
    // A list repeats its names.
    let mut harmless = &b""[..];
    while let Some(hint) = HINT.find(Input::new(text).range(from..)) {
        let start = hint.start() - text[from..hint.start()].iter().rev().take_while(in_name).count();
        let end = hint.end() + text[hint.end()..].iter().take_while(in_name).count();
        from = end;
        let name = String::from_utf8_lossy(&text[start..end]);
        let may_have_value = text.get(end).is_some_and(|b| b"=:\"' \t>".contains(b));
        if !may_have_value || text[start..end] == *harmless {
            continue;
        }
        if name.len() > LONGEST_NAME || !names::is_secret(&name) {
            harmless = &text[start..end];
            continue;
        }
        let Some(value) = value_of(text, start..end) else {
            continue;
        };
        from = value.end;
        if !is_code(&name, &text[end..value.end]) && !is_about_a_secret(&name, &text[value.clone()]) {
            found.extend(answers::keeping_shape(Secret::printed(text, value, &name)));
        }
    }
    found
}

/// Where the value is, if the `name` is being given one.
fn value_of(text: &[u8], name: Range<usize>) -> Option<Range<usize>> {
    const QUOTED: &str = r#""((?:[^"\\\n]|\\.)*)"|'([^'\n]*)'"#;
    static JSON: LazyLock<Regex> = LazyLock::new(|| built_in(&format!(r#"["']\s*:\s*(?:{QUOTED})"#)));
    static EQUALS: LazyLock<Regex> = LazyLock::new(|| built_in(&format!("=(?:{QUOTED})")));
    // What ends in punctuation is more likely source code.
    static LINE: LazyLock<Regex> = LazyLock::new(|| {
        built_in(&format!(
            r#"(?m)(?::| +=)[ \t]*(?:{QUOTED}|([^\s"']\S*[^\s,;(){{\[]))(?:[ \t]+#.*)?[ \t\r]*$"#
        ))
    });
    static ELEMENT: LazyLock<Regex> = LazyLock::new(|| built_in(r">([^<\n]+)</"));
    static ATTRIBUTE: LazyLock<Regex> = LazyLock::new(|| built_in(r#"" +value="([^"\n]*)""#));
    let read = |form: &Regex| {
        let mut groups = form.create_captures();
        form.captures(Input::new(text).range(name.end..).anchored(Anchored::Yes), &mut groups);
        groups.iter().flatten().last().map(|span| span.range())
    };
    let before = &text[..name.start];
    let starts_line = || before.iter().rev().find(|b| !b" \t<>+-".contains(b)).is_none_or(|b| *b == b'\n');
    match (before.last(), text[name.end]) {
        (Some(b'"' | b'\''), b'"' | b'\'') => read(&JSON).or_else(|| read(&ATTRIBUTE)),
        (Some(b'<'), b'>') => read(&ELEMENT),
        // A variable, a flag or a URL's query
        (previous, b'=')
            if previous.is_none_or(|b| b.is_ascii_whitespace() || b"?&;,=:\"'\0".contains(b)) =>
        {
            let start = name.end + 1;
            read(&EQUALS).or_else(|| Some(start..start + unquoted(&text[start..])))
        }
        // A line of YAML, of an INI file or of HTTP headers; perhaps in a diff or in `curl -v`
        (_, b':' | b' ') if starts_line() => read(&LINE),
        _ => None,
    }
}

/// The length of the value that `text` starts with.
fn unquoted(text: &[u8]) -> usize {
    let mut at = 0;
    loop {
        at += match &text[at..] {
            [] | [b'"' | b'\'' | 0, ..] | [b'\\'] | [b'\\', b'n' | b'r' | b't' | b'"' | b' ' | b'\n', ..] => {
                return at;
            }
            rest if rest[0].is_ascii_whitespace() || starts_next_field(rest) => return at,
            [b'\\', ..] => 2,
            _ => 1,
        };
    }
}

/// The length of the first value in a list such as `x&page=2` or `x,user=ann`.
pub(super) fn before_next_field(value: &[u8]) -> usize {
    (0..value.len()).find(|at| starts_next_field(&value[*at..])).unwrap_or(value.len())
}

fn starts_next_field(text: &[u8]) -> bool {
    let [b'&' | b';' | b',', rest @ ..] = text else {
        return false;
    };
    let name = rest.iter().take_while(|b| b.is_ascii_alphanumeric() || b"_.-".contains(b)).count();
    match rest.get(name) {
        Some(b'=') => name > 0,
        next => name == 0 && next.is_none_or(|b| b.is_ascii_whitespace() || b"\"'".contains(b)),
    }
}

/// Whether `name`, followed by `assignment`, is a piece of a program, such as `git diff` prints.
fn is_code(name: &str, assignment: &[u8]) -> bool {
    static EXPRESSION: LazyLock<Regex> = LazyLock::new(|| {
        // `token = other.name`; `token = read(x)`; and `token=None):` at the end of a call.
        built_in(
            r"^(?: += *[A-Za-z_]+[._][A-Za-z_.]+| *= *[A-Za-z_][\w.]*[(\[].*[)\]]|=[a-z]+[._][a-z_.]+\(|=[A-Za-z_.]+\)+:?)$",
        )
    });
    // `password=password` and `password=form.password`
    let passes_on = || {
        let value = assignment.trim_ascii_start().strip_prefix(b"=").map(<[u8]>::trim_ascii);
        let is_member = |value: &[u8]| {
            let object = value.strip_suffix(name.as_bytes()).and_then(|rest| rest.strip_suffix(b"."));
            object.is_some_and(|object| object.iter().all(|b| b.is_ascii_lowercase() || b"_.".contains(b)))
        };
        value.is_some_and(|value| name.as_bytes().ends_with(value) || is_member(value))
    };
    name.contains(|c: char| c.is_ascii_lowercase()) && (EXPRESSION.is_match(assignment) || passes_on())
}

/// A package's version, as in a lock file, or the key of a secret, as in `secretKey: db-password`.
fn is_about_a_secret(name: &str, value: &[u8]) -> bool {
    let names_a_key = || {
        let is_reference = name.ends_with("Key") || names::may_name_a_resource(name);
        is_reference && names::is_like_a_name(value) && names::is_secret(&String::from_utf8_lossy(value))
    };
    names::is_version(value) || names_a_key()
}
