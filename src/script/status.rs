//! Follows the status of a command that fails, outwards along its route, until something decides its fate.

use super::route::{self, Role, Step};
use super::tree::{self, Chain, Command, Joint, Kind, List, Pipeline};
use crate::rule::{Cause, Fate, ShellOptions};

/// A route, and what else it takes to follow a status along it.
pub(super) struct Flow<'a> {
    /// It begins in a function if the callers of that function are not known.
    pub route: &'a [Step<'a>],
    pub options: ShellOptions,
    /// The scripts that the route leads through, in which a handler such as `die` may be defined.
    pub scripts: &'a [&'a List],
}

/// What becomes of a failure in the list where it happens.
enum Next {
    /// It is the status of the list.
    Rises,
    Leaves(Leave),
    /// The script tests it. The handler may pass the failure on, as `|| return` does.
    Tested(Option<Leave>),
    /// Its chain runs in the background.
    Detached,
    Lost(Cause),
}

#[derive(Clone, Copy, PartialEq)]
enum Leave {
    Return,
    Exit,
}

impl Flow<'_> {
    /// The fate of a failure of the route's last command, and the step at which it is decided.
    pub fn fate(&self) -> (Fate, usize) {
        let (mut at, mut is_tested) = (self.route.len() - 1, false);
        loop {
            // The step whose whole list now ends with the failure.
            let ended = match self.next(at, is_tested) {
                Next::Lost(cause) => return (Fate::Lost(cause), at),
                Next::Tested(None) => return (Fate::Tested, at),
                Next::Detached => return (self.fate_of_job(at), at),
                Next::Rises => at,
                Next::Leaves(leave) => self.reach(at, leave),
                Next::Tested(Some(leave)) => {
                    is_tested = true;
                    self.reach(at, leave)
                }
            };
            match self.route[ended].role {
                Role::Substitution(Some(cause)) => return (Fate::Lost(cause), ended - 1),
                Role::Process => return (Fate::Lost(Cause::Background), ended - 1),
                _ if ended > 0 => at = ended - 1,
                _ if is_tested => return (Fate::Tested, 0),
                Role::Script => return (Fate::Stops, 0),
                _ => return (Fate::Unknown, 0),
            }
        }
    }

    /// Whether the last command is part of giving up: the nearest branch around it ends in a failure.
    pub fn gives_up(&self) -> bool {
        for step in self.route.iter().rev() {
            if !matches!(step.role, Role::Script) && self.leave_of(step.list).is_some() {
                return true;
            }
            if step.is_joined() || matches!(step.role, Role::Branch | Role::Loop | Role::Script) {
                return false;
            }
        }
        false
    }

    fn next(&self, at: usize, is_tested: bool) -> Next {
        let step = &self.route[at];
        let next_reads = |variable| step.next_chain().is_some_and(|chain| starts_by_reading(chain, variable));
        if !step.ends_pipeline() && !self.options.pipefail {
            let is_joined_to_reader =
                step.joints().iter().any(|(_, next)| reads(&next.commands[0], "PIPESTATUS"));
            let is_read = next_reads("PIPESTATUS") || is_joined_to_reader;
            return if is_read { Next::Tested(None) } else { Next::Lost(Cause::Pipeline) };
        }

        let is_negated = step.pipeline().negated;
        let turn = if is_negated { Joint::And } else { Joint::Or };
        if let Some((_, handler)) = step.joints().iter().find(|(joint, _)| *joint == turn) {
            return Next::Tested(self.leave_of_pipeline(handler).filter(|_| !step.chain().background));
        }
        if let (Role::Condition { then, otherwise }, None) = (step.role, step.next_chain()) {
            let handler = if is_negated { then } else { otherwise };
            return Next::Tested(handler.and_then(|list| self.leave_of(list)));
        }
        let is_guard = step.joints().iter().any(|(_, guarded)| is_tested || only_notes_success(guarded));
        if is_negated || is_guard {
            return Next::Tested(None);
        }
        if step.chain().background {
            return Next::Detached;
        }

        if let Some(leave) = step.next_chain().and_then(passes_status_on) {
            return Next::Leaves(leave);
        }
        // A script that reads the status has turned `set -e` off, if only in a subshell.
        let reads_own = route::words(step.command()).is_empty()
            && at + 1 < self.route.len()
            && reads(step.command(), ")$?");
        if reads_own || next_reads("$?") || next_reads("${?") || next_reads("PIPESTATUS") {
            return Next::Tested(None);
        }
        match self.why_errexit_fails(at) {
            None => Next::Leaves(Leave::Exit),
            Some(Cause::Unchecked) if self.is_trapped(at) => Next::Leaves(Leave::Exit),
            Some(_) if step.next_chain().is_none() && !matches!(step.role, Role::Loop) => Next::Rises,
            Some(cause) => Next::Lost(cause),
        }
    }

    /// Why `set -e` does not end the shell when the command of this step fails. `None` if it does.
    fn why_errexit_fails(&self, at: usize) -> Option<Cause> {
        let is_substitution = |step: &Step| matches!(step.role, Role::Substitution(_));
        let ShellOptions { errexit, top_errexit, .. } = self.options;
        // The options are those of the shell that made the call, and Bash clears `set -e` in `$(...)`.
        let is_on = if self.route[at + 1..].iter().any(is_substitution) { top_errexit } else { errexit };
        if !is_on && !top_errexit {
            return Some(Cause::Unchecked);
        }
        let is_lost_inside = !errexit && self.route[..=at].iter().any(is_substitution);
        for step in self.route[..=at].iter().rev() {
            let is_condition = matches!(step.role, Role::Condition { .. });
            if is_condition || step.pipeline().negated || !step.joints().is_empty() {
                return Some(Cause::Condition);
            }
            if is_lost_inside && is_substitution(step) {
                return Some(Cause::Substitution);
            }
        }
        (!is_on).then_some(Cause::Unchecked)
    }

    /// Whether an `ERR` trap exits in place of `set -e`. Functions and subshells do not inherit one.
    fn is_trapped(&self, at: usize) -> bool {
        let inherits = |step: &Step| {
            matches!(step.role, Role::Script | Role::Group | Role::Branch | Role::Loop)
                && step.joints().is_empty()
        };
        let traps = tree::commands(self.route[0].list).filter(|it| it.line <= self.route[0].command().line);
        let trap = traps.filter_map(|command| match route::words(command) {
            [name, code, on @ ..] if name.source == "trap" && on.iter().any(|it| it.source == "ERR") => {
                Some(code)
            }
            _ => None,
        });
        self.route[..=at].iter().all(inherits) && trap.last().is_some_and(|code| code.source.contains("exit"))
    }

    /// The outermost step whose list is left by a `return` or an `exit` at this one.
    fn reach(&self, mut at: usize, leave: Leave) -> usize {
        while at > 0 && !self.route[at - 1].is_forked() {
            match self.route[at].role {
                Role::Script | Role::Subshell | Role::Substitution(_) | Role::Process => break,
                Role::Function if leave == Leave::Return => break,
                _ => at -= 1,
            }
        }
        at
    }

    /// A job's status is that of the first `wait` after it that names a job. A bare `wait` gives 0.
    fn fate_of_job(&self, at: usize) -> Fate {
        let line = self.route[at].command().line;
        let waits =
            |command: &Command| route::name(command) == Some("wait") && route::words(command).len() > 1;
        for outer in (0..=at).rev() {
            let Step { list, role, .. } = self.route[outer];
            let after = if outer == at { line } else { self.route[outer].command().line };
            let found = route::find(list, role, &|command| waits(command) && command.line >= after);
            if let Some(to_wait) = found.into_iter().find(|route| !route[route.len() - 1].chain().background)
            {
                let route = [&self.route[..outer], &to_wait].concat();
                return Flow { route: &route, ..*self }.fate().0;
            }
        }
        let may_wait =
            self.scripts.iter().any(|script| !route::find(script, Role::Script, &waits).is_empty());
        if may_wait { Fate::Unknown } else { Fate::Lost(Cause::Background) }
    }

    /// How a list ends, if it ends in a failure that leaves the function or the shell.
    fn leave_of(&self, list: &List) -> Option<Leave> {
        self.leave_of_pipeline(&list.last().filter(|chain| chain.rest.is_empty())?.first)
    }

    fn leave_of_pipeline(&self, pipeline: &Pipeline) -> Option<Leave> {
        let [command] = &pipeline.commands[..] else { return None };
        match &command.kind {
            Kind::Group(list) => self.leave_of(list),
            _ if route::words(command).get(1).and_then(|word| word.literal()) == Some("0") => None,
            _ => leave_by(command).or_else(|| self.exits(route::name(command)?).then_some(Leave::Exit)),
        }
    }

    /// Whether a function of this name ends in `exit`, as `die` does.
    fn exits(&self, function: &str) -> bool {
        self.scripts.iter().flat_map(|script| tree::commands(script)).any(|command| match &command.kind {
            Kind::Function { name, body } => name == function && ends_in_exit(body),
            _ => false,
        })
    }
}

