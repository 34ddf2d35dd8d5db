//! The way down from the top of a script to one of its commands.

use super::tree::{Chain, Command, Joint, Kind, List, Part, Pipeline, Word};
use crate::rule::Cause;

/// The steps to a command, the outermost first. Each step's list lies in the command of the step before.
pub(super) type Route<'a> = Vec<Step<'a>>;

/// One command, and where it stands in its list.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub role: Role<'a>,
    pub list: &'a List,
    chain: usize,
    pipeline: usize,
    command: usize,
}

/// What a list is to the command that holds it.
#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    /// A whole script, in a shell of its own.
    Script,
    /// The body of a function, or a sourced file.
    Function,
    Group,
    Subshell,
    /// A body of an `if`, or an arm of a `case`.
    Branch,
    Loop,
    /// What `if` or `while` tests, with the lists that run if it holds and if it does not.
    Condition {
        then: Option<&'a List>,
        otherwise: Option<&'a List>,
    },
    /// `$(...)`, with why its status is not that of the command that holds it.
    Substitution(Option<Cause>),
    /// `<(...)` or `>(...)`.
    Process,
}

impl<'a> Step<'a> {
    pub fn chain(&self) -> &'a Chain {
        &self.list[self.chain]
    }

    pub fn pipeline(&self) -> &'a Pipeline {
        self.pipeline.checked_sub(1).map_or(&self.chain().first, |index| &self.chain().rest[index].1)
    }

    pub fn command(&self) -> &'a Command {
        &self.pipeline().commands[self.command]
    }

    pub fn ends_pipeline(&self) -> bool {
        self.command + 1 == self.pipeline().commands.len()
    }

    /// Whether it follows `&&` or `||`.
    pub fn is_joined(&self) -> bool {
        self.pipeline > 0
    }

    /// What follows its pipeline in its chain.
    pub fn joints(&self) -> &'a [(Joint, Pipeline)] {
        &self.chain().rest[self.pipeline..]
    }

    pub fn next_chain(&self) -> Option<&'a Chain> {
        self.list.get(self.chain + 1)
    }

    /// Whether the command has a process of its own, which an `exit` inside it ends.
    pub fn is_forked(&self) -> bool {
        self.chain().background || self.pipeline().commands.len() > 1
    }
}

/// The route to each command below `list` that is wanted, in the order of the source.
pub(super) fn find<'a>(
    list: &'a List,
    role: Role<'a>,
    is_wanted: &dyn Fn(&Command) -> bool,
) -> Vec<Route<'a>> {
    let mut routes = Vec::new();
    for step in steps(list, role) {
        for (inner, role) in lists_in(step.command()) {
            for mut route in find(inner, role, is_wanted) {
                route.insert(0, step);
                routes.push(route);
            }
        }
        if is_wanted(step.command()) {
            routes.push(vec![step]);
        }
    }
    routes
}

fn steps<'a>(list: &'a List, role: Role<'a>) -> Vec<Step<'a>> {
    let mut steps = Vec::new();
    for (chain, links) in list.iter().enumerate() {
        for (pipeline, members) in links.pipelines().enumerate() {
            steps.extend((0..members.commands.len()).map(|command| Step {
                role,
                list,
                chain,
                pipeline,
                command,
            }));
        }
    }
    steps
}

fn lists_in(command: &Command) -> Vec<(&List, Role<'_>)> {
    let mut lists = Vec::new();
    for part in command.words().into_iter().flat_map(|word| &word.parts) {
        match part {
            Part::Substitution(list) => lists.push((list, Role::Substitution(hides_status(command, list)))),
            Part::Process(list) => lists.push((list, Role::Process)),
            _ => {}
        }
    }
    match &command.kind {
        Kind::Simple { .. } | Kind::Test(_) | Kind::Arithmetic(_) => {}
        Kind::Group(body) => lists.push((body, Role::Group)),
        Kind::Subshell(body) => lists.push((body, Role::Subshell)),
        Kind::Function { body, .. } => lists.push((body, Role::Function)),
        Kind::For { body, .. } => lists.push((body, Role::Loop)),
        Kind::Case { arms, .. } => lists.extend(arms.iter().map(|arm| (arm, Role::Branch))),
        Kind::While { condition, body, .. } => {
            lists.extend([(condition, Role::Condition { then: None, otherwise: None }), (body, Role::Loop)]);
        }
        Kind::If { branches, otherwise } => {
            for (index, (condition, body)) in branches.iter().enumerate() {
                let otherwise = (index + 1 == branches.len()).then_some(otherwise);
                lists.extend([
                    (condition, Role::Condition { then: Some(body), otherwise }),
                    (body, Role::Branch),
                ]);
            }
            lists.push((otherwise, Role::Branch));
        }
    }
    lists
}

/// Only a command that does nothing but assign ends with the status of a substitution: of its last.
fn hides_status(holder: &Command, substitution: &List) -> Option<Cause> {
    let is_last = holder.substitutions().last().is_some_and(|last| std::ptr::eq(last, substitution));
    match &holder.kind {
        Kind::Simple { words, .. } if words.is_empty() && is_last => None,
        _ if matches!(name(holder), Some("local" | "export" | "declare" | "typeset" | "readonly")) => {
            Some(Cause::Declaration)
        }
        _ => Some(Cause::Argument),
    }
}

/// The words of a simple command, after its assignments.
pub(super) fn words(command: &Command) -> &[Word] {
    match &command.kind {
        Kind::Simple { words, .. } => words,
        _ => &[],
    }
}

/// What a simple command calls, if the source alone tells it.
pub(super) fn name(command: &Command) -> Option<&str> {
    words(command).first()?.literal()
}

/// The name of the function whose body is the list of this step.
pub(super) fn function_of<'a>(script: &'a List, step: &Step) -> Option<&'a str> {
    let holds_step = |command: &Command| matches!(&command.kind, Kind::Function { body, .. } if std::ptr::eq(body, step.list));
    function_in(&find(script, Role::Script, &holds_step).pop()?)
}

/// The name of the innermost function that a route leads to or through.
pub(super) fn function_in<'a>(route: &[Step<'a>]) -> Option<&'a str> {
    route.iter().rev().find_map(|step| match &step.command().kind {
        Kind::Function { name, .. } => Some(name.as_str()),
        _ => None,
    })
}
