//! A pattern may begin with `-`, so it can be taken for an option, and an option for it.
//!
//! `'--cwd=web publish'` is a pattern for yarn, and also cmdshim's own `--cwd`. The option wins,
//! and a check on the wrong calls would then pass. These functions find out when that happened.

use std::env;

use super::Selection;
use crate::error::{Result, bail};
use crate::rule::{Call, Pattern, command_line};
use crate::{terminal, text};

/// The options whose values rarely have a space, unlike those that take text or a script.
const SHORT_VALUED: [&str; 7] = ["cwd", "env", "name", "state", "set", "input", "forward"];

/// The options that narrow a query. Taken for one of these, a pattern lets calls through.
const CONDITIONS: [&str; 4] = ["cwd", "env", "stdin", "input"];

/// What the parser made of some of this process's arguments.
#[derive(PartialEq)]
enum Parsed {
    /// An option, and the one or two arguments that gave it.
    Option {
        name: String,
        words: Vec<String>,
    },
    Positional(String),
    /// The `--` after which all is literal.
    Dashes,
}

/// The long options of the subcommand that is running, and whether each takes a value.
fn options() -> Vec<(String, bool)> {
    let cli = <crate::cli::Cli as clap::CommandFactory>::command();
    let Some(subcommand) = env::args_os().nth(1).and_then(|name| cli.find_subcommand(name)) else {
        return Vec::new();
    };
    let mut subcommand = subcommand.clone().disable_help_flag(true);
    subcommand.build();
    let arguments = subcommand.get_arguments();
    arguments.filter_map(|arg| Some((arg.get_long()?.to_owned(), arg.get_action().takes_values()))).collect()
}

/// The parser keeps neither the order of the arguments nor their spelling, so they are read again.
fn parsed() -> Vec<Parsed> {
    let (options, mut parsed) = (options(), Vec::new());
    let mut words = env::args_os().skip(2).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = words.next() {
        if word == "--" {
            parsed.push(Parsed::Dashes);
            break;
        }
        let name = word.strip_prefix("--").and_then(|rest| rest.split('=').next());
        parsed.push(match options.iter().find(|option| Some(option.0.as_str()) == name) {
            Some((name, takes_value)) => {
                let value = if *takes_value && !word.contains('=') { words.next() } else { None };
                Parsed::Option { name: name.clone(), words: [word].into_iter().chain(value).collect() }
            }
            None => Parsed::Positional(word),
        });
    }
    parsed
}

/// Whether the last argument is a `--` that is no option's value. It asks for no arguments.
pub(super) fn ends_in_dashes() -> bool {
    env::args_os().next_back().is_some_and(|last| last == "--") && parsed().last() == Some(&Parsed::Dashes)
}

pub(super) fn warn_if_mistyped_option(pattern: &str) {
    let Some(name) = pattern.strip_prefix("--").filter(|name| name.len() > 3) else { return };
    let is_close =
        |(option, _): &(String, bool)| strsim::damerau_levenshtein(name, option) <= option.len() / 4;
    if let Some((option, _)) = options().into_iter().find(is_close) {
        terminal::warn(format_args!(
            "{} is read as a pattern; did you mean the option --{option}?",
            text::quote(pattern)
        ));
    }
}

impl Selection {
    /// For `stub`, which has no calls to go by: refuses an option that looks like the missing
    /// pattern. `times` is the value of `--times`.
    pub fn refuse_misread_pattern(&self, times: Option<u64>) -> Result<()> {
        let is_joined = |word: std::ffi::OsString| word.as_encoded_bytes().contains(&b'=');
        if self.pattern.is_some() || !self.literal.is_empty() || !env::args_os().any(is_joined) {
            return Ok(());
        }
        for item in parsed() {
            let Parsed::Option { name, words } = item else { continue };
            let [word] = &words[..] else { continue };
            let Some((_, value)) = word.split_once('=') else { continue };
            let is_existing_folder = name == "cwd" && self.cwd.as_ref().is_some_and(|cwd| cwd.is_dir());
            if !SHORT_VALUED.contains(&name.as_str()) || is_existing_folder {
                continue;
            }
            let has_space = value.contains(char::is_whitespace);
            let has_wildcard =
                value.split_whitespace().skip(1).any(|word| word == "..." || word.contains('*'));
            let doubt = format!(
                "{} is read as the option --{name}\n  for the option, write  --{name} {}\n  for a pattern, write  {}",
                text::quote(word),
                text::quote(value),
                text::quote(format!("\\{word}")),
            );
            // Where a count rests on it, or no folder can be meant, a warning would be too little.
            let is_fatal = match name.as_str() {
                "cwd" => has_space || times == Some(0),
                _ => has_wildcard || has_space && times.is_some(),
            };
            if is_fatal {
                bail!("{doubt}");
            }
            if has_space {
                terminal::warn(doubt);
            }
        }
        Ok(())
    }

    /// For `assert` and `calls`: refuses conditions that, read as a pattern, match one of the calls.
    pub fn refuse_misread_query<I>(&self, command: &str, calls: impl FnOnce() -> Result<I>) -> Result<()>
    where
        I: Iterator<Item = crate::error::Result<Call>>,
    {
        let patterns = self.other_readings();
        if patterns.is_empty() {
            return Ok(());
        }
        for call in calls()? {
            let call = call?;
            let matches =
                |pattern: &&Pattern| call.command == command && pattern.captures(&call.args).is_some();
            if let Some(pattern) = patterns.iter().find(matches) {
                bail!(
                    "{} is read as an option of cmdshim's, but it also matches call {}: {}\n  for a pattern, write  {}",
                    text::quote(pattern.source()),
                    call.seq,
                    command_line(&call.command, &call.args),
                    text::quote(format!("\\{}", pattern.source())),
                );
            }
        }
        Ok(())
    }

    /// Each run of arguments that starts at a condition and ends at the pattern, if there is one.
    fn other_readings(&self) -> Vec<Pattern> {
        if !self.has_conditions() || !self.literal.is_empty() {
            return Vec::new();
        }
        let (parsed, mut readings) = (parsed(), Vec::new());
        for (start, first) in parsed.iter().enumerate() {
            if !matches!(first, Parsed::Option { name, .. } if CONDITIONS.iter().any(|kind| name.starts_with(kind)))
            {
                continue;
            }
            let mut run = Vec::new();
            for item in &parsed[start..] {
                match item {
                    Parsed::Option { words, .. } => run.extend(words.iter().map(String::as_str)),
                    Parsed::Positional(word) => run.push(word),
                    Parsed::Dashes => break,
                }
                if self.pattern.is_none() || matches!(item, Parsed::Positional(_)) {
                    readings.extend(Pattern::parse(&run.join(" ")));
                }
            }
        }
        readings
    }
}
