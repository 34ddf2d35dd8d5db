//! The place of a call, from the source alone: the one command that could have made it.

use std::fs;
use std::path::{Path, PathBuf};

use super::route::{self, Role};
use super::tree::{Part, Word};
use super::{LARGEST, Script, Spots};
use crate::rule::{Bytes, Frame};

/// They run the command that their later words name.
const WRAPPERS: [&str; 10] =
    ["command", "exec", "env", "nice", "nohup", "setsid", "stdbuf", "sudo", "time", "timeout"];
/// A script that sources more files than this is not searched.
const MOST_FILES: usize = 32;

/// The only line of the script, and of the files that it sources, that fits the call.
pub(crate) fn only_place(script: &Path, command: &str, args: &[Bytes]) -> Option<Frame> {
    let call: Vec<_> = [command.as_bytes()].into_iter().chain(args.iter().map(AsRef::as_ref)).collect();
    let (mut files, mut next, mut places) = (vec![script.to_owned()], 0, Vec::new());
    while let Some(path) = files.get(next).cloned() {
        let script = Script::load(&path).ok().filter(|_| next < MOST_FILES)?;
        let spots = Spots::of(&script);
        for route in route::find(&script.body, Role::Script, &|_| true) {
            let here = route.last()?.command();
            let words = route::words(here);
            if may_hide(words, &path, command) {
                return None;
            }
            if let Some("." | "source") = route::name(here) {
                let file = sourced(words.get(1)?, &path)?;
                if !files.contains(&file) {
                    files.push(file);
                }
            }
            if fits(words, &call) {
                // A bare `"$@"` fits every call, even one that a child of the script made.
                words.iter().find_map(Word::literal)?;
                places.push(spots.frame(&path, here.line, route::function_in(&route).map(String::from)));
            }
        }
        next += 1;
    }
    places.dedup();
    places.pop().filter(|_| places.is_empty())
}

/// Whether these words run code that is not searched, and that may call the command.
fn may_hide(words: &[Word], script: &Path, command: &str) -> bool {
    let [name, code @ ..] = words else { return false };
    let names_call = code.iter().any(|word| word.source.contains(command));
    let may_be_call = names_call || code.iter().any(|word| word.literal().is_none());
    match (name.literal(), code.first().and_then(Word::literal)) {
        (Some("eval"), _) => may_be_call,
        (Some("trap" | "alias"), _) => names_call,
        (Some("." | "source"), _) => false,
        // A child's last command may replace it, and so have this script for its parent.
        (Some("sh" | "bash"), Some(flags)) if flags.starts_with('-') && flags.ends_with('c') => may_be_call,
        _ => words.iter().take(2).any(|word| ends_in(word, script, command)),
    }
}

/// Whether the word names a script beside this one that may end in `exec COMMAND`.
fn ends_in(word: &Word, script: &Path, command: &str) -> bool {
    let is_small =
        |child: &PathBuf| child.metadata().is_ok_and(|file| file.is_file() && file.len() <= LARGEST);
    let source = sourced(word, script).filter(is_small).and_then(|child| fs::read_to_string(child).ok());
    source.unwrap_or_default().lines().any(|line| line.contains("exec ") && line.contains(command))
}

/// The file that `./lib.sh` or `"$here/lib.sh"` names, if it is beside the script.
fn sourced(word: &Word, script: &Path) -> Option<PathBuf> {
    let Part::Text(end) = word.parts.last()? else { return None };
    let relative = if word.parts.len() == 1 { end } else { end.strip_prefix('/')? };
    script.parent()?.join(relative).canonicalize().ok()
}

/// Whether a command with these words could make the call, by itself or through a wrapper.
pub(crate) fn fits(words: &[Word], call: &[&[u8]]) -> bool {
    let is_wrapper = words.first().and_then(Word::literal).is_some_and(|name| WRAPPERS.contains(&name));
    let starts = if is_wrapper { words.len() } else { words.len().min(1) };
    (0..starts).any(|start| expands_to(&words[start..], call))
}

/// Whether a command with these words names a program to run, by itself or through a wrapper.
pub(super) fn runs(words: &[Word], program: &str) -> bool {
    let is_program =
        |word: &Word| word.literal().is_some_and(|path| path.rsplit('/').next() == Some(program));
    let literals: Vec<_> = words.iter().take(2).map(Word::literal).collect();
    match literals[..] {
        [Some("command"), Some("-v" | "-V")] => false,
        [Some(name), ..] if WRAPPERS.contains(&name) => words.iter().any(is_program),
        _ => words.first().is_some_and(is_program),
    }
}

fn expands_to(words: &[Word], call: &[&[u8]]) -> bool {
    // Whether the words so far can give exactly this many of the call's.
    let mut reached = vec![false; call.len() + 1];
    reached[0] = true;
    for word in words {
        let before = reached.clone();
        for count in 0..reached.len() {
            reached[count] = match count.checked_sub(1) {
                _ if word.splits => before[..=count].contains(&true),
                Some(last) => before[last] && could_be(word, call[last], last == 0),
                None => false,
            };
        }
    }
    reached[call.len()]
}

fn could_be(word: &Word, value: &[u8], is_name: bool) -> bool {
    match word.parts.as_slice() {
        [.., Part::Text(path)] if is_name && path.contains('/') => {
            path.rsplit('/').next().map(str::as_bytes) == Some(value)
        }
        [] => value.is_empty(),
        [Part::Text(text)] => text.as_bytes() == value,
        [Part::Text(start), ..] if !is_name => value.starts_with(start.as_bytes()),
        _ => true,
    }
}
