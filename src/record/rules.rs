//! Turns recorded calls into the rules that replay them.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value, json};

use super::bodies::Bodies;
use super::entries::{self, Entry};
use super::outline::{Outline, precedence};
use super::portable::Rewriter;
use super::response::{Response, Speller};
use super::spots::Sort;
use super::staged::suspects_in;
use super::summary::Findings;
use super::survey::Survey;
use crate::error::Result;
use crate::rule::{Bytes, End};
use crate::shim::capture::{Caveat, MOST_BYTES, MOST_PATHS, Setup, Transcript};
use crate::text;

#[derive(Clone)]
pub(super) struct Rule {
    pub pattern: String,
    /// Every key but `args`.
    pub keys: Map<String, Value>,
    /// The numbers of the calls that it answers.
    pub calls: Vec<u64>,
    /// In a draft, the start of its comment.
    pub remark: Option<String>,
}

pub(super) struct Builder<'a> {
    pub survey: &'a Survey<'a>,
    pub setup: &'a Setup,
    pub bodies: &'a mut Bodies,
    pub findings: &'a mut Findings,
    pub match_stdin: bool,
}

type Answered<'a> = (Entry<'a>, Response);

impl Builder<'_> {
    /// Each command's rules, in an order that does not depend on the calls'. `fixture` is the text
    /// that they are added to.
    pub fn rules(&mut self, calls: &[&Transcript], fixture: &str) -> Result<BTreeMap<String, Vec<Rule>>> {
        let entries = calls.iter().map(|call| Entry::new(call, self.survey, self.match_stdin, self.findings));
        let mut entries = entries.collect::<Result<Vec<_>>>()?;
        entries.sort_by(Entry::precedence);
        entries.chunk_by_mut(|a, b| a.precedence(b).is_eq()).for_each(entries::name_holes);
        entries.sort_by_key(|entry| entry.call.seq);
        entries::link_by_state(&mut entries, self.survey, fixture);
        // The sort is stable, so the calls of one rule stay in the order they were made.
        entries.sort_by(Entry::precedence);

        let mut answered = Vec::new();
        for entry in entries {
            self.point_out_conditions(&entry);
            let response = self.response(&entry, false)?;
            answered.push((entry, response));
        }
        let mut commands = BTreeMap::<String, Vec<Rule>>::new();
        for alike in answered.chunk_by(|(a, _), (b, _)| a.precedence(b).is_eq()) {
            let rules = commands.entry(alike[0].0.call.start.command.clone()).or_default();
            rules.extend(self.by_folder(alike).iter().map(|(cwd, calls)| rule(calls, cwd.as_ref())));
        }
        Ok(commands)
    }

    pub fn response(&mut self, entry: &Entry, is_template: bool) -> Result<Response> {
        let label = entry.label();
        self.point_out_effects(entry.call, &label);
        let mut rewriter = Rewriter::new(self.survey, &entry.known, self.findings);
        rewriter.has_placeholders = !entry.set.is_empty();
        let speller = Speller { call: entry.call, label: &label, rewriter, bodies: self.bodies, is_template };
        let mut response = speller.response()?;
        response.extend((!entry.set.is_empty()).then(|| ("set".into(), json!(entry.set))));
        Ok(response)
    }

    fn point_out_conditions(&mut self, entry: &Entry) {
        let (call, label) = (entry.call, entry.label());
        let conditions = entry.stdin.iter().map(|stdin| stdin.condition().to_string());
        let is_from_git = call.start.command == "git";
        for text in conditions.chain([entry.pattern()]) {
            self.findings.suspects.extend(suspects_in(text.as_bytes(), &self.survey.secrets, is_from_git));
        }
        for (sort, what) in [(Sort::Uuid, "a UUID"), (Sort::Time, "the present time")] {
            if entry.holes().any(|hole| hole.sort == sort) {
                self.findings.wildcards.insert(format!("{what} in {label}"));
            }
        }
        if !entry.is_drained() && call.stdin.length > 0 {
            self.findings
                .warn(&label, "a replay will not read stdin, of which it read a part, or more than 64 MiB");
        }
        if self.match_stdin && entry.is_drained() && entry.stdin.is_none() {
            self.findings
                .warn(&label, "its stdin is no condition, being over 1 MiB or out of sight on this system");
        }
    }

    fn point_out_effects(&mut self, call: &Transcript, label: &str) {
        if matches!(call.end, End::Hang) {
            self.findings.warn(label, "it did not end by itself, so a replay will wait to be killed");
        }
        if call.is_dialogue {
            let warning = "it printed before its stdin had ended. A replay reads all of stdin first, \
                so it will hang if the script waits for that output; answer a dialogue with a \"run\" script";
            self.findings.warn(label, warning);
        }
        let unnamed = call.effects.iter().filter(|effect| !effect.is_named).map(|effect| &effect.path);
        if let Some(paths) = Some(BTreeSet::from_iter(unnamed)).filter(|paths| !paths.is_empty()) {
            let line = format!("{label}: {}", self.list(&paths));
            self.findings.files.insert(line);
        }
        let mut caveats = BTreeMap::<Caveat, BTreeSet<&Bytes>>::new();
        call.caveats.iter().for_each(|(caveat, path)| _ = caveats.entry(*caveat).or_default().insert(path));
        for (caveat, paths) in caveats {
            self.findings.warnings.insert(warning(caveat, label, &self.list(&paths)));
        }
    }

    /// The first few paths, for a message.
    fn list(&self, paths: &BTreeSet<&Bytes>) -> String {
        let shown: Vec<String> = paths.iter().take(3).map(|path| self.show(path)).collect();
        match paths.len() - shown.len() {
            0 => shown.join(", "),
            more => format!("{} and {more} more", shown.join(", ")),
        }
    }

    fn show(&self, path: &Bytes) -> String {
        let below = |folder: &Option<Bytes>| path.as_path().strip_prefix(folder.as_ref()?.as_path()).ok();
        let shown = match (below(&self.setup.start), below(&self.setup.home)) {
            (Some(path), _) if path.as_os_str().is_empty() => "the start folder".into(),
            (Some(path), _) => text::path(path),
            (_, Some(path)) => format!("~/{}", text::path(path)),
            _ => text::escape(path),
        };
        text::cut(&String::from_utf8_lossy(&self.survey.secrets.clean(shown.as_bytes())), text::WORD_WIDTH)
    }

    /// Tells equal calls with different answers apart by their working folder, which unlike a
    /// sequence holds when they run in parallel. The start folder needs no condition, and is last.
    fn by_folder<'e>(&self, alike: &'e [Answered<'e>]) -> Vec<(Option<Outline>, Vec<&'e Answered<'e>>)> {
        let together = || vec![(None, Vec::from_iter(alike))];
        if alike.iter().all(|(_, response)| *response == alike[0].1) {
            return together();
        }
        let condition = |(entry, _): &Answered| {
            let cwd = entry.call.start.cwd.as_ref().filter(|cwd| Some(*cwd) != self.setup.start.as_ref())?;
            Some(Outline::new(cwd, &self.survey.secrets.find(cwd, None), self.survey.spots.find(cwd, true)))
        };
        let order = |a: &Option<Outline>, b: &Option<Outline>| {
            a.is_none().cmp(&b.is_none()).then_with(|| precedence(a.as_slice(), b.as_slice()))
        };
        let mut calls: Vec<_> = alike.iter().map(|call| (condition(call), call)).collect();
        calls.sort_by(|a, b| order(&a.0, &b.0));
        let folders = calls.chunk_by(|a, b| order(&a.0, &b.0).is_eq());
        let folders: Vec<_> =
            folders.map(|calls| (calls[0].0.clone(), calls.iter().map(|call| call.1).collect())).collect();
        // A bare `*`, for a temporary folder, would take the start folder's calls too.
        let hides = |(cwd, _): &(Option<Outline>, _)| cwd.as_ref().is_some_and(|cwd| cwd.word() == "*");
        if folders.len() < 2 || folders.iter().any(hides) { together() } else { folders }
    }
}

