//! The fixture that a recording goes into.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};
use tempfile::TempPath;

use super::Mode;
use super::bodies::{Bodies, Names};
use super::document::{self, Refresh};
use super::rules::Rule;
use super::window::stop_if_interrupted;
use super::{draft, earlier};
use crate::error::{Context, Result, bail};
use crate::files::{Draft, folder_of};
use crate::fixture::{Fixture, Source};
use crate::sandbox::lock_folder;
use crate::text;

pub(super) struct Destination<'a> {
    path: &'a Path,
    mode: Mode,
}

/// What a recording does to the fixture's text.
#[derive(Default)]
pub(super) struct Changes {
    pub added: BTreeMap<String, Vec<Rule>>,
    pub refreshed: Vec<Refresh>,
    /// The checksum of each `--redact` that took something out.
    pub redactions: Vec<String>,
    pub volatile: Vec<String>,
    /// The commands that get their built-in profile.
    pub profiles: BTreeSet<String>,
    /// Only in a draft, whose rules take the place of an earlier draft's: the commands that it hid.
    pub hidden: Option<Vec<String>>,
}

impl<'a> Destination<'a> {
    /// Makes sure now that the fixture can be written, since real commands may not be run twice.
    pub fn claim(path: &'a Path, mode: Mode) -> Result<Self> {
        let (name, destination) = (text::path(path), Self { path, mode });
        if path == Path::new("-") || (path.exists() && !path.is_file()) {
            bail!("cannot record to {name}: it is not a regular file");
        }
        if mode == Mode::New && path.symlink_metadata().is_ok() {
            bail!(
                "{name} exists; pass --append to add to it, --update to refresh it, or --force to replace it"
            );
        }
        if matches!(mode, Mode::Update | Mode::Check) && !path.exists() {
            bail!("{name} does not exist; record it first, without --check or --update");
        }
        if mode != Mode::Check {
            let folder = folder_of(path);
            fs::create_dir_all(folder).context(|| format!("cannot create {}", text::path(folder)))?;
            Draft::new(&destination.file(), &b""[..])?;
        }
        Ok(destination)
    }

    /// The fixture's own file, so that a link to it stays a link.
    fn file(&self) -> PathBuf {
        self.path.canonicalize().unwrap_or_else(|_| self.path.into())
    }

    /// The fixture that is being built on, as it is now.
    pub fn known(&self) -> Result<Option<Source>> {
        let is_kept = !matches!(self.mode, Mode::New | Mode::Replace) && self.path.exists();
        is_kept.then(|| Source::read(self.path)).transpose()
    }

    /// Returns the new text and the names of its new bodies. `began` is the text at the start.
    ///
    /// At every instant the fixture on disk has all of its own bodies. New bodies go first. If some
    /// take the place of old ones, a fixture that names their drafts stands in while they do.
    pub fn write(&self, changes: &Changes, began: &str, bodies: &Bodies) -> Result<(String, Names)> {
        // Two recordings that end together each add to what the other wrote. A file system with no
        // locks is no reason to lose this one.
        let _turn = lock_folder(folder_of(&self.file()));
        let fresh = || Source::new(&self.path.to_string_lossy(), document::EMPTY.into());
        let known = self.known()?;
        let old_text = known.as_ref().map(|source| source.text.clone());
        if self.mode == Mode::Update && old_text.as_deref() != Some(began) {
            bail!("{} changed while the script ran, so it was not updated", text::path(self.path));
        }
        let mut source = known.unwrap_or_else(fresh);
        source.path = Some(self.path.into());
        let base = std::mem::take(&mut source.text);
        let names = bodies.names(self.path, &changes.apply(&base, bodies, &Names::new())?);
        let text = changes.apply(&base, bodies, &names)?;

        let (mut interim, mut twins, mut replacements) = (names.clone(), Vec::new(), Vec::new());
        // Until a fixture names them, new bodies go again if this fails or is interrupted.
        let mut created = Vec::new();
        for (number, draft) in bodies.drafts(&names)? {
            if draft.target.symlink_metadata().is_err() {
                let body = draft.target.clone();
                draft.create()?;
                created.extend(TempPath::try_from_path(body));
                continue;
            }
            let twin = draft.twin()?;
            interim.insert(number, twin.file_name().unwrap_or_default().to_string_lossy().into());
            twins.push(twin);
            replacements.push(draft);
        }
        if old_text.as_ref() == Some(&text) && replacements.is_empty() {
            keep(&mut created);
            return Ok((text, names));
        }
        source.text = text;
        Fixture::parse(&source).context(|| "the recording would not load, so it was not written")?;
        let draft = |text: &str| Draft::new(&self.file(), &source.encoding.encode(text)[..]);
        let fixture = draft(&source.text)?;
        stop_if_interrupted()?;
        if self.mode == Mode::New {
            replacements.into_iter().try_for_each(Draft::replace)?;
            fixture.create()?;
        } else {
            if !replacements.is_empty() {
                draft(&changes.apply(&base, bodies, &interim)?)?.replace()?;
                keep(&mut created);
                keep(&mut twins);
                replacements.into_iter().try_for_each(Draft::replace)?;
            }
            fixture.replace()?;
            twins.iter_mut().for_each(|twin| twin.disable_cleanup(false));
        }
        keep(&mut created);
        bodies.tidy(self.path, &source.text, &names, matches!(self.mode, Mode::Replace | Mode::Update));
        Ok((source.text, names))
    }
}

fn keep(files: &mut [TempPath]) {
    files.iter_mut().for_each(|file| file.disable_cleanup(true));
}

impl Changes {
    fn apply(&self, text: &str, bodies: &Bodies, names: &Names) -> Result<String> {
        let named = |keys: &Map<String, Value>| {
            let mut keys = Value::Object(keys.clone());
            bodies.fill_in(&mut keys, names);
            keys.as_object_mut().map(std::mem::take).unwrap_or_default()
        };
        let refreshed =
            self.refreshed.iter().map(|refresh| Refresh { keys: named(&refresh.keys), ..refresh.clone() });
        let mut text = document::refresh(text, &refreshed.collect::<Vec<_>>())?;
        text = document::add_listed(&text, "volatile", &self.volatile)?;
        for command in &self.profiles {
            text = document::add_profile(&text, command)?;
        }
        if let Some(hidden) = &self.hidden {
            text = draft::without_bare(&draft::without_blanks(&text)?, hidden)?;
        }
        for (command, rules) in &self.added {
            let rules =
                Vec::from_iter(rules.iter().map(|rule| Rule { keys: named(&rule.keys), ..rule.clone() }));
            text = draft::mark(&document::add(&text, command, &rules)?, command, &rules)?;
        }
        document::add_listed(&text, earlier::KEY, &self.redactions)
    }
}
