//! Sorts the arguments of a call, or the words of a pattern, into flags and the rest.

use super::flag::{Flag, Scope};
use super::grammar::Arity;
use super::route::Route;
use super::token::Token;

/// One use of a known flag.
#[derive(Clone, Copy)]
pub(super) struct Use<'a> {
    pub flag: Flag<'a>,
    pub at: usize,
    /// The token that holds the value, and the offset at which it starts.
    pub value: Option<(usize, usize)>,
}

impl Use<'_> {
    /// The token to point at.
    pub fn focus(&self) -> usize {
        self.value.map_or(self.at, |(token, _)| token)
    }
}

/// A token that the real tool would refuse.
#[derive(Clone, Copy)]
pub(super) enum Stranger {
    Flag(usize),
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
    pub strangers: Vec<Stranger>,
}

impl<'a> Line<'a> {
    pub fn read(route: Route<'a>, tokens: &[Token]) -> Self {
        let subcommand = route.subcommand();
        let mut scope = route.scope(0);
        let mut line = Self {
            route,
            flags: Vec::new(),
            ordered: Vec::new(),
            vague: Vec::new(),
            is_open: false,
            strangers: Vec::new(),
        };
        let (mut at, mut positionals) = (0, 0);
        while let Some(&token) = tokens.get(at) {
            let is_past_route = at >= line.route.after();
            if token == Token::END_OF_FLAGS || is_past_route && subcommand.stop_after == Some(positionals) {
                break;
            }
            if token.is_flag() {
                at += line.read_flags(&scope, tokens, at);
                continue;
            }
            line.ordered.push(at);
            line.is_open |= token == Token::Rest;
            let is_positional = is_past_route && token != Token::Rest;
            if positionals == 0 && !is_positional {
                scope = line.route.scope(at + 1);
            } else if positionals == 0 && !subcommand.subcommands.is_empty() {
                line.strangers.push(Stranger::Subcommand(at));
                scope = line.route.scope_of_stranger();
            }
            positionals += usize::from(is_positional);
            at += 1;
        }
        line.ordered.extend(at..tokens.len());
        line
    }

    /// Returns how many tokens it used.
    fn read_flags(&mut self, scope: &Scope<'a>, tokens: &[Token], at: usize) -> usize {
        let token = tokens[at];
        let Some(pieces) = scope.split(token) else {
            if matches!(token, Token::Start(_)) && token.before_equals().is_none() {
                self.vague.push(at);
            } else {
                self.keep(at, Stranger::Flag(at));
            }
            return 1;
        };
        let takes_next = matches!(pieces.last(), Some((flag, None)) if flag.arity == Arity::Value);
        if takes_next && (at + 1 == tokens.len() || self.route.names_level(at + 1)) {
            self.keep(at, Stranger::LacksValue(at));
            return 1;
        }
        self.flags.extend(pieces.into_iter().map(|(flag, offset)| {
            let next = (flag.arity == Arity::Value).then_some((at + 1, 0));
            Use { flag, at, value: offset.map(|offset| (at, offset)).or(next) }
        }));
        // In `-n ...` the dots stand for the value, and for whatever follows it.
        1 + usize::from(takes_next && tokens[at + 1] != Token::Rest)
    }

    fn keep(&mut self, at: usize, stranger: Stranger) {
        self.ordered.push(at);
        self.strangers.push(stranger);
    }
}
