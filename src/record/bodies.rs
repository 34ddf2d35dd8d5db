//! The folder of bodies beside a fixture.
//!
//! A body is named after its call or its file, so that a new answer shows as a change to the same
//! file. The folder's [`LIST`] has the hash of each body as it was recorded. One that someone has
//! edited since, or that another fixture names, is never replaced or removed by `--force`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::staged::{Hash, Staged};
use super::window::Interruptible;
use crate::error::{Context, Result, bail};
use crate::files::{self, Draft};
use crate::secrets::random;
use crate::text;

const LIST: &str = ".recorded";
const LONGEST_LABEL: usize = 48;

pub(super) struct Bodies {
    pub folder: PathBuf,
    /// The folder as the fixture names it.
    name: String,
    /// Where content waits until it has a name.
    pub stage: PathBuf,
    planned: Vec<Body>,
    by_hash: BTreeMap<Hash, Vec<usize>>,
}

struct Body {
    content: Staged,
    label: String,
    /// The name of the body that it takes the place of.
    former: Option<String>,
}

/// The file name of each body that the fixture uses, by its number.
pub(super) type Names = BTreeMap<usize, String>;

impl Bodies {
    pub fn beside(fixture: &Path) -> Result<Self> {
        let Some(stem) = fixture.file_stem().and_then(|stem| stem.to_str()) else {
            bail!("cannot record to {}: a fixture needs a name in UTF-8", text::path(fixture));
        };
        let name = format!("{stem}.bodies");
        let folder = fixture.with_file_name(&name);
        Ok(Self { folder, name, stage: PathBuf::new(), planned: Vec::new(), by_hash: BTreeMap::new() })
    }

    /// Plans a file whose name starts like `label`. Returns what stands for its path until it has
    /// one: a NUL and its number. Equal content gets the same.
    pub fn add(&mut self, label: &str, content: Staged) -> Value {
        let twins = self.by_hash.entry(content.hash).or_default();
        let twin = twins.iter().copied().find(|twin| content.is_in(&self.planned[*twin].content.path));
        let number = twin.unwrap_or_else(|| {
            twins.push(self.planned.len());
            self.planned.push(Body { label: stem(label, content.extension()), content, former: None });
            self.planned.len() - 1
        });
        format!("\0{number}").into()
    }

    /// Lets each body in `new` have the name of the one at the same place in `old`.
    pub fn inherit(&mut self, new: &Value, old: &Value) {
        match new {
            Value::Object(members) => members.iter().for_each(|(key, new)| self.inherit(new, &old[key])),
            Value::Array(items) => items.iter().enumerate().for_each(|(at, new)| self.inherit(new, &old[at])),
            _ => {
                let former = old.as_str().and_then(|path| path.strip_prefix(&self.name)?.strip_prefix('/'));
                if let (Some(number), Some(former)) =
                    (number_of(new), former.filter(|name| !name.contains(['/', '{'])))
                {
                    self.planned[number].former.get_or_insert(former.into());
                }
            }
        }
    }

