//! The fixture that a recording goes into.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::bodies::Bodies;
use super::rules::Rule;
use super::save::{Draft, folder_of};
use super::{Existing, document};
use crate::error::{Context, Result, bail};
use crate::fixture::{Fixture, Source};
use crate::sandbox::lock_folder;
use crate::text;

pub(super) struct Destination<'a> {
    path: &'a Path,
    existing: Existing,
    pub bodies: Bodies,
}

impl<'a> Destination<'a> {
    /// Makes sure now that the fixture can be written, since real commands may not be run twice.
    pub fn claim(path: &'a Path, existing: Existing) -> Result<Self> {
        let name = text::path(path);
        if path == Path::new("-") || (path.exists() && !path.is_file()) {
            bail!("cannot record to {name}: it is not a regular file");
        }
        if existing == Existing::Refuse && path.symlink_metadata().is_ok() {
            bail!("{name} exists; pass --append to add to it, or --force to replace it");
        }
        let bodies = Bodies::beside(path)?;
        let folder = folder_of(path);
        fs::create_dir_all(folder).context(|| format!("cannot create {}", text::path(folder)))?;
        let destination = Self { path, existing, bodies };
        Draft::new(&destination.file(), b"")?;
        Ok(destination)
    }

    /// The fixture's own file, so that a link to it stays a link.
    fn file(&self) -> PathBuf {
        self.path.canonicalize().unwrap_or_else(|_| self.path.into())
    }

    /// The fixture that is being added to, as it is now.
    pub fn known(&self) -> Result<Option<Source>> {
        let is_kept = self.existing == Existing::Append && self.path.exists();
        is_kept.then(|| Source::read(self.path)).transpose()
    }

    /// Bodies go first and the fixture last, so at every instant the fixture on disk is whole and
    /// has all of its bodies.
    pub fn write(&self, commands: &BTreeMap<&str, Vec<Rule>>) -> Result<()> {
        // Two recordings that end together each add to what the other wrote. A file system with no
        // locks is no reason to lose this one.
        let _turn = lock_folder(folder_of(&self.file()));
        let fresh = || Source::new(&self.path.to_string_lossy(), document::EMPTY.into());
        let known = self.known()?;
        let old_text = known.as_ref().map(|source| source.text.clone());
        let mut source = known.unwrap_or_else(fresh);
        source.path = Some(self.path.into());
        for (command, rules) in commands {
            source.text = document::add(&source.text, command, rules)?;
        }
        if old_text.as_ref() == Some(&source.text) {
            return Ok(());
        }
        self.bodies.write()?;
        Fixture::parse(&source).context(|| "the recording would not load, so it was not written")?;
        let draft = Draft::new(&self.file(), &source.encoding.encode(&source.text))?;
        match self.existing {
            Existing::Refuse => draft.create(),
            Existing::Append => draft.replace(),
            Existing::Replace => draft.replace().map(|()| self.bodies.prune()),
        }
    }
}
