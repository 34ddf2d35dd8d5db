//! Finds the command that made a call, and tells how the script uses it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::route::{self, Role, Route, Step};
use super::status::Flow;
use super::tree::{Command, List, Part};
use super::{Script, fit};
use crate::rule::{Call, Cause, Fate, Frame, ShellOptions, Usage};

const MAY_FAIL: &str = "cmdshim: may-fail";
/// A call that could have come by more routes than this, or by longer ones, is not followed further.
const MOST_ROUTES: usize = 64;
const MOST_STEPS: usize = 256;

/// The scripts of a sweep, by the names that calls' frames give them. Each is read once.
#[derive(Default)]
pub(crate) struct Library(Mutex<HashMap<PathBuf, Option<Arc<Script>>>>);

/// A route through one shell, with the frame that each of its steps belongs to.
#[derive(Clone)]
struct Trace<'a> {
    route: Route<'a>,
    frames: Vec<usize>,
}

/// A call's frames, as far outwards as their scripts can be read.
struct Stack<'a> {
    frames: &'a [Frame],
    scripts: Vec<&'a Script>,
}

impl Library {
    /// The usage of each call of a run that began in `start`.
    pub(crate) fn usages(&self, calls: &[Call], start: &Path) -> Vec<Option<Usage>> {
        let mut alike = HashMap::<_, Vec<usize>>::new();
        for (index, call) in calls.iter().enumerate() {
            alike.entry((&call.site.at, &call.command, &call.args)).or_default().push(index);
        }
        let mut usages = vec![None; calls.len()];
        for indices in alike.values() {
            let at = &calls[indices[0]].site.at;
            let scripts: Vec<_> = at.iter().map_while(|frame| self.get(frame.file(), start)).collect();
            let parts = scripts.iter().zip(at).map(|(script, frame)| script.part_at(frame.line)).collect();
            let stack = Stack { frames: &at[..scripts.len()], scripts: parts };
            let traces = stack.traces_of(&calls[indices[0]]);
            for (turn, &index) in indices.iter().enumerate() {
                usages[index] = stack.usage_among(&traces, calls[index].site.shell, turn, indices.len());
            }
        }
        usages
    }

    /// Each line of the scripts read so far on which a command names one of these, with the name.
    pub(crate) fn places_of(&self, commands: &[String]) -> Vec<(Frame, String)> {
        let mut places = Vec::new();
        for (file, script) in self.0.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            let parts = script.iter().flat_map(|script| script.parts());
            for (script, name) in parts.flat_map(|part| commands.iter().map(move |name| (part, name))) {
                for route in
                    route::find(&script.body, Role::Script, &|command| fit::runs(route::words(command), name))
                {
                    let line = route[route.len() - 1].command().line;
                    places.push((
                        Frame { file: file.as_os_str().into(), line, function: None },
                        name.to_owned(),
                    ));
                }
            }
        }
        places.sort();
        places.dedup();
        places
    }

    fn get(&self, file: &Path, start: &Path) -> Option<Arc<Script>> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry(file.into()).or_insert_with(|| Script::load(&start.join(file)).ok().map(Arc::new)).clone()
    }
}

