//! Sorts the arguments of a call, or the words of a pattern, into flags and the rest.

use super::definition::{Arity, OtherFlags, PINNED};
use super::flag::{Flag, Owner};
use super::route::Route;
use super::scope::Scope;
use super::token::Token;

/// One use of a known flag.
pub(super) struct Use<'a> {
    pub flag: Flag<'a>,
    pub at: usize,
    /// The tokens that hold its values, each with the offset at which the value starts.
    pub values: Vec<(usize, usize)>,
    /// Whether a later use makes the tool forget this one.
    pub is_overridden: bool,
    /// Whether it keeps its place among the positionals.
    pub is_pinned: bool,
    groups: u64,
}

impl Use<'_> {
    /// The token to point at.
    pub fn focus(&self) -> usize {
        self.values.first().map_or(self.at, |&(token, _)| token)
    }

    /// Whether the call would mean something else if the two changed places.
    pub fn keeps_order_with(&self, other: &Self) -> bool {
        let share_a_group = self.flag.level == other.flag.level && self.groups & other.groups != 0;
        share_a_group || self.flag.is(other.flag) || self.flag.traits().fence || other.flag.traits().fence
    }
}

/// A token that the profile cannot read.
#[derive(Clone, Copy)]
pub(super) enum Unknown {
    Flag(usize),
    /// A flag that is compared as written, and is no fault.
    Unchecked(usize),
    Subcommand(usize),
    LacksValue(usize),
}

pub(super) struct Line<'a> {
    pub route: Route<'a>,
    pub flags: Vec<Use<'a>>,
    /// The tokens whose order counts: subcommands, positionals, unknown flags, `--` and what follows.
    pub ordered: Vec<usize>,
    /// Words such as `--dry*`, which look like a flag and name none.
    pub vague: Vec<usize>,
    /// Whether a `...` stands where flags are read.
    pub is_open: bool,
    pub unknowns: Vec<Unknown>,
    /// The `--` that ends the flags.
    pub end_of_flags: Option<usize>,
    /// While reading: the flag whose list takes the next word.
    list: Option<usize>,
}