fn warning(caveat: Caveat, call: &str, paths: &str) -> String {
    let omission = match caveat {
        Caveat::Repository => return format!("a replay will not change the repository in {paths}"),
        Caveat::Unwatched => {
            return format!("changes deep in {paths} may be missing: it is too large to watch");
        }
        Caveat::Overwritten => return format!("{call}: a replay will overwrite {paths}"),
        Caveat::Removed => format!("remove {paths}"),
        Caveat::Replaced => format!("remove {paths}, which changed between file and folder"),
        Caveat::Elsewhere => format!("change {paths}, outside the script's folders"),
        Caveat::Unreadable => format!("create {paths}: not a readable file"),
        Caveat::Unsure => format!("write {paths}, which another process may have written"),
        Caveat::TooLarge => {
            let mebibytes = MOST_BYTES >> 20;
            format!("create {paths}: over the limit of {MOST_PATHS} paths and {mebibytes} MiB for a call")
        }
    };
    format!("{call}: a replay will not {omission}")
}

/// The rule for one or more calls that it cannot tell apart.
fn rule(calls: &[&Answered], cwd: Option<&Outline>) -> Rule {
    let first = &calls[0].0;
    let mut keys = Map::new();
    keys.extend(cwd.map(|cwd| ("cwd".into(), cwd.condition())));
    if !first.variables.is_empty() {
        let variables = first.variables.iter().cloned().zip(first.values.iter().map(Outline::condition));
        keys.insert("env".into(), variables.collect());
    }
    if let Some(stdin) = &first.stdin {
        keys.insert("stdin".into(), stdin.condition());
    } else if calls.iter().any(|(entry, _)| entry.is_drained()) {
        keys.insert("read_stdin".into(), json!(true));
    }
    keys.extend(in_turn(calls.iter().map(|(_, response)| response.clone()).collect()));
    Rule {
        pattern: first.pattern(),
        keys,
        calls: calls.iter().map(|(entry, _)| entry.call.seq).collect(),
        remark: None,
    }
}

/// The keys of a rule that gives these responses in turn, and then repeats the last.
pub(super) fn in_turn(mut responses: Vec<Response>) -> Map<String, Value> {
    while matches!(&responses[..], [.., a, b] if a == b) {
        responses.pop();
    }
    match <[Response; 1]>::try_from(responses) {
        Ok([only]) => only,
        Err(responses) => {
            Map::from_iter([("sequence".into(), json!(responses)), ("then".into(), json!("repeat"))])
        }
    }
}
