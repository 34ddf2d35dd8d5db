//! The calls in an argument that is a script, as for `ssh HOST "..."` and `sh -c`.

use std::ops::Range;
use std::sync::LazyLock;

use super::{Regex, built_in};

/// How many scripts deep to look: `sh -c` in `sudo` in `ssh`.
const DEPTH: usize = 3;

/// For each call, the number of the argument that holds it, and where its words are in that.
pub(super) fn calls(args: &[&[u8]]) -> Vec<(usize, Vec<Range<usize>>)> {
    let mut found = Vec::new();
    for (at, arg) in args.iter().enumerate() {
        let is_prose = matches!(args[..at], [.., b"-m" | b"-am" | b"--message" | b"--title" | b"--body"]);
        if !is_prose {
            // A flag may hold the script, as in `--command=...`.
            let flag = arg.iter().take_while(|b| b.is_ascii_lowercase() || **b == b'-').count();
            let start = if arg.starts_with(b"--") && arg[flag..].starts_with(b"=") { flag + 1 } else { 0 };
            found.extend(split(arg, start..arg.len(), DEPTH).into_iter().map(|words| (at, words)));
        }
    }
    found
}

fn split(text: &[u8], script: Range<usize>, depth: usize) -> Vec<Vec<Range<usize>>> {
    static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
        built_in(r#"(?s)(?:[^\s;|&()`"'\\]|\\[^\n]|"(?:[^"\\]|\\.)*"|'[^']*')+|\\\n|[;|&()`\n]"#)
    });
    if depth == 0 || !text[script.clone()].iter().any(u8::is_ascii_whitespace) {
        return Vec::new();
    }
    let (mut calls, mut words) = (Vec::new(), Vec::new());
    for token in TOKEN.find_iter(regex_automata::Input::new(text).range(script)) {
        match &text[token.range()] {
            b"\\\n" => {}
            [b';' | b'|' | b'&' | b'(' | b')' | b'`' | b'\n'] => calls.push(std::mem::take(&mut words)),
            _ => {
                let word = unquoted(text, token.range());
                calls.extend(split(text, word.clone(), depth - 1));
                words.push(word);
            }
        }
    }
    calls.push(words);
    calls.retain(|words| !words.is_empty());
    calls
}

/// Without the quotes around all of it.
pub(super) fn unquoted(text: &[u8], word: Range<usize>) -> Range<usize> {
    match text[word.clone()] {
        [b'"', .., b'"'] | [b'\'', .., b'\''] => word.start + 1..word.end - 1,
        _ => word,
    }
}
