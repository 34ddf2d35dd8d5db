//! The place of a call, from the source alone: the one command that could have made it.

use std::fs;
use std::path::{Path, PathBuf};

use super::tree::{Kind, List, Part, Word, commands};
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
    let mut search = Search { call: &call, files: vec![script.into()], found: Vec::new() };
    let mut places = Vec::new();
    let mut next = 0;
    while let Some(path) = search.files.get(next).cloned() {
        let script = Script::load(&path).ok()?;
        search.list(&script.body, &path, None)?;
        let spots = Spots::of(&script);
        places.extend(search.found.drain(..).map(|(line, function)| spots.frame(&path, line, function)));
        next += 1;
    }
    places.dedup();
    places.pop().filter(|_| places.is_empty())
}

struct Search<'a> {
    call: &'a [&'a [u8]],
    files: Vec<PathBuf>,
    found: Vec<(u32, Option<String>)>,
}

impl Search<'_> {
    /// `None` if code that cannot be read could have made the call.
    fn list(&mut self, list: &List, path: &Path, function: Option<&str>) -> Option<()> {
        for command in commands(list) {
            let mut function = function;
            match &command.kind {
                Kind::Function { name, .. } => function = Some(name),
                Kind::Simple { words, .. } => {
                    self.follow(words, path)?;
                    if fits(words, self.call) {
                        // A bare `"$@"` fits every call, even one that a child of the script made.
                        words.iter().find_map(Word::literal)?;
                        self.found.push((command.line, function.map(String::from)));
                    }
                }
                _ => {}
            }
            for list in command.substitutions().chain(command.bodies()) {
                self.list(list, path, function)?;
            }
        }
        Some(())
    }

    /// Notes the file that a command sources. `None` if it runs code that may hold the call, unseen.
    fn follow(&mut self, words: &[Word], path: &Path) -> Option<()> {
        let [name, code @ ..] = words else { return Some(()) };
        let command = String::from_utf8_lossy(self.call[0]);
        let names_call = code.iter().any(|word| word.source.contains(&*command));
        let may_be_call = names_call || code.iter().any(|word| word.literal().is_none());
        let is_inline =
            code.first().is_some_and(|flags| flags.source.starts_with('-') && flags.source.ends_with('c'));
        match name.literal() {
            Some("eval") if may_be_call => return None,
            // A child's last command may replace it, and so have this script for its parent.
            Some("sh" | "bash") if is_inline && may_be_call => return None,
            Some("trap" | "alias") if names_call => return None,
            Some("." | "source") => {
                let file = sourced(code.first()?, path.parent()?)?;
                if !self.files.contains(&file) {
                    self.files.push(file);
                }
            }
            _ if words.iter().take(2).any(|word| hands_over(word, path, &command)) => return None,
            _ => {}
        }
        (self.files.len() <= MOST_FILES).then_some(())
    }
}

/// Whether the word names a script beside this one that may end in `exec COMMAND`.
fn hands_over(word: &Word, script: &Path, command: &str) -> bool {
    let child = script.parent().and_then(|folder| sourced(word, folder));
    let child =
        child.filter(|child| child.metadata().is_ok_and(|file| file.is_file() && file.len() <= LARGEST));
    let source = child.and_then(|child| fs::read_to_string(child).ok()).unwrap_or_default();
    source.lines().any(|line| line.contains("exec ") && line.contains(command))
}

/// The file that `./lib.sh` or `"$here/lib.sh"` names, if it is beside the script.
fn sourced(word: &Word, folder: &Path) -> Option<PathBuf> {
    let Part::Text(end) = word.parts.last()? else { return None };
    let relative = if word.parts.len() == 1 { end } else { end.strip_prefix('/')? };
    folder.join(relative).canonicalize().ok()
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
