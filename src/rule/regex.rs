//! Regular expressions that cost a call almost nothing.
//!
//! Compiling a regex takes longer than all the rest of a call, and a call may have to try many. So
//! each is turned, at load, into a small state table that decides ASCII values. Other values,
//! captures and expressions too large for a table are left to the full engine.

use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, NFA, pikevm::PikeVM};
use regex_automata::util::start;
use regex_automata::{Anchored, Input, PatternID};
use regex_syntax::hir::{Hir, Look};
use serde::{Deserialize, Serialize};

use super::{Bytes, Captures};
use crate::text;

const SIZE_LIMIT: usize = 10 << 20;

/// Matches a whole value, in which `.` also matches a newline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Regex {
    source: String,
    names: Vec<String>,
    table: Option<Table>,
}

/// A deterministic automaton over ASCII. State 0 is the start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Table {
    /// The column of each ASCII byte; bytes that the regex treats alike share one.
    columns: Bytes,
    width: usize,
    /// `width` next states for each state.
    next: Bytes,
    /// 1 for each state in which a value may end.
    accepts: Bytes,
}

impl Regex {
    pub fn new(source: &str) -> Result<Self, String> {
        let nfa = compile(source, true)?;
        let names = nfa.group_info().pattern_names(PatternID::ZERO);
        Ok(Self {
            source: source.to_owned(),
            names: names.flatten().map(str::to_owned).collect(),
            table: Table::new(nfa),
        })
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    pub fn matches(&self, value: &[u8]) -> bool {
        let decided = self.table.as_ref().and_then(|table| table.decide(value));
        decided.unwrap_or_else(|| self.search(value, true, &mut Captures::new()).is_some())
    }

    pub fn capture(&self, value: &[u8], captures: &mut Captures) {
        // Unicode's classes are most of the cost of compiling, and say nothing new about ASCII.
        if !self.names.is_empty() && (!value.is_ascii() || self.search(value, false, captures).is_none()) {
            self.search(value, true, captures);
        }
    }

    /// Runs the full engine. A group that took no part in the match captures nothing.
    fn search(&self, value: &[u8], unicode: bool, captures: &mut Captures) -> Option<()> {
        let engine = PikeVM::new_from_nfa(compile(&self.source, unicode).ok()?).ok()?;
        let mut groups = engine.create_captures();
        let input = Input::new(value).anchored(Anchored::Yes);
        engine.search(&mut engine.create_cache(), &input, &mut groups);
        groups.get_match()?;
        for name in &self.names {
            let text = groups.get_group_by_name(name).map_or(&[][..], |span| &value[span]);
            captures.insert(name.clone(), text.into());
        }
        Some(())
    }
}

fn compile(source: &str, unicode: bool) -> Result<NFA, String> {
    let mut parser = regex_syntax::ParserBuilder::new();
    let parsed = parser.utf8(false).unicode(unicode).dot_matches_new_line(true).build().parse(source);
    let hir = parsed.map_err(|error| match error {
        regex_syntax::Error::Parse(error) => error.kind().to_string(),
        regex_syntax::Error::Translate(error) => error.kind().to_string(),
        other => text::escape(other.to_string()),
    })?;
    thompson::Compiler::new()
        .configure(NFA::config().utf8(false).nfa_size_limit(Some(SIZE_LIMIT)))
        .build_from_hir(&Hir::concat(vec![hir, Hir::look(Look::End)]))
        .map_err(|error| error.to_string())
}

impl Table {
    /// Walks the library's lazy automaton and writes down every state that ASCII can reach.
    /// Gives up beyond 256 states.
    fn new(nfa: NFA) -> Option<Self> {
        let config = DFA::config().unicode_word_boundary(true).minimum_cache_clear_count(Some(0));
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa).ok()?;
        let cache = &mut dfa.create_cache();
        let columns: Vec<u8> = (0..128).map(|byte| dfa.byte_classes().get(byte)).collect();
        let mut samples: Vec<u8> = (0..128).collect();
        samples.dedup_by_key(|byte| columns[usize::from(*byte)]);

        let from_the_start = start::Config::new().anchored(Anchored::Yes);
        let mut states = vec![dfa.start_state(cache, &from_the_start).ok()?];
        let (mut next, mut accepts) = (Vec::new(), Vec::new());
        while let Some(&state) = states.get(accepts.len()) {
            accepts.push(dfa.next_eoi_state(cache, state).ok()?.is_match().into());
            for &byte in &samples {
                let target = dfa.next_state(cache, state, byte).ok()?;
                let index = states.iter().position(|&known| known == target).unwrap_or(states.len());
                if index == states.len() {
                    states.push(target);
                }
                next.push(u8::try_from(index).ok()?);
            }
        }
        Some(Self {
            columns: columns.into(),
            width: samples.len(),
            next: next.into(),
            accepts: accepts.into(),
        })
    }

    /// `None` if the value is not ASCII.
    fn decide(&self, value: &[u8]) -> Option<bool> {
        let mut state = 0;
        for &byte in value {
            let column = *self.columns.get(usize::from(byte))?;
            state = usize::from(*self.next.get(state * self.width + usize::from(column))?);
        }
        Some(*self.accepts.get(state)? == 1)
    }
}
