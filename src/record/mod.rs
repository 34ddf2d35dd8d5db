//! Real calls in, a fixture out.
//!
//! A [`Recorder`] is a sandbox whose last rule for each command runs the real one and keeps a
//! transcript. When the script has ended, the transcripts are read twice:
//!
//! 1. A [`survey`] learns their secrets, and finds the [`spots`] that will differ in a replay.
//! 2. The calls become [`entries`], then [`rules`] whose responses are [`portable`], and those go
//!    into the fixture's [`document`] and its [`bodies`].
//!
//! `--check` and `--update` also [`compare`] each call with the fixture, and [`refresh`] its rules.

mod bodies;
mod compare;
mod destination;
mod document;
pub(crate) mod draft;
mod earlier;
mod editor;
mod entries;
mod layout;
mod outline;
mod portable;
mod refresh;
mod response;
mod rules;
mod spots;
mod staged;
mod summary;
mod survey;
mod volatile;
mod window;

use std::collections::BTreeSet;
use std::path::PathBuf;

use memchr::memmem;

use self::bodies::{Bodies, Names};
use self::destination::{Changes, Destination};
use self::earlier::ADVICE;
use self::rules::Builder;
use self::summary::{Findings, Summary, count};
use self::survey::Survey;
use self::volatile::Volatile;
use crate::error::{Error, Result};
use crate::fixture::{Entry, Fixture, Source};
use crate::process::FAILED;
use crate::rule::{Action, Call, End, Matcher, Origin, Rule};
use crate::sandbox::{Dir, Snapshot};
use crate::secrets::{Regex, Secrets};
use crate::shim::capture::{self, NESTED_VARIABLE, Setup, Transcript};
use crate::text;

/// The name of the rules that `record` adds to its sandbox.
const OWN_RULE: &str = "cmdshim record";

#[derive(Default)]
pub(crate) struct Options {
    pub fixture: PathBuf,
    pub mode: Mode,
    /// With none, those of the fixture.
    pub commands: BTreeSet<String>,
    /// What is secret besides all that is known to be, and what is not.
    pub redact: Vec<String>,
    pub not_secret: Vec<Regex>,
    /// Regexes for what may differ from the fixture, besides those that it has.
    pub volatile: Vec<String>,
    /// Whether the stdin that a call read becomes a condition of its rule.
    pub match_stdin: bool,
    pub is_intercepted: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Mode {
    #[default]
    New,
    Append,
    Replace,
    Update,
    Check,
}

/// How a recording ended, and what to tell the user.
pub(crate) enum Ending {
    Done(Summary),
    /// `--check` found differences.
    Stale(String),
    /// The run was no good, so the fixture is as it was.
    Refused(Summary),
}

pub(crate) struct Recorder<'a> {
    options: &'a Options,
    destination: Destination<'a>,
    bodies: Bodies,
    /// The fixture that is being built on, as it was at the start.
    known: Option<Source>,
    commands: BTreeSet<String>,
}

