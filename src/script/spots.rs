//! A script as a flat list of the commands that Bash stops at, and which of them it means by a line.
//!
//! Bash's own numbers are rough. It gives a long command one of its later lines, and numbers what is
//! inside `$(...)` from the end of the command around it. The text of the command settles the matter.

use std::ops::RangeInclusive;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::route::{self, Role, Route};
use super::tree::Kind;
use super::{Origin, Script};
use crate::rule::Frame;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Spots {
    pub all: Vec<Spot>,
    origin: Option<Origin>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Spot {
    pub line: u32,
    pub function: Option<String>,
    /// The command's name, unless only a run can tell.
    pub name: Option<String>,
    /// Its other literal words, among which a wrapper such as `sudo` has the command that it runs.
    arguments: Vec<String>,
    /// The numbers that Bash may give it.
    numbers: RangeInclusive<u32>,
    is_substituted: bool,
    gist: String,
}

/// What a running Bash says of one of its frames.
#[derive(Clone, Copy)]
pub(crate) enum Doing<'a> {
    /// It is about to run the command with this text. In a trap's action, the text is stale.
    Command { text: &'a str, may_be_stale: bool },
    /// It has called the function of this name, or `source`.
    Calling(&'a str),
}

impl Spots {
    pub(crate) fn of(script: &Script) -> Self {
        let mut spots = Self { all: Vec::new(), origin: script.origin.clone() };
        // A step that another shell runs is not traced, and must not look as if it never ran.
        for part in script.parts().filter(|part| !part.setting.flags.iter().any(|word| is_other_shell(word)))
        {
            spots.all.extend(route::find(&part.body, Role::Script, &|_| true).iter().filter_map(Spot::new));
        }
        spots
    }

    /// What to show for a line of the script at `path`.
    pub(crate) fn frame(&self, path: &Path, line: u32, function: Option<String>) -> Frame {
        let origin = self.origin.as_ref();
        let cut_from = origin.and_then(|origin| Some((&*origin.file, *origin.lines.get(line as usize - 1)?)));
        let (file, line) = cut_from.unwrap_or((path, line));
        Frame { file: file.as_os_str().into(), line, function }
    }

    /// The command that Bash means, unless it could be on either of two lines.
    pub(crate) fn locate(
        &self,
        number: u32,
        function: &str,
        in_subshell: bool,
        doing: Doing,
    ) -> Option<&Spot> {
        let is_in_function = |spot: &&Spot| match &spot.function {
            Some(name) => name == function,
            None => matches!(function, "main" | "source"),
        };
        let possible =
            self.all.iter().filter(is_in_function).filter(|spot| in_subshell || !spot.is_substituted);
        let possible: Vec<_> = possible.collect();
        let text = if let Doing::Command { text, .. } = doing { text } else { "" };
        let gist = gist(text);

        let is_near = |spot: &Spot| spot.numbers.contains(&number);
        let is_same = |spot: &Spot| match doing {
            Doing::Command { .. } => spot.gist == gist,
            Doing::Calling(name) => spot.is_named(name) || name == "source" && spot.is_named("."),
        };
        let could_be = |spot: &Spot| match doing {
            _ if spot.is_named("eval") => true,
            // Outside a function, the lines of a trap's action are counted from 1.
            Doing::Command { may_be_stale, .. } => may_be_stale && spot.function.is_some(),
            Doing::Calling(_) => spot.name.is_none(),
        };
        let tests: [&dyn Fn(&Spot) -> bool; 3] =
            [&|spot| is_near(spot) && is_same(spot), &|spot| is_near(spot) && could_be(spot), &|spot| {
                spot.is_substituted && is_same(spot)
            }];
        for test in tests {
            let mut found: Vec<_> = possible.iter().copied().filter(|spot| test(spot)).collect();
            let Some(&first) = found.first() else { continue };
            // A gist leaves out what is in single quotes, and digits at the end.
            if found.iter().any(|other| other.line != first.line) {
                found.retain(|spot| text.is_empty() || spot.arguments.iter().all(|word| text.contains(word)));
            }
            found.dedup_by_key(|spot| spot.line);
            return found.pop().filter(|_| found.is_empty());
        }
        None
    }
}

impl Spot {
    fn new(route: &Route) -> Option<Self> {
        let command = route.last()?.command();
        // The outermost command that has this one in a substitution.
        let outer =
            route.windows(2).find(|pair| matches!(pair[1].role, Role::Substitution(_) | Role::Process));
        let outer = outer.map(|pair| pair[0].command());
        let mut literals = Vec::new();
        let text = match &command.kind {
            Kind::Simple { assignments, words } => {
                literals.extend(words.iter().map(|word| word.literal().map(String::from)));
                assignments.iter().chain(words).map(|word| &*word.source).collect::<Vec<_>>().join(" ")
            }
            Kind::Test(_) => "[[".into(),
            Kind::Arithmetic(_) | Kind::For { .. } => "for ".into(),
            Kind::Case { .. } => "case ".into(),
            _ => return None,
        };
        let numbers = match outer {
            None => command.line..=command.last_line,
            Some(outer) => {
                let from_end = outer.last_line + command.last_line.saturating_sub(outer.line);
                outer.line..=from_end.max(command.last_line)
            }
        };
        let mut literals = literals.into_iter();
        Some(Self {
            line: command.line,
            function: route::function_in(route).map(String::from),
            name: literals.next().unwrap_or(Some(String::new())),
            arguments: literals.flatten().collect(),
            numbers,
            is_substituted: outer.is_some(),
            gist: gist(&text),
        })
    }

    fn is_named(&self, name: &str) -> bool {
        self.name.as_deref() == Some(name)
    }

    /// The literal words after this command, if one of its words is that or a path to it.
    pub(crate) fn words_after(&self, command: &str) -> Option<impl Iterator<Item = &String>> {
        let mut words = self.name.iter().chain(&self.arguments);
        words.find(|word| word.rsplit('/').next() == Some(command))?;
        Some(words)
    }
}

fn is_other_shell(program: &str) -> bool {
    matches!(program.rsplit('/').next(), Some("sh" | "dash"))
}

/// As much of a command's text as is the same in the source and when Bash prints it.
fn gist(text: &str) -> String {
    const LENGTH: usize = 60;
    // Bash stops at each part of `for ((...))` as at an arithmetic command.
    for (start, gist) in
        [("[[", "[["), ("case ", "case "), ("for ", "for "), ("select ", "for "), ("((", "for ")]
    {
        if text.starts_with(start) {
            return gist.into();
        }
    }
    let plain = text.split(['`', '<', '>', '(', '\'']).next().unwrap_or_default();
    let kept = plain.chars().filter(|&c| !c.is_whitespace() && !matches!(c, '\\' | '$' | '"' | '&'));
    // What ends in digits may end in the descriptor of a redirection.
    kept.take(LENGTH).collect::<String>().trim_end_matches(|c: char| c.is_ascii_digit()).into()
}
