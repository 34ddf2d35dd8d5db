//! Says what the real tool would refuse in a call.

use super::Reading;
use super::line::{Line, Unknown};
use super::token::Token;
use crate::text;

impl Reading<'_> {
    /// What the real tool would refuse, as one line.
    pub(crate) fn unknown(&self) -> Option<String> {
        let route = &self.line.route;
        let named: Vec<_> = route.steps.iter().filter_map(|step| Some(&self.args[step.at?])).collect();
        let under = |preposition: &str| match named.is_empty() {
            true => String::new(),
            false => format!(" {preposition} {}", text::value(text::quote_all(&named))),
        };
        let mut faults =
            self.line.unknowns.iter().filter(|unknown| !matches!(unknown, Unknown::Unchecked(_)));
        let first = *faults.next()?;
        if let Some(fault) = self.early_switch(first) {
            return Some(fault);
        }
        Some(match self.mistyped_subcommand().unwrap_or(first) {
            Unknown::Subcommand(at) => {
                let name = String::from_utf8_lossy(&self.args[at]);
                let hint = text::suggestion(&name, route.subcommand().subcommands.names());
                format!("unknown subcommand {}{}{hint}", text::value(&self.args[at]), under("of"))
            }
            Unknown::LacksValue(at) => format!("the flag {} needs a value", text::value(&self.args[at])),
            Unknown::Flag(at) if at < route.after() => self.unknown_flag(at, &under("before")),
            Unknown::Flag(at) | Unknown::Unchecked(at) => self.unknown_flag(at, &under("for")),
        })
    }

    /// A switch that took the name of its own subcommand for a value.
    fn early_switch(&self, fault: Unknown) -> Option<String> {
        let Unknown::Flag(at) = fault else { return None };
        let (flag, next) = (&self.args[at], self.args.get(at + 1)?);
        let route = &self.line.route;
        (at >= route.after() && route.later_level_has(Token::Text(next), Token::Text(flag)))
            .then(|| format!("the flag {} must come after {}", text::value(flag), text::value(next)))
    }

    /// It is the first thing to report, since it makes its flags unknown wherever they stand.
    fn mistyped_subcommand(&self) -> Option<Unknown> {
        let Line { unknowns, ordered, route, .. } = &self.line;
        unknowns.iter().find(|unknown| matches!(unknown, Unknown::Subcommand(_)))?;
        let mut may_be_value = false;
        for &at in ordered.iter().filter(|&&at| at >= route.after()) {
            let token = Token::Text(&self.args[at]);
            if !token.is_flag() && !may_be_value {
                return Some(Unknown::Subcommand(at));
            }
            may_be_value = token.is_one_name();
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
            scope.names().filter(|name| name.len() > 2).map(|name| (bare(&name), name)).collect();
        let nearest =
            text::nearest(&bare(&String::from_utf8_lossy(name)), known.iter().map(|(bare, _)| &**bare));
        let hint = known.iter().find(|(bare, _)| Some(&**bare) == nearest);
        let hint =
            hint.map_or_else(String::new, |(_, name)| format!("; did you mean {}?", text::value(&**name)));
        format!("unknown flag {}{place}{hint}", text::value(name))
    }
}
