//! Finds what must not be written down: secrets, and [`volatile`] values.
//!
//! A secret is often plain to see in one place (`--token X`) and bare in another (the output of
//! the call that issued it). So [`Secrets`] first learns values, and then finds them wherever they
//! stand. Nothing here is compiled or built before it is used.
//!
//! | a secret is known by | file |
//! |---|---|
//! | the call that it is in, or that prints it | [`calls`], [`flags`], [`script`], [`answers`] |
//! | the name before it | [`names`], [`assignments`] |
//! | the fields beside it | [`neighbours`] |
//! | its own shape | [`shapes`] |
//! | having been seen before | [`values`] |

mod answers;
mod assignments;
mod calls;
mod encodings;
mod fields;
mod finder;
mod flags;
mod json;
mod names;
mod neighbours;
pub(crate) mod random;
mod script;
mod shapes;
mod values;
pub(crate) mod volatile;

use std::cmp::Reverse;
use std::ops::Range;

pub(crate) use regex_automata::meta::Regex;
use regex_automata::util::syntax;

pub(crate) use self::calls::Marked;
pub(crate) use self::finder::Secrets;

/// What stands in output where a secret was.
pub(crate) const STAND_IN: &str = "REDACTED";

/// One secret in a text.
#[derive(Clone)]
pub(crate) struct Secret {
    pub range: Range<usize>,
    /// What a summary calls it.
    pub kind: String,
    pub stand_in: String,
    /// The secret itself, decoded if the text holds it encoded.
    value: Vec<u8>,
    /// The variable, flag or key that it is the value of.
    name: Option<String>,
    /// Whether it is a secret even if it looks like the name of a resource.
    is_sure: bool,
}

impl Secret {
    fn new(text: &[u8], range: Range<usize>, kind: impl Into<String>) -> Self {
        let value = text[range.clone()].to_vec();
        Self { range, kind: kind.into(), stand_in: STAND_IN.into(), value, name: None, is_sure: true }
    }

    /// The value of the variable or flag `name`.
    fn given(text: &[u8], range: Range<usize>, name: &str) -> Self {
        let secret = Self::new(text, range, format!("the value of {name}"));
        Self { name: Some(name.into()), is_sure: !names::may_name_a_resource(name), ..secret }
    }

    /// The value of the key `name` in output, where a telling name proves less.
    fn printed(text: &[u8], range: Range<usize>, name: &str) -> Self {
        let secret = Self::given(text, range, name);
        let is_phrase = !secret.value.iter().all(u8::is_ascii_alphabetic);
        Self { is_sure: is_phrase && name.to_ascii_lowercase().contains("pass"), ..secret }
    }

    fn shifted(self, by: usize) -> Self {
        Self { range: self.range.start + by..self.range.end + by, ..self }
    }
}

/// Where the secrets are in each argument of a call, in order. Values in this process's
/// environment count too.
pub(crate) fn in_args(command: &str, args: &[impl AsRef<[u8]>]) -> Vec<Vec<Range<usize>>> {
    let args: Vec<&[u8]> = args.iter().map(AsRef::as_ref).collect();
    let mut secrets = Secrets::of_this_process();
    secrets.learn_args(command, &args);
    secrets.in_args(command, &args).iter().map(|found| ranges(found)).collect()
}

/// The same for a text.
pub(crate) fn in_text(text: &[u8]) -> Vec<Range<usize>> {
    let mut secrets = Secrets::of_this_process();
    secrets.learn(text, None);
    ranges(&secrets.find(text, None))
}

/// The `secrets.NAME=` in an argument of `cmdshim job`.
pub(crate) fn before_secret(arg: &[u8]) -> Option<&[u8]> {
    Some(&arg[built_in(r"(?i)^(--set=)?(secrets\.[^=]+|github\.token)=").find(arg)?.range()])
}

/// The secrets that this process's CMD gives to a job. Helm has `--set secrets.NAME` too, for other things.
pub(crate) fn in_own_args() -> impl Iterator<Item = Vec<u8>> {
    let args = std::env::args_os().skip(1).map(|arg| arg.into_encoded_bytes());
    args.skip_while(|arg| !arg.ends_with(b"cmdshim"))
        .filter_map(|arg| Some(arg[before_secret(&arg)?.len()..].to_vec()))
}

fn ranges(secrets: &[Secret]) -> Vec<Range<usize>> {
    secrets.iter().map(|secret| secret.range.clone()).collect()
}

/// Compiles a user's regex, which may match any bytes.
pub(crate) fn regex(source: &str) -> Result<Regex, String> {
    let mut builder = Regex::builder();
    builder.syntax(syntax::Config::new().utf8(false)).configure(Regex::config().utf8_empty(false));
    builder.build(source).map_err(|error| error.syntax_error().map_or(error.to_string(), ToString::to_string))
}

/// Compiles a regex of our own, in which classes such as `\w` mean ASCII.
pub(crate) fn built_in(source: &str) -> Regex {
    regex(&format!("(?-u){source}")).expect("a built-in regex is valid")
}

/// Sorts secrets, and joins those that overlap. Of two with the same range the first stays, unless
/// only the second has a stand-in of its own.
fn merge(mut found: Vec<Secret>) -> Vec<Secret> {
    found.sort_by_key(|secret| (secret.range.start, Reverse(secret.range.end), secret.stand_in == STAND_IN));
    found.dedup_by(|next, kept| {
        let overlaps = next.range.start < kept.range.end;
        if overlaps && next.range.end > kept.range.end {
            kept.range.end = next.range.end;
            kept.stand_in = STAND_IN.into();
        }
        overlaps
    });
    found
}

/// `text` with the stand-in of each secret. `secrets` are in order and do not overlap.
pub(crate) fn replace(text: &[u8], secrets: &[Secret]) -> Vec<u8> {
    let (mut clean, mut copied) = (Vec::new(), 0);
    for secret in secrets {
        clean.extend_from_slice(&text[copied..secret.range.start]);
        clean.extend_from_slice(secret.stand_in.as_bytes());
        copied = secret.range.end;
    }
    clean.extend_from_slice(&text[copied..]);
    clean
}

/// Whether `word` is in a `list` with white space between its words.
fn among(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|listed| listed == word)
}
