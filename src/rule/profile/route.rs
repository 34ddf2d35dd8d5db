//! Finds the subcommand. It comes first, since it decides what the flags around it mean.

use super::definition::Parser;
use super::grammar::{Grammar, Level};
use super::scope::Scope;
use super::token::Token;

#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub level: Level<'a>,
    /// The token that names the level. The tool has none, nor has a level that a shortcut skips.
    pub at: Option<usize>,
}

/// The levels from the tool down to the subcommand.
pub(super) struct Route<'a> {
    grammar: Grammar<'a>,
    root: Level<'a>,
    pub steps: Vec<Step<'a>>,
    /// The `...` that stands for the rest of the route, and the call's route, which it is taken to be.
    hidden: Option<(usize, Vec<Step<'a>>)>,
    /// Whether a pattern is read in the second of two ways, where its `...` leaves a doubt. The dots
    /// then hide a positional, and a flag after them is that of the outermost level that has it.
    pub is_wide: bool,
}

impl<'a> Route<'a> {
    /// The route of a call, or with `call` that of a pattern. Both are found in the same way: `call`
    /// says only which subcommand a wildcard stands for.
    pub fn find(
        grammar: Grammar<'a>,
        root: Level<'a>,
        tokens: &[Token<'a>],
        call: Option<&Self>,
        is_wide: bool,
    ) -> Self {
        let mut route = Self { grammar, root, steps: Vec::new(), hidden: None, is_wide };
        let mut at = 0;
        while at < tokens.len() && !route.end().subcommands.is_empty() {
            let (token, call) = (tokens[at], call.filter(|call| route.leads_to(call)));
            if token.is_flag() {
                at += usize::from(route.takes_next(tokens, at, call));
            } else if let (Token::Rest, Some(call)) = (token, call) {
                route.hidden.get_or_insert_with(|| (at, call.steps.clone()));
            } else if let Some(level) = route.named_by(token, call) {
                route.enter(level, at);
            } else {
                break;
            }
            at += 1;
        }
        route
    }

    /// Whether reading it with [`is_wide`](Self::is_wide) could give another result.
    pub fn leaves_doubt(&self) -> bool {
        self.hidden.is_some() && self.grammar.syntax.parser == Parser::Nested
            || self.subcommand().habits.stop_after > Some(1)
    }

    /// The subcommand that the flags are read with.
    pub fn subcommand(&self) -> Level<'a> {
        self.whole().last().map_or(self.root, |step| step.level)
    }

    /// The token after the last one that names a subcommand.
    pub fn after(&self) -> usize {
        self.steps.last().and_then(|step| step.at).map_or(0, |at| at + 1)
    }

    pub fn names_level(&self, at: usize) -> bool {
        self.steps.iter().any(|step| step.at == Some(at))
    }

    /// Whether Cobra passed over this token on its way to the subcommand, as a flag's value.
    pub fn skips(&self, at: usize) -> bool {
        self.grammar.syntax.parser == Parser::Cobra
            && !self.is_hidden()
            && at < self.after()
            && !self.names_level(at)
    }

    /// Whether an unknown subcommand would be a plugin, which gets only the flags after its name.
    pub fn may_end_at_plugin(&self) -> bool {
        self.grammar.syntax.parser == Parser::Cobra && self.whole().is_empty()
    }

    /// Whether a `...` stands for a part of the route.
    pub fn is_hidden(&self) -> bool {
        self.hidden.is_some()
    }

