//! A fixture from a script alone: one harmless run, whose calls are recorded with blank answers.
//!
//! The run is a sweep's, in a copy and confined. The tracer stubs each command as the script first asks
//! for it. The calls then go through the recorder, as if the real commands had printed nothing.

mod marks;
mod summary;

use std::collections::BTreeSet;
use std::env;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

pub(super) use self::marks::{mark, without_bare, without_blanks};
pub(crate) use self::summary::Drafted;
use self::summary::Need;
use super::bodies::Bodies;
use super::destination::{Changes, Destination};
use super::rules::Builder;
use super::summary::Findings;
use super::survey::Survey;
use super::{Mode, document};
use crate::error::{Context, Result, bail};
use crate::fixture::profile::{BUILTIN, outputs};
use crate::fixture::{Fixture, Source};
use crate::rule::{Action, Bytes, Call};
use crate::sandbox::{Dir, Isolation, Snapshot};
use crate::secrets::volatile::OWN_TMPDIR;
use crate::shim::capture::{Content, Effect, Made, Setup, Transcript};
use crate::sweep::{self, Choice, Fault, Host, Observed, Settings};
use crate::{process, text};

const MOST_CALLS: u64 = 1000;

pub(crate) struct Drafter {
    pub fixture: PathBuf,
    /// The commands to stub even if they may run.
    pub commands: Vec<String>,
    pub hidden: Vec<String>,
}

/// The rules and the sandbox of the one run.
struct Run<'a> {
    drafter: &'a Drafter,
    /// The fixture, less the rules that an earlier draft wrote and nobody has touched.
    known: Mutex<Source>,
    dir: OnceLock<Dir>,
}

impl Drafter {
    /// `scratch` is an empty folder, and the script can write there.
    pub fn run(&self, settings: &Settings, scratch: &Path) -> Result<Drafted> {
        let destination = Destination::claim(&self.fixture, Mode::Append)?;
        let mut known = destination.known()?.unwrap_or_else(|| Source::new("", document::EMPTY.into()));
        let mine = Fixture::parse(&known)?;
        refuse_passthrough(&mine, settings)?;
        known.text = without_blanks(&known.text)?;
        let text = known.text.clone();
        let run = Run { drafter: self, known: Mutex::new(known), dir: OnceLock::new() };
        let Some(observed) = sweep::once(settings, &run)? else {
            bail!("interrupted, so {} was not written", text::path(&self.fixture));
        };

        // SAFETY: the run's threads only copy bytes between pipes, and never look at the environment.
        // Without it the recorder writes a wildcard for the temporary folder, which also fits a confined run's own.
        unsafe { env::remove_var("TMPDIR") };
        let mut bodies = Bodies::beside(&self.fixture)?;
        bodies.stage = scratch.join("stage");
        let setup = Setup::create(&bodies.stage, &[]).context(|| "cannot prepare the draft")?;
        let blanks = Vec::from_iter(
            observed.calls.iter().filter(|call| call.rule.as_deref() == Some(outputs::BLANK_RULE)),
        );
        let calls = Vec::from_iter(blanks.iter().map(|call| run.transcript(call, &observed, &setup)));
        let survey = Survey::of(&calls, &setup, &super::Options::default())?;
        let findings = &mut Findings::default();
        let mut builder =
            Builder { survey: &survey, setup: &setup, bodies: &mut bodies, findings, match_stdin: false };
        let mut added = builder.rules(&Vec::from_iter(&calls), &text)?;

        let mut needs = Vec::new();
        for rule in added.values_mut().flatten() {
            let own = blanks.iter().filter(|call| rule.calls.contains(&call.seq));
            let need =
                own.filter_map(|call| Need::of(call, &observed, rule.keys.contains_key("files"))).min();
            rule.remark = Some(need.as_ref().map_or_else(String::new, Need::remark));
            rule.keys.entry("stdout").or_insert("".into());
            needs.extend(need);
        }
        // A command that was only looked for has to be found in a replay too.
        let mut sought = BTreeSet::from_iter(observed.rules.stubbed().map(String::from));
        sought.retain(|command| {
            command != "sleep" && observed.calls.iter().all(|call| call.command != *command)
        });
        for command in &sought {
            added.entry(command.clone()).or_default();
        }
        let lacks_profile =
            |name: &&String| BUILTIN.contains(&&***name) && !mine.profiles.contains_key(*name);
        let profiles = added.keys().chain(mine.commands.keys()).filter(lacks_profile).cloned().collect();
        let changes = Changes { added, profiles, hidden: Some(self.hidden.clone()), ..Changes::default() };
        destination.write(&changes, &text, &bodies)?;
        sought.retain(|command| !self.commands.contains(command) && !mine.commands.contains_key(command));
        let rules = changes.added.values().map(Vec::len).sum();
        Ok(Drafted { fixture: self.fixture.clone(), rules, needs, calls, sought, observed })
    }
}

