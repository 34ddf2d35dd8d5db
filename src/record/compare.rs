//! Compares what a real command did with what the fixture would have answered.
//!
//! Both go through the same rewriting, so neither a secret nor a made-up path is a difference, and
//! no secret shows in a diff.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::{Path, PathBuf};

use super::portable::{Known, Rewriter};
use super::response::end;
use super::staged::Staged;
use super::summary::Findings;
use super::survey::Survey;
use super::volatile::{self, Volatile};
use super::window;
use crate::diff::{self, Style};
use crate::error::{Context, Result};
use crate::rule::End;
use crate::secrets::Marked;
use crate::shim::capture::{Answer, Content, Effect, Made, Transcript, resolve};
use crate::text;

/// A diff is made of no more text than this.
const LONGEST_TEXT: u64 = 4 << 20;

pub(super) struct Comparer<'a> {
    pub call: &'a Transcript,
    pub survey: &'a Survey<'a>,
    pub stage: &'a Path,
    pub volatile: &'a Volatile,
}

/// One way in which the fixture's answer is not the real one.
pub(super) struct Difference {
    pub lines: Vec<String>,
    /// The regexes with which `--volatile` would accept it, if narrow ones do.
    pub remedy: Option<BTreeSet<String>>,
}

impl Difference {
    pub fn plain(lines: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { lines: lines.into_iter().map(Into::into).collect(), remedy: None }
    }
}

/// A path less what is volatile in it, and a number that keeps such paths apart if they are then equal.
type Place = (String, usize);

impl Comparer<'_> {
    pub fn differences(&self, fixture: &Answer) -> Result<Vec<Difference>> {
        let call = self.call;
        let marked = call.marked();
        let mut found = Vec::new();
        if end(&fixture.end) != end(&call.end) {
            let spell = |how: &End| end(how).map_or("exit 0".into(), |(key, value)| format!("{key} {value}"));
            let (old, new) = (spell(&fixture.end), spell(&call.end));
            found.push(Difference::plain(["status".into(), format!("-{old}"), format!("+{new}")]));
        }
        found.extend(self.contents("stdout", &fixture.stdout, &call.stdout, marked.as_ref())?);
        found.extend(self.contents("stderr", &fixture.stderr, &call.stderr, None)?);

        let (old, mut new) = (self.by_place(&fixture.effects), self.by_place(&call.effects));
        // The fixture settles whose a doubtful file is.
        for (place, effect) in self.by_place(&call.doubtful) {
            if old.contains_key(&place) {
                new.entry(place).or_insert(effect);
            }
        }
        for place in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
            let (path, _) = place;
            if let Some(mut difference) = self.files(path, old.get(place), new.get(place), marked.as_ref())? {
                difference.remedy = difference.remedy.or_else(|| volatile::for_path(path));
                found.push(difference);
            }
        }
        Ok(found)
    }

    fn files(
        &self,
        path: &str,
        old: Option<&&Effect>,
        new: Option<&&Effect>,
        marked: Option<&Marked>,
    ) -> Result<Option<Difference>> {
        let (title, was, is) = (format!("file {path}"), self.describe(old, old), self.describe(new, old));
        match (old.map(|old| &old.made), new.map(|new| &new.made)) {
            // A real command leaves a folder alone that is there from an earlier run.
            (Some(Made::Folder), None) => Ok(None),
            _ if was != is => Ok(Some(Difference::plain([title, format!("-{was}"), format!("+{is}")]))),
            (Some(Made::File(before)), Some(Made::File(now))) => {
                self.contents(&title, before, now, marked.filter(|_| new.is_some_and(|new| new.is_named)))
            }
            _ => Ok(None),
        }
    }

    fn rewrite<T>(&self, work: impl FnOnce(&mut Rewriter) -> T) -> T {
        let known = Known { compared_call: Some(self.call.seq), ..Known::default() };
        work(&mut Rewriter::new(self.survey, &known, &mut Findings::default()))
    }

    fn path(&self, path: &[u8]) -> String {
        self.rewrite(|rewriter| rewriter.path(path)).unwrap_or_else(|| text::escape(path))
    }

    /// Without what is volatile, or in a Git repository, which is different every time.
    fn by_place<'e>(&self, effects: &'e [Effect]) -> BTreeMap<Place, &'e Effect> {
        let cwd = self.call.start.cwd.as_ref().map_or(PathBuf::new(), |cwd| cwd.as_path().into());
        let by_path: BTreeMap<_, _> =
            effects.iter().map(|effect| (resolve(&cwd.join(effect.path.as_path())), effect)).collect();
        let (mut places, mut counts) = (BTreeMap::new(), BTreeMap::new());
        for (path, effect) in by_path {
            let shown = self.path(path.as_os_str().as_encoded_bytes()).replace("<$START>/", "");
            if !self.call.is_in_repository(&path) && !self.volatile.covers(shown.as_bytes()) {
                let masked = String::from_utf8_lossy(&self.volatile.mask(shown.as_bytes())).into_owned();
                let count = counts.entry(masked.clone()).and_modify(|count| *count += 1).or_insert(0);
                places.insert((masked, *count), effect);
            }
        }
        places
    }

    /// A mode counts if the `old` answer has one, or if it lets a file run.
    fn describe(&self, effect: Option<&&Effect>, old: Option<&&Effect>) -> String {
        let Some(effect) = effect else {
            return "nothing".into();
        };
        let counts = |mode: &u32| old.is_some_and(|old| old.mode.is_some()) || mode & 0o111 != 0;
        let mode = effect.mode.filter(counts).map(|mode| format!(" of mode {mode:o}")).unwrap_or_default();
        match &effect.made {
            Made::File(_) => format!("a file{mode}"),
            Made::Folder => format!("a folder{mode}"),
            Made::Link(target) => format!("a link to {}", self.path(target)),
        }
    }

    fn contents(
        &self,
        title: &str,
        old: &Content,
        new: &Content,
        marked: Option<&Marked>,
    ) -> Result<Option<Difference>> {
        let stage = |content| self.rewrite(|rewriter| rewriter.stage(content, marked, self.stage, false));
        let (old, new) = (stage(old)?, stage(new)?);
        if old.is_in(&new.path) {
            return Ok(None);
        }
        let (old, new) = (mapped(&old)?, mapped(&new)?);
        if self.volatile.accepts(&old, &new) {
            return Ok(None);
        }
        let text = |bytes: &[u8]| {
            let is_text = bytes.len() as u64 <= LONGEST_TEXT && !window::is_binary(bytes);
            is_text.then(|| String::from_utf8(self.volatile.mask(bytes)).ok()).flatten()
        };
        let (Some(old_text), Some(new_text)) = (text(&old), text(&new)) else {
            let (old, new) = (format!("-{} bytes", old.len()), format!("+{} other bytes", new.len()));
            return Ok(Some(Difference::plain([title.into(), old, new])));
        };
        let mut lines = vec![title.to_owned()];
        lines.extend(diff::of_texts(old_text.as_bytes(), new_text.as_bytes(), Style::Unified));
        Ok(Some(Difference { lines, remedy: self.volatile.suggest(&old, &new) }))
    }
}

/// Content of any size, for a regex to search as a whole.
fn mapped(staged: &Staged) -> Result<memmap2::Mmap> {
    // SAFETY: the file is this process's own, in a private folder, and is no longer written to.
    let map = File::open(&staged.path).and_then(|file| unsafe { memmap2::Mmap::map(&file) });
    map.context(|| "cannot read a recorded call")
}
