//! The folder of bodies beside a fixture.
//!
//! A body's name holds a hash of its content. So a new recording never overwrites a file that the
//! old fixture needs, and a body that someone has edited can be told from one that was recorded.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use memchr::memmem;

use super::save;
use crate::error::{Context, Result, bail};
use crate::text;

const LONGEST_LABEL: usize = 48;

pub(super) struct Bodies {
    folder: PathBuf,
    /// The folder as the fixture names it.
    name: String,
    files: BTreeMap<String, Vec<u8>>,
}

impl Bodies {
    pub fn beside(fixture: &Path) -> Result<Self> {
        let Some(stem) = fixture.file_stem().and_then(|stem| stem.to_str()) else {
            bail!("cannot record to {}: a fixture needs a name in UTF-8", text::path(fixture));
        };
        let name = format!("{stem}.bodies");
        Ok(Self { folder: fixture.with_file_name(&name), name, files: BTreeMap::new() })
    }

    /// Plans a file whose name starts like `label`, and returns its path for the fixture.
    pub fn add(&mut self, label: &str, content: Vec<u8>) -> String {
        let words = label.split(|c: char| !c.is_ascii_alphanumeric());
        let mut label = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
        label.truncate(LONGEST_LABEL);
        // One case only, for file systems that ignore it.
        let mut label = label.trim_end_matches('-').to_ascii_lowercase();
        let ending = format!("{}.{}", hash(&content), extension(&content));
        loop {
            let name = format!("{label}.{ending}");
            let on_disk = || fs::read(self.folder.join(&name)).ok();
            let taken = self.files.get(&name).cloned().or_else(on_disk);
            if taken.is_none_or(|other| other == content) {
                let path = format!("{}/{name}", self.name);
                self.files.insert(name, content);
                return path;
            }
            label.push('_');
        }
    }

    pub fn count(&self) -> usize {
        self.files.len()
    }

    pub fn write(&self) -> Result<()> {
        for (name, content) in &self.files {
            let path = self.folder.join(name);
            if !path.exists() {
                fs::create_dir_all(&self.folder)
                    .context(|| format!("cannot create {}", text::path(&self.folder)))?;
                save::Draft::new(&path, content)?.create()?;
            }
        }
        Ok(())
    }

    /// Removes the bodies of earlier recordings that nobody has edited and that no fixture beside
    /// the folder names. What cannot be removed does no harm, so failures are ignored.
    pub fn prune(&self) {
        let list = |folder: &Path| {
            let entries = fs::read_dir(folder).into_iter().flatten().flatten();
            entries.map(|entry| entry.path())
        };
        let is_fixture =
            |path: &PathBuf| path.is_file() && path.extension().is_some_and(|e| e == "json" || e == "jsonc");
        let fixtures = list(save::folder_of(&self.folder)).filter(is_fixture);
        let mut fixtures: Vec<Vec<u8>> = fixtures.filter_map(|path| fs::read(path).ok()).collect();
        // Without its zero bytes, UTF-16 spells these names as UTF-8 does.
        fixtures.iter_mut().for_each(|text| text.retain(|byte| *byte != 0));
        for path in list(&self.folder).filter(|path| path.is_file()) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let names_it = |fixture: &Vec<u8>| memmem::find(fixture, name.as_bytes()).is_some();
            let is_as_recorded = |body: Vec<u8>| name.split('.').nth(1) == Some(&hash(&body));
            let is_used = self.files.contains_key(&*name) || fixtures.iter().any(names_it);
            if !is_used && fs::read(&path).is_ok_and(is_as_recorded) {
                let _ = fs::remove_file(&path);
            }
        }
        let _ = fs::remove_dir(&self.folder);
    }
}

/// FNV-1a, which unlike the standard library's hash is the same in every release.
fn hash(content: &[u8]) -> String {
    let step = |hash: u32, byte: &u8| (hash ^ u32::from(*byte)).wrapping_mul(0x0100_0193);
    format!("{:08x}", content.iter().fold(0x811c_9dc5, step))
}

fn extension(content: &[u8]) -> &'static str {
    let is_json = || serde_json::from_slice::<serde::de::IgnoredAny>(content).is_ok();
    match content {
        _ if content.contains(&0) || str::from_utf8(content).is_err() => "bin",
        [b'{' | b'[', ..] if is_json() => "json",
        _ => "txt",
    }
}