impl<'a> Recorder<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        let bodies = Bodies::beside(&options.fixture);
        let destination = Destination::claim(&options.fixture, options.mode)?;
        let known = destination.known()?;
        let mut recorder =
            Self { options, destination, bodies: bodies?, known, commands: options.commands.clone() };
        if recorder.commands.is_empty() {
            recorder.commands = recorder.known_rules()?.commands.into_keys().collect();
        }
        Ok(recorder)
    }

    fn known_rules(&self) -> Result<Fixture> {
        self.known.as_ref().map_or(Ok(Fixture::default()), Fixture::parse)
    }

    /// The rules of the sandbox. A call that a real command makes goes straight through, since a
    /// replay will not make it. Then come the known rules, and what they leave is captured.
    pub fn fixture(&self) -> Result<Fixture> {
        let any_call = Rule { name: Some(OWN_RULE.into()), ..Rule::catch_all(Origin(OWN_RULE.into())) };
        let mut nested = any_call.clone();
        nested.conditions.env.push((NESTED_VARIABLE.into(), Some(Matcher::any())));

        let mut known = self.known_rules()?;
        for ban in known.commands.values_mut().flatten().filter(|entry| entry.rule.is_ban()) {
            // Verification fails the call. Until then, nothing that a ban says may run the real command.
            ban.responses.fill(Action::Print { outputs: Vec::new(), end: End::Exit(FAILED) }.into());
        }
        if matches!(self.options.mode, Mode::Update | Mode::Check) {
            let recorded = known.commands.iter_mut().filter(|(command, _)| self.commands.contains(*command));
            recorded.for_each(|(_, entries)| refresh::intercept(entries));
        }
        let mut fixture = self.for_each_command(&any_call, &Action::Capture)?;
        fixture.cover(known);
        fixture.cover(self.for_each_command(&nested, &Action::Passthrough)?);
        fixture.log_env.insert(NESTED_VARIABLE.into());
        Ok(fixture)
    }

    fn for_each_command(&self, rule: &Rule, action: &Action) -> Result<Fixture> {
        let mut fixture = Fixture::default();
        for command in &self.commands {
            let entry = Entry { rule: rule.clone(), responses: vec![action.clone().into()] };
            fixture.cover(Fixture::of(command, vec![entry])?);
        }
        Ok(fixture)
    }

    /// What `record` writes outside the sandbox.
    pub fn own_paths(&self) -> [PathBuf; 2] {
        [self.options.fixture.clone(), self.bodies.folder.clone()]
    }

    /// Writes or checks the fixture for the calls that were captured in `dir`. `has_failed` says that
    /// the script did, or that a call could not be answered.
    pub fn finish(self, dir: &Dir, setup: &Setup, has_failed: bool) -> Result<Ending> {
        let name = text::path(&self.options.fixture);
        let ended = window::stop_if_interrupted().and_then(|()| self.conclude(dir, setup, has_failed));
        ended.map_err(|error| match window::stop_if_interrupted() {
            Ok(()) => error,
            Err(_) => Error::new(format!("interrupted, so {name} was not written")),
        })
    }

    fn conclude(mut self, dir: &Dir, setup: &Setup, has_failed: bool) -> Result<Ending> {
        let Options { fixture, mode, match_stdin, .. } = self.options;
        let (name, mut calls) = (text::path(fixture), capture::transcripts(dir)?);
        let log = Snapshot::unchecked(dir)?.calls()?.collect::<Result<Vec<Call>>>()?;
        let mut findings = self.warn_of_calls(&log, &calls);
        leave_out_spoiled(&mut calls, &log, &mut findings)?;
        if calls.is_empty() && has_failed && !fixture.exists() {
            return refuse(
                format!("the run failed before any call was recorded, so {name} was not written"),
                findings,
            );
        }
        let fault =
            (has_failed.then_some("the run failed")).or(calls.is_empty().then_some("no call was recorded"));
        let replaces = matches!(mode, Mode::Replace | Mode::Update) && fixture.exists();
        if let Some(fault) = fault.filter(|_| replaces) {
            let advice = "to record this run all the same, delete it first";
            return refuse(format!("{fault}, so {name} is left as it was; {advice}"), findings);
        }

        let (survey, known) = (Survey::of(&calls, setup, self.options)?, self.known_rules()?);
        if survey.secrets.is_full() {
            findings.warnings.insert("there are too many secrets to look for each one everywhere".into());
        }
        self.bodies.stage = dir.captures();
        let old_text = self.known.as_ref().map_or(document::EMPTY, |source| &source.text);
        let mut builder = Builder {
            survey: &survey,
            setup,
            bodies: &mut self.bodies,
            findings: &mut findings,
            match_stdin: *match_stdin,
        };
        let volatile = Volatile::new(known.volatile.iter().chain(&self.options.volatile))?;
        let judged = refresh::judge(&calls, &known, &volatile, &builder)?;
        if judged.iter().any(refresh::Judged::is_stale)
            && earlier::is_laid_bare(&calls, old_text, &survey.secrets, &self.options.redact)?
        {
            if *mode == Mode::Check {
                return Ok(Ending::Stale(format!("{name} differs, but no difference is shown: {ADVICE}")));
            }
            return refuse(format!("{name} is left as it was: {ADVICE}"), findings);
        }
        let tally = count(calls.len(), "call");
        if *mode == Mode::Check {
            return match (refresh::report(&judged, &name, &builder)?, fault) {
                (Some(report), _) => Ok(Ending::Stale(report)),
                (_, Some(fault)) => refuse(format!("{fault}, so {name} is not checked"), findings),
                _ => Ok(Ending::Done(Summary::plain(
                    format!("{name} gives the real answer to {tally}"),
                    findings,
                ))),
            };
        }

        let (refreshed, changed) = refresh::refreshes(&judged, old_text, &mut builder)?;
        let unknown: Vec<&Transcript> =
            judged.iter().filter(|judged| judged.rule.is_none()).map(|judged| judged.call).collect();
        let added = builder.rules(&unknown, old_text)?;
        let regexes = survey.secrets.regexes_that_matched().map(|number| &self.options.redact[number]);
        let redactions = regexes.map(|regex| earlier::checksum(regex)).collect();
        let volatile = self.volatile_to_save(&known, &survey.secrets, &mut findings);
        let mut changes = Changes { added, refreshed, redactions, volatile, ..Changes::default() };
        // A command that was never called is stubbed all the same.
        for command in self.commands.iter().filter(|command| !known.commands.contains_key(*command)) {
            changes.added.entry(command.clone()).or_default();
        }
        let had_bodies = self.bodies.folder.exists();
        let written = self.destination.write(&changes, old_text, &self.bodies);
        if written.is_err() && !had_bodies {
            let _ = std::fs::remove_dir(&self.bodies.folder);
        }
        let (text, names) = written?;

        let added = count(changes.added.values().map(Vec::len).sum(), "rule");
        let headline = match (mode, names.len()) {
            (Mode::Update, _) => {
                format!("updated {name} from {tally}: {} changed, {added} added", count(changed, "rule"))
            }
            (_, 0) => format!("recorded {tally} in {name}, as {added}"),
            (_, bodies) => {
                format!("recorded {tally} in {name}, as {added} and {}", count(bodies, "body file"))
            }
        };
        let suspects = self.suspects(&findings, &text, &names);
        Ok(Ending::Done(Summary::new(headline, findings, suspects, &survey.secrets)))
    }

    fn volatile_to_save(&self, known: &Fixture, secrets: &Secrets, findings: &mut Findings) -> Vec<String> {
        let mut saved = Vec::new();
        for (number, regex) in (1..).zip(&self.options.volatile) {
            let text = regex.replace('\\', "").into_bytes();
            if secrets.without_known(&text) != text {
                findings
                    .warn(&format!("--volatile number {number}"), "it is not saved, since it holds a secret");
            } else if !known.volatile.contains(regex) {
                saved.push(regex.clone());
            }
        }
        saved
    }

    fn warn_of_calls(&self, log: &[Call], captured: &[Transcript]) -> Findings {
        let mut findings = Findings::default();
        for command in self.commands.iter().filter(|command| log.iter().all(|call| call.command != **command))
        {
            let hint = if self.options.is_intercepted {
                ""
            } else {
                "; if the script sets PATH or calls it by its path, add --intercept"
            };
            findings.warnings.insert(format!("{} got no call{hint}", text::quote(command)));
        }
        let is_faked = |call: &&Call| call.rule.as_deref().is_some_and(|rule| rule != OWN_RULE);
        let faked = log.iter().find(is_faked).filter(|_| self.options.mode == Mode::Append);
        if let Some((faked, real)) =
            faked.and_then(|faked| Some((faked, captured.iter().find(|real| real.seq > faked.seq)?)))
        {
            findings.warnings.insert(format!(
                "call {} ({}) ran for real after call {} ({}) was faked, so it may have missed that one's effect; --update runs both",
                real.seq,
                text::quote(&real.start.command),
                faked.seq,
                text::quote(&faked.command),
            ));
        }
        findings
    }

    /// For each file that was written, the places that a person should look at.
    fn suspects(&self, findings: &Findings, text: &str, names: &Names) -> Vec<Vec<String>> {
        let mut files =
            vec![summary::in_fixture(&findings.suspects, &text::path(&self.options.fixture), text)];
        for (number, name) in names {
            let path = text::path(self.bodies.folder.join(name));
            let suspects = self.bodies.content(*number).suspects.iter();
            files.push(
                suspects.map(|suspect| format!("{path}:{}: {}", suspect.line, suspect.reason)).collect(),
            );
        }
        files
    }
}

