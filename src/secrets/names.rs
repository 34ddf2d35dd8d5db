//! Which names announce a secret, and which values cannot be one.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::LazyLock;

use super::{Regex, among, built_in};

/// A word that ends in one of these names a secret: `PGPASSWORD`, `authtoken`.
const ENDINGS: &str = "password passwd passphrase secret token jwt apikey sshpass requirepass masterauth";
/// A token that follows one of these marks a place in a list, or tells requests apart.
const HARMLESS_TOKENS: &str = "next page continuation continue starting pagination idempotency \
    next-sync next-forward next-backward client-request";
/// `USE_TOKEN` and `--no-password` turn something on or off.
const SWITCHES: &str = "no ask with without show use has";
/// So does a flag with one of these words, unless `=` gives it a value.
const VERBS: &str = "skip enable disable allow require generate prompt print reset rotate force \
    include hide reveal expose manage random ignore get check verify save store";
/// `TOKEN_FILE` and `SECRET_NAME` say something about a secret without holding it.
const HARMLESS_LAST: &str = "file path dir name names url uri sock id arn type ttl timeout \
    endpoint host helper command cmd length user username namespace provider backend";
/// Most keys are the keys of a map. These kinds are not.
const KINDS_OF_KEY: &str = "api access secret private client account license encryption master unseal";
/// Nor are these, even in the name of a variable.
const HARMLESS_KEYS: &str = "public cache sort primary partition gpg idempotency tls";
const NOT_VALUES: &str = "true false yes no on off null nil none unset enabled disabled required \
    optional str string redacted [redacted] data+omitted |- >- |+ >+ undefined n/a basic bearer";
/// Passwords of test systems. They are also the names of users, programs and places.
const COMMON: &str = "admin administrator root user guest test testing tests example demo default \
    local localhost password passwd pass secret secrets token changeme dummy fake mock main master \
    development staging prod production postgres postgresql mysql mariadb redis mongo mongodb \
    rabbitmq elastic minio grafana keycloak docker ubuntu vagrant oracle";

/// Whether a variable, flag, header or key of this name can hold a secret.
pub(super) fn is_secret(name: &str) -> bool {
    let words = words(name);
    let mut words: Vec<&str> = words.split_whitespace().collect();
    // `client-key-data`, `SecretString`
    words.pop_if(|last| among("data string value", last));
    let Some(last) = words.len().checked_sub(1) else {
        return false;
    };
    let is_variable = !name.contains(|c: char| c.is_ascii_lowercase());
    let is_secret_word = |at: usize| {
        let before = at.checked_sub(1).map(|before| words[before]);
        match (before, words[at]) {
            (Some(before), "token") => {
                !among(HARMLESS_TOKENS, before)
                    && !among(HARMLESS_TOKENS, &words[at.saturating_sub(2)..at].join("-"))
            }
            (Some(before), "key") => {
                among(KINDS_OF_KEY, before) || (is_variable && at == last && !among(HARMLESS_KEYS, before))
            }
            // Alone, `PWD` is a folder and `PASS` is a test's result.
            (before, "pwd" | "pass") => at == last && (before.is_some() || name.starts_with("--")),
            (_, "auth" | "bearer" | "credential" | "credentials") => at == last,
            (_, word) => ENDINGS.split(' ').any(|ending| word.ends_with(ending)),
        }
    };
    if is_variable {
        // Variables take suffixes freely: `SECRET_KEY_BASE`, `GITHUB_TOKEN_CI`.
        !among(HARMLESS_LAST, words[last]) && (0..=last).any(is_secret_word)
    } else {
        is_secret_word(last)
    }
}

/// Whether `value` is a secret under this name.
pub(super) fn holds_secret(name: &str, value: &[u8]) -> bool {
    is_secret(name) && !is_doubtful(name, value)
}

/// A switch, or a name that tells where to find a secret as `existingSecret` does, holds one only
/// if the value looks like one.
pub(super) fn is_doubtful(name: &str, value: &[u8]) -> bool {
    let is_weak = match words(name).split_whitespace().collect::<Vec<_>>()[..] {
        [.., "pull" | "tls" | "existing", "secret"] => true,
        ["existing", ref rest @ ..] => rest.contains(&"secret"),
        [.., before, _] => among(SWITCHES, before),
        _ => false,
    };
    is_weak && !is_generated(value)
}

/// Whether the word after this secret flag may well be an operand, as after `--with-registry-auth`.
pub(super) fn may_be_a_switch(flag: &str) -> bool {
    let is_telling = |word| among(SWITCHES, word) || among(VERBS, word);
    let words = words(flag);
    words.split_whitespace().any(is_telling) || words.ends_with("auth") || words.ends_with("credentials")
}

/// Whether `value` is more than words and numbers, as names, paths, addresses and dates are.
pub(super) fn is_generated(value: &[u8]) -> bool {
    static WORDY: LazyLock<Regex> = LazyLock::new(|| {
        let part = r"(?:(?:[a-z]{0,15}(?:[A-Z][a-z]{2,15})*|[A-Z]{1,15})\d{0,5}|\d+[A-Za-z]{0,2}\d{0,2})";
        built_in(&format!(r"^{part}(?:[-_./:@=, ]{part})*$"))
    });
    value.len() >= 8 && !WORDY.is_match(value)
}

