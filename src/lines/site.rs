//! Where a call was made: as the hook and the bindings tell it, or else as the source alone does.

use std::path::{Path, PathBuf};
use std::{env, fs};

use serde::Deserialize;

use super::setup::START_VARIABLE;
use super::step::{Scripts, Step, is_bats};
use super::{AT_VARIABLE, Caller, coverage};
use crate::rule::{Bytes, Call, Frame, Site};
use crate::sandbox::Dir;
use crate::script::{Spot, only_place};

/// How many characters of a line of source the log keeps.
const LONGEST_SOURCE: usize = 1000;
const SHELLS: [&str; 7] = ["sh", "bash", "dash", "ash", "ksh", "mksh", "zsh"];

/// What a binding puts in `CMDSHIM_AT` for a child that it starts. Its files are absolute.
#[derive(Deserialize)]
struct Handed {
    pid: u32,
    at: Vec<Frame>,
    /// The folder that files are shown from.
    start: Option<Bytes>,
}

impl Caller<'_> {
    pub(crate) fn site(&self, dir: &Dir) -> Site {
        let (mut site, start) = self.told(dir);
        let script = if site.at.is_empty() || site.under { script_of(self.pid) } else { None };
        // The hook speaks for Bash itself, unless Bash runs as `sh` and does not read it.
        let unseen = script.as_deref().filter(|script| !self.is_followed(script));
        coverage::note_call(self, unseen);
        let searched = if site.at.is_empty() { script.as_deref() } else { unseen };
        if let Some(frame) = searched.and_then(|script| only_place(script, self.command, self.args)) {
            site.at.insert(0, frame);
            site.under = false;
        }
        let start = (self.variable)(START_VARIABLE).or(start).or_else(|| dir.search_path().ok()?.start);
        site.shown_from(start.as_ref().map(Bytes::as_path))
    }

    /// Whether the hook has told of a command of this script.
    fn is_followed(&self, script: &Path) -> bool {
        let records = (self.variable)(AT_VARIABLE).unwrap_or_default();
        let records = String::from_utf8_lossy(&records);
        let mut steps = records.split('\x1e').filter_map(Step::parse);
        steps.any(|step| step.frames.iter().any(|frame| step.files(frame).iter().any(|file| file == script)))
    }

    /// The variable has a record for each process on the way to the call that could tell, the last first.
    /// Gives a binding's starting folder too.
    fn told(&self, dir: &Dir) -> (Site, Option<Bytes>) {
        let records = (self.variable)(AT_VARIABLE).unwrap_or_default();
        let mut scripts = Scripts::new(dir.lines());
        let (mut site, mut is_direct, mut folder) = (Site::default(), false, None);
        for (index, record) in String::from_utf8_lossy(&records).split('\x1e').enumerate() {
            if let Ok(Handed { pid, at, start }) = serde_json::from_str(record) {
                is_direct |= index == 0 && pid == self.pid;
                site.at.extend(at);
                folder = folder.or(start);
            }
            let Some(step) = Step::parse(record) else { continue };
            for (depth, frame) in step.frames.iter().enumerate() {
                let resolved =
                    step.resolve(frame, &mut scripts, |spot, frame| (frame, self.may_be(spot, &step)));
                let Some((frame, may_be_call)) = resolved else { continue };
                if (index, depth, may_be_call) == (0, 0, true) {
                    (is_direct, site.shell) = (true, Some(step.options));
                }
                site.at.push(frame);
            }
        }
        site.under = !is_direct && !site.at.is_empty();
        (site, folder)
    }

    /// Whether the call may be this very command, rather than one that it led to.
    fn may_be(&self, spot: &Spot, step: &Step) -> bool {
        let is_given = |word: &String| self.args.iter().any(|arg| **arg == *word.as_bytes());
        match spot.words_after(self.command) {
            // The action of an ERR trap has the line and the text of the command that failed.
            Some(mut words) => !step.may_be_stale || words.all(is_given),
            // Only Linux tells which program the caller is.
            None => {
                spot.name.as_ref().is_none_or(|name| name == "eval")
                    && program_of(self.pid).is_none_or(|name| name == "bash")
            }
        }
    }
}

/// All that a call notes of its place if it succeeds with lines off. For Bash that is one system call.
pub(crate) fn unplaced(pid: u32) -> Site {
    let script = open_file(pid, 255).or_else(|| open_file(pid, 10).and_then(|_| script_of(pid)));
    Site { script: script.map(Bytes::from), ..Site::default() }
}

/// The call for a report: with the line that the script noted by [`unplaced`] tells, if that is unchanged.
pub(crate) fn placed(call: &Call) -> Call {
    let find = || {
        let script = call.site.script.as_ref()?.as_path();
        let is_unchanged =
            script.metadata().ok()?.modified().ok()? <= humantime::parse_rfc3339(&call.time).ok()?;
        let frame = only_place(script, &call.command, &call.args).filter(|_| is_unchanged)?;
        Some(Site { at: vec![frame], ..Site::default() }.shown_from(env::current_dir().ok().as_deref()))
    };
    Call { site: find().unwrap_or_else(|| call.site.clone()), ..call.clone() }
}

/// The file that a process has open on this descriptor, unless it is Bats's own.
fn open_file(pid: u32, descriptor: u8) -> Option<PathBuf> {
    fs::read_link(format!("/proc/{pid}/fd/{descriptor}"))
        .ok()
        .filter(|path| !is_bats(&path.to_string_lossy()))
}

fn program_of(pid: u32) -> Option<String> {
    let program = fs::read_link(format!("/proc/{pid}/exe")).ok()?;
    Some(program.file_name()?.to_str()?.into())
}

/// The script that a shell is running. A shell keeps it open, though its subshells may not.
fn script_of(mut pid: u32) -> Option<PathBuf> {
    program_of(pid).filter(|name| name == "busybox" || SHELLS.contains(&name.as_str()))?;
    let line = fs::read(format!("/proc/{pid}/cmdline")).ok()?;
    let words: Vec<_> = line.split(|&byte| byte == 0).map(Bytes::from).collect();
    while fs::read(format!("/proc/{pid}/cmdline")).ok()? == line {
        // Bash moves it to the first of these descriptors, and the others to one of the rest.
        for descriptor in [255, 10, 11, 12] {
            let Some(path) = open_file(pid, descriptor) else { continue };
            let script = words.iter().skip(1).find(|word| word.as_path().file_name() == path.file_name());
            if script.is_some() && path.is_file() && !words.iter().take(2).any(|word| **word == *b"-c") {
                return Some(path);
            }
        }
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        pid = status.lines().find_map(|line| line.strip_prefix("PPid:"))?.trim().parse().ok()?;
    }
    None
}

impl Site {
    /// Adds the source line, and makes the files relative to `start`.
    fn shown_from(mut self, start: Option<&Path>) -> Self {
        self.source = self.at.first().and_then(source_line);
        for frame in &mut self.at {
            if let Some(below) = start.and_then(|start| frame.file().strip_prefix(start).ok()) {
                frame.file = below.as_os_str().into();
            }
        }
        self
    }
}

fn source_line(frame: &Frame) -> Option<String> {
    let source = frame.file().is_file().then(|| fs::read(frame.file()).ok())??;
    let line = source.split(|&byte| byte == b'\n').nth((frame.line as usize).checked_sub(1)?)?;
    Some(String::from_utf8_lossy(line).trim().chars().take(LONGEST_SOURCE).collect())
}
