//! Where a call was made: as the hook and the bindings tell it, or else as the source alone does.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::setup::START_VARIABLE;
use super::step::{Scripts, Step};
use super::{AT_VARIABLE, Caller, coverage};
use crate::rule::{Bytes, Frame, Site};
use crate::sandbox::Dir;
use crate::script;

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
        let is_unseen = |script: &&Path| site.at.iter().all(|frame| frame.file() != *script);
        coverage::note_call(self, script.as_deref().filter(is_unseen));
        let call: Vec<_> =
            [self.command.as_bytes()].into_iter().chain(self.args.iter().map(AsRef::as_ref)).collect();
        if let Some((file, line, function)) = script.and_then(|script| script::only_place(&script, &call)) {
            let frame = Frame::new(&file, line, function);
            if site.at.first() != Some(&frame) {
                site.at.insert(0, frame);
                site.shell = None;
            }
            site.under = false;
        }
        site.source = site.at.first().and_then(source_line);

        let start = (self.variable)(START_VARIABLE).or(start).or_else(|| dir.search_path().ok()?.start);
        for frame in &mut site.at {
            if let Some(below) =
                start.as_ref().and_then(|start| frame.file().strip_prefix(start.as_path()).ok())
            {
                frame.file = below.as_os_str().into();
            }
        }
        site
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
                let resolved = step.resolve(frame, &mut scripts, |spot, file, line| {
                    let may_be_call = spot.mentions(self.command) || spot.name.is_none() && self.is_bash();
                    (Frame::new(file, line, spot.function.clone()), may_be_call)
                });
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

    /// Only Linux tells, and elsewhere it is taken to be so.
    fn is_bash(&self) -> bool {
        program_of(self.pid).is_none_or(|name| name == "bash")
    }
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
            let Ok(path) = fs::read_link(format!("/proc/{pid}/fd/{descriptor}")) else { continue };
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

fn source_line(frame: &Frame) -> Option<String> {
    let source = frame.file().is_file().then(|| fs::read(frame.file()).ok())??;
    let line = source.split(|&byte| byte == b'\n').nth((frame.line as usize).checked_sub(1)?)?;
    Some(String::from_utf8_lossy(line).trim().chars().take(LONGEST_SOURCE).collect())
}

impl Frame {
    fn new(file: &Path, line: u32, function: Option<String>) -> Self {
        Self { file: file.as_os_str().into(), line, function }
    }
}
