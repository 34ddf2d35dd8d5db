//! What each call asks of its rule: a pattern, conditions, and names for the values that come back.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use memchr::memmem;

use super::outline::{Hole, Outline, precedence};
use super::portable::Known;
use super::spots::{Sort, Value};
use super::summary::Findings;
use super::survey::{LONGEST_CONDITION, Survey};
use crate::error::{Context, Result};
use crate::secrets::{Marked, Secret};
use crate::shim::capture::Transcript;
use crate::shim::streams::MAX_STDIN;
use crate::text;

/// One call, less its secrets and what will be different in a replay.
pub(super) struct Entry<'a> {
    pub call: &'a Transcript,
    pub args: Vec<Outline>,
    pub stdin: Option<Outline>,
    /// The variables that hold a temporary path which the answer needs, and their values.
    pub variables: Vec<String>,
    pub values: Vec<Outline>,
    pub known: Known,
    /// State that a later call's answer needs: its name, and the placeholder of its value.
    pub set: BTreeMap<String, String>,
}

impl<'a> Entry<'a> {
    pub fn new(
        call: &'a Transcript,
        survey: &Survey,
        match_stdin: bool,
        findings: &mut Findings,
    ) -> Result<Self> {
        let mut outline = |text: &[u8], secrets: Vec<Secret>| {
            let outline = Outline::new(text, &secrets, survey.spots.find(text, true));
            secrets.into_iter().for_each(|secret| findings.count_secret(secret.kind));
            outline
        };
        let (command, args) = (&call.start.command, call.args());
        let secrets = survey.secrets.in_args(command, &args);
        let mut entry = Self {
            call,
            args: args.iter().zip(secrets).map(|(arg, secrets)| outline(arg, secrets)).collect(),
            stdin: None,
            variables: Vec::new(),
            values: Vec::new(),
            known: Known::default(),
            set: BTreeMap::new(),
        };
        if match_stdin && entry.is_drained() && (1..=LONGEST_CONDITION as u64).contains(&call.stdin.length) {
            let stdin = call.stdin.head(LONGEST_CONDITION).context(|| "cannot read a recorded call")?;
            entry.stdin =
                Some(outline(&stdin, survey.secrets.find(&stdin, Marked::stdin(command, &args).as_ref())));
        }
        entry.know_folder(survey);

        let mut missing = survey.echoes[&call.seq].clone();
        missing.retain(|key| {
            !entry.known.by_key.contains_key(key) && entry.holes().all(|hole| hole.key.as_ref() != Some(key))
        });
        for (name, value) in &call.start.env {
            let Ok(name) = str::from_utf8(name) else { continue };
            if missing.is_empty() || matches!(name, "PATH" | "OLDPWD" | "_") {
                continue;
            }
            let value =
                Outline::new(value, &survey.secrets.find(value, None), survey.spots.find(value, false));
            let temporary = value.holes().filter(|hole| hole.sort == Sort::Temporary);
            if temporary.filter_map(|hole| hole.key.as_ref()).any(|key| missing.remove(key)) {
                entry.variables.push(name.into());
                entry.values.push(value);
            }
        }
        Ok(entry)
    }

    /// A temporary folder that the call runs in, or below, is known from `<$CWD>`.
    fn know_folder(&mut self, survey: &Survey) {
        let cwd = self.call.start.cwd.as_deref().unwrap_or_default();
        for spot in survey.spots.find(cwd, false).into_iter().filter(|spot| spot.range.start == 0) {
            if let Value::Given(given) = spot.value {
                let levels = memchr::memchr_iter(b'/', &cwd[spot.range.end..]).count();
                self.known.by_key.insert(given.key, format!("<$CWD{}>", "/..".repeat(levels)));
            }
        }
    }

    pub fn is_drained(&self) -> bool {
        self.call.drained && self.call.stdin.length <= MAX_STDIN as u64
    }

    pub fn holes(&self) -> impl Iterator<Item = &Hole> {
        self.args.iter().chain(&self.stdin).chain(&self.values).flat_map(Outline::holes)
    }

