//! Tells a file that cmdshim made from one that has since taken its place, or been written to.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

/// Seconds and nanoseconds.
pub(super) type Time = (i64, i64);

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Stamp {
    /// A new file often gets the inode of one just deleted, but not its time of birth.
    identity: (u64, Option<SystemTime>),
    contents: (u64, Time),
    mode: u32,
}

/// What has become of a file since it was stamped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Fate {
    Intact,
    ModeChanged,
    Written,
    Replaced,
    Gone,
}

impl Stamp {
    pub fn of(file: &Metadata) -> Self {
        Self {
            identity: (file.ino(), file.created().ok()),
            contents: (file.len(), (file.mtime(), file.mtime_nsec())),
            mode: file.mode(),
        }
    }

    /// A symlink has the fate of the file that it leads to.
    pub fn fate(&self, path: &Path) -> Fate {
        let Ok(now) = path.metadata().map(|file| Self::of(&file)) else {
            return if path.is_symlink() { Fate::Replaced } else { Fate::Gone };
        };
        if now.identity != self.identity {
            Fate::Replaced
        } else if now.contents != self.contents {
            Fate::Written
        } else if now.mode != self.mode {
            Fate::ModeChanged
        } else {
            Fate::Intact
        }
    }
}

impl Fate {
    /// Whether it is still the file that was stamped, whatever it now holds.
    pub fn is_same_file(self) -> bool {
        !matches!(self, Self::Replaced | Self::Gone)
    }

    /// Whether removing it would lose nothing of the user's.
    pub fn is_disposable(self) -> bool {
        matches!(self, Self::Intact | Self::ModeChanged)
    }
}
