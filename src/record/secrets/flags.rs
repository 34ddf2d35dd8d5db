//! Secrets that only their place in a call gives away.

use super::{Found, names, shapes};

/// Finds the secret in `args[at]`, if what stands before it says that it is one.
pub(super) fn find(command: &str, args: &[&[u8]], at: usize) -> Option<Found> {
    let (arg, before) = (args[at], &args[..at]);
    let (start, end, name) = match special(command, before, arg) {
        Some((start, name)) => (start, arg.len(), name),
        None => named(before, arg)?,
    };
    let found = Found::new(arg, start..end, format!("the value of {name}"));
    (!names::is_placeholder(&found.value)).then_some(found)
}

/// The flag that says that stdin is a secret, as `docker login --password-stdin` does.
pub(super) fn secret_stdin<'a>(args: &[&'a [u8]]) -> Option<&'a str> {
    let flags = args.iter().filter_map(|arg| str::from_utf8(arg).ok());
    flags
        .filter(|arg| arg.starts_with("--"))
        .find(|flag| *flag == "--with-token" || flag.strip_suffix("-stdin").is_some_and(names::is_secret))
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
                return Some((start, start + shapes::before_next_field(&arg[start..]), name));
            }
            None if name.starts_with(b"-") => {}
            None => break,
        }
    }
    None
}

/// Flags that hold a secret in some commands and something else in others.
fn special(command: &str, before: &[&[u8]], arg: &[u8]) -> Option<(usize, &'static str)> {
    let value_of = |flags: &[&'static str]| {
        let start = |flag: &&'static str| Some((value_start(flag, before, arg)?, *flag));
        flags.iter().find_map(start)
    };
    let after = |separator: u8, (start, flag): (usize, &'static str)| {
        Some((start + memchr::memchr(separator, &arg[start..])? + 1, flag))
    };
    let follows = |word: &str| before.contains(&word.as_bytes());
    match command {
        "curl" => after(b':', value_of(&["-u", "--user", "-U", "--proxy-user"])?),
        "redis-cli" => value_of(&["-a"]),
        "sshpass" if before.len() < 2 => value_of(&["-p"]),
        // A lone `-p` prompts here, so the next argument is not its value.
        "mysql" | "mysqladmin" | "mysqldump" | "mariadb" => arg.starts_with(b"-p").then_some((2, "-p")),
        _ if follows("login") => value_of(&["-p"]),
        _ if follows("secret") => after(b'=', value_of(&["--from-literal"])?),
        _ => None,
    }
}

/// Where in `arg` the value of `flag` starts: `--flag X`, `--flag=X`, `-f X`, `-abf X` or `-fX`.
fn value_start(flag: &str, before: &[&[u8]], arg: &[u8]) -> Option<usize> {
    let flag = flag.as_bytes();
    let is_short = flag.len() == 2;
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