    /// The flags that the token at `at` may be.
    pub fn scope(&self, at: usize) -> Scope<'a> {
        let passed = self.steps.iter().rposition(|step| step.at.is_some_and(|step| step < at));
        let passed = &self.steps[..passed.map_or(0, |index| index + 1)];
        let here = passed.last().map_or(self.root, |step| step.level);
        let (whole, last) = (self.whole(), self.subcommand());
        let after_dots = self.hidden.as_ref().is_some_and(|hidden| hidden.0 < at);
        let syntax = self.grammar.syntax;
        match syntax.parser {
            Parser::Cobra => Scope::new(syntax, &[last], self.outward(whole)),
            Parser::Nested if after_dots => {
                let reach = if at >= self.after() { whole } else { &self.steps[..self.steps.len() - 1] };
                let mut levels: Vec<_> =
                    self.outward(reach).filter(|level| level.index >= here.index).collect();
                if self.is_wide {
                    levels.reverse();
                }
                Scope::new(syntax, &levels, self.outward(whole))
            }
            Parser::Nested => Scope::new(syntax, &[here], self.outward(passed)),
            Parser::Loose if after_dots && at >= self.after() => {
                Scope::new(syntax, &[last, here], self.outward(whole))
            }
            // A tool with flags of its own keeps that place for them.
            Parser::Loose if !after_dots && passed.is_empty() && !here.flags.is_empty() => {
                Scope::new(syntax, &[here], [here])
            }
            Parser::Loose => Scope::new(syntax, &[here, last], self.outward(whole)),
        }
    }

    /// The flags of a subcommand that the profile does not know.
    pub fn scope_of_unknown(&self) -> Scope<'a> {
        let own = self.whole().last().map(|step| step.level);
        Scope::new(self.grammar.syntax, own.as_slice(), self.outward(self.whole()))
    }

    /// Whether `token` names a subcommand under this route's end, which has the flag in `flag`.
    pub fn later_level_has(&self, token: Token<'a>, flag: Token<'a>) -> bool {
        let level = self.named_by(token, None);
        level.is_some_and(|level| Scope::new(self.grammar.syntax, &[level], [level]).split(flag).is_some())
    }

    fn outward(&self, steps: &[Step<'a>]) -> impl Iterator<Item = Level<'a>> {
        steps.iter().rev().map(|step| step.level).chain([self.root])
    }

    fn whole(&self) -> &[Step<'a>] {
        self.hidden.as_ref().map_or(&self.steps, |hidden| &hidden.1)
    }

    fn end(&self) -> Level<'a> {
        self.steps.last().map_or(self.root, |step| step.level)
    }

    fn leads_to(&self, other: &Self) -> bool {
        let end = self.end().index;
        self.steps.is_empty() || other.steps.iter().any(|step| step.level.index == end)
    }

    /// The level that `token` leads to from the end of this route.
    fn named_by(&self, token: Token, call: Option<&Self>) -> Option<Level<'a>> {
        match (token, call) {
            (Token::Text(name), Some(call)) if self.hidden.is_some() => self.along(call, name),
            (Token::Text(name), _) => self.grammar.subcommand(&self.end(), name),
            (Token::Start(_), Some(call)) if self.hidden.is_none() && !token.is_flag() => {
                self.next_named(call)
            }
            _ => None,
        }
    }

    /// The next level that `call` spends an argument on.
    fn next_named(&self, call: &Self) -> Option<Level<'a>> {
        let named = call.steps.iter().skip(self.steps.len()).find(|step| step.at.is_some());
        named.map(|step| step.level)
    }

    /// The level on the rest of `call`'s route that `name` leads to, however many it passes over.
    fn along(&self, call: &Self, name: &[u8]) -> Option<Level<'a>> {
        let rest = call.steps.iter().skip(self.steps.len()).map(|step| step.level);
        let mut named =
            [self.end()].into_iter().chain(rest).filter_map(|level| self.grammar.subcommand(&level, name));
        named.find(|level| call.steps.iter().any(|step| step.level.index == level.index))
    }

    /// Makes this the full route to `level`, even if a shortcut led there.
    fn enter(&mut self, level: Level<'a>, at: usize) {
        let mut steps = vec![Step { level, at: Some(at) }];
        let mut child = level;
        while let Some(parent) = child.parent.filter(|parent| (1..child.index).contains(parent)) {
            let Some(level) = self.grammar.level(parent) else { break };
            steps.insert(0, Step { level, at: None });
            child = level;
        }
        let above = steps.len() - 1;
        for (step, old) in steps[..above].iter_mut().zip(&self.steps) {
            step.at = old.at;
        }
        self.steps = steps;
    }

    /// Whether the flag at `at` is followed by its value, while the route is not yet known.
    fn takes_next(&self, tokens: &[Token<'a>], at: usize, call: Option<&Self>) -> bool {
        let &[flag, next, ..] = &tokens[at..] else { return false };
        if next == Token::Rest {
            return false;
        }
        let known = self.scope(at).takes_next(flag);
        if self.grammar.syntax.parser == Parser::Cobra && self.hidden.is_none() {
            // Cobra skips the word after any flag that it does not yet know to be a switch.
            return flag.is_one_name() && known != Some(false);
        }
        if let Some(known) = known {
            return known;
        }
        if flag.before_equals().is_some() || next.is_flag() || next == Token::END_OF_FLAGS {
            return false;
        }
        // The flag may belong to a subcommand still to come, so the next word is its value unless
        // that word looks more like the subcommand: `-o json get`, but `-w get`.
        let Some(level) = self.named_by(next, call) else { return true };
        let known = Scope::new(self.grammar.syntax, &[level], [level]).takes_next(flag);
        known.unwrap_or_else(|| tokens.get(at + 2).is_some_and(|&third| self.named_by(third, call).is_some()))
    }
}