    pub fn pattern(&self) -> String {
        self.args.iter().map(Outline::word).collect::<Vec<_>>().join(" ")
    }

    /// The call as messages show it.
    pub fn label(&self) -> String {
        let line = format!("{} {}", text::quote(&self.call.start.command), self.pattern());
        text::cut(line.trim_end(), 2 * text::WORD_WIDTH)
    }

    /// Entries that one rule has to answer are equal.
    pub fn precedence(&self, other: &Self) -> Ordering {
        (self.call.start.command.cmp(&other.call.start.command))
            .then_with(|| precedence(&self.args, &other.args))
            .then(self.stdin.is_none().cmp(&other.stdin.is_none()))
            .then_with(|| precedence(self.stdin.as_slice(), other.stdin.as_slice()))
            .then(other.variables.len().cmp(&self.variables.len()))
            .then_with(|| self.variables.cmp(&other.variables))
            .then_with(|| precedence(&self.values, &other.values))
    }
}

/// Gives the same names to the holes of entries that share a rule. A secret stays a bare `*`,
/// unless a file is named after it.
pub(super) fn name_holes(alike: &mut [Entry]) {
    let mut sorts = vec![None; alike[0].holes().count()];
    for entry in &*alike {
        let names_a_file = |hole: &Hole| {
            entry.call.effects.iter().any(|effect| memmem::find(&effect.path, &hole.text).is_some())
        };
        for (sort, hole) in sorts.iter_mut().zip(entry.holes()) {
            *sort = sort.or((hole.sort != Sort::Secret || names_a_file(hole)).then_some(hole.sort));
        }
    }
    let mut counts = BTreeMap::new();
    let mut name = |sort: Sort| match *counts.entry(sort).and_modify(|count| *count += 1).or_insert(1) {
        1 => sort.name().to_owned(),
        count => format!("{}{count}", sort.name()),
    };
    let names: Vec<Option<String>> = sorts.into_iter().map(|sort| sort.map(&mut name)).collect();
    for Entry { args, stdin, values, known, .. } in alike {
        let holes = args.iter_mut().chain(stdin).chain(values).flat_map(Outline::holes_mut);
        for (hole, name) in holes.zip(&names).filter_map(|(hole, name)| Some((hole, name.as_ref()?))) {
            hole.name = Some(name.clone());
            let placeholder = format!("<${name}>");
            match (&hole.key, hole.sort) {
                (Some(key), _) => _ = known.by_key.entry(key.clone()).or_insert(placeholder),
                (None, Sort::Secret) => known.in_paths.push((hole.text.clone(), placeholder)),
                (None, _) => known.by_text.push((hole.text.clone(), placeholder)),
            }
        }
    }
}

/// A value that an earlier call was given, as by `git worktree add`, can come back in the answer to
/// a later one. The earlier call then keeps it in the state. `entries` are in the order of the calls,
/// and `fixture` is the text that they are added to.
pub(super) fn link_by_state(entries: &mut [Entry], survey: &Survey, fixture: &str) {
    let mut givers = BTreeMap::<Vec<u8>, usize>::new();
    let mut names = BTreeMap::<Vec<u8>, String>::new();
    let mut unused = (1..).map(|number| format!("given{number}")).filter(|name| !fixture.contains(name));
    for at in 0..entries.len() {
        let own: Vec<Vec<u8>> = entries[at].known.by_key.keys().cloned().collect();
        for key in survey.echoes[&entries[at].call.seq].iter().filter(|key| !own.contains(key)) {
            let Some(&giver) = givers.get(key) else {
                continue;
            };
            let name = names.entry(key.clone()).or_insert_with(|| unused.next().unwrap_or_default());
            let placeholder = entries[giver].known.by_key[key].clone();
            entries[giver].set.insert(name.clone(), placeholder);
            entries[at].known.by_key.insert(key.clone(), format!("<${name}>"));
        }
        for key in own {
            givers.entry(key).or_insert(at);
        }
    }
}
