//! The paths that a call names. What it writes there is recorded wherever they are.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::changes::{Change, Changes, changed_at, entries};
use super::setup::{Setup, resolve};
use crate::rule::Bytes;

/// A path that an argument may be naming, as it was before the call.
pub(super) struct Named {
    pub spelled: PathBuf,
    pub path: PathBuf,
    before: Option<Version>,
    /// Whether a file that was already there is only being replaced, as by `-o`.
    pub is_target: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Version {
    length: u64,
    modified: Option<SystemTime>,
    is_folder: bool,
}

fn version(path: &Path) -> Option<Version> {
    let file = fs::symlink_metadata(path).ok()?;
    Some(Version { length: file.len(), modified: file.modified().ok(), is_folder: file.is_dir() })
}

/// With `are_targets`, each is taken as if it followed `-o`.
pub(super) fn in_args(args: &[Bytes], are_targets: bool) -> Vec<Named> {
    let mut named = Vec::new();
    let mut previous = &b""[..];
    for text in args {
        // `PATH`, `--flag=PATH` or `-oPATH`
        let after_equals = memchr::memchr(b'=', text).map(|at| at + 1);
        let after_flag = text.starts_with(b"-o").then_some(2);
        for offset in [Some(0), after_equals.or(after_flag)].into_iter().flatten() {
            let flag = if offset == 0 { previous } else { &text[..offset] };
            let is_target = are_targets || is_output_flag(flag.strip_suffix(b"=").unwrap_or(flag));
            named.extend(Named::new(&text[offset..], is_target));
        }
        previous = text;
    }
    named
}

fn is_output_flag(flag: &[u8]) -> bool {
    match flag {
        [b'-', b'-', name @ ..] => name == b"out" || name.starts_with(b"output"),
        [b'-', .., b'o'] | b"-out" => true,
        _ => false,
    }
}

impl Named {
    /// Returns `None` for text that cannot be a path.
    pub fn new(text: &[u8], is_target: bool) -> Option<Self> {
        let spelled = Path::new(OsStr::from_bytes(text));
        let path = (1..4096).contains(&text.len()).then(|| resolve(spelled))?;
        Some(Self { spelled: spelled.into(), before: version(&path), path, is_target })
    }

    /// Whether all that is at the path now is the command's work. A file that it merely edited,
    /// such as its configuration, is not. An empty file is what `mktemp` leaves.
    pub fn is_made(&self) -> bool {
        let now = version(&self.path);
        let is_replaced =
            self.path.is_file() && (self.is_target || matches!(self.before, Some(Version { length: 0, .. })));
        now.is_some() && now != self.before && (self.before.is_none() || is_replaced)
    }

    /// Adds what the command changed here. Returns the files that it made beside the path, as
    /// `ssh-keygen` makes `KEY.pub`.
    pub fn add_to(&self, changes: &mut Changes, since: SystemTime, setup: &Setup) -> Vec<Self> {
        if version(&self.path) == self.before
            || self.path.starts_with("/proc")
            || self.path.starts_with("/dev")
        {
            return Vec::new();
        }
        let is_folder = self.path.is_dir();
        if is_folder && self.before.is_none() {
            changes.walk(&self.path, SystemTime::UNIX_EPOCH, setup);
        } else if !is_folder || !(setup.is_scripts(&self.path) || setup.is_temporary_folder(&self.path)) {
            let was_folder = self.before.is_some_and(|before| before.is_folder);
            let change = Change { was_there: self.before.is_some(), was_folder, ..Change::default() };
            changes.paths.entry(self.path.clone().into()).or_insert(change);
        }
        let (Some(folder), Some(name)) = (self.path.parent(), self.path.file_name()) else {
            return Vec::new();
        };
        if !self.is_made() || setup.is_below_start(&self.path) {
            return Vec::new();
        }
        let stem = [name.as_bytes(), b"."].concat();
        let sibling = |path: PathBuf| {
            let name = path.file_name().filter(|name| name.as_bytes().starts_with(&stem))?;
            fs::symlink_metadata(&path).ok().filter(|file| file.is_file() && changed_at(file) >= since)?;
            changes.paths.entry(path.clone().into()).or_default();
            Some(Self { spelled: self.spelled.with_file_name(name), path, before: None, is_target: true })
        };
        entries(folder).filter_map(sibling).collect()
    }
}
