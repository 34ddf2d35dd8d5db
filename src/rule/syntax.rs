//! Reads a pattern string into words, with a shell's quoting.

use super::placeholder::Placeholder;
use super::{Bytes, Glob, Matcher, Places, Word};
use crate::text;

/// The text that is left to read, and the values of its placeholders.
struct Input<'a> {
    rest: &'a str,
    places: &'a Places,
}

impl Input<'_> {
    fn next_if(&mut self, fits: impl FnOnce(&char) -> bool) -> Option<char> {
        let c = self.rest.chars().next().filter(fits)?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn next(&mut self) -> Option<char> {
        self.next_if(|_| true)
    }

    /// Reads the `<name...>` that comes next, if it is a whole word.
    fn list(&mut self) -> Option<String> {
        let word = self.rest.split(|c: char| c.is_ascii_whitespace()).next()?;
        let name = word.strip_prefix('<')?.strip_suffix("...>").filter(|name| is_capture_name(name))?;
        self.rest = &self.rest[word.len()..];
        Some(name.to_owned())
    }

    /// Reads the placeholder that comes next, if one does, and gives its value.
    fn placeholder(&mut self) -> Result<Option<Bytes>, String> {
        if !self.rest.starts_with("<$") {
            return Ok(None);
        }
        let is_known = |it: &Placeholder| Places::NAMES.contains(&it.name) && !self.rest.starts_with("<$$");
        let Some(placeholder) = Placeholder::at(self.rest.as_bytes()).filter(is_known) else {
            return Err(
                r"the placeholders are <$START>, <$HOME> and <$TMPDIR>; write \< for a literal <".into()
            );
        };
        let name = placeholder.name;
        let value = self.places.get(name).ok_or_else(|| format!("<${name}> has no value here"))?;
        self.rest = &self.rest[placeholder.length..];
        Ok(Some(placeholder.value(&value)))
    }
}

pub(crate) fn is_capture_name(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// The words of a pattern, or what is wrong with it.
pub(super) fn words(pattern: &str, places: &Places) -> Result<Vec<Word>, String> {
    let input = &mut Input { rest: pattern, places };
    let mut words = Vec::new();
    loop {
        while input.next_if(char::is_ascii_whitespace).is_some() {}
        if input.rest.is_empty() {
            return Ok(words);
        }
        words.push(word(input)?);
    }
}

/// One glob, in which spaces and quotes are ordinary.
pub(super) fn glob(glob: &str, places: &Places) -> Result<Matcher, String> {
    let input = &mut Input { rest: glob, places };
    let mut parts = Parts::default();
    while let Some(c) = parts.next(input, |_| true)? {
        parts.unquoted(c, input)?;
    }
    Ok(parts.finish())
}

fn word(input: &mut Input) -> Result<Word, String> {
    if let Some(name) = input.list() {
        return Ok(Word::List(name));
    }
    let mut parts = Parts::default();
    let mut bare = true;
    while let Some(c) = parts.next(input, |c| !c.is_ascii_whitespace())? {
        bare &= c == '.';
        match c {
            '\'' => parts.quoted('\'', input, |_| Ok(vec![b'\\']))?,
            '"' => parts.quoted('"', input, double_quoted_escape)?,
            '$' if input.next_if(|c| *c == '\'').is_some() => parts.quoted('\'', input, c_escape)?,
            _ => parts.unquoted(c, input)?,
        }
    }
    Ok(match parts.finish() {
        Matcher::Literal(text) if bare && *text == *b"..." => Word::Rest,
        matcher => Word::One(matcher),
    })
}

/// A word so far: literal text, then holes with the text after each.
#[derive(Default)]
struct Parts {
    head: Bytes,
    holes: Vec<(Option<String>, Bytes)>,
}

impl Parts {
    fn push(&mut self, bytes: &[u8]) {
        let text = self.holes.last_mut().map_or(&mut self.head, |hole| &mut hole.1);
        text.0.extend_from_slice(bytes);
    }

    /// The next character, if it fits. The values of any placeholders before it are added as text.
    fn next(&mut self, input: &mut Input, fits: fn(&char) -> bool) -> Result<Option<char>, String> {
        while let Some(value) = input.placeholder()? {
            self.push(&value);
        }
        Ok(input.next_if(fits))
    }

    fn push_char(&mut self, c: char) {
        self.push(c.encode_utf8(&mut [0; 4]).as_bytes());
    }

    fn unquoted(&mut self, c: char, input: &mut Input) -> Result<(), String> {
        match c {
            '*' => self.holes.push((None, Bytes::default())),
            '<' => self.holes.push((Some(capture_name(input)?), Bytes::default())),
            '\\' => self.push_char(input.next().ok_or("it ends in a lone backslash")?),
            _ => self.push_char(c),
        }
        Ok(())
    }

    /// Reads up to the closing `quote`. `escape` says what a backslash and the text after it mean.
    fn quoted(
        &mut self,
        quote: char,
        input: &mut Input,
        escape: fn(&mut Input) -> Result<Vec<u8>, String>,
    ) -> Result<(), String> {
        loop {
            match input.next().ok_or_else(|| format!("a {quote} quote is never closed"))? {
                c if c == quote => return Ok(()),
                '\\' => self.push(&escape(input)?),
                c => self.push_char(c),
            }
        }
    }

    fn finish(self) -> Matcher {
        let Self { head, holes } = self;
        match holes.is_empty() {
            true => Matcher::Literal(head),
            false => Matcher::Glob(Glob::new(head, holes)),
        }
    }
}

fn capture_name(input: &mut Input) -> Result<String, String> {
    let is_part = |c: &char| c.is_ascii_alphanumeric() || *c == '_';
    let name: String = std::iter::from_fn(|| input.next_if(is_part)).collect();
    if is_capture_name(&name) && input.rest.starts_with("...>") {
        return Err(format!("<{name}...> captures whole arguments, so it must be a word of its own"));
    }
    if is_capture_name(&name) && input.next() == Some('>') {
        return Ok(name);
    }
    Err(r"a capture is written <name>, with letters, digits and _; write \< for a literal <".into())
}

fn double_quoted_escape(input: &mut Input) -> Result<Vec<u8>, String> {
    let escaped = input.next_if(|c| matches!(c, '"' | '\\' | '$' | '`'));
    Ok(escaped.unwrap_or('\\').to_string().into())
}

/// The escapes of `$'...'`: all that [`text::quote`] writes, so any report can be pasted back.
fn c_escape(input: &mut Input) -> Result<Vec<u8>, String> {
    let byte = match input.next().ok_or("a ' quote is never closed")? {
        'n' => b'\n',
        'r' => b'\r',
        't' => b'\t',
        'e' => 0x1b,
        '\\' => b'\\',
        '\'' => b'\'',
        '"' => b'"',
        'x' => {
            let digits: String = (0..2).filter_map(|_| input.next_if(char::is_ascii_hexdigit)).collect();
            u8::from_str_radix(&digits, 16).map_err(|_| r"\x needs hexadecimal digits")?
        }
        other => return Err(format!(r"$'...' has no escape \{}", text::escape(other.to_string()))),
    };
    Ok(vec![byte])
}
