//! Writes a file so that a crash leaves either the old content or the new.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Context, Result};
use crate::text;

/// A file's next content, under a temporary name beside it. Dropping it removes it.
pub(super) struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    pub fn new(target: &Path, content: &[u8]) -> Result<Self> {
        let write = || {
            let mut file = tempfile::Builder::new()
                .prefix(".cmdshim-")
                .make_in(folder_of(target), |path| fs::File::create_new(path))?;
            if let Ok(old) = fs::metadata(target) {
                file.as_file().set_permissions(old.permissions())?;
            }
            file.as_file_mut().write_all(content)?;
            file.as_file().sync_all()?;
            io::Result::Ok(file)
        };
        Ok(Self { file: write().context(|| cannot_write(target))?, target: target.into() })
    }

    /// Gives the draft its name, unless a file has that name.
    pub fn create(self) -> Result<()> {
        let renamed = self.file.persist_noclobber(&self.target);
        renamed.map(drop).map_err(|e| e.error).context(|| cannot_write(&self.target))
    }

    pub fn replace(self) -> Result<()> {
        let renamed = self.file.persist(&self.target);
        renamed.map(drop).map_err(|e| e.error).context(|| cannot_write(&self.target))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", text::path(path))
}

pub(super) fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}