impl<'a> Stack<'a> {
    fn traces_of(&self, call: &Call) -> Vec<Trace<'a>> {
        let line: Vec<_> =
            [call.command.as_bytes()].into_iter().chain(call.args.iter().map(AsRef::as_ref)).collect();
        let makes_it = |command: &Command| {
            hands_over(command, &call.command) || !call.site.under && fit::fits(route::words(command), &line)
        };
        let traces = self.at_line(0, &makes_it);
        self.with_callers(traces, call.site.shell.is_none() && call.site.at.len() == 1)
    }

    /// The usage of a call, which is number `turn` of `count` alike, if its traces leave no doubt of it.
    fn usage_among(
        &self,
        traces: &[Trace],
        told: Option<ShellOptions>,
        turn: usize,
        count: usize,
    ) -> Option<Usage> {
        let usages: Vec<_> = traces.iter().map(|trace| self.usage(trace, told)).collect();
        let first = usages.first()?;
        let is_one_line =
            traces.iter().all(|trace| trace.route[0].command().line == traces[0].route[0].command().line);
        let line = self.frames[0].line;
        let is_conditional = |step: &Step| {
            step.command().line >= line
                && (step.is_joined() || matches!(step.role, Role::Branch | Role::Loop))
        };
        if is_one_line && usages.len() == count {
            return Some(usages[turn].clone());
        }
        let agree = usages.iter().all(|other| (other.fate, other.may_fail) == (first.fate, first.may_fail));
        if agree || is_one_line && turn == 0 && !traces[0].route.iter().any(is_conditional) {
            return Some(first.clone());
        }
        Some(Usage {
            fate: Fate::Unknown,
            may_fail: usages.iter().all(|usage| usage.may_fail),
            ..first.clone()
        })
    }

    fn usage(&self, trace: &Trace, told: Option<ShellOptions>) -> Usage {
        let (route, scripts) = (&trace.route[..], &self.bodies()[..]);
        let options = told.unwrap_or_else(|| self.options_in_source(trace));
        let flow = Flow { route, options, scripts };
        let (fate, step) = flow.fate();
        let decided_in = trace.frames[step];
        let (fate, decided_in) =
            if fate == Fate::Stops { self.fate_of_script(decided_in) } else { (fate, decided_in) };
        let is_checked_beyond = match fate {
            Fate::Lost(Cause::Pipeline) => {
                let mended = Flow { options: ShellOptions { pipefail: true, ..options }, ..flow };
                !matches!(mended.fate().0, Fate::Lost(_))
            }
            _ => options.top_errexit,
        };
        let command = route[route.len() - 1].command();
        let line_of = |(script, frame): (&&Script, &Frame)| {
            script.source.lines().nth(frame.line.saturating_sub(1) as usize).unwrap_or_default().trim().into()
        };
        let has_text = |text: &&str| self.scripts.iter().any(|script| script.source.contains(text));
        // A comment on a line that only calls a function speaks for no more than the status that reaches it.
        let is_commented = |(step, &frame): (&Step, &usize)| {
            step.command().line == self.frames[frame].line && has_comment(self.scripts[frame], step.command())
        };
        Usage {
            command: std::ptr::from_ref(command).addr(),
            fate,
            decided_in,
            is_checked_beyond,
            is_output_read: is_output_read(route),
            is_output_logged: is_output_logged(route),
            callers: self.scripts.iter().zip(self.frames).skip(1).map(line_of).collect(),
            has_chance_numbers: ["$$", "RANDOM", "BASHPID"].iter().any(has_text),
            may_fail: route.iter().zip(&trace.frames).skip(step).any(is_commented),
            gives_up: flow.gives_up() || self.scripts.iter().any(|script| script.setting.is_recovery),
            is_in_trap: matches!(route[0].role, Role::Function) && told.is_some(),
            is_in_background: route::name(command) == Some("xargs")
                || route.iter().any(|step| step.chain().background || matches!(step.role, Role::Process)),
            is_piped_into: !std::ptr::eq(command, &route[route.len() - 1].pipeline().commands[0]),
            is_in_pipeline: route.iter().any(|step| step.pipeline().commands.len() > 1),
        }
    }

    /// The fate of the status of the script whose top is in this frame. Another script may have started it.
    fn fate_of_script(&self, frame: usize) -> (Fate, usize) {
        if self.scripts[frame].setting.is_tolerated {
            return (Fate::Tested, frame);
        }
        let name = self.frames[frame].file().file_name().unwrap_or_default().to_string_lossy();
        let starts_it =
            |command: &Command| route::words(command).iter().any(|word| word.source.contains(&*name));
        let traces = self.with_callers(self.at_line(frame + 1, &starts_it), false);
        let [trace] = &traces[..] else { return (Fate::Stops, frame) };
        let flow =
            Flow { route: &trace.route, options: self.options_in_source(trace), scripts: &self.bodies() };
        match flow.fate() {
            (Fate::Stops | Fate::Unknown, step) => self.fate_of_script(trace.frames[step]),
            (fate, step) => (fate, trace.frames[step]),
        }
    }

    fn at_line(&self, frame: usize, is_wanted: &dyn Fn(&Command) -> bool) -> Vec<Trace<'a>> {
        let Some(Frame { line, .. }) = self.frames.get(frame) else { return Vec::new() };
        self.find(frame, &|command| command.line == *line && is_wanted(command))
    }

    /// Each trace begins in the function that holds the command: where that was defined does not matter.
    fn find(&self, frame: usize, is_wanted: &dyn Fn(&Command) -> bool) -> Vec<Trace<'a>> {
        let from_function = |mut route: Route<'a>| {
            route.drain(..route.iter().rposition(|step| matches!(step.role, Role::Function)).unwrap_or(0));
            Trace { frames: vec![frame; route.len()], route }
        };
        route::find(&self.scripts[frame].body, Role::Script, is_wanted)
            .into_iter()
            .map(from_function)
            .collect()
    }

    /// Lengthens each trace outwards, through the functions and sourced files that led to it.
    /// A shell that does not tell its callers has those that the source shows.
    fn with_callers(&self, mut open: Vec<Trace<'a>>, from_source: bool) -> Vec<Trace<'a>> {
        let mut whole = Vec::new();
        open.reverse();
        while let Some(mut inner) = open.pop() {
            let callers = self.callers(&inner, from_source);
            if callers.is_empty() || inner.route.len() > MOST_STEPS || whole.len() + open.len() > MOST_ROUTES
            {
                whole.push(inner);
                continue;
            }
            inner.route[0].role = Role::Function;
            for outer in callers.into_iter().rev() {
                let (route, frames) =
                    ([outer.route, inner.route.clone()], [outer.frames, inner.frames.clone()]);
                open.push(Trace { route: route.concat(), frames: frames.concat() });
            }
        }
        whole
    }

    fn callers(&self, inner: &Trace<'a>, from_source: bool) -> Vec<Trace<'a>> {
        let frame = inner.frames[0];
        let Some(function) = route::function_of(&self.scripts[frame].body, &inner.route[0]) else {
            return self.at_line(frame + 1, &|command| matches!(route::name(command), Some("." | "source")));
        };
        let names_it = |command: &Command| route::name(command) == Some(function);
        if from_source {
            return self.find(frame, &names_it);
        }
        let may_name_it =
            |command: &Command| route::words(command).first().is_some_and(|word| word.literal().is_none());
        Some(self.at_line(frame + 1, &names_it))
            .filter(|named| !named.is_empty())
            .unwrap_or_else(|| self.at_line(frame + 1, &may_name_it))
    }

    /// The options that `set` has given by the first line of a trace, in a shell that does not tell them.
    fn options_in_source(&self, trace: &Trace) -> ShellOptions {
        let (script, line) = (self.scripts[trace.frames[0]], trace.route[0].command().line);
        let has_flag = |flag| script.setting.flags.iter().any(|word| word == flag);
        let (mut errexit, mut pipefail) = (has_flag("-e") || has_flag("-eu"), has_flag("pipefail"));
        let is_set = |command: &Command| route::name(command) == Some("set") && command.line <= line;
        for to in route::find(&script.body, Role::Script, &is_set) {
            let mut is_on = true;
            for word in
                route::words(to[to.len() - 1].command()).iter().skip(1).map_while(|word| word.literal())
            {
                match word {
                    "--" => break,
                    "errexit" => errexit = is_on,
                    "pipefail" => pipefail = is_on,
                    _ if word.starts_with(['-', '+']) => {
                        is_on = word.starts_with('-');
                        errexit = if word.contains('e') { is_on } else { errexit };
                    }
                    _ => {}
                }
            }
        }
        ShellOptions { errexit, top_errexit: errexit, pipefail }
    }

    fn bodies(&self) -> Vec<&'a List> {
        self.scripts.iter().map(|script| &script.body).collect()
    }
}

