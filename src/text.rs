//! Users' bytes as text that is safe to print: quoted, escaped and cut to size.

use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use unicode_width::UnicodeWidthStr;

/// How many characters of one argument or value a report shows.
pub(crate) const WORD_WIDTH: usize = 60;

/// The punctuation that needs no quotes in a shell.
const PLAIN: &str = "_-+=:,./@%";

/// Control characters, those that pass for a space, and those that reorder or hide text.
fn is_invisible(c: char) -> bool {
    c.is_control()
        || c.is_whitespace() && c != ' '
        || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// Escapes invisible characters and invalid UTF-8, and puts a backslash before each of `special`.
fn escape_with(bytes: &[u8], special: &[char]) -> String {
    fn hex(text: &mut String, bytes: &[u8]) {
        for byte in bytes {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\n' => text.push_str("\\n"),
                '\r' => text.push_str("\\r"),
                '\t' => text.push_str("\\t"),
                _ if is_invisible(c) => hex(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes()),
                _ if special.contains(&c) => text.extend(['\\', c]),
                _ => text.push(c),
            }
        }
        hex(&mut text, chunk.invalid());
    }
    text
}

/// The text on one line, with nothing in it that a terminal would act on.
pub(crate) fn escape(bytes: impl AsRef<[u8]>) -> String {
    escape_with(bytes.as_ref(), &[])
}

/// A path for a message.
pub(crate) fn path(path: impl AsRef<Path>) -> String {
    escape(path.as_ref().as_os_str().as_bytes())
}

/// A value for a sentence: in double quotes, escaped and cut.
pub(crate) fn value(bytes: impl AsRef<[u8]>) -> String {
    value_around(bytes.as_ref(), 0)
}

/// The same, cut so that the byte at `focus` stays in view.
pub(crate) fn value_around(bytes: &[u8], focus: usize) -> String {
    // Little survives the cut, so megabytes of stdin are not escaped for nothing.
    let ends = |part: &[u8]| match part.len().checked_sub(8 * WORD_WIDTH) {
        Some(spare) => in_quotes(&[&part[..4 * WORD_WIDTH], &part[4 * WORD_WIDTH + spare..]].concat()),
        None => in_quotes(part),
    };
    let starts_a_character = |at: &usize| bytes.get(*at).is_none_or(|byte| byte & 0xc0 != 0x80);
    let (before, after) = bytes.split_at((0..=focus).rfind(starts_a_character).unwrap_or(0));
    let before = ends(before);
    let focus = before.chars().count();
    format!("\"{}\"", cut_around(&(before + &ends(after)), WORD_WIDTH, focus))
}

/// The text as it stands between the quotes of a [`value`], but whole.
pub(crate) fn in_quotes(bytes: &[u8]) -> String {
    escape_with(bytes, &['"', '\\'])
}

/// One word that both Bash and a pattern read back as exactly these bytes.
pub(crate) fn quote(bytes: impl AsRef<[u8]>) -> String {
    let bytes = bytes.as_ref();
    let is_plain = |c: char| c.is_alphanumeric() || PLAIN.contains(c);
    match str::from_utf8(bytes) {
        Ok(text) if !matches!(text, "" | "...") && text.chars().all(is_plain) => text.to_owned(),
        Ok(text) if !text.chars().any(is_invisible) => format!("'{}'", text.replace('\'', r"'\''")),
        _ => format!("$'{}'", escape_with(bytes, &['\'', '\\'])),
    }
}

/// One word for `/bin/sh`, which does not know `$'...'`. It is for running, not for showing.
pub(crate) fn quote_for_sh(word: &[u8]) -> Vec<u8> {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || PLAIN.contains(char::from(*byte));
    if !word.is_empty() && word.iter().all(is_plain) {
        return word.to_vec();
    }
    let parts: Vec<_> = word.split(|&byte| byte == b'\'').collect();
    [b"'", &*parts.join(&br"'\''"[..]), b"'"].concat()
}

/// The words, each quoted, on one line.
pub(crate) fn quote_all(words: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    words.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}

/// At most `limit` characters, with the middle left out if need be.
pub(crate) fn cut(text: &str, limit: usize) -> String {
    cut_around(text, limit, 0)
}

/// The same, but the character at `focus` stays in view, with some on each side of it.
pub(crate) fn cut_around(text: &str, limit: usize, focus: usize) -> String {
    let length = text.chars().count();
    if length <= limit {
        return text.to_owned();
    }
    let part = |from: usize, count: usize| text.chars().skip(from).take(count).collect::<String>();
    let third = limit / 3;
    let (head, middle) = (limit - third - 1, limit - limit / 4 - 2);
    if focus < head - 1 {
        format!("{}…{}", part(0, head), part(length - third, third))
    } else if focus + middle / 2 >= length {
        format!("{}…{}", part(0, third), part(length - head, head))
    } else {
        let from = focus - middle / 2;
        format!("{}…{}…", part(0, limit / 4), part(from, middle))
    }
}

/// How many items two sequences start with in common.
pub(crate) fn common_start<T: PartialEq>(
    a: impl IntoIterator<Item = T>,
    b: impl IntoIterator<Item = T>,
) -> usize {
    a.into_iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The columns that `text` takes in a terminal.
pub(crate) fn width(text: &str) -> usize {
    text.width()
}

/// `1 call`, `2 calls`.
pub(crate) fn count(n: u64, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// The known name most like `name`, if one is close enough to be a typo.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = cut(name, WORD_WIDTH).to_lowercase();
    let likeness = |other: &str| {
        let edits = strsim::normalized_damerau_levenshtein(&name, other);
        let shares_start = name.len() > 2 && (name.starts_with(other) || other.starts_with(&name));
        edits + if shares_start { 0.3 } else { 0.0 }
    };
    known
        .into_iter()
        .map(|other| (likeness(other), other))
        .filter(|(score, _)| *score >= 0.5)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, other)| other)
}

/// `; did you mean "x"?`, or nothing, to end a message about an unknown name.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, known).map_or_else(String::new, |other| format!("; did you mean {}?", value(other)))
}
