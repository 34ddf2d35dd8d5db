//! What the hook says before each command, and the places in scripts that this stands for.

use std::collections::HashMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::rule::{Frame, ShellOptions};
use crate::script::{Doing, Script, Spot, Spots};

/// One command that a Bash was about to run.
pub(super) struct Step<'a> {
    pub shell: &'a str,
    pub options: ShellOptions,
    /// Its text is that of the command before it, as in a trap's action.
    pub may_be_stale: bool,
    in_subshell: bool,
    /// Those that a script's name may be relative to.
    folders: &'a str,
    /// The innermost first.
    pub frames: Vec<RawFrame<'a>>,
}

pub(super) struct RawFrame<'a> {
    file: &'a str,
    number: u32,
    function: &'a str,
    doing: Doing<'a>,
}

impl<'a> Step<'a> {
    pub(super) fn parse(record: &'a str) -> Option<Self> {
        let fields: Vec<_> = record.split_terminator('\x1f').collect();
        let [shell, subshells, stale, text, options, top_options, folders, stacks @ ..] = &fields[..] else {
            return None;
        };
        // Each of Bash's three arrays starts with the hook's own frame.
        let depth = stacks.len() / 3;
        let (files, numbers, functions) = (stacks, &stacks[depth..], &stacks[2 * depth..]);
        let (mut frames, may_be_stale) = (Vec::new(), *stale == "1");
        for index in 1..depth {
            let doing = match index {
                1 => Doing::Command { text, may_be_stale },
                _ => Doing::Calling(functions[index - 1]),
            };
            let number = numbers[index - 1].parse().ok()?;
            frames.push(RawFrame { file: files[index], number, function: functions[index], doing });
        }
        frames.retain(|frame| !frame.file.ends_with(super::HOOK_NAME));
        frames.truncate(frames.iter().take_while(|frame| !is_bats(frame.file)).count());
        let has = |list: &str, name| list.split(':').any(|option| option == name);
        let options = ShellOptions {
            errexit: has(options, "errexit"),
            top_errexit: has(top_options, "errexit"),
            pipefail: has(options, "pipefail"),
        };
        Some(Self { shell, options, may_be_stale, in_subshell: *subshells != "0", folders, frames })
    }

    /// The files that a frame's name may stand for.
    pub(super) fn files(&self, frame: &RawFrame) -> Vec<PathBuf> {
        let folders = self.folders.split('\x1d').filter(|folder| !folder.is_empty());
        let paths = folders.filter_map(|folder| Path::new(folder).join(frame.file).canonicalize().ok());
        // A script that is read from a pipe has a name such as /dev/stdin, which is another file here.
        let mut files: Vec<_> =
            paths.filter(|path| path.is_file() && !frame.file.starts_with("/dev/")).collect();
        files.sort();
        files.dedup();
        files
    }

    /// Gives `take` the frame's command, if just one fits, with what to show for it.
    pub(super) fn resolve<T>(
        &self,
        frame: &RawFrame,
        scripts: &mut Scripts,
        take: impl Fn(&Spot, Frame) -> T,
    ) -> Option<T> {
        let mut found = Vec::new();
        for path in self.files(frame) {
            let spots = scripts.get(&path)?;
            if let Some(spot) = spots.locate(frame.number, frame.function, self.in_subshell, frame.doing) {
                found.push(take(spot, spots.frame(&path, spot.line, spot.function.clone())));
            }
        }
        found.pop().filter(|_| found.is_empty())
    }
}

/// Whether the file is one of Bats's own, or the copy that it runs of a test's file.
pub(super) fn is_bats(file: &str) -> bool {
    file.contains("/bats-core/") || file.contains("/bats-run-") && file.ends_with(".src")
}

/// Parsed scripts. They are kept in the sandbox too, so that only a script's first call parses it.
pub(super) struct Scripts {
    folder: PathBuf,
    known: HashMap<PathBuf, Option<Rc<Spots>>>,
}

impl Scripts {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self { folder, known: HashMap::new() }
    }

    /// `None` if the script does not parse.
    pub(super) fn get(&mut self, path: &Path) -> Option<Rc<Spots>> {
        let folder = &self.folder;
        self.known.entry(path.into()).or_insert_with(|| load(path, folder).map(Rc::new)).clone()
    }
}

fn load(path: &Path, folder: &Path) -> Option<Spots> {
    let file = fs::metadata(path).ok()?;
    let mut version = DefaultHasher::new();
    (path, file.ino(), file.len(), file.ctime(), file.ctime_nsec()).hash(&mut version);
    let kept = folder.join(format!("spots-{:x}", version.finish()));
    if let Some(spots) = fs::read(&kept).ok().and_then(|bytes| postcard::from_bytes(&bytes).ok()) {
        return spots;
    }
    let spots = Script::load(path).ok().map(|script| Spots::of(&script));
    // If it cannot be kept, the next call parses it again.
    if let (Ok(bytes), Ok(mut draft)) = (postcard::to_stdvec(&spots), tempfile::NamedTempFile::new_in(folder))
        && draft.write_all(&bytes).is_ok()
    {
        let _ = draft.persist(kept);
    }
    spots
}
