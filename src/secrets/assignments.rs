//! Secrets that follow a telling name, in any text.

use std::ops::Range;
use std::sync::LazyLock;

use regex_automata::{Anchored, Input};

use super::{Regex, Secret, answers, built_in, names, random};

/// No name is longer than this.
const LONGEST_NAME: usize = 200;
const QUOTED: &str = r#""((?:[^"\\\n]|\\.)*)"|'([^'\n]*)'"#;
/// A value among other text. Punctuation at its end belongs to that text.
const WORD: &str = r#"([^\s"'`]*[^\s"'`.,;:)\]}])"#;

/// Each name is read once, and a value only if its name is secret, so the time is linear.
pub(super) fn find(text: &[u8]) -> Vec<Secret> {
    static HINT: LazyLock<Regex> =
        LazyLock::new(|| built_in("(?i)pass|pwd|secret|token|jwt|key|auth|bearer|credential"));
    // The new value, where a plan or a diff shows the old one first.
    static NEW: LazyLock<Regex> =
        LazyLock::new(|| built_in(&format!(r#"["']?(?: -> |\n[+>] +value: )(?:{QUOTED}|{WORD})"#)));
    let in_name = |b: &&u8| b.is_ascii_alphanumeric() || b"_.-".contains(b);
    let (mut found, mut from, mut read_to) = (Vec::new(), 0, 0);
    // A list repeats its names.
    let mut harmless = &b""[..];
    while let Some(hint) = HINT.find(Input::new(text).range(from..)) {
        let start_before = |at: usize| at - text[from..at].iter().rev().take_while(in_name).count();
        let mut start = start_before(hint.start());
        let end = hint.end() + text[hint.end()..].iter().take_while(in_name).count();
        // In prose, a key has its kind as a word of its own.
        if text[start..end].eq_ignore_ascii_case(b"key") && text[..start].ends_with(b" ") {
            let kind = text[..start - 1].iter().rev().take_while(|b| b.is_ascii_alphabetic()).count();
            start -= if kind > 0 { kind + 1 } else { 0 };
        }
        from = end;
        let name = String::from_utf8_lossy(&text[start..end]);
        if text[start..end] == *harmless || name.len() > LONGEST_NAME || !names::is_secret(&name) {
            harmless = &text[start..end];
            continue;
        }
        for value in column(text, start) {
            found.push(Secret::printed(text, value, &name));
        }
        let Some(value) =
            value_of(text, start..end).or_else(|| loosely_after(text, start..end, &mut read_to))
        else {
            continue;
        };
        from = value.end;
        // Coloured text is searched again, without its colours.
        if text[value.clone()].contains(&0x1b)
            || is_code(&name, &text[end..value.end])
            || is_about_a_secret(&name, &text[value.clone()])
        {
            continue;
        }
        for value in [value].into_iter().chain(read(&NEW, text, from)) {
            found.extend(answers::keeping_shape(Secret::printed(text, value, &name)));
        }
    }
    found
}

/// The last group of `form`, if that matches right `at` this place.
fn read(form: &Regex, text: &[u8], at: usize) -> Option<Range<usize>> {
    let mut groups = form.create_captures();
    form.captures(Input::new(text).range(at..).anchored(Anchored::Yes), &mut groups);
    groups.iter().flatten().last().map(|span| span.range())
}

/// If the name at `start` is among the headings of a table, the generated values below it.
fn column(text: &[u8], start: usize) -> Vec<Range<usize>> {
    static HEADINGS: LazyLock<Regex> = LazyLock::new(|| built_in(r"^[A-Z _-]+\r?\n$"));
    let line = text[..start].iter().rev().take(LONGEST_NAME).take_while(|b| **b != b'\n').count();
    let (mut next, mut values) = (start - line, Vec::new());
    let head = &text[next..text.len().min(start + LONGEST_NAME)];
    let Some(end) = memchr::memchr(b'\n', head).filter(|end| HEADINGS.is_match(&head[..=*end])) else {
        return values;
    };
    next += end + 1;
    for row in text[next..].split_inclusive(|b| *b == b'\n') {
        let cell =
            row.get(line..).unwrap_or_default().split(u8::is_ascii_whitespace).next().unwrap_or_default();
        if !names::is_generated(cell) || HEADINGS.is_match(row) || (line > 0 && row[line - 1] != b' ') {
            break;
        }
        values.push(next + line..next + line + cell.len());
        next += row.len();
    }
    values
}

/// The value that follows `name` in prose, a table or a log. The less the text between them says,
/// the more the value has to look like a secret. `read_to` is the end of the last word that did not.
fn loosely_after(text: &[u8], name: Range<usize>, read_to: &mut usize) -> Option<Range<usize>> {
    static LOOSE: LazyLock<Regex> = LazyLock::new(|| {
        let aside = r"(?: \d| (?:[a-z]+ ){0,2}for [\w@.'-]{1,60}(?: [\w@.'-]{1,60})?)?";
        let link = format!(r"{aside}[ \t]*(?:[=-]>|:=|[:=|,])| (?:is|was|(?:set |changed )?to):? |[ \t]");
        built_in(&format!(r#"["'`*]*(?:{link})[ \t*`]*(?:{QUOTED}|{WORD})"#))
    });
    // `password (shown once): X`; and a sentence that ends in a colon, with X on a line of its own.
    static ANNOUNCED: LazyLock<Regex> = LazyLock::new(|| {
        built_in(&format!(r"(?: \([a-z ]{{1,30}}\): +|[a-z ]{{0,30}}:\r?\n\s{{0,20}})(?:{QUOTED}|{WORD})"))
    });
    static EXPRESSION: LazyLock<Regex> = LazyLock::new(|| {
        built_in(r"^[&(\[{]*(?:[\w.:]*[a-z_]{3}(?:[(<\[]|=[^=])|\w+\($|[a-z]+://)|^[(\[{][a-z_]+$")
    });
    if name.end + LONGEST_NAME < *read_to {
        return None;
    }
    let announced = read(&ANNOUNCED, text, name.end).filter(|value| {
        let ends_line = text.get(value.end).is_none_or(|next| b"\r\n\"'".contains(next));
        ends_line && random::is_random(&text[value.clone()])
    });
    let range = announced.or_else(|| read(&LOOSE, text, name.end))?;
    *read_to = range.end;
    let (link, value, name) = (&text[name.end..range.start], &text[range.clone()], &text[name]);
    let is_quoted = matches!(link.last(), Some(b'"' | b'\''));
    let is_password = name.to_ascii_lowercase().ends_with(b"password");
    let is_given =
        link.iter().any(|b| b":=|".contains(b)) || link.ends_with(b" is ") || name.starts_with(b"--");
    let is_numbered = value.len() >= 6
        && value.iter().all(|b| b.is_ascii_alphanumeric() || (is_password && *b == b'-'))
        && value.iter().any(u8::is_ascii_digit)
        && !(value[0].is_ascii_digit() && value.contains(&b'-'));
    let is_expression = !is_quoted && EXPRESSION.is_match(value);
    let is_likely = names::is_generated(value) || (is_numbered && (is_password || value.len() >= 10));
    let is_told = is_given || (is_quoted && is_password);
    (!is_expression && ((is_told && is_likely) || random::is_random(value))).then_some(range)
}

/// Where the value is, if the `name` is being given one.
fn value_of(text: &[u8], name: Range<usize>) -> Option<Range<usize>> {
    static JSON: LazyLock<Regex> = LazyLock::new(|| built_in(&format!(r#"["']\s*:\s*(?:{QUOTED})"#)));
    static EQUALS: LazyLock<Regex> = LazyLock::new(|| built_in(&format!("=(?:{QUOTED})")));
    // What ends in punctuation is more likely source code.
    static LINE: LazyLock<Regex> = LazyLock::new(|| {
        built_in(&format!(
            r#"(?m)(?::| +=)[ \t]*(?:{QUOTED}|([^\s"']\S*[^\s,;(){{\[]))(?:[ \t]+(?:#|-> ).*)?[ \t\r]*$"#
        ))
    });
    static ELEMENT: LazyLock<Regex> = LazyLock::new(|| built_in(r">([^<\n]+)</"));
    // `ParameterKey=NAME,ParameterValue=X`, and its like in XML, flow YAML and a diff
    static PAIR: LazyLock<Regex> = LazyLock::new(|| {
        built_in(&format!(
            r#"["']?(?:, *| +|\n[-+<>] +)(?:Parameter)?[vV]alue(?:=|: )(?:{QUOTED}|([^\s,}}\]"']+))"#
        ))
    });
    static FLOW: LazyLock<Regex> =
        LazyLock::new(|| built_in(&format!(r#": (?:{QUOTED}|([^\s,.(){{}}\[\]<>"']+)) ?[,}}]"#)));
    static PHRASE: LazyLock<Regex> = LazyLock::new(|| built_in(r"(?m): ([a-z]+(?: [a-z]+){2,})\r?$"));
    let read = |form: &Regex| read(form, text, name.end);
    let before = &text[..name.start];
    let starts_line = || before.iter().rev().find(|b| !b" \t<>+-~".contains(b)).is_none_or(|b| *b == b'\n');
    let is_in_flow = || {
        let mut line = before.iter().rev().take(LONGEST_NAME).take_while(|b| !b"\n}".contains(b));
        matches!(before.trim_ascii_end().last(), Some(b'{' | b',')) && line.any(|b| *b == b'{')
    };
    let is_password =
        text[name.clone()].ends_with(b"password") || text[name.clone()].ends_with(b"passphrase");
    let value = match (before.last(), *text.get(name.end)?) {
        (Some(b'"' | b'\''), b'"' | b'\'') => read(&JSON),
        (Some(b'<'), b'>') => read(&ELEMENT),
        // A variable, a flag or a URL's query
        (previous, b'=')
            if previous.is_none_or(|b| b.is_ascii_whitespace() || b"?&;,=:+{\"'\0".contains(b)) =>
        {
            let start = name.end + 1;
            read(&EQUALS).or_else(|| Some(start..start + unquoted(&text[start..])))
        }
        // A line of YAML, of an INI file or of HTTP headers; perhaps in a diff or in `curl -v`
        (_, b':' | b' ') if starts_line() => read(&LINE).or_else(|| read(&PHRASE).filter(|_| is_password)),
        (_, b':') if is_in_flow() => {
            read(&FLOW).filter(|value| !text[name.clone()].ends_with(&text[value.clone()]))
        }
        _ => None,
    };
    value.or_else(|| read(&PAIR))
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
            [b'}'] | [b'}', b' ' | b'\n', ..] if !text[..at].contains(&b'{') => return at,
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
    names::is_version(value) || names_a_key() || names::is_doubtful(name, value)
}
