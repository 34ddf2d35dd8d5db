//! Says why a call does not fit a pattern, or the profile itself.

use super::Reading;
use super::grammar::Arity;
use super::line::{Line, Stranger, Use};
use super::pairing::{Ordered, Pairing};
use super::token::Token;
use crate::rule::Difference;
use crate::rule::difference::{Edit, change_cost, first_edit, parting};
use crate::text;

/// The right flags in the wrong order are nearer than a wrong value.
const OUT_OF_ORDER: u32 = 5;

/// How many repeats of a flag are weighed against one that is missing; a call may hold thousands.
const MAX_RIVALS: usize = 16;

impl<'a> Pairing<'_, 'a> {
    /// The first fault, positionals before flags, with the distance of all the faults together.
    pub(super) fn difference(&self) -> Option<Difference> {
        let mut faults = Vec::from_iter(self.ordered_fault());
        let mut spare: Vec<_> = self.unclaimed().collect();
        for wanted in self.missing.iter().map(|&index| &self.pattern.flags[index]) {
            let rivals = spare.iter().enumerate().filter(|(_, given)| given.flag.is(wanted.flag));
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
                let place = words[word].matcher().and_then(|matcher| parting(matcher, given));
                (
                    word,
                    Some(at),
                    format!("argument {} is {}{}", at + 1, text::value(given), place.unwrap_or_default()),
                )
            }
        };
        let word = word_indices.get(word).copied().unwrap_or(self.words.len());
        Some(Difference { distance, ..step(word, arg, text) })
    }

    fn wrong_value(&self, wanted: &Use<'a>, given: &Use<'a>) -> Difference {
        let name = text::escape(given.flag.name());
        let (text, distance) = match (self.wanted(wanted), self.call.value(given)) {
            _ if self.fits(wanted)(given) => (format!("{} comes too early", self.show(given)), OUT_OF_ORDER),
            (Some(matcher), Some(value)) => {
                let place = parting(&matcher, value).unwrap_or_default();
                // The right flag with any value is nearer than no such flag.
                (format!("{name} is {}{place}", text::value(value)), change_cost(&matcher, value) / 2)
            }
            (None, Some(value)) => {
                (format!("{name} has a value, {}", text::value(value)), Difference::STEP / 2)
            }
            (_, None) => (format!("{name} has no value"), Difference::STEP / 2),
        };
        Difference { distance, ..step(wanted.focus(), Some(given.focus()), text) }
    }

    fn absent(&self, wanted: &Use) -> Difference {
        let name = text::escape(wanted.flag.name());
        let text = match self.call.line.flags.iter().filter(|given| given.flag.is(wanted.flag)).count() {
            0 => format!("{name} is missing"),
            uses => format!("{name} is given only {}", text::count(uses as u64, "time")),
        };
        step(wanted.at, None, text)
    }

    fn show(&self, given: &Use) -> String {
        let name = text::escape(given.flag.name());
        match self.call.value(given) {
            Some(value) if given.value.is_some() || given.flag.arity != Arity::Switch => {
                format!("{name} {}", text::value(value))
            }
            _ => name,
        }
    }
}

fn step(word: usize, arg: Option<usize>, text: String) -> Difference {
    Difference { word: Some(word), arg, text, distance: Difference::STEP }
}

impl Reading<'_> {
    /// What the real tool would refuse, as one line.
    pub(crate) fn unknown(&self) -> Option<String> {
        let route = &self.line.route;
        let named: Vec<_> = route.steps.iter().filter_map(|step| Some(&self.args[step.at?])).collect();
        let under = |preposition: &str| match named.is_empty() {
            true => String::new(),
            false => format!(" {preposition} {}", text::value(text::quote_all(&named))),
        };
        Some(match self.mistyped_subcommand().or(self.line.strangers.first().copied())? {
            Stranger::Subcommand(at) => {
                let name = String::from_utf8_lossy(&self.args[at]);
                let hint = text::suggestion(&name, route.subcommand().subcommands.names());
                format!("unknown subcommand {}{}{hint}", text::value(&self.args[at]), under("of"))
            }
            Stranger::LacksValue(at) => format!("the flag {} needs a value", text::value(&self.args[at])),
            Stranger::Flag(at) if at < route.after() => self.unknown_flag(at, &under("before")),
            Stranger::Flag(at) => self.unknown_flag(at, &under("for")),
        })
    }

    /// It is the first thing to report, since it makes its flags unknown wherever they stand.
    fn mistyped_subcommand(&self) -> Option<Stranger> {
        let Line { strangers, ordered, route, .. } = &self.line;
        strangers.iter().find(|stranger| matches!(stranger, Stranger::Subcommand(_)))?;
        let mut may_be_value = false;
        for &at in ordered.iter().filter(|&&at| at >= route.after()) {
            let token = Token::Text(&self.args[at]);
            if !token.is_flag() && !may_be_value {
                return Some(Stranger::Subcommand(at));
            }
            let is_one_name = token.text().len() == 2 || token.text().starts_with(b"--");
            may_be_value = token.is_flag() && is_one_name && token.before_equals().is_none();
        }
        None
    }

    fn unknown_flag(&self, at: usize, place: &str) -> String {
        let scope = self.line.route.scope(at);
        let arg = &*self.args[at];
        let name = Token::Text(arg).before_equals().unwrap_or(arg);
        if name.len() < arg.len() && scope.find(name).is_some() {
            return format!("the flag {} cannot be followed by \"=\"", text::value(name));
        }
        // Dashes would make every flag look like every other, and so would single letters.
        let bare = |name: &str| name.trim_start_matches('-').to_owned();
        let known: Vec<_> =
            scope.names().filter(|name| name.len() > 2).map(|name| (bare(name), name)).collect();
        let nearest =
            text::nearest(&bare(&String::from_utf8_lossy(name)), known.iter().map(|(bare, _)| &**bare));
        let hint = known.iter().find(|(bare, _)| Some(&**bare) == nearest);
        let hint =
            hint.map_or_else(String::new, |(_, name)| format!("; did you mean {}?", text::value(name)));
        format!("unknown flag {}{place}{hint}", text::value(name))
    }
}