    /// Names the bodies that stand in `text`, which is the fixture as it is going to be.
    pub fn names(&self, fixture: &Path, text: &str) -> Names {
        let numbers =
            text.split(r#""\u0000"#).skip(1).filter_map(|rest| rest.split('"').next()?.parse().ok());
        let mut numbers = Vec::from_iter(
            numbers.filter(|number| *number < self.planned.len()).collect::<BTreeSet<usize>>(),
        );
        numbers.sort_by_key(|number| self.planned[*number].former.is_none());
        let (used, list) = (self.used(fixture, text), self.list());
        let (mut names, mut taken) = (Names::new(), BTreeSet::new());
        for number in numbers {
            let Body { content, label, former } = &self.planned[number];
            let (hash, extension) = (content.hash.text(), content.extension());
            let twins = list
                .iter()
                .filter(|(name, listed)| **listed == hash && used.contains(*name))
                .map(|(name, _)| name);
            let fresh = (2..).map(|count| format!("{label}-{count}.{extension}"));
            let mut candidates =
                former.iter().chain(twins).cloned().chain([format!("{label}.{extension}")]).chain(fresh);
            let name = candidates.find(|name| {
                let path = self.folder.join(name);
                let may_replace = || {
                    !used.contains(name)
                        && (former.as_ref() == Some(name) || self.is_as_recorded(name, &list))
                };
                !taken.contains(name)
                    && (path.symlink_metadata().is_err() || content.is_in(&path) || may_replace())
            });
            taken.extend(name.clone());
            names.extend(name.map(|name| (number, name)));
        }
        names
    }

    /// Puts each body's path where it stands in `value`.
    pub fn fill_in(&self, value: &mut Value, names: &Names) {
        match value {
            Value::Object(members) => {
                let paths =
                    members.iter_mut().filter(|(key, value)| !value.is_string() || key.ends_with("file"));
                paths.for_each(|(_, value)| self.fill_in(value, names));
            }
            Value::Array(items) => items.iter_mut().for_each(|item| self.fill_in(item, names)),
            _ => {
                if let Some(name) = number_of(value).and_then(|number| names.get(&number)) {
                    *value = format!("{}/{name}", self.name).into();
                }
            }
        }
    }

    pub fn content(&self, number: usize) -> &Staged {
        &self.planned[number].content
    }

    /// A draft of each body that is not on disk as it should be, by its number.
    pub fn drafts(&self, names: &Names) -> Result<Vec<(usize, Draft)>> {
        let mut drafts = Vec::new();
        for (&number, name) in names {
            let (path, content) = (self.folder.join(name), self.content(number));
            if !content.is_in(&path) {
                fs::create_dir_all(&self.folder)
                    .context(|| format!("cannot create {}", text::path(&self.folder)))?;
                let source = fs::File::open(&content.path)
                    .context(|| format!("cannot write {}", text::path(&path)))?;
                drafts.push((number, Draft::new(&path, Interruptible(source))?));
            }
        }
        Ok(drafts)
    }

    /// Notes the hashes of the new bodies. With `prune`, also removes the bodies of earlier recordings
    /// that nobody has edited and no fixture names. A failure here does no harm, and is ignored.
    pub fn tidy(&self, fixture: &Path, text: &str, names: &Names, prune: bool) {
        let mut list = self.list();
        list.extend(names.iter().map(|(number, name)| (name.clone(), self.content(*number).hash.text())));
        let used = self.used(fixture, text);
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten().filter(|_| prune) {
            let name = entry.file_name().to_string_lossy().into_owned();
            if !used.contains(&name) && self.is_as_recorded(&name, &list) {
                let _ = fs::remove_file(entry.path());
            }
        }
        list.retain(|name, _| self.folder.join(name).exists());
        let lines: String = list.iter().map(|(name, hash)| format!("{hash} {name}\n")).collect();
        if lines.is_empty() {
            let _ = fs::remove_file(self.folder.join(LIST));
            let _ = fs::remove_dir(&self.folder);
        } else if list != self.list() {
            let _ = Draft::new(&self.folder.join(LIST), lines.as_bytes()).and_then(Draft::replace);
        }
    }

    fn list(&self) -> BTreeMap<String, String> {
        let text = fs::read_to_string(self.folder.join(LIST)).unwrap_or_default();
        text.lines()
            .filter_map(|line| line.split_once(' '))
            .map(|(hash, name)| (name.into(), hash.into()))
            .collect()
    }

    /// The first release put the hash in the name, as `LABEL.HASH.txt`.
    fn is_as_recorded(&self, name: &str, list: &BTreeMap<String, String>) -> bool {
        let in_name = name.split('.').nth(1).filter(|hash| hash.len() == 8);
        let recorded = list.get(name).map(String::as_str).or(in_name);
        let path = self.folder.join(name);
        recorded.is_some_and(|recorded| {
            path.is_file() && Hash::of_file(&path).is_ok_and(|hash| hash.text() == recorded)
        })
    }

    /// The files in the folder that `text` names, or that another fixture beside `fixture` does.
    fn used(&self, fixture: &Path, text: &str) -> BTreeSet<String> {
        let this = fixture.canonicalize().ok();
        let is_other = |path: &PathBuf| {
            path.is_file()
                && path.extension().is_some_and(|e| e == "json" || e == "jsonc")
                && path.canonicalize().ok() != this
        };
        let beside = fs::read_dir(files::folder_of(&self.folder)).into_iter().flatten().flatten();
        let others = beside.map(|entry| entry.path()).filter(is_other).flat_map(fs::read);
        let mut used = BTreeSet::new();
        for mut text in others.chain([text.as_bytes().to_vec()]) {
            // Without its zero bytes, UTF-16 spells these names as UTF-8 does.
            text.retain(|byte| *byte != 0);
            for at in memchr::memmem::find_iter(&text, ".bodies") {
                let path = text[at..].split(|byte| *byte == b'"').next().unwrap_or_default();
                let name = path.rsplit(|byte| *byte == b'/').next().unwrap_or_default();
                used.insert(String::from_utf8_lossy(name).into_owned());
            }
        }
        used
    }
}

fn number_of(value: &Value) -> Option<usize> {
    value.as_str()?.strip_prefix('\0')?.parse().ok()
}

/// In one case, for file systems that ignore it, and without what might be a secret.
fn stem(label: &str, extension: &str) -> String {
    let label = label.strip_suffix(extension).filter(|rest| rest.ends_with('.')).unwrap_or(label).as_bytes();
    let plain = random::words(label).filter(|word| !random::is_suspect(label, word.clone()));
    let words = plain.flat_map(|word| label[word].split(|byte| !byte.is_ascii_alphanumeric()));
    let mut stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(&b'-');
    stem.truncate(LONGEST_LABEL);
    let stem = String::from_utf8_lossy(&stem).trim_end_matches('-').to_ascii_lowercase();
    if stem.is_empty() { "body".into() } else { stem }
}