fn leave_by(command: &Command) -> Option<Leave> {
    match route::name(command)? {
        "return" => Some(Leave::Return),
        "exit" => Some(Leave::Exit),
        _ => None,
    }
}

fn ends_in_exit(list: &List) -> bool {
    list.last().and_then(|chain| chain.first.commands.first()).is_some_and(|command| match &command.kind {
        Kind::Group(list) => ends_in_exit(list),
        _ => leave_by(command) == Some(Leave::Exit),
    })
}

/// `return`, `exit $?` and the like.
fn passes_status_on(chain: &Chain) -> Option<Leave> {
    let command = chain.first.commands.first()?;
    let keeps_status = route::words(command).get(1).is_none_or(|word| word.source.trim_matches('"') == "$?");
    leave_by(command).filter(|_| keeps_status)
}

/// Whether what follows `&&` makes a test of what comes before: `a && break`, or `a && found=1`.
fn only_notes_success(guarded: &Pipeline) -> bool {
    guarded.commands.iter().any(|command| match &command.kind {
        Kind::Simple { words, .. } if words.is_empty() => command.substitutions().next().is_none(),
        Kind::Group(list) => list.last().is_some_and(|chain| only_notes_success(&chain.first)),
        _ => matches!(route::name(command), Some("return" | "exit" | "break" | "continue")),
    })
}

fn starts_by_reading(chain: &Chain, variable: &str) -> bool {
    chain.first.commands.first().is_some_and(|command| reads(command, variable))
}

/// Whether a command expands this text before anything else has run.
fn reads(command: &Command, variable: &str) -> bool {
    let first_list = match &command.kind {
        Kind::If { branches, .. } => branches.first().map(|(condition, _)| condition),
        Kind::While { condition: list, .. } | Kind::Group(list) | Kind::Subshell(list) => Some(list),
        _ => None,
    };
    command.words().iter().any(|word| word.source.contains(variable))
        || first_list.and_then(|list| list.first()).is_some_and(|chain| starts_by_reading(chain, variable))
}
