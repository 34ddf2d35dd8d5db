//! Users' bytes as text that is safe to print: quoted, escaped and cut to size.

use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use unicode_width::UnicodeWidthStr;

/// How many characters of one argument or value a report shows.
pub(crate) const WORD_WIDTH: usize = 60;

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
    let bytes = bytes.as_ref();
    // Only the two ends survive the cut, so megabytes of stdin are not escaped for nothing.
    let keep = 4 * WORD_WIDTH;
    let ends = match bytes.len() > 2 * keep {
        true => &[&bytes[..keep], &bytes[bytes.len() - keep..]].concat(),
        false => bytes,
    };
    format!("\"{}\"", cut(&in_quotes(ends), WORD_WIDTH))
}

/// The text as it stands between the quotes of a [`value`], but whole.
pub(crate) fn in_quotes(bytes: &[u8]) -> String {
    escape_with(bytes, &['"', '\\'])
}

/// One word that both Bash and a pattern read back as exactly these bytes.
pub(crate) fn quote(bytes: impl AsRef<[u8]>) -> String {
    let bytes = bytes.as_ref();
    let is_plain = |c: char| c.is_alphanumeric() || "_-+=:,./@%".contains(c);
    match str::from_utf8(bytes) {
        Ok(text) if !matches!(text, "" | "...") && text.chars().all(is_plain) => text.to_owned(),
        Ok(text) if !text.chars().any(is_invisible) => format!("'{}'", text.replace('\'', r"'\''")),
        _ => format!("$'{}'", escape_with(bytes, &['\'', '\\'])),
    }
}

/// The words, each quoted, on one line.
pub(crate) fn quote_all(words: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    words.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}

/// At most `limit` characters, with the middle left out if need be.
pub(crate) fn cut(text: &str, limit: usize) -> String {
    let length = text.chars().count();
    if length <= limit {
        return text.to_owned();
    }
    let tail = limit / 3;
    let head = text.chars().take(limit - tail - 1);
    let tail = text.chars().skip(length - tail);
    head.chain(['…']).chain(tail).collect()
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
