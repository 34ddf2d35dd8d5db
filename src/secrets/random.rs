//! Text that looks random. It may be a secret that nothing gave away, so a person should look.

use std::ops::Range;
use std::sync::LazyLock;

use regex_automata::{Anchored, Input};

use super::{Regex, built_in};

/// How far before a hash its label may stand.
const LABEL_REACH: usize = 40;
const SHORTEST: usize = 12;

/// Each run of the characters that words and tokens are made of, outside certificates and public
/// keys. A generated password is one word, with its punctuation.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) fn words(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    static PUBLIC: LazyLock<Regex> =
        LazyLock::new(|| built_in(r" [A-Z ]*(?:CERTIFICATE|PUBLIC KEY)[A-Z ]*-----[\w\s+/=\\]*-----END"));
    let in_word = |b: &u8| b.is_ascii_alphanumeric() || matches!(b, b'+' | b'/' | b'_' | b'-');
    let in_password = |b: &&u8| b.is_ascii_alphanumeric() || b"!#$%&*?@^~+_-".contains(b);
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].iter().position(in_word)?;
        end = start + text[start..].iter().take_while(|b| in_word(b)).count();
        let word = start..end;
        if text[word.clone()].ends_with(b"-----BEGIN") {
            end = PUBLIC
                .find(Input::new(text).range(end..).anchored(Anchored::Yes))
                .map_or(end, |block| block.end());
        } else if text.get(end).as_ref().is_some_and(in_password) {
            let length = text[start..].iter().take(33).take_while(in_password).count();
            if length <= 32 && start + length > end && is_random(&text[start..start + length]) {
                end = start + length;
                return Some(start..end);
            }
        }
        Some(word)
    })
}

/// Whether the `word` of `text` looks random, and is not labelled as a checksum.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) fn is_suspect(text: &[u8], word: Range<usize>) -> bool {
    static LABEL: LazyLock<Regex> = LazyLock::new(|| {
        built_in(
            r"(?i)(?:sha-?\d+|md5|h1:|hash|digest|checksum|integrity|commit|revision|etag|fingerprint|thumbprint|ssh-(?:rsa|ed25519)|nistp\d+)[^\n]*\z",
        )
    });
    let is_labelled = || LABEL.is_match(&text[word.start.saturating_sub(LABEL_REACH)..word.start + 7]);
    // A commit after `action@`, a checksum after `package.tgz#` or before its file, the address of
    // a package, and a certificate in base64.
    let is_public = || {
        let (before, after, word) = (text[..word.start].last(), &text[word.end..], &text[word.clone()]);
        let is_hash = matches!(word.len(), 32 | 40 | 64 | 128) && word.iter().all(u8::is_ascii_hexdigit);
        let is_placed =
            matches!(before, Some(b'@' | b'#')) || matches!(after, [b' ', b' ' | b'*', b'!'..=b'~', ..]);
        (is_hash && is_placed)
            || memchr::memmem::find(word, b"/packages/").is_some()
            || word.starts_with(b"LS0tLS1CRUdJTiBDRVJUSUZJQ0FURS")
    };
    is_random(&text[word.clone()]) && !is_labelled() && !is_public()
}