/// Whether the value of this secret name is often only the name of a secret, as in `--secret db`.
pub(super) fn may_name_a_resource(name: &str) -> bool {
    words(name)
        .split_whitespace()
        .last()
        .is_some_and(|last| among("secret auth credential credentials", last))
}

/// `5.0.2`, `^1.2`, `v2.0.0-rc.1`, `npm:~4.1.0`, `>=1.0 <2`
pub(super) fn is_version(value: &[u8]) -> bool {
    static VERSION: LazyLock<Regex> = LazyLock::new(|| {
        let one = r"[\^~<>=]* ?v?\d{1,4}(?:\.(?:\d{1,8}|[x*])){1,3}(?:[-+][\w.-]{1,16})?";
        built_in(&format!(r"^(?:npm:)?(?:[\^~]\d{{1,3}}|{one})(?:[ ,|]+{one})*$"))
    });
    VERSION.is_match(value)
}

/// Whether `value` is found in so much ordinary text that it must not be removed everywhere.
pub(super) fn is_common(value: &[u8]) -> bool {
    is_version(value) || str::from_utf8(value).is_ok_and(|word| among(COMMON, &word.to_ascii_lowercase()))
}

/// Whether `value` is a word, a small number, or a name such as `web-tls`, `db.internal` or `app/v2`.
pub(super) fn is_like_a_name(value: &[u8]) -> bool {
    static NAME: LazyLock<Regex> = LazyLock::new(|| {
        let word = "[A-Za-z][a-z]{0,13}";
        let parts = format!(r"/?{word}(?:[-_./](?:{word}|v?\d{{1,4}}))*");
        built_in(&format!(r"^(?:{parts}|(?:[A-Z][a-z]{{2,13}})+|\d{{1,5}})$"))
    });
    NAME.is_match(value)
}

/// The lower-case words of a snake, kebab, dotted or camel-case name, with spaces between.
fn words(name: &str) -> String {
    let mut words = String::new();
    let mut previous = ' ';
    for c in name.chars() {
        if c.is_ascii_uppercase() && previous.is_ascii_lowercase() {
            words.push(' ');
        }
        words.push(if c.is_ascii_alphabetic() { c } else { ' ' });
        previous = c;
    }
    words.to_ascii_lowercase()
}

/// Whether `value`, though it stands where a secret would, is [blank](is_blank), a reference to a
/// variable or the path of a file. A generated password can start as any of these does.
pub(super) fn is_placeholder(value: &[u8]) -> bool {
    static REFERENCE: LazyLock<Regex> = LazyLock::new(|| {
        let opening = r"\$[{(]|\$?\{\{-?";
        built_in(&format!(
            r"^(?:\$[A-Z_]*$|<[^<>!#$%&*;?^~]*>$|(?:{opening})(?:$|\s|[\w./]+(?:$|[\s:?|}})-])))"
        ))
    });
    static USUAL_PATH: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"^(?:~|\.\.?|/(?:etc|home|mnt|opt|run|srv|tmp|usr|var))/"));
    let exists = || value.starts_with(b"/") && Path::new(OsStr::from_bytes(value)).exists();
    is_blank(value)
        || REFERENCE.is_match(value)
        || (USUAL_PATH.is_match(value) && is_spelled_as_a_path(value))
        || exists()
}

pub(super) fn is_spelled_as_a_path(value: &[u8]) -> bool {
    value.iter().all(|b| b.is_ascii_alphanumeric() || b"/._-~ ".contains(b))
}

/// Whether `value` is nothing, a switch or a mask.
pub(super) fn is_blank(value: &[u8]) -> bool {
    matches!(value, [b'0' | b'1' | b'-' | b'|' | b'>' | b'~'] | b"<none>" | b"<nil>" | b"<sensitive>")
        || value.iter().all(|b| b"*{}[] ".contains(b))
        || str::from_utf8(value).is_ok_and(|v| among(NOT_VALUES, &v.to_ascii_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_secrets_are_known_in_every_spelling() {
        let names = "GITHUB_TOKEN GITHUB_TOKEN_CI PGPASSWORD MYSQL_PWD DB_PASS STRIPE_KEY SSHPASS \
            SECRET_KEY_BASE AWS_SECRET_ACCESS_KEY --password --pass --docker-password --api-key \
            --oauth2-bearer SecretAccessKey SessionToken client-key-data access_token _authToken \
            X-Api-Key PRIVATE-TOKEN spring.datasource.password auth GPG_PASSPHRASE CACHE_PASSWORD \
            SYNC_TOKEN HOMEPAGE_TOKEN refreshJwt";
        for name in names.split_whitespace() {
            assert!(holds_secret(name, b"hunter"), "{name}");
        }
    }

    #[test]
    fn names_that_only_mention_a_secret_are_not_secret() {
        let names = "SSH_AUTH_SOCK TOKEN_FILE SECRET_NAME PWD OLDPWD PASS GIT_ASKPASS MAX_TOKENS \
            CACHE_KEY KEY key topologyKey secretName secretKeyRef imagePullSecret NextToken \
            nextPageToken --no-password --password-stdin --token-file author data -- 12 \
            existingUserSecretKey";
        for name in names.split_whitespace() {
            assert!(!holds_secret(name, b"web-tls"), "{name}");
        }
    }
}
