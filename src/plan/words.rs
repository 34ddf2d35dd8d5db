//! Expands Bash words without starting Bash.
//!
//! This covers what patterns nearly always are: quotes, backslashes, `$'...'`, `$NAME` and
//! `${NAME}`. It never guesses. At anything else, a mistake included, it gives up and Bash decides.

use std::mem;

use crate::rule::Bytes;

/// Variables to which Bash gives a value of its own, whatever the environment says.
const OWNED_BY_BASH: &str = "_ COMP_WORDBREAKS DIRSTACK EPOCHREALTIME EPOCHSECONDS EUID FUNCNAME \
    GROUPS HISTCMD IFS LINENO OLDPWD OPTARG OPTERR OPTIND PIPESTATUS POSIXLY_CORRECT PPID PS1 PS2 \
    PS4 PWD RANDOM SECONDS SHELLOPTS SHLVL SRANDOM UID";

/// The words that Bash would make of `pattern` with globbing off, or `None` if only Bash can tell.
pub(super) fn expand(pattern: &[u8], env: impl Fn(&str) -> Option<Bytes>) -> Option<Vec<Bytes>> {
    let mut expander = Expander { rest: pattern, env, words: Vec::new(), word: None };
    expander.read()?;
    Some(expander.words)
}

struct Expander<'a, E> {
    rest: &'a [u8],
    env: E,
    words: Vec<Bytes>,
    /// The word under way. Quotes start one even if they are empty; an empty variable does not.
    word: Option<Bytes>,
}

impl<'a, E: Fn(&str) -> Option<Bytes>> Expander<'a, E> {
    fn read(&mut self) -> Option<()> {
        // Braces alone, as in `--format {{.Id}}`, are text. They expand around `,` or `..`.
        let mut after_brace = false;
        let mut at_start = true;
        while let Some(byte) = self.next() {
            let first = mem::replace(&mut at_start, matches!(byte, b' ' | b'\t'));
            after_brace = byte == b'{' || (after_brace && !at_start);
            match byte {
                b' ' | b'\t' => self.end_word(),
                b'\\' => self.next().map(|byte| self.push(&[byte]))?,
                b'\'' => self.single_quoted()?,
                b'"' => self.double_quoted()?,
                b'$' if self.eat(b'\'') => self.c_quoted()?,
                b'$' => self.variable().map(|value| self.split(&value))?,
                b'`' | b'|' | b'&' | b';' | b'(' | b')' | b'<' | b'>' | b'\n' => return None,
                b'#' | b'~' | b'[' if first => return None,
                b',' if after_brace => return None,
                b'.' if after_brace && self.rest.starts_with(b".") => return None,
                _ => self.push(&[byte]),
            }
        }
        self.end_word();
        Some(())
    }

    fn single_quoted(&mut self) -> Option<()> {
        let text = self.take(usize::MAX, |byte| byte != b'\'');
        self.eat(b'\'').then(|| self.push(text))
    }

    fn double_quoted(&mut self) -> Option<()> {
        self.push(b"");
        loop {
            match self.next()? {
                b'"' => return Some(()),
                b'`' => return None,
                b'$' => self.variable().map(|value| self.push(&value))?,
                b'\\' => match self.take(1, |byte| b"$`\"\\".contains(&byte)) {
                    [] => self.push(b"\\"),
                    escaped => self.push(escaped),
                },
                byte => self.push(&[byte]),
            }
        }
    }

    fn c_quoted(&mut self) -> Option<()> {
        self.push(b"");
        loop {
            match self.next()? {
                b'\'' => return Some(()),
                b'\\' => self.c_escape().map(|byte| self.push(&[byte]))?,
                byte => self.push(&[byte]),
            }
        }
    }

    /// Leaves out `\u`, which depends on the locale, and NUL, which cuts the string short.
    fn c_escape(&mut self) -> Option<u8> {
        if self.rest.first()?.is_ascii_digit() {
            return self.number(3, 8);
        }
        match self.next()? {
            b'a' => Some(0x07),
            b'b' => Some(0x08),
            b'e' | b'E' => Some(0x1b),
            b'f' => Some(0x0c),
            b'n' => Some(b'\n'),
            b'r' => Some(b'\r'),
            b't' => Some(b'\t'),
            b'v' => Some(0x0b),
            b'x' => self.number(2, 16),
            byte @ (b'\\' | b'\'' | b'"' | b'?') => Some(byte),
            _ => None,
        }
    }

    fn number(&mut self, digits: usize, radix: u32) -> Option<u8> {
        let digits = self.take(digits, |byte| char::from(byte).is_digit(radix));
        u8::from_str_radix(str::from_utf8(digits).ok()?, radix).ok().filter(|byte| *byte != 0)
    }

    /// The value of what follows a `$`. One that is not in the environment may be one of Bash's own.
    fn variable(&mut self) -> Option<Bytes> {
        let braced = self.eat(b'{');
        let name = self.take(usize::MAX, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let name = str::from_utf8(name).ok()?;
        let plain = name.starts_with(|c: char| !c.is_ascii_digit()) && (!braced || self.eat(b'}'));
        let owned = name.starts_with("BASH") || OWNED_BY_BASH.split(' ').any(|own| own == name);
        // The file that `BASH_ENV` names may set anything.
        (self.env)(name).filter(|_| plain && !owned && (self.env)("BASH_ENV").is_none())
    }

    fn split(&mut self, value: &[u8]) {
        for &byte in value {
            match byte {
                b' ' | b'\t' | b'\n' => self.end_word(),
                _ => self.push(&[byte]),
            }
        }
    }

    fn push(&mut self, bytes: &[u8]) {
        self.word.get_or_insert_default().0.extend_from_slice(bytes);
    }

    fn end_word(&mut self) {
        self.words.extend(self.word.take());
    }

    fn next(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn eat(&mut self, wanted: u8) -> bool {
        !self.take(1, |byte| byte == wanted).is_empty()
    }

    /// Up to `limit` bytes, for as long as they fit.
    fn take(&mut self, limit: usize, fits: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().take(limit).take_while(|byte| fits(**byte)).count();
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }
}