/// Whether little of `word` can be read as syllables or as long numbers.
pub(super) fn is_random(word: &[u8]) -> bool {
    if word.len() < SHORTEST {
        return false;
    }
    let longest = word.split(|b| b"-_/.".contains(b)).map(<[u8]>::len).max().unwrap_or(0);
    let has_both_cases = word.iter().any(u8::is_ascii_lowercase) && word.iter().any(u8::is_ascii_uppercase);
    // The names of pods and of cloud resources have short random parts, in one case.
    if longest < 20 && longest < word.len() && !has_both_cases {
        return false;
    }
    // Beside a real word, capitals in a row are an acronym.
    let has_word = word.split(|b| !b.is_ascii_lowercase()).any(|run| run.len() >= 5 && is_spoken(run));
    // A run is a number, or letters up to the next capital that starts a word.
    let is_one_run = |a: &u8, b: &u8| {
        (a.is_ascii_digit() && b.is_ascii_digit())
            || (a.is_ascii_alphabetic() && b.is_ascii_lowercase())
            || (a.is_ascii_uppercase() && b.is_ascii_uppercase() && (has_word || !has_both_cases))
    };
    let (mut runs, mut readable, mut total) = (0, 0, 0);
    for run in word.chunk_by(is_one_run).filter(|run| run[0].is_ascii_alphanumeric()) {
        let is_acronym =
            has_word && has_both_cases && run.len() >= 3 && run[..2].iter().all(u8::is_ascii_uppercase);
        let is_syllable = run.len() >= 3 && is_spoken(run);
        let is_number = run[0].is_ascii_digit() && run.len() >= 6;
        runs += 1;
        total += run.len();
        readable += if is_syllable || is_acronym || is_number { run.len() } else { 0 };
    }
    let has_numbers_only = !word.iter().any(u8::is_ascii_alphabetic);
    let has_parts = word.iter().filter(|b| b"-_/.".contains(b)).count() * 5 > word.len();
    // A long value may hold syllables by chance, but it still changes often.
    let is_choppy = longest >= 20 && (runs * 4 > word.len() || word.iter().all(u8::is_ascii_hexdigit));
    runs >= 3 && !has_numbers_only && !has_parts && (readable * 3 < total * 2 || is_choppy)
}

fn is_spoken(letters: &[u8]) -> bool {
    let is_vowel = |b: &u8| b"aeiouy".contains(&b.to_ascii_lowercase());
    letters.iter().any(is_vowel) && letters.split(is_vowel).all(|consonants| consonants.len() < 4)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_listed(text: &str) -> bool {
        words(text.as_bytes()).any(|word| is_suspect(text.as_bytes(), word))
    }

    #[test]
    fn a_random_value_of_twelve_characters_is_listed() {
        for value in
            ["Hq7tW3nZb5Kd", "k3x9q2m7w5z8", "9f3a7c1e5b2d", "x7!Kq#9zP$2m", "QzKtWnZbXdRv", "K3X9Q2M7W5Z8"]
        {
            assert!(is_listed(&format!("code {value}\n")), "{value}");
        }
    }

    #[test]
    fn nearly_every_random_value_is_listed() {
        let digits: Vec<u8> = (b'0'..=b'z').filter(u8::is_ascii_alphanumeric).collect();
        let mut state = 1_u64;
        let mut digit = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            digits[(state >> 33) as usize % digits.len()]
        };
        for length in [12, 16, 32] {
            let listed =
                (0..1000).filter(|_| is_random(&Vec::from_iter((0..length).map(|_| digit())))).count();
            assert!(listed >= 950, "{listed} of 1000 values of {length} characters");
        }
    }

    #[test]
    fn names_checksums_and_certificates_are_not_listed() {
        let (line, hex) = ("Hq7tW3nZb5Kd0x9Z".repeat(4), "9f3a7c1e".repeat(8));
        let certificate = format!("-----BEGIN CERTIFICATE-----\n{line}\n{line}\n-----END CERTIFICATE-----\n");
        for text in [
            "web-7d4b9c8f6d-x2x4z i-0a1b2c3d4e5f67890 x86_64-unknown-linux-gnu 20240101T120000Z",
            "CreationTimestamp base64Encode AmazonEC2FullAccess CREATE_IN_PROGRESS 2024-01-02T03:04:05Z",
            &format!("{hex}  app.tar.gz\nsha256:{hex}"),
            "HTTPDigestAuthHandler BSD-3-Clause IMAP4_stream",
            &certificate,
            &certificate.replace('\n', "\\n"),
        ] {
            assert!(!is_listed(text), "{text}");
        }
        assert!(is_listed(&format!("{certificate}{line}")));
    }
}
