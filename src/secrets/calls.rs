//! The calls that are known to take or print a secret. To add one, add a line to [`KNOWN`].

use std::collections::HashSet;
use std::sync::LazyLock;

use self::Place::{Flag, FlagAfter, Last, Output, Pairs, Prefixed, Stdin};
use super::{among, names, script};

/// Where in a call the secret is. A string is a list with spaces between its items.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// Stdout, and any file that the call writes to a path in its arguments.
    Output,
    Stdin,
    /// The value of one of these flags.
    Flag(&'static str),
    /// The part of such a value that follows this separator.
    FlagAfter(&'static str, u8),
    /// The rest of an argument that starts with this.
    Prefixed(&'static str),
    /// The value of each `KEY=VALUE` argument.
    Pairs,
    /// The last argument, unless it is a flag, a pair or one of the call's own words.
    Last,
}

/// The commands, the words that their arguments must include in any order, and the secret's place.
/// A `|` in a word separates choices. A choice that ends in `*` is the start of an argument, and one
/// between two `*` is any part of it. A command of `*` is any command.
const KNOWN: &[(&str, &str, Place)] = &[
    ("aws", "sts assume-role*|assume-root|get-session-token|get-federation-token", Output),
    ("aws", "iam create-access-key|create-virtual-mfa-device|*-service-specific-credential*", Output),
    ("aws", "ssm get-parameter* --with-decryption", Output),
    ("aws", "ssm put-parameter", Flag("--value")),
    ("aws", "secretsmanager get-secret-value|batch-get-secret-value|get-random-password", Output),
    ("aws", "secretsmanager", Flag("--secret-binary")),
    ("aws", "ecr|ecr-public get-login*|get-authorization-token", Output),
    ("aws", "kms decrypt|generate-data-key|generate-data-key-pair|generate-random", Output),
    ("aws", "kms derive-shared-secret", Output),
    ("aws", "kms", Flag("--plaintext")),
    ("aws", "codeartifact get-authorization-token", Output),
    ("aws", "configure export-credentials", Output),
    ("aws", "configure get *secret*|*token*", Output),
    ("aws", "ec2 create-key-pair|get-password-data", Output),
    ("aws", "eks get-token", Output),
    ("aws", "rds generate-db-auth-token", Output),
    ("aws", "sso get-role-credentials", Output),
    ("gcloud", "auth print-access-token|print-identity-token|print-refresh-token", Output),
    ("gcloud", "secrets versions access", Output),
    ("gcloud", "secrets create|add", Stdin),
    ("gcloud", "kms decrypt|asymmetric-decrypt|raw-decrypt", Output),
    ("gcloud", "api-keys get-key-string", Output),
    ("az", "account get-access-token", Output),
    ("az", "keyvault secret show|set|download", Output),
    ("az", "keyvault secret set", Flag("--value")),
    ("az", "ad create-for-rbac|reset", Output),
    ("az", "acr credential|--expose-token", Output),
    ("az", "keys list|renew", Output),
    ("az", "list-keys|show-connection-string|generate-sas", Output),
    ("az", "create|reset", Flag("-p")),
    ("gh", "auth token", Output),
    ("gh", "secret set", Flag("--body -b")),
    ("gh", "secret set", Stdin),
    ("vault bao", "read|unwrap", Output),
    ("vault bao", "kv get", Output),
    ("vault bao", "print token", Output),
    ("vault bao", "token create", Output),
    ("vault bao", "operator init|generate-root", Output),
    ("vault bao", "write *secret-id*|*/login*|*/decrypt/*|*/issue/*", Output),
    ("vault bao", "login", Output),
    ("vault bao", "login|unseal", Last),
    ("vault bao", "put|patch|write", Pairs),
    ("vault bao", "put|patch|write|login", Stdin),
    // As JSON or YAML, a Secret says what it is; see `neighbours`.
    ("kubectl oc", "get secret* *.data*", Output),
    ("kubectl oc", "create token", Output),
    ("kubectl oc", "config view *token*|*password*|*key-data*", Output),
    ("oc", "whoami -t|--show-token", Output),
    ("openssl", "", Prefixed("pass:")),
    ("openssl", "", Flag("-k -K -hmac")),
    ("openssl", "", FlagAfter("-macopt", b':')),
    ("openssl", "rand", Output),
    ("openssl", "-d|-decrypt enc|aes*|des*|pkeyutl|rsautl|smime|cms", Output),
    ("openssl", "passwd", Last),
    ("openssl", "passwd", Stdin),
    ("ssh-keygen", "", Flag("-N -P")),
    ("gpg", "--export-secret-keys|--export-secret-subkeys", Output),
    ("keytool jarsigner", "", Flag("-storepass -keypass -srcstorepass -deststorepass")),
    ("curl", "", FlagAfter("-u --user -U --proxy-user", b':')),
    ("redis-cli", "", Flag("-a")),
    ("sshpass mongo mongosh mongodump mongorestore", "", Flag("-p")),
    ("rabbitmqctl", "add_user|change_password|authenticate_user", Last),
    // A lone `-p` prompts here, so the next argument is not its value.
    ("mysql mysqladmin mysqldump mariadb", "", Prefixed("-p")),
    ("*", "login", Flag("-p")),
    // The tools of LDAP, which are known by the name that they bind with.
    ("*", "-D cn=*|uid=*", Flag("-w")),
    ("*", "secret", FlagAfter("--from-literal", b'=')),
    ("*", "--with-token", Stdin),
];

static COMMANDS: LazyLock<HashSet<&str>> =
    LazyLock::new(|| KNOWN.iter().flat_map(|known| known.0.split(' ')).collect());

/// A call that [`KNOWN`] lists. It may be the end of another, as after `sudo` or `docker exec db`.
pub(super) struct Known<'a> {
    pub place: Place,
    pub command: &'a str,
    /// Where its own arguments start.
    pub start: usize,
    /// The arguments that told which call it is.
    pub words: Vec<&'a [u8]>,
}

/// Each place where this call, or one that it wraps, holds a secret.
pub(super) fn places<'a>(command: &'a str, args: &[&'a [u8]]) -> Vec<Known<'a>> {
    let mut commands = vec![(command, 0)];
    for (at, arg) in args.iter().enumerate() {
        let name = str::from_utf8(arg).unwrap_or_default();
        let name = name.rsplit_once("bin/").map_or(name, |(_, name)| name);
        // Users and containers are often named after a program.
        let is_value = matches!(args[..at], [.., b"--name" | b"--user" | b"-u" | b"--namespace"]);
        let is_new = name != "*" && commands.iter().all(|(other, _)| *other != name);
        if !is_value && is_new && COMMANDS.contains(name) {
            commands.push((name, at + 1));
        }
    }
    let mut places = Vec::new();
    for &(names, words, place) in KNOWN {
        let Some(&(command, start)) = commands.iter().find(|(name, _)| names == "*" || among(names, name))
        else {
            continue;
        };
        let arg_for = |word: &str| {
            args[start..].iter().copied().find(|arg| word.split('|').any(|choice| fits(choice, arg)))
        };
        let words: Option<Vec<_>> = words.split_whitespace().map(arg_for).collect();
        places.extend(words.map(|words| Known { place, command, start, words }));
    }
    places
}

/// The same, and the places of the calls in a script that is an argument.
fn all_places<'a>(command: &'a str, args: &[&'a [u8]]) -> Vec<Known<'a>> {
    let mut found = places(command, args);
    for (at, words) in script::calls(args) {
        found.extend(places("", &Vec::from_iter(words.into_iter().map(|word| &args[at][word]))));
    }
    found
}

/// The secret name whose value a call asks for, as `output -raw db_password` does.
#[cfg(feature = "cli")]
fn asked_for<'a>(args: &[&'a [u8]]) -> Option<&'a str> {
    let mut operands =
        args.iter().rev().filter_map(|arg| str::from_utf8(arg).ok()).filter(|arg| !arg.starts_with('-'));
    let name = operands.next()?.rsplit('/').next()?;
    let is_read =
        operands.next().is_some_and(|verb| among("output get config config:get printenv cat", verb));
    // `kubectl get secret` and `cat /etc/passwd` print lists.
    let is_list = among("secret auth passwd", name);
    (is_read && !is_list && !name.contains([' ', '=']) && names::is_secret(name)).then_some(name)
}

