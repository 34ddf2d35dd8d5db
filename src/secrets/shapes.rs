//! Secrets that give themselves away in any text, by their shape.

use std::ops::Range;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use self::Digits::{Base64, Dashed, Dotted, Hex, Plain, Upper};
use super::{Regex, Secret, built_in, random};

/// What may follow a token's prefix.
#[derive(Clone, Copy)]
enum Digits {
    Hex,
    Upper,
    /// Letters and digits.
    Plain,
    /// Those, `-` and `_`.
    Dashed,
    /// Those and `.`.
    Dotted,
    Base64,
}

/// What a summary calls a token, its prefixes, and the fewest digits that follow them.
const TOKENS: &[(&str, &str, usize, Digits)] = &[
    ("a 1Password token", "ops_eyJ", 100, Base64),
    ("an age key", "AGE-SECRET-KEY-1", 58, Upper),
    ("an Alibaba access key", "LTAI", 20, Plain),
    ("an API key", "sk-ant- sk-proj- sk-svcacct- sk-admin- sk-or-", 30, Dashed),
    ("an API key", "sk- pplx- gsk_ xai- lin_api_ ntn_ pnu_", 32, Plain),
    ("an API key", "duffel_live_ duffel_test_ fio-u- shippo_live_ shippo_test_ tk-us-", 40, Dashed),
    ("an API key", "EZAK EZTK rdme_ s-s4t2ud- s-s4t2af-", 54, Plain),
    ("an API key", "ico- p8e-", 32, Plain),
    ("an API key", "sm_aat_ sm_pat_ sm_sat_ FLWSECK- FLWSECK_TEST-", 12, Plain),
    ("an Artifactory token", "AKCp cmVmd", 59, Plain),
    ("an Atlassian token", "ATATT3 ATCTT3", 100, Base64),
    ("an AWS access key", "AKIA ASIA ABIA ACCA", 16, Upper),
    ("an AWS Bedrock key", "ABSK bedrock-api-key-", 100, Base64),
    ("an AWS session token", "IQoJb3JpZ2lu FwoGZXIvYXdz FQoGZXIvYXdz", 100, Base64),
    ("a Databricks token", "dapi", 32, Hex),
    ("a DigitalOcean token", "doo_v1_ dop_v1_ dor_v1_", 64, Hex),
    ("a Doppler token", "dp.pt. dp.st. dp.sa. dp.ct.", 40, Dotted),
    ("a Dynatrace token", "dt0c01.", 80, Dotted),
    ("a Fly.io token", "fo1_ fm1a_ fm1r_ fm2_", 43, Base64),
    ("a GitHub token", "ghp_ gho_ ghu_ ghr_", 30, Plain),
    ("a GitHub token", "ghs_ github_pat_", 30, Dotted),
    ("a GitLab token", "glpat- gldt- glrt- glrtr- glcbt- glptt- glft- glffct-", 20, Dotted),
    ("a GitLab token", "glimt- glagent- gloas- glsoat- glwt- GR1348941", 20, Dotted),
    ("a Google key or token", "AIza", 35, Dashed),
    ("a Google key or token", "ya29. GOCSPX-", 20, Dotted),
    ("a Grafana token", "glc_ glsa_ eyJrIjoi", 32, Base64),
    ("a Heroku key", "HRKU-", 36, Dashed),
    ("a Hugging Face token", "hf_ api_org_", 34, Plain),
    ("a mail service's key", "SG. xkeysib-", 64, Dotted),
    ("an OpenShift token", "sha256~", 43, Dashed),
    ("a PlanetScale token", "pscale_tkn_ pscale_oauth_ pscale_pw_", 32, Dotted),
    ("a Postman key", "PMAK-", 59, Dashed),
    ("a Pulumi token", "pul-", 40, Hex),
    ("a registry token", "npm_ rubygems_ CLOJARS_", 36, Plain),
    ("a registry token", "pypi-Ag dckr_pat_ dckr_oat_", 20, Dashed),
    ("a Sentry token", "sntrys_ sntryu_", 60, Base64),
    ("a Shopify token", "shpat_ shpca_ shppa_ shpss_", 32, Hex),
    ("a Slack token", "xoxa- xoxb- xoxe- xoxo- xoxp- xoxr- xoxs- xoxe.xox xapp-1-", 10, Dashed),
    ("a Sourcegraph token", "sgp_", 40, Dashed),
    ("a Square token", "sq0atp- sq0csp-", 22, Dashed),
    ("a Stripe key", "sk_live_ sk_test_ sk_prod_ rk_live_ rk_test_ rk_prod_", 10, Plain),
    ("a Stripe key", "whsec_", 24, Base64),
    ("a Tailscale key", "tskey-", 30, Dashed),
    ("a Vault token", "hvs. hvb. hvr.", 24, Dashed),
];