impl<'a> Line<'a> {
    pub fn read(route: Route<'a>, tokens: &[Token<'a>]) -> Self {
        let mut line = Self {
            route,
            flags: Vec::new(),
            ordered: Vec::new(),
            vague: Vec::new(),
            is_open: false,
            unknowns: Vec::new(),
            end_of_flags: None,
            list: None,
        };
        let stop = line.read_to_stop(tokens);
        line.ordered.extend(stop..tokens.len());
        line.end_of_flags = (tokens.get(stop) == Some(&Token::END_OF_FLAGS)).then_some(stop);
        line.mark_overridden();
        line
    }

    /// Returns the token at which the tool stops reading flags.
    fn read_to_stop(&mut self, tokens: &[Token<'a>]) -> usize {
        let subcommand = self.route.subcommand();
        let stop_after = subcommand.habits.stop_after;
        let needs_subcommand = !subcommand.subcommands.is_empty() && !subcommand.habits.positionals;
        let mut scope = self.route.scope(0);
        let (mut at, mut positionals) = (0, 0);
        while let Some(&token) = tokens.get(at) {
            let is_past_route = at >= self.route.after();
            if token == Token::END_OF_FLAGS || is_past_route && stop_after == Some(positionals) {
                break;
            }
            if self.extend_list(token, at) {
                at += 1;
                continue;
            }
            if token.is_flag() {
                if positionals > 0 && stop_after == Some(positionals + 1) {
                    self.keep_dots_from_positionals(tokens);
                }
                at += self.read_flags(&scope, tokens, at);
                continue;
            }
            self.ordered.push(at);
            self.is_open |= token == Token::Rest;
            let is_positional = is_past_route && token != Token::Rest;
            if positionals == 0 && !is_positional {
                scope = self.route.scope(at + 1);
            } else if positionals == 0 && needs_subcommand {
                self.unknowns.push(Unknown::Subcommand(at));
                scope = self.route.scope_of_unknown();
                if self.route.may_end_at_plugin() {
                    self.flags.iter_mut().for_each(|earlier| earlier.is_pinned = true);
                }
            }
            // In `ssh ... ls -l` the dots are the host, so that `-l` is not ssh's.
            let hides_one = self.route.is_wide && stop_after.is_some_and(|stop| positionals + 1 < stop);
            positionals += usize::from(is_positional || is_past_route && hides_one);
            at += 1;
        }
        at
    }

    /// In `ssh ... host -l user` the flag is ssh's only if the dots before the host hide no positional.
    fn keep_dots_from_positionals(&mut self, tokens: &[Token]) {
        let last = self.ordered.iter().copied().rfind(|&at| tokens[at] != Token::Rest).unwrap_or(0);
        let after = self.route.after();
        if !self.route.is_wide && !self.route.is_hidden() {
            self.ordered.retain(|&at| tokens[at] != Token::Rest || !(after..last).contains(&at));
        }
    }

    /// Returns whether an open list took the token for itself. A `...` stands for more than items.
    fn extend_list(&mut self, token: Token, at: usize) -> bool {
        self.list = self.list.filter(|_| !self.route.names_level(at));
        let Some(list) = self.list.filter(|_| token.is_item()) else { return false };
        self.flags[list].values.push((at, 0));
        token != Token::Rest
    }

    /// Returns how many tokens it used.
    fn read_flags(&mut self, scope: &Scope<'a>, tokens: &[Token<'a>], at: usize) -> usize {
        let token = tokens[at];
        let list = self.list.take();
        let Some(pieces) = scope.split(token) else {
            if matches!(token, Token::Start(_)) && token.before_equals().is_none() {
                self.vague.push(at);
            } else if scope.habits.other_flags == OtherFlags::AsWritten {
                self.keep(at, Unknown::Unchecked(at));
            } else {
                self.keep(at, Unknown::Flag(at));
            }
            return 1;
        };
        let next = tokens.get(at + 1).filter(|_| !self.route.names_level(at + 1));
        if next.is_none() && matches!(pieces.last(), Some((flag, None)) if flag.arity() == Arity::Value) {
            self.keep(at, Unknown::LacksValue(at));
            return 1;
        }
        if self.route.skips(at + 1) && scope.takes_next(token) == Some(false) && !tokens[at + 1].is_flag() {
            // In `kubectl -w get events` the subcommand is `events`, so the switch may not move.
            self.keep(at, Unknown::Unchecked(at));
            return 1;
        }
        let mut used = 1;
        for (flag, offset) in pieces {
            let value = match (offset, flag.arity(), next) {
                (Some(offset), ..) => Some((at, offset)),
                (None, Arity::OptionalNext, Some(next)) if !next.is_item() => None,
                (None, Arity::Value | Arity::OptionalNext | Arity::Trailing, Some(&next)) => {
                    // In `-n ...` the dots stand for the value, and for whatever follows it.
                    used += usize::from(next != Token::Rest);
                    Some((at + 1, 0))
                }
                _ => None,
            };
            self.list = match flag.arity() {
                Arity::List => value.is_none().then_some(self.flags.len()),
                // A tool takes out the flags that it knows, and then hands the rest to another parser.
                _ if flag.owner == Owner::Shared && flag.level == 0 => {
                    list.filter(|&list| self.flags[list].flag.owner == Owner::Unlisted)
                }
                _ => None,
            };
            let groups = flag.groups(value.map_or(b"", |(token, offset)| &tokens[token].text()[offset..]));
            let (values, is_pinned) = (Vec::from_iter(value), flag.traits().fence || groups & PINNED != 0);
            self.flags.push(Use { flag, at, values, is_overridden: false, is_pinned, groups });
        }
        used
    }

    fn keep(&mut self, at: usize, unknown: Unknown) {
        self.ordered.push(at);
        self.unknowns.push(unknown);
    }

    fn mark_overridden(&mut self) {
        // One use of each flag and of each opposite, since a call may repeat one thousands of times.
        let mut later: Vec<Flag> = Vec::new();
        for given in self.flags.iter_mut().rev() {
            let flag = given.flag;
            given.is_overridden = later.iter().any(|later| later.overrides(flag));
            if flag.traits().fence {
                later.clear();
            } else if !later.iter().any(|later| later.is(flag) && later.is_negated == flag.is_negated) {
                later.push(flag);
            }
        }
    }
}
