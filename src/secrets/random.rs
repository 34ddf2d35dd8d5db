//! Text that looks random. It may be a secret that nothing gave away, so a person should look.

use std::ops::Range;
use std::sync::LazyLock;

use super::{Regex, built_in};

/// How far before a hash its label may stand.
const LABEL_REACH: usize = 40;

/// Each run of the characters that words and tokens are made of.
pub(crate) fn words(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let in_word = |b: &u8| b.is_ascii_alphanumeric() || matches!(b, b'+' | b'/' | b'_' | b'-');
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].iter().position(in_word)?;
        end = start + text[start..].iter().take_while(|b| in_word(b)).count();
        Some(start..end)
    })
}

/// Whether the `word` of `text` looks random, and is not labelled as a checksum.
pub(crate) fn is_suspect(text: &[u8], word: Range<usize>) -> bool {
    static LABEL: LazyLock<Regex> = LazyLock::new(|| {
        built_in(
            r"(?i)(?:sha-?\d+|md5|h1:|hash|digest|checksum|integrity|commit|revision|etag|ssh-(?:rsa|ed25519))[^\n]*\z",
        )
    });
    let is_labelled = || LABEL.is_match(&text[word.start.saturating_sub(LABEL_REACH)..word.start + 7]);
    // A commit after `action@`, a checksum after `package.tgz#`, and the address of a package.
    let is_in_an_address = || {
        let (before, word) = (text[..word.start].last(), &text[word.clone()]);
        let is_hash = word.len() == 40 && word.iter().all(u8::is_ascii_hexdigit);
        (is_hash && matches!(before, Some(b'@' | b'#')))
            || memchr::memmem::find(word, b"/packages/").is_some()
    };
    word.len() >= 16 && is_random(&text[word.clone()]) && !is_labelled() && !is_in_an_address()
}

/// Random text changes between digits, small letters and capitals at about every second character.
/// Words, also in camel case, and numbers seldom do.
fn is_random(word: &[u8]) -> bool {
    let changes = word.windows(2).filter(|pair| {
        let (a, b) = (pair[0], pair[1]);
        let are_digits = a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric();
        are_digits
            && (a.is_ascii_digit() != b.is_ascii_digit()
                || (a.is_ascii_lowercase() && b.is_ascii_uppercase()))
    });
    let longest = word.split(|b| !b.is_ascii_alphanumeric()).map(<[u8]>::len).max().unwrap_or(0);
    let has_both_cases = word.iter().any(u8::is_ascii_lowercase) && word.iter().any(u8::is_ascii_uppercase);
    // The names of pods and of cloud resources have short random parts, in one case.
    let is_long = longest >= 20 || (has_both_cases && (longest >= 16 || word.len() >= 24));
    is_long && changes.count() * 4 >= word.len()
}