fn fits(choice: &str, arg: &[u8]) -> bool {
    match choice.as_bytes() {
        [b'*', part @ .., b'*'] => memchr::memmem::find(arg, part).is_some(),
        [start @ .., b'*'] => arg.starts_with(start),
        whole => arg == whole,
    }
}

/// Says that a text is secret because of the call that it belongs to.
pub(crate) struct Marked {
    pub(super) kind: String,
    /// The call's arguments, which its output may repeat. `None` if all of the text is one secret.
    pub(super) args: Option<Vec<Vec<u8>>>,
}

impl Marked {
    /// The mark of a call's stdout, if it has one.
    #[cfg(feature = "cli")]
    pub fn output(command: &str, args: &[&[u8]]) -> Option<Self> {
        let kind = match all_places(command, args).into_iter().find(|known| matches!(known.place, Output)) {
            Some(Known { command, words, .. }) => {
                let is_subcommand = |word: &&[u8]| word.iter().all(|b| b.is_ascii_lowercase() || *b == b'-');
                let words = words.into_iter().filter(is_subcommand).map(String::from_utf8_lossy);
                words.fold(format!("the output of {command}"), |kind, word| format!("{kind} {word}"))
            }
            None => format!("the value of {}", asked_for(args)?),
        };
        Some(Self { kind, args: Some(args.iter().map(|arg| arg.to_vec()).collect()) })
    }

    /// The mark of a call's stdin, if it has one.
    pub fn stdin(command: &str, args: &[&[u8]]) -> Option<Self> {
        let mut flags =
            args.iter().filter_map(|arg| str::from_utf8(arg).ok()).flat_map(str::split_whitespace);
        let flag = flags
            .find(|arg| arg.starts_with("--") && arg.strip_suffix("-stdin").is_some_and(names::is_secret));
        let is_known = || all_places(command, args).iter().any(|known| matches!(known.place, Stdin));
        let name = flag.or_else(|| is_known().then_some(command))?;
        Some(Self { kind: format!("the stdin of {name}"), args: None })
    }
}
