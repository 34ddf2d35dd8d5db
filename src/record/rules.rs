//! Turns recorded calls into the rules that replay them.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::bodies::Bodies;
use super::outline::{Outline, TEMPORARY, precedence};
use super::response;
use super::secrets::Redactor;
use crate::rule::End;
use crate::shim::capture::Transcript;
use crate::shim::streams::MAX_STDIN;
use crate::text;

/// The most stdin that is written into a fixture as a condition.
const LONGEST_CONDITION: usize = 1 << 20;

pub(super) struct Rule {
    pub pattern: String,
    /// Every key but `args`.
    pub keys: Map<String, Value>,
}

/// One call, with its secrets removed.
struct Entry<'a> {
    args: Vec<Outline>,
    stdin: Option<Outline>,
    drained: bool,
    cwd: Option<&'a Path>,
    response: Map<String, Value>,
}

pub(super) struct Builder<'a> {
    pub redactor: &'a mut Redactor,
    pub bodies: &'a mut Bodies,
    /// Where the script started.
    pub root: Option<&'a Path>,
    pub match_stdin: bool,
    /// What may surprise in a replay.
    pub warnings: &'a mut BTreeSet<String>,
}

impl Builder<'_> {
    /// The rules for the calls to one command, in an order that does not depend on the calls'.
    pub fn rules<'c>(&mut self, calls: impl Iterator<Item = &'c Transcript>) -> Vec<Rule> {
        let mut entries: Vec<Entry> = calls.map(|call| self.entry(call)).collect();
        // The sort is stable, so the calls of one rule stay in the order they were made.
        entries.sort_by(Entry::precedence);
        let mut rules = Vec::new();
        for alike in entries.chunk_by(|a, b| a.precedence(b).is_eq()) {
            match self.by_folder(alike) {
                Some(folders) => rules.extend(folders.iter().map(|(cwd, calls)| rule(calls, cwd))),
                None => rules.push(rule(&Vec::from_iter(alike), &None)),
            }
        }
        rules
    }

    fn entry<'c>(&mut self, call: &'c Transcript) -> Entry<'c> {
        let command = &call.start.command;
        let args = self.redactor.around_args(command, &call.args());
        let args: Vec<Outline> =
            args.into_iter().map(|parts| Outline(parts).without_temporary_paths()).collect();
        let shown = format!("{} {}", text::quote(command), pattern(&args));
        let shown = text::cut(shown.trim_end(), 2 * text::WORD_WIDTH);
        let mut warn = |warning: &str| _ = self.warnings.insert(format!("{shown}: {warning}"));

        let drained = call.drained && call.input.len() <= MAX_STDIN;
        if !drained && !call.input.is_empty() {
            warn("a replay will not read stdin, of which it read a part, or more than 64 MiB");
        }
        let is_condition = self.match_stdin && drained;
        let fits = (1..=LONGEST_CONDITION).contains(&call.input.len());
        if is_condition && !fits {
            warn("its stdin is no condition, being over 1 MiB or out of sight on this system");
        }
        if matches!(call.end, End::Hang) {
            warn("it did not end by itself, so a replay will wait to be killed");
        }
        for (file, _) in &call.created {
            let path = call.path(*file);
            if (path.starts_with(b"/") || path.starts_with(b"../")) && !TEMPORARY.is_match(path) {
                warn(&format!("a replay will overwrite the file in argument {}", file.arg + 1));
            }
        }
        for file in &call.changed {
            warn(&format!("a replay will not edit the file in argument {}", file.arg + 1));
        }
        let stdin = (is_condition && fits).then(|| self.redactor.around_stdin(&call.args(), &call.input));
        Entry {
            response: response::of(call, &args, &shown, self.redactor, self.bodies),
            stdin: stdin.map(|parts| Outline(parts).without_temporary_paths()),
            cwd: call.start.cwd.as_ref().map(|cwd| cwd.as_path()),
            args,
            drained,
        }
    }

    /// Tells equal calls with different answers apart by their working directory, which unlike a
    /// sequence holds when they run in parallel. That takes folders that a replay will have too:
    /// those below the one where the script started.
    fn by_folder<'e>(&self, alike: &'e [Entry]) -> Option<Vec<(Option<Outline>, Vec<&'e Entry<'e>>)>> {
        let (root, first) = (self.root?, alike.first()?);
        if alike.iter().all(|entry| entry.response == first.response) {
            return None;
        }
        let mut folders = BTreeMap::<_, Vec<&Entry>>::new();
        for entry in alike {
            let folder = entry.cwd?.strip_prefix(root).ok()?;
            let ending = [b"/", folder.as_os_str().as_bytes()].concat();
            let is_stable = !TEMPORARY.is_match(&ending) && self.redactor.uncounted(&ending) == ending;
            if !is_stable || (ending.len() > 1 && root.ends_with(folder)) {
                return None;
            }
            // Longest first, since `*/b` also matches `a/b`. The root comes last, and takes the rest.
            folders.entry((Reverse(ending.len()), ending)).or_default().push(entry);
        }
        let condition = |ending: Vec<u8>| (ending.len() > 1).then(|| Outline(vec![Vec::new(), ending]));
        let folders = folders.into_iter().map(|((_, ending), calls)| (condition(ending), calls));
        Some(folders.collect::<Vec<_>>()).filter(|folders| folders.len() > 1)
    }
}

impl Entry<'_> {
    fn precedence(&self, other: &Self) -> Ordering {
        precedence(&self.args, &other.args)
            .then(self.stdin.is_none().cmp(&other.stdin.is_none()))
            .then_with(|| precedence(self.stdin.as_slice(), other.stdin.as_slice()))
    }
}

fn pattern(args: &[Outline]) -> String {
    args.iter().map(Outline::word).collect::<Vec<_>>().join(" ")
}

/// The rule for one or more calls that it cannot tell apart.
fn rule(calls: &[&Entry], cwd: &Option<Outline>) -> Rule {
    let first = calls[0];
    let mut keys = Map::new();
    if let Some(cwd) = cwd {
        keys.insert("cwd".into(), cwd.condition());
    }
    if let Some(stdin) = &first.stdin {
        keys.insert("stdin".into(), stdin.condition());
    } else if calls.iter().any(|call| call.drained) {
        keys.insert("read_stdin".into(), json!(true));
    }
    let mut responses: Vec<_> = calls.iter().map(|call| &call.response).collect();
    while matches!(responses[..], [.., a, b] if a == b) {
        responses.pop();
    }
    if let [only] = responses[..] {
        keys.extend(only.clone());
    } else {
        keys.insert("sequence".into(), json!(responses));
        keys.insert("then".into(), json!("repeat"));
    }
    let pattern = pattern(&first.args);
    Rule { pattern, keys }
}
