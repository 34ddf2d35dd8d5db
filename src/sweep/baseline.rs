//! A file of the findings that a team has accepted for now.
//!
//! An entry knows its finding by file and source text, so it outlasts edits to other lines. It accepts
//! one place: a second line with the same text needs an entry of its own.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::verdict::Standing;
use super::{Fault, SweepReport, SweepRun};
use crate::error::{Context, Result, ensure};
use crate::rule::{Frame, Rows};
use crate::secrets::STAND_IN;
use crate::{files, text};

const VERSION: u32 = 1;

pub(super) struct Baseline {
    path: PathBuf,
    entries: Vec<Entry>,
    is_updated: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    version: u32,
    findings: Vec<Entry>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    /// `None` where the line is not known. `source` is then the call.
    file: Option<String>,
    source: String,
    /// The file and text of each line that led there, so that a wrapper's entry accepts only one caller.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    from: Vec<(String, String)>,
    command: String,
    fault: Fault,
}

impl Baseline {
    /// One that is to be written need not exist. But any other file in its place is left alone.
    pub fn read(path: &Path, is_updated: bool) -> Result<Self> {
        let failed = || format!("cannot read the baseline {}", text::path(path));
        ensure!(
            is_updated || path.exists(),
            "{}: there is no such file; CMDSHIM_UPDATE=1 writes it",
            failed()
        );
        let text = if path.exists() { fs::read_to_string(path).context(failed)? } else { String::new() };
        let mut entries = Vec::new();
        if !text.trim().is_empty() {
            let stored: Stored = serde_json::from_str(text.trim_start_matches('\u{feff}')).context(failed)?;
            ensure!(
                stored.version == VERSION,
                "{}: it has version {}, and needs a newer cmdshim",
                failed(),
                stored.version
            );
            entries = stored.findings;
        }
        Ok(Self { path: path.into(), entries, is_updated })
    }

    /// Accepts the findings that it has, and names the entries that are stale; or is written again.
    pub fn apply(mut self, report: &mut SweepReport) -> Result<()> {
        let is_whole = !report.is_partial && !report.is_interrupted();
        let mut kept = Vec::new();
        for index in 0..report.runs.len() {
            let (earlier, [run, ..]) = report.runs.split_at_mut(index) else { break };
            if run.standing != Standing::Finding {
                continue;
            }
            let entry = Entry::of(run);
            let is_twin = |other: &SweepRun| {
                other.standing == ACCEPTED && other.has_place_of(run) && Entry::of(other) == entry
            };
            if !earlier.iter().any(is_twin) {
                match self.entries.iter().position(|known| *known == entry) {
                    Some(known) => drop(self.entries.remove(known)),
                    None if self.is_updated && is_whole => {}
                    None => continue,
                }
                kept.push(entry);
            }
            run.standing = ACCEPTED;
        }
        if !is_whole {
            return Ok(());
        }
        let (stale, unseen): (Vec<_>, Vec<_>) =
            self.entries.drain(..).partition(|entry| entry.is_stale(report));
        if self.is_updated {
            kept.extend(unseen);
            report.notes.push(format!(
                "wrote {} to {}",
                text::count(kept.len() as u64, "finding"),
                text::path(&self.path)
            ));
            return self.write(kept);
        }
        for Entry { file, source, fault, .. } in stale {
            let file = file.map(|file| format!("{}: ", text::escape(file))).unwrap_or_default();
            let (source, baseline) = (text::escape(source), text::path(&self.path));
            report.notes.push(format!(
                "stale in {baseline}, which CMDSHIM_UPDATE=1 mends: {file}{source}    ({fault})"
            ));
        }
        Ok(())
    }

    /// One entry on a line, in an order that does not depend on the script's.
    fn write(&self, mut entries: Vec<Entry>) -> Result<()> {
        entries.sort();
        let lines: Vec<_> =
            entries.iter().map(|entry| format!("\n    {}", serde_json::json!(entry))).collect();
        let text = format!("{{\n  \"version\": {VERSION},\n  \"findings\": [{}\n  ]\n}}\n", lines.join(","));
        files::replace(&self.path, text.as_bytes())
            .context(|| format!("cannot write the baseline {}", text::path(&self.path)))
    }
}

const ACCEPTED: Standing = Standing::Accepted("it is in the baseline");

impl Entry {
    fn of(run: &SweepRun) -> Self {
        let frame = run.usage.as_ref().and(run.call.site.at.first());
        let file = |frame: &Frame| frame.file().to_string_lossy().into_owned();
        let masked = |source: &str| Rows::new("").learn_call(&run.call).masked(source);
        let callers = run.usage.iter().flat_map(|usage| &usage.callers).map(|source| masked(source));
        Self {
            file: frame.map(file),
            source: if frame.is_some() { masked(run.source()) } else { run.portable.clone() },
            from: run.call.site.at.iter().skip(1).map(file).zip(callers).collect(),
            command: run.call.command.clone(),
            fault: run.fault,
        }
    }

    /// An entry that no finding took may still belong to another sweep: of another script, path or fault.
    fn is_stale(&self, report: &SweepReport) -> bool {
        let is_gone = |file: &str, source: &str| {
            let script = fs::read(report.folder.join(file)).unwrap_or_default();
            let is_its_line = |line: String| match source.contains(STAND_IN) {
                true => source.split(STAND_IN).all(|piece| line.contains(piece)),
                false => line == source,
            };
            let plain = |line: &str| text::escape(line.trim().replace('\t', " "));
            !String::from_utf8_lossy(&script).lines().map(plain).any(is_its_line)
        };
        self.file.as_ref().is_none_or(|file| is_gone(file, &self.source))
            || self.from.iter().any(|(file, source)| is_gone(file, source))
            || report.runs.iter().any(|run| Self::of(run) == *self)
    }
}
