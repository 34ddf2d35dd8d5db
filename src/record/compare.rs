//! Compares what a real command did with what the fixture would have answered.
//!
//! Both go through the same rewriting, so neither a secret nor a made-up path is a difference, and
//! no secret shows in a diff.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use similar::TextDiff;

use super::portable::{Known, Rewriter};
use super::response::end;
use super::staged::{Staged, Stager};
use super::summary::Findings;
use super::survey::Survey;
use super::window;
use crate::error::Result;
use crate::rule::End;
use crate::secrets::Marked;
use crate::shim::capture::{Answer, Content, Effect, Made, Transcript, resolve};
use crate::text;

/// A diff is made of no more text than this, and shows no more lines.
const LONGEST_TEXT: u64 = 4 << 20;
const SHOWN_LINES: usize = 60;
const LINE_WIDTH: usize = 200;

pub(super) struct Comparer<'a> {
    pub call: &'a Transcript,
    pub survey: &'a Survey<'a>,
    pub stage: &'a Path,
}

impl Comparer<'_> {
    /// The lines that tell how the `fixture`'s answer differs from the real one; none if it does not.
    pub fn differences(&self, fixture: &Answer) -> Result<Vec<String>> {
        let call = self.call;
        let marked = Marked::output(&call.start.command, &call.args());
        let mut lines = Vec::new();
        if end(&fixture.end) != end(&call.end) {
            let spell = |how: &End| end(how).map_or("exit 0".into(), |(key, value)| format!("{key} {value}"));
            lines.extend([
                "status".into(),
                format!("-{}", spell(&fixture.end)),
                format!("+{}", spell(&call.end)),
            ]);
        }
        lines.extend(self.contents("stdout", &fixture.stdout, &call.stdout, marked.as_ref())?);
        lines.extend(self.contents("stderr", &fixture.stderr, &call.stderr, None)?);

        let (old, new) = (self.by_path(&fixture.effects), self.by_path(&call.effects));
        for path in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
            let (old, new, title) = (old.get(path), new.get(path), format!("file {path}"));
            match (old.map(|old| &old.made), new.map(|new| &new.made)) {
                // A real command leaves a folder alone that is there from an earlier run.
                (Some(Made::Folder), None) => {}
                (Some(Made::File(before)), Some(Made::File(now)))
                    if self.describe(old, old) == self.describe(new, old) =>
                {
                    let marked = marked.as_ref().filter(|_| new.is_some_and(|new| new.is_named));
                    lines.extend(self.contents(&title, before, now, marked)?);
                }
                _ if self.describe(old, old) == self.describe(new, old) => {}
                _ => lines.extend([
                    title,
                    format!("-{}", self.describe(old, old)),
                    format!("+{}", self.describe(new, old)),
                ]),
            }
        }
        Ok(lines)
    }

    fn rewrite<T>(&self, work: impl FnOnce(&mut Rewriter) -> T) -> T {
        let known = Known { compared_call: Some(self.call.seq), ..Known::default() };
        work(&mut Rewriter::new(self.survey, &known, &mut Findings::default()))
    }

    fn path(&self, path: &[u8]) -> String {
        self.rewrite(|rewriter| rewriter.path(path)).unwrap_or_else(|| text::escape(path))
    }

    /// Without what is in `.git`, which is different every time.
    fn by_path<'e>(&self, effects: &'e [Effect]) -> BTreeMap<String, &'e Effect> {
        let cwd = self.call.start.cwd.as_ref().map_or(PathBuf::new(), |cwd| cwd.as_path().into());
        let entry = |effect: &'e Effect| {
            let path = resolve(&cwd.join(effect.path.as_path()));
            (self.path(path.as_os_str().as_encoded_bytes()).replace("<$START>/", ""), effect)
        };
        effects
            .iter()
            .filter(|effect| !self.call.is_in_repository(&resolve(&cwd.join(effect.path.as_path()))))
            .map(entry)
            .collect()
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
    ) -> Result<Vec<String>> {
        let stage = |content: &Content| -> Result<Staged> {
            let mut stager = Stager::new(self.stage, &self.survey.secrets, false)?;
            self.rewrite(|rewriter| rewriter.content(content, marked, |part| stager.write(part)))?;
            Ok(stager.finish())
        };
        let (old, new) = (stage(old)?, stage(new)?);
        if old.is_in(&new.path) {
            return Ok(Vec::new());
        }
        let text = |staged: &Staged| {
            let is_text = staged.length <= LONGEST_TEXT && !window::is_binary(&staged.head);
            is_text.then(|| std::fs::read_to_string(&staged.path).ok()).flatten()
        };
        let mut lines = vec![title.to_owned()];
        match (text(&old), text(&new)) {
            (Some(old), Some(new)) => lines.extend(diff(&old, &new)),
            _ => lines.extend([format!("-{} bytes", old.length), format!("+{} other bytes", new.length)]),
        }
        Ok(lines)
    }
}

fn diff(old: &str, new: &str) -> Vec<String> {
    let diff = TextDiff::configure().timeout(Duration::from_millis(500)).diff_lines(old, new);
    let diff = diff.unified_diff().context_radius(2).to_string();
    let mut all = diff.split_terminator('\n');
    let mut lines: Vec<_> =
        all.by_ref().take(SHOWN_LINES).map(|line| text::cut(&text::escape(line), LINE_WIDTH)).collect();
    lines.extend(Some(all.count()).filter(|more| *more > 0).map(|more| format!("and {more} more lines")));
    lines
}
