//! Whose work a change is, when calls ran at the same time.
//!
//! The kernel says what changed, but not who changed it. So a path goes to the call that names it
//! most closely, and one that nothing decides goes to none.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::rule::Bytes;

/// What ties a call to paths.
#[derive(Serialize, Deserialize)]
pub(super) struct Claims {
    /// Its folder, and what its arguments name.
    pub paths: Vec<Bytes>,
    /// Those among them that it is told to write, as by `-o`.
    pub targets: Vec<Bytes>,
    /// The files that the script has sent its output to.
    pub streams: Vec<Bytes>,
    pub is_fed_by_pipe: bool,
}

impl Claims {
    /// Whether `path` is this call's rather than the `rival`'s.
    pub fn outweigh(&self, rival: &Self, path: &Path) -> bool {
        let (ours, theirs) = (self.nearness(path), rival.nearness(path));
        if ours != theirs {
            return ours > theirs;
        }
        let below = Vec::from_iter(path.iter().skip(ours.map_or(0, |(depth, _)| depth)));
        self.alone_names(rival, &below) && !rival.alone_names(self, &below)
    }

    /// The depth of the deepest claim that holds `path`, and whether that is a target.
    fn nearness(&self, path: &Path) -> Option<(usize, bool)> {
        let above = self.paths.iter().filter(|claim| path.starts_with(claim.as_path()));
        above.map(|claim| (claim.as_path().iter().count(), self.targets.contains(claim))).max()
    }

    /// Whether one of `names` comes from an argument that the `rival` lacks, as `a.o` from `a.c`.
    fn alone_names(&self, rival: &Self, names: &[&OsStr]) -> bool {
        let is_derived = |stem: &&OsStr| {
            let mut rests =
                names.iter().filter_map(|name| name.as_encoded_bytes().strip_prefix(stem.as_encoded_bytes()));
            rests.any(|rest| matches!(rest, [] | [b'.', ..]))
        };
        self.stems().filter(is_derived).any(|stem| rival.stems().all(|theirs| theirs != stem))
    }

    fn stems(&self) -> impl Iterator<Item = &OsStr> {
        self.paths.iter().flat_map(|path| [path.as_path().file_name(), path.as_path().file_stem()]).flatten()
    }
}

/// How many bytes the ended children of this process wrote, to files and streams alike. Linux adds
/// their counts to those of the process, but not to those of its one thread.
pub(super) fn written_by_children() -> Option<u64> {
    let written = |path| {
        let counts = fs::read_to_string(path).ok()?;
        counts.lines().find_map(|line| line.strip_prefix("wchar: "))?.parse::<u64>().ok()
    };
    written("/proc/self/io")?.checked_sub(written("/proc/thread-self/io")?)
}
