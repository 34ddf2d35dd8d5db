//! Secrets that only their place in a call gives away.

use super::calls::{self, Place};
use super::{Secret, assignments, names};

/// For each argument, the secret in it, if the rest of the call says that there is one.
pub(super) fn find(command: &str, args: &[&[u8]]) -> Vec<Option<Secret>> {
    let places = calls::places(command, args);
    let in_arg = |at: usize| {
        let (arg, before) = (args[at], &args[..at]);
        let known = places.iter().find_map(|(place, words)| known(command, *place, words, args, at));
        let secret = known
            .or_else(|| named(before, arg).map(|(start, end, name)| Secret::given(arg, start..end, name)));
        secret.filter(|secret| !names::is_placeholder(&secret.value))
    };
    (0..args.len()).map(in_arg).collect()
}

/// The secret in `args[at]`, if it is at `place`. `words` are the arguments that name the call.
fn known(command: &str, place: Place, words: &[&[u8]], args: &[&[u8]], at: usize) -> Option<Secret> {
    let (arg, before) = (args[at], &args[..at]);
    let value_of = |flags: &'static str| {
        // What follows sshpass's own flags is another command, whose `-p` is a port.
        let flags = flags.split(' ').filter(|_| command != "sshpass" || at < 2);
        flags.into_iter().find_map(|flag| Some((value_start(flag, command != "openssl", before, arg)?, flag)))
    };
    let after = |separator: u8, start: usize| Some(start + memchr::memchr(separator, &arg[start..])? + 1);
    let is_operand = !arg.starts_with(b"-") && !words.contains(&arg);
    let (start, name) = match place {
        Place::Flag(flags) => value_of(flags)?,
        Place::FlagAfter(flags, separator) => {
            let (start, flag) = value_of(flags)?;
            (after(separator, start)?, flag)
        }
        Place::Prefixed(prefix) if arg.starts_with(prefix.as_bytes()) => (prefix.len(), prefix),
        Place::Pairs if is_operand => {
            let start = after(b'=', 0).filter(|start| arg.get(*start) != Some(&b'@'))?;
            let key = String::from_utf8_lossy(&arg[..start - 1]);
            return Some(Secret {
                is_sure: names::is_secret(&key),
                ..Secret::given(arg, start..arg.len(), &key)
            });
        }
        Place::Last
            if is_operand && at + 1 == args.len() && !arg[..arg.len().saturating_sub(2)].contains(&b'=') =>
        {
            return Some(Secret::new(arg, 0..arg.len(), format!("the last argument of {command}")));
        }
        _ => return None,
    };
    // These often hold a user's or a host's name as well.
    let is_sure = name != "--from-literal" || names::is_secret(&String::from_utf8_lossy(&arg[..start]));
    Some(Secret { is_sure, ..Secret::given(arg, start..arg.len(), name) })
}

/// `--token X`, `--token=X`, `DB_PASSWORD=X` and `config set token X`.
fn named<'a>(before: &[&'a [u8]], arg: &'a [u8]) -> Option<(usize, usize, &'a str)> {
    let secret_name = |name: &'a [u8]| {
        let is_word = |b: &u8| b.is_ascii_alphanumeric() || b"_.-".contains(b);
        let name = str::from_utf8(name).ok().filter(|_| name.iter().all(is_word));
        name.filter(|name| names::is_secret(name))
    };
    let previous = match before {
        [.., flag @ [b'-', ..]] => secret_name(flag),
        [.., b"set", key] => secret_name(key),
        _ => None,
    };
    if let Some(name) = previous.filter(|_| !arg.starts_with(b"--")) {
        return Some((0, arg.len(), name));
    }
    // After `-c` comes a script, in which a space ends the value.
    if before.ends_with(&[b"-c"]) {
        return None;
    }
    let mut start = 0;
    // Twice, for `--env=DB_PASSWORD=X`.
    for field in arg.split_inclusive(|b| *b == b'=').take(2) {
        let name = field.strip_suffix(b"=")?;
        start += field.len();
        match secret_name(name) {
            Some(flag) if flag.starts_with('-') => return Some((start, arg.len(), flag)),
            Some(name) => {
                return Some((start, start + assignments::before_next_field(&arg[start..]), name));
            }
            None if name.starts_with(b"-") => {}
            None => break,
        }
    }
    None
}

/// Where in `arg` the value of `flag` starts: `--flag X`, `--flag=X`, `-f X`, `-abf X` or `-fX`.
/// The last two are only for a command that `bundles` short flags.
fn value_start(flag: &str, bundles: bool, before: &[&[u8]], arg: &[u8]) -> Option<usize> {
    let flag = flag.as_bytes();
    let is_short = bundles && flag.len() == 2;
    let ends_bundle = |previous: &[u8]| match previous {
        [b'-', letters @ ..] => letters.ends_with(&flag[1..]) && letters.iter().all(u8::is_ascii_alphabetic),
        _ => false,
    };
    if before.last().is_some_and(|previous| *previous == flag || (is_short && ends_bundle(previous))) {
        return Some(0);
    }
    match arg.strip_prefix(flag)? {
        [b'=', ..] => Some(flag.len() + 1),
        [_, ..] if is_short => Some(flag.len()),
        _ => None,
    }
}
