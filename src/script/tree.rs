//! A script's structure: what decides whether a command runs, and where its status and output go.

use serde::{Deserialize, Serialize};

/// Commands that run one after another.
pub(crate) type List = Vec<Chain>;

/// Pipelines joined by `&&` and `||`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Chain {
    pub first: Pipeline,
    pub rest: Vec<(Joint, Pipeline)>,
    /// It ends in `&`.
    pub background: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Joint {
    And,
    Or,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Pipeline {
    /// It starts with `!`.
    pub negated: bool,
    pub commands: Vec<Command>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Command {
    /// The first line, counted from 1.
    pub line: u32,
    /// The last line of its own words. Bodies and here-documents do not count.
    pub last_line: u32,
    pub kind: Kind,
    pub redirects: Vec<Redirect>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Kind {
    /// `NAME=value... word...`. What `local` or `export` declares is among the words.
    Simple {
        assignments: Vec<Word>,
        words: Vec<Word>,
    },
    /// `[[ ... ]]`
    Test(Vec<Word>),
    /// `(( ... ))`
    Arithmetic(Word),
    Group(List),
    /// `( ... )`, or a `coproc`.
    Subshell(List),
    /// Each branch is a condition and its body.
    If {
        branches: Vec<(List, List)>,
        otherwise: List,
    },
    While {
        until: bool,
        condition: List,
        body: List,
    },
    /// `for` in either form, or `select`.
    For {
        words: Vec<Word>,
        body: List,
    },
    Case {
        word: Word,
        arms: Vec<List>,
    },
    /// The body is one compound command.
    Function {
        name: String,
        body: List,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Redirect {
    /// The descriptor that is changed. `&>` is two redirects.
    pub fd: i32,
    /// The target is another descriptor, as in `>&2`.
    pub duplicates: bool,
    /// A file, a descriptor, or the text of a here-document.
    pub target: Word,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Word {
    /// As written.
    pub source: String,
    pub parts: Vec<Part>,
    /// It may become no word or several, as `$x`, `"$@"` and `*.txt` may.
    pub splits: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Part {
    /// With its quotes removed.
    Text(String),
    /// `$name`, `${name...}`, `$1` or `$?`, by its name.
    Variable(String),
    /// `$(...)` or backticks.
    Substitution(List),
    /// `<(...)` or `>(...)`.
    Process(List),
    /// Any other expansion.
    Unknown,
}

impl Word {
    /// The word's value, if the source alone tells it.
    pub(crate) fn literal(&self) -> Option<&str> {
        match self.parts.as_slice() {
            _ if self.splits => None,
            [] => Some(""),
            [Part::Text(text)] => Some(text),
            _ => None,
        }
    }
}

impl Chain {
    pub(crate) fn pipelines(&self) -> impl Iterator<Item = &Pipeline> {
        std::iter::once(&self.first).chain(self.rest.iter().map(|(_, pipeline)| pipeline))
    }
}

impl Command {
    /// Every word that the command itself expands.
    pub(crate) fn words(&self) -> Vec<&Word> {
        let mut all: Vec<&Word> = match &self.kind {
            Kind::Simple { assignments, words } => assignments.iter().chain(words).collect(),
            Kind::Test(words) | Kind::For { words, .. } => words.iter().collect(),
            Kind::Arithmetic(word) | Kind::Case { word, .. } => vec![word],
            _ => Vec::new(),
        };
        all.extend(self.redirects.iter().map(|redirect| &redirect.target));
        all
    }

    /// The lists directly inside its words.
    pub(crate) fn substitutions(&self) -> impl Iterator<Item = &List> {
        self.words().into_iter().flat_map(|word| &word.parts).filter_map(|part| match part {
            Part::Substitution(list) | Part::Process(list) => Some(list),
            _ => None,
        })
    }
}

/// The commands directly in a list.
pub(crate) fn commands(list: &List) -> impl Iterator<Item = &Command> {
    list.iter().flat_map(Chain::pipelines).flat_map(|pipeline| &pipeline.commands)
}

/// Changes the number of each line N to `lines[N - 1]`.
pub(super) fn renumber(list: &mut List, lines: &[u32]) {
    let number = |line: u32| lines.get(line.saturating_sub(1) as usize).copied().unwrap_or(line);
    for Chain { first, rest, .. } in list {
        let pipelines = std::iter::once(first).chain(rest.iter_mut().map(|(_, pipeline)| pipeline));
        for command in pipelines.flat_map(|pipeline| &mut pipeline.commands) {
            (command.line, command.last_line) = (number(command.line), number(command.last_line));
            lists_in(command).into_iter().for_each(|list| renumber(list, lines));
        }
    }
}

/// What [`Command::bodies`] and [`Command::substitutions`] give, to be changed.
fn lists_in(command: &mut Command) -> Vec<&mut List> {
    let (own, mut lists): (Vec<&mut Word>, Vec<&mut List>) = match &mut command.kind {
        Kind::Simple { assignments, words } => (assignments.iter_mut().chain(words).collect(), vec![]),
        Kind::Test(words) => (words.iter_mut().collect(), vec![]),
        Kind::Arithmetic(word) => (vec![word], vec![]),
        Kind::Group(body) | Kind::Subshell(body) | Kind::Function { body, .. } => (vec![], vec![body]),
        Kind::While { condition, body, .. } => (vec![], vec![condition, body]),
        Kind::For { words, body } => (words.iter_mut().collect(), vec![body]),
        Kind::Case { word, arms } => (vec![word], arms.iter_mut().collect()),
        Kind::If { branches, otherwise } => {
            (vec![], branches.iter_mut().flat_map(|(test, body)| [test, body]).chain([otherwise]).collect())
        }
    };
    let words = own.into_iter().chain(command.redirects.iter_mut().map(|redirect| &mut redirect.target));
    for part in words.flat_map(|word| &mut word.parts) {
        if let Part::Substitution(list) | Part::Process(list) = part {
            lists.push(list);
        }
    }
    lists
}