fn refuse(headline: String, findings: Findings) -> Result<Ending> {
    Ok(Ending::Refused(Summary::plain(headline, findings)))
}

/// A real command may call a stub in turn. If cmdshim failed that call, its error is in the answer.
fn leave_out_spoiled(calls: &mut Vec<Transcript>, log: &[Call], findings: &mut Findings) -> Result<()> {
    let caller = |call: &Call| str::from_utf8(call.env.get(NESTED_VARIABLE)?.as_ref()?).ok()?.parse().ok();
    let has_failed = |call: &&Call| {
        let is_refused = call.exit == Some(FAILED) && call.rule.as_deref() != Some(OWN_RULE);
        is_refused || call.error.is_some()
    };
    let mut spoiled: BTreeSet<u64> = log.iter().filter(has_failed).filter_map(caller).collect();
    // A command that clears the environment hides whose call it was, but the error gives it away.
    for error in log.iter().filter(|call| caller(call).is_none()).filter_map(|call| call.error.as_ref()) {
        for call in &*calls {
            for (content, _) in call.contents() {
                window::scan(content, |text| {
                    spoiled.extend(memmem::find(text, error.as_bytes()).map(|_| call.seq))
                })?;
            }
        }
    }
    for call in calls.extract_if(.., |call| spoiled.contains(&call.seq)) {
        let label = format!("call {} ({})", call.seq, text::quote(&call.start.command));
        findings.warn(&label, "it is not recorded, since cmdshim could not answer a call that it made");
    }
    Ok(())
}