/// The tracer does not judge what a passthrough starts.
fn refuse_passthrough(fixture: &Fixture, settings: &Settings) -> Result<()> {
    let only = Vec::from_iter(settings.interception.iter().flat_map(|options| &options.only).flatten());
    for (command, entries) in &fixture.commands {
        let mut actions = entries.iter().flat_map(|entry| &entry.responses).map(|response| &response.action);
        let is_real = actions.any(|action| matches!(action, Action::Passthrough | Action::FilterReal(_)));
        if is_real && !only.iter().any(|allowed| allowed.as_path().ends_with(command)) {
            bail!("a passthrough would run a real command, which needs --allow {}", text::quote(command));
        }
    }
    Ok(())
}

impl Run<'_> {
    /// The call as a recording in the working folder itself would have it.
    fn transcript(&self, call: &Call, observed: &Observed, setup: &Setup) -> Transcript {
        let own_tmpdir = self.dir.get().map(|dir| dir.path().join(OWN_TMPDIR)).unwrap_or_default();
        let (copy, start) =
            (observed.copy.clone().unwrap_or_default(), setup.start.clone().unwrap_or_default());
        let moved = |text: &Bytes| replace(&replace(text, &own_tmpdir, b"/tmp"), &copy, &start);
        let mut transcript = Transcript::silent(call.seq, Default::default());
        transcript.drained = observed.usage(call).is_some_and(|usage| usage.is_piped_into);
        let start = &mut transcript.start;
        (start.command, start.cwd) = (call.command.clone(), call.cwd.as_ref().map(moved));
        start.args = call.args.iter().map(moved).collect();
        // The script got these, and may have put their secrets into the call.
        start.env = env::vars_os().map(|(name, value)| (name.into(), value.into())).collect();
        // A file that could not be made lies outside, where a replay must not empty it either.
        let is_made = |file: &Bytes| {
            call.error.is_none() && !outputs::SYSTEM.iter().any(|folder| file.as_path().starts_with(folder))
        };
        if let Some(file) = outputs::output_file(&call.command, &call.args).filter(is_made) {
            transcript.effects.push(Effect {
                path: moved(&file),
                made: Made::File(Content::default()),
                mode: None,
                is_named: true,
            });
        }
        transcript
    }
}

fn replace(text: &[u8], folder: &Path, new: &[u8]) -> Bytes {
    let old = folder.as_os_str().as_encoded_bytes();
    let mut text = text.to_vec();
    for at in Vec::from_iter(memchr::memmem::rfind_iter(&text, old)) {
        text.splice(at..at + old.len(), new.iter().copied());
    }
    text.into()
}

impl Host for Run<'_> {
    fn fixture(&self, copy: Option<&Path>) -> Result<Fixture> {
        let mut source = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        source.places.start = copy.map(Path::to_owned);
        let (known, mut all) = (Fixture::parse(&source)?, Fixture::default());
        for command in BTreeSet::from_iter(known.commands.keys().chain(&self.drafter.commands)) {
            all.cover(outputs::blank(command)?);
        }
        all.cover(known);
        all.commands.retain(|command, _| !self.drafter.hidden.contains(command));
        Ok(all)
    }

    fn create(&self, fixture: Fixture) -> Result<Dir> {
        let hidden = self.drafter.hidden.clone();
        let isolation = if hidden.is_empty() { Isolation::Open } else { Isolation::Hide(hidden) };
        let (dir, _) = Dir::create(None, &isolation, fixture)?;
        Ok(self.dir.get_or_init(|| dir).clone())
    }

    fn remove(&self, dir: &Dir) -> Result<()> {
        dir.remove().map(drop)
    }

    fn repeat(&self, _: &Choice, _: Fault) -> String {
        String::new()
    }

    fn is_interrupted(&self) -> bool {
        process::received_signal().is_some()
    }

    fn has_run_enough(&self, dir: &Dir) -> bool {
        Snapshot::unchecked(dir).is_ok_and(|log| log.seq >= MOST_CALLS)
    }
}