/// At the end of one of the command's lines, or alone on the line above.
fn has_comment(script: &Script, command: &Command) -> bool {
    let lines = (1..).zip(script.source.lines()).skip(command.line.saturating_sub(2) as usize);
    lines.take_while(|(number, _)| *number <= command.last_line).any(|(number, line)| {
        let before = line.rsplit_once(MAY_FAIL).and_then(|(before, _)| before.trim_end().strip_suffix('#'));
        let quotes_it = |other: &Command| {
            let mut parts = other.words().into_iter().flat_map(|word| &word.parts);
            (other.line..=other.last_line).contains(&number)
                && parts.any(|part| matches!(part, Part::Text(text) if text.contains(MAY_FAIL)))
        };
        before.is_some_and(|code| number >= command.line || code.trim().is_empty())
            && route::find(&script.body, Role::Script, &quotes_it).is_empty()
    })
}

/// Whether the last command of a route is a `$(...)` among the arguments of a function that logs.
fn is_output_logged(route: &[Step]) -> bool {
    let [.., holder, inner] = route else { return false };
    let name = route::name(holder.command()).unwrap_or_default().to_lowercase();
    let logs =
        name.split(['_', '-', ':']).any(|word| matches!(word, "log" | "logger" | "info" | "debug" | "warn"));
    logs && matches!(inner.role, Role::Substitution(_)) && !is_output_read(&route[..route.len() - 1])
}

/// Whether a command is an `xargs` that may run this one itself, and so fails if that does.
fn hands_over(command: &Command, program: &str) -> bool {
    let words = route::words(command);
    let is_named = |name: &str| words.iter().any(|word| word.literal() == Some(name));
    let may_name_it = is_named(program) || words.iter().any(|word| word.literal().is_none());
    route::name(command) == Some("xargs") && may_name_it && !is_named("sh") && !is_named("bash")
}

/// Whether the stdout of a route's last command goes to a variable, a pipe or a file.
fn is_output_read(route: &[Step]) -> bool {
    for step in route.iter().rev() {
        if let Some(redirect) = step.command().redirects.iter().rfind(|redirect| redirect.fd == 1) {
            return !redirect.duplicates
                && !redirect.target.literal().is_some_and(|file| file.starts_with("/dev/"));
        }
        if !step.ends_pipeline() || matches!(step.role, Role::Substitution(_) | Role::Process) {
            return true;
        }
    }
    // What calls the outermost function is not known, and may read it.
    matches!(route[0].role, Role::Function)
}
