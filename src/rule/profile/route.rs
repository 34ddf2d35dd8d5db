//! Finds the subcommand. It comes first, since it decides what the flags around it mean.

use super::flag::Scope;
use super::grammar::{Grammar, Level};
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
}

impl<'a> Route<'a> {
    /// The route of a call, or with `call` that of a pattern, whose wildcards follow the call's.
    pub fn find(grammar: Grammar<'a>, root: Level<'a>, tokens: &[Token], call: Option<&Self>) -> Self {
        let mut route = Self { grammar, root, steps: Vec::new(), hidden: None };
        let mut at = 0;
        while at < tokens.len() && !route.end().subcommands.is_empty() {
            let call = call.filter(|call| route.leads_to(call));
            let next = match (tokens[at], call) {
                (token, _) if token.is_flag() => {
                    at += 1 + usize::from(route.takes_next(&tokens[at..], at, call));
                    continue;
                }
                (Token::Rest, Some(call)) => {
                    route.hidden.get_or_insert_with(|| (at, call.steps.clone()));
                    at += 1;
                    continue;
                }
                (Token::Text(name), Some(call)) if route.hidden.is_some() => route.along(call, name),
                (Token::Text(name), _) => grammar.subcommand(&route.end(), name),
                (Token::Start(_), Some(call)) if route.hidden.is_none() => route.next_named(call),
                _ => None,
            };
            let Some(level) = next else { break };
            route.enter(level, at);
            at += 1;
        }
        route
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

    /// The flags that the token at `at` may be.
    pub fn scope(&self, at: usize) -> Scope<'a> {
        self.scope_toward(self.whole(), at)
    }

    /// The flags of a subcommand that the profile does not know.
    pub fn scope_of_stranger(&self) -> Scope<'a> {
        let own = self.whole().last().map(|step| step.level);
        Scope::new(self.grammar.equals, own, self.outward(self.whole()))
    }

    fn scope_toward(&self, whole: &[Step<'a>], at: usize) -> Scope<'a> {
        let passed = self.steps.iter().rfind(|step| step.at.is_some_and(|step| step < at));
        let here = passed.map_or(self.root, |step| step.level);
        let last = whole.last().map_or(self.root, |step| step.level);
        let after_dots = self.hidden.as_ref().is_some_and(|hidden| hidden.0 < at);
        let equals = self.grammar.equals;
        if after_dots && at >= self.after() {
            Scope::new(equals, [last, here], self.outward(whole))
        } else if !after_dots && passed.is_none() && !here.flags.is_empty() {
            // A tool with flags of its own keeps that place for them.
            Scope::new(equals, [here], [here])
        } else {
            Scope::new(equals, [here, last], self.outward(whole))
        }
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

    /// Whether the flag that `tokens` starts with is followed by its value.
    ///
    /// A flag that is unknown here may belong to a subcommand still to come, so the next word is
    /// its value unless that word looks more like the subcommand: `-o json get`, but `-w get`.
    fn takes_next(&self, tokens: &[Token], at: usize, call: Option<&Self>) -> bool {
        let &[flag, next, ..] = tokens else { return false };
        if next == Token::Rest {
            return false;
        }
        if let Some(known) = self.scope_toward(&call.unwrap_or(self).steps, at).takes_next(flag) {
            return known;
        }
        if flag.before_equals().is_some() || next.is_flag() || next == Token::END_OF_FLAGS {
            return false;
        }
        let subcommand = |token: &Token| self.grammar.subcommand(&self.end(), token.text());
        let Some(level) = subcommand(&next) else { return true };
        let known = Scope::new(self.grammar.equals, [level], [level]).takes_next(flag);
        known.unwrap_or_else(|| tokens.get(2).and_then(subcommand).is_some())
    }
}