/// Shapes that take a regex. Where there is a group named `secret`, the rest of the match is only
/// context. No regex may read far past a place where it could start again, or time is not linear.
const SHAPES: &[(&str, &str)] = &[
    (
        "a private key",
        r"-----BEGIN[ A-Z0-9]* PRIVATE KEY(?: BLOCK)?-----(?:(?:[\w\s+/=:,.\\]|-[^-])*-----END[ A-Z0-9]*-----|(?:\s+[\w+/=]{16,})+)",
    ),
    ("a private key", r"Private-Lines: \d+\s+(?<secret>(?:[\w+/=]{16,}\s+)*[\w+/=]+)"),
    (
        "an Authorization header",
        r#"(?i)authorization["']?:[ \t]*\[?["']?(?:[a-z][\w-]{2,15} +)?(?<secret>[\w+/=.:~%-]+)"#,
    ),
    ("a bearer token", r"\bBearer (?<secret>[\w+/=.~-]{20,})"),
    ("a cookie", r#"(?i)set-cookie: *[\w.-]+=(?<secret>[^\s;"'\\]{12,})"#),
    ("a cookie", r#"(?im)(?:^|[\s"'])cookie: *(?<secret>[\w.-]+=[^\r\n"'\\]{12,})"#),
    ("a password in .netrc", r"\blogin\s+\S+\s+password[ \t]+(?<secret>\S*[\d_!#$%&*+/=@^~-]\S*)"),
    // Narrow enough that a large archive is unlikely to hold one by chance.
    ("a password in a URL", r#"[\w}>]{2}://[^\x00- \x7f/:"'?]*:(?<secret>[^\x00- \x7f/"?]+)@"#),
    ("a password in an address", r"\w:(?<secret>[^\s:@]+)@(?:tcp|unix)\("),
    ("a password in SQL", r"(?i)\b(?:identified (?:with \w+ )?by|with password) '(?<secret>[^'\n]+)'"),
    ("a signature in a URL", r"(?i)[?&](?:sig|x-(?:amz|goog)-signature)=(?<secret>[\w%+/=-]{16,})"),
    ("a JSON Web Token", r"eyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*"),
    (
        "a webhook's address",
        r"(?:hooks\.slack\.com/\w+|discord\.com/api/webhooks|office\.com/webhookb2)/(?<secret>[\w/@-]{20,})",
    ),
    ("an Azure client secret", r"[\w~.]{3}\dQ~[\w~.-]{31,34}"),
    ("a 1Password key", r"\bA3-[A-Z\d]{6}-[A-Z\d-]{11,12}(?:-[A-Z\d]{5}){3}\b"),
    ("an Airtable token", r"\bpat[[:alnum:]]{14}\.[[:xdigit:]]{64}\b"),
    ("a Cloudflare key", r"\bv1\.0-[[:xdigit:]]{24}-[[:xdigit:]]{146}"),
    ("a Harness token", r"\b[ps]at\.[\w-]{22}\.[[:alnum:]]{24}\.[[:alnum:]]{20}"),
    ("a Terraform token", r"[[:alnum:]]{14}\.atlasv1\.[\w=-]{60,}"),
];

/// Finds the secrets in `text` that need no other knowledge.
pub(super) fn find(text: &[u8]) -> Vec<Secret> {
    static COMPILED: LazyLock<Vec<Regex>> =
        LazyLock::new(|| SHAPES.iter().map(|shape| built_in(shape.1)).collect());
    // A random value that stands where a user's name or password does.
    static LOGINS: LazyLock<[(&str, Regex); 2]> = LazyLock::new(|| {
        let in_url = built_in(r#"\w://(?<secret>[\w.~%+=-]{12,})(?::[^\s/"?@]*)?@"#);
        let in_prose = built_in(r#"(?i)(?:log ?in|credentials)[\w :@.]{1,40} / (?<secret>[^\s"\\]{12,})"#);
        [("a token in a URL", in_url), ("the password of a login", in_prose)]
    });
    if is_binary_key(text) {
        return vec![Secret::new(text, 0..text.len(), "a private key")];
    }
    // Nothing has a shape in less than `ws://:x@`.
    if text.len() < 8 {
        return Vec::new();
    }
    let mut found = tokens(text);
    for (kind, regex) in &*LOGINS {
        let values = matches(regex, text).filter(|value| random::is_random(&text[value.clone()]));
        found.extend(values.map(|value| Secret::new(text, value, *kind)));
    }
    for ((kind, _), regex) in SHAPES.iter().zip(&*COMPILED) {
        found.extend(matches(regex, text).map(|range| Secret::new(text, range, *kind)));
    }
    found
}

/// Where `regex` matches, or its group `secret` if it has one.
pub(super) fn matches(regex: &Regex, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let ranges = regex.captures_iter(text).filter_map(|groups| {
        groups.get_group_by_name("secret").or(groups.get_group(0)).map(|span| span.range())
    });
    ranges.filter(|range| !range.is_empty())
}

fn tokens(text: &[u8]) -> Vec<Secret> {
    /// For each first byte, the prefixes that start with it and their rows of [`TOKENS`].
    static PREFIXES: LazyLock<Vec<Vec<(&str, usize)>>> = LazyLock::new(|| {
        let mut table = vec![Vec::new(); 256];
        for (row, token) in TOKENS.iter().enumerate() {
            for prefix in token.1.split(' ') {
                table[usize::from(prefix.as_bytes()[0])].push((prefix, row));
            }
        }
        table
    });
    let token_at = |rest: &[u8]| {
        let mut prefixes = PREFIXES[usize::from(rest[0])].iter();
        let token = prefixes.find_map(|(prefix, row)| {
            let (kind, _, fewest, digits) = TOKENS[*row];
            let length = digits.count(rest.strip_prefix(prefix.as_bytes())?);
            (length >= fewest).then_some((kind, prefix.len() + length))
        });
        token.or_else(|| Some(("a private key", encoded_key(rest)?)))
    };
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(gap) = text[at..].iter().position(u8::is_ascii_alphanumeric) {
        at += gap;
        let token = token_at(&text[at..]);
        found.extend(token.map(|(kind, length)| Secret::new(text, at..at + length, kind)));
        at += token.map_or_else(|| Plain.count(&text[at..]), |(_, length)| length);
    }
    found
}

impl Digits {
    /// How many of them `text` starts with. A dot at the end belongs to the sentence.
    fn count(self, text: &[u8]) -> usize {
        let is_digit = |b: &&u8| match self {
            Hex => b.is_ascii_hexdigit(),
            Upper => b.is_ascii_uppercase() || b.is_ascii_digit(),
            Plain => b.is_ascii_alphanumeric(),
            Dashed => b.is_ascii_alphanumeric() || matches!(b, b'-' | b'_'),
            Dotted => b.is_ascii_alphanumeric() || matches!(b, b'-' | b'_' | b'.'),
            Base64 => b.is_ascii_alphanumeric() || matches!(b, b'-' | b'_' | b'+' | b'/' | b'='),
        };
        let digits = &text[..text.iter().take_while(is_digit).count()];
        digits.strip_suffix(b".").unwrap_or(digits).len()
    }
}

/// The length of the base64 that `text` starts with, if that is a binary private key.
fn encoded_key(text: &[u8]) -> Option<usize> {
    // The first digits of a DER sequence, and of OpenSSH's format.
    let head = text.get(..44).filter(|head| head[0] == b'M' || head.starts_with(b"b3Bl"))?;
    STANDARD_NO_PAD.decode(head).ok().filter(|head| is_binary_key(head))?;
    let mut line = Base64.count(text);
    let mut length = line;
    while matches!(line, 64 | 70 | 76)
        && text.get(length) == Some(&b'\n')
        && !text[length..].starts_with(b"\n-")
    {
        line = Base64.count(&text[length + 1..]);
        length += if line > 0 { 1 + line } else { 0 };
    }
    Some(length)
}

/// Whether `data` starts as a private key does in DER, PKCS #12, a Java key store or OpenSSH's format.
fn is_binary_key(data: &[u8]) -> bool {
    /// The object identifier of password-based encryption, PKCS #5.
    const ENCRYPTED: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x05";
    /// What follows the tag and the length of a sequence.
    fn sequence(data: &[u8]) -> Option<&[u8]> {
        match data {
            [0x30, 0..=0x80, rest @ ..] | [0x30, 0x81, _, rest @ ..] | [0x30, 0x82, _, _, rest @ ..] => {
                Some(rest)
            }
            _ => None,
        }
    }
    match sequence(data) {
        // A version, and then an algorithm (PKCS #8), a modulus (PKCS #1) or a curve's key (SEC 1).
        Some([2, 1, 0 | 1, 0x30 | 2 | 4, ..] | [2, 1, 3, 0x30, ..]) => true,
        Some(inner) => sequence(inner).is_some_and(|algorithm| algorithm.starts_with(ENCRYPTED)),
        None => data.starts_with(b"openssh-key-v1\0") || data.starts_with(b"\xfe\xed\xfe\xed\0\0\0"),
    }
}
