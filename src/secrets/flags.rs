//! Secrets that only their place in a call gives away.

use super::calls::{self, Known, Marked, Place};
use super::{Secret, among, assignments, names, random, script};

/// For each argument, the secrets that the rest of the call says are in it.
pub(super) fn find(command: &str, args: &[&[u8]]) -> Vec<Vec<Secret>> {
    let mut found: Vec<_> = in_call(command, args).into_iter().map(Vec::from_iter).collect();
    let calls = script::calls(args);
    for (number, (at, spans)) in calls.iter().enumerate() {
        let words_of = |spans: &[std::ops::Range<usize>]| {
            Vec::from_iter(spans.iter().map(|span| &args[*at][span.clone()]))
        };
        let words = words_of(spans);
        let mut secrets = in_call("", &words);
        // `echo X | docker login --password-stdin`
        let next = calls.get(number + 1).filter(|next| next.0 == *at);
        if let [b"echo" | b"printf", .., last] = words[..]
            && let Some(marked) = next.and_then(|next| Marked::stdin("", &words_of(&next.1)))
        {
            secrets[words.len() - 1] = Some(Secret::new(last, 0..last.len(), marked.kind));
        }
        for (secret, span) in secrets.into_iter().zip(spans) {
            let Some(secret) = secret.map(|secret| secret.shifted(span.start)) else { continue };
            let range = script::unquoted(args[*at], secret.range.clone());
            let value = args[*at][range.clone()].to_vec();
            found[*at].extend((!names::is_placeholder(&value)).then_some(Secret { range, value, ..secret }));
        }
    }
    found
}

fn in_call(command: &str, args: &[&[u8]]) -> Vec<Option<Secret>> {
    let places = calls::places(command, args);
    // These ask for the password if `=` does not give it.
    let prompting = "mysql mysqldump mariadb psql pg_dump pg_restore";
    let prompts = among(prompting, command)
        || args.iter().any(|arg| str::from_utf8(arg).is_ok_and(|arg| among(prompting, arg)));
    let in_arg = |at: usize| {
        let (arg, before) = (args[at], &args[..at]);
        let known =
            places.iter().find_map(|call| known(call, &args[call.start..], at.checked_sub(call.start)?));
        let named =
            || named(before, arg, prompts).map(|(start, end, name)| Secret::given(arg, start..end, name));
        known.or_else(named).filter(|secret| !names::is_placeholder(&secret.value))
    };
    (0..args.len()).map(in_arg).collect()
}

/// The secret in `args[at]`, if it is at the place that is known for this call.
fn known(&Known { command, place, ref words, .. }: &Known, args: &[&[u8]], at: usize) -> Option<Secret> {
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
            let value = after(separator, start)?;
            // Some services take a token in place of the user.
            (if separator == b':' && random::is_random(&arg[start..value - 1]) { start } else { value }, flag)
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
fn named<'a>(before: &[&'a [u8]], arg: &'a [u8], prompts: bool) -> Option<(usize, usize, &'a str)> {
    let secret_name = |name: &'a [u8]| {
        let is_word = |b: &u8| b.is_ascii_alphanumeric() || b"_.-".contains(b);
        let name = str::from_utf8(name).ok().filter(|_| name.iter().all(is_word));
        name.filter(|name| names::is_secret(name))
    };
    let takes_value = |flag: &&str| {
        let may_be_a_switch = names::may_be_a_switch(flag) || (prompts && *flag == "--password");
        !may_be_a_switch || names::is_generated(arg)
    };
    let previous = match before {
        [.., key, b"--value"] | [.., b"set", key] => secret_name(key),
        [.., flag @ [b'-', ..]] => secret_name(flag).filter(takes_value),
        _ => None,
    };
    let is_flag = matches!(arg, [b'-', b'-', ..] | [b'-', _]);
    // As `docker build --secret id=npm,src=.npmrc` has it
    let is_mount = before.ends_with(&[b"--secret"]) && arg.starts_with(b"id=");
    if let Some(name) = previous.filter(|name| !is_flag && !is_mount && !names::is_doubtful(name, arg)) {
        return Some((0, arg.len(), name));
    }
    // A list may give the value before its name.
    if let Some(rest) = arg.strip_prefix(b"ParameterValue=") {
        let (start, length) = (arg.len() - rest.len(), assignments::before_next_field(rest));
        return Some((start, start + length, secret_name(rest[length..].strip_prefix(b",ParameterKey=")?)?));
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
        match secret_name(name).filter(|name| !names::is_doubtful(name, &arg[start..])) {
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
