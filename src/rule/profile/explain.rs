//! Says why a call does not fit a pattern.

use super::line::Use;
use super::ordered::Ordered;
use super::pairing::Pairing;
use crate::rule::difference::{Edit, change_cost, first_edit};
use crate::rule::{Difference, Matcher, Word, mismatch};
use crate::text;

/// The right flags in the wrong order are nearer than a wrong value.
const OUT_OF_ORDER: u32 = 5;

/// How many repeats of a flag are weighed against one that is missing; a call may hold thousands.
const MAX_RIVALS: usize = 16;

const MAX_ITEMS: usize = 5;

impl<'a> Pairing<'a> {
    /// The first fault, positionals before flags, with the distance of all the faults together.
    pub(super) fn difference(&self) -> Option<Difference> {
        let mut faults = Vec::from_iter(self.ordered_fault());
        let mut spare: Vec<_> = self.unclaimed().collect();
        for wanted in self.missing.iter().map(|&index| &self.pattern.flags[index]) {
            let rivals = spare.iter().enumerate();
            let rivals = rivals.filter(|(_, given)| given.flag.is(wanted.flag) && !wanted.is_overridden);
            let nearest =
                rivals.take(MAX_RIVALS).map(|(index, given)| (index, self.wrong_value(wanted, given)));
            faults.push(match nearest.min_by_key(|(_, fault)| fault.distance) {
                Some((index, fault)) => {
                    spare.remove(index);
                    fault
                }
                None => self.absent(wanted),
            });
        }
        faults.extend(self.unmet.iter().map(|&word| step(word, None, "no flag matches this".into())));
        if !self.pattern.is_open {
            let extra = |given: &Use| {
                step(self.words.len(), Some(given.at), format!("{} is extra", self.show(given)))
            };
            faults.extend(spare.into_iter().map(extra));
        }
        let distance = faults.iter().fold(0, |sum: u32, fault| sum.saturating_add(fault.distance));
        Some(Difference { distance, ..faults.into_iter().next()? })
    }

    fn ordered_fault(&self) -> Option<Difference> {
        let Ordered { words, word_indices, args, arg_indices } = self.ordered();
        let (edit, distance) = first_edit(&words, &args)?;
        let (word, arg, text) = match edit {
            Edit::Missing { word, .. } => (word, None, "no argument matches this".into()),
            Edit::Extra { word, arg } => {
                let at = arg_indices[arg];
                (
                    word,
                    Some(at),
                    format!("argument {}, {}, is extra", at + 1, text::value(&self.call.args[at])),
                )
            }
            Edit::Change { word, arg } => {
                let (at, given) = (arg_indices[arg], &self.call.args[arg_indices[arg]]);
                (word, Some(at), wrong(&format!("argument {}", at + 1), words[word].matcher(), given))
            }
        };
        let word = word_indices.get(word).copied().unwrap_or(self.words.len());
        Some(Difference { distance, ..step(word, arg, text) })
    }

    fn wrong_value(&self, wanted: &Use<'a>, given: &Use<'a>) -> Difference {
        let name = text::escape(&*given.flag.name());
        let (words, values) = (self.wanted(wanted), self.call.values(given));
        let half = Difference::STEP / 2;
        let (text, distance) = match (&words[..], &values[..]) {
            _ if self.fits(wanted)(given) => (format!("{} comes too early", self.show(given)), OUT_OF_ORDER),
            _ if wanted.flag.is_negated != given.flag.is_negated => (format!("{name} is in force"), half),
            ([Word::One(matcher)], [value]) => {
                // The right flag with any value is nearer than no such flag.
                (wrong(&name, Some(matcher), value), change_cost(matcher, value) / 2)
            }
            ([], [value]) => (format!("{name} has a value, {}", text::value(value)), half),
            (_, []) => (format!("{name} has no value"), half),
            (_, values) => (format!("{name} is {}", list(values)), half),
        };
        Difference { distance, ..step(wanted.focus(), Some(given.focus()), text) }
    }

    fn absent(&self, wanted: &Use) -> Difference {
        let name = text::escape(&*wanted.flag.name());
        let text = match self.call.line.flags.iter().filter(|given| given.flag.is(wanted.flag)).count() {
            0 => format!("{name} is missing"),
            _ if wanted.is_overridden => format!("{name} does not have this value before its last one"),
            uses => format!("{name} is given only {}", text::count(uses as u64, "time")),
        };
        step(wanted.at, None, text)
    }

    fn show(&self, given: &Use) -> String {
        let name = text::escape(&*given.flag.name());
        if given.values.is_empty() { name } else { format!("{name} {}", list(&self.call.values(given))) }
    }
}

/// Says that `subject` has this value, and where that differs from the one wanted.
fn wrong(subject: &str, wanted: Option<&Matcher>, value: &[u8]) -> String {
    let detailed = wanted.and_then(|matcher| mismatch::of_value(subject, matcher, value));
    detailed.unwrap_or_else(|| format!("{subject} is {}", text::value(value)))
}

/// The first few values of a flag.
fn list(values: &[&[u8]]) -> String {
    let mut shown: Vec<_> = values.iter().take(MAX_ITEMS).map(text::value).collect();
    if values.len() > MAX_ITEMS {
        shown.push(format!("[{} more]", values.len() - MAX_ITEMS));
    }
    shown.join(" ")
}

fn step(word: usize, arg: Option<usize>, text: String) -> Difference {
    Difference { word: Some(word), arg, text, distance: Difference::STEP }
}
