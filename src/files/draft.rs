//! Writes a file so that a crash leaves either the old content or the new.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{destination, folder_of};
use crate::error::{Context, Result, bail};
use crate::text;

const BLOCK: u64 = 1 << 20;

/// Replaces a file in one step, through any link, and keeps its mode. Makes the folders above a new one.
pub(crate) fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let target = destination(path);
    if target.exists() && !target.is_file() {
        bail!("{}: it is not a regular file", cannot_write(path));
    }
    fs::create_dir_all(folder_of(&target)).context(|| cannot_write(path))?;
    Draft::new(&target, content)?.replace()
}

/// A file's next content, under a temporary name beside it. Dropping it removes it.
pub(crate) struct Draft {
    file: TempPath,
    pub target: PathBuf,
}

impl Draft {
    pub fn new(target: &Path, mut content: impl Read) -> Result<Self> {
        let mut write = || {
            let mut file = tempfile::Builder::new()
                .prefix(".cmdshim-")
                .make_in(folder_of(target), |path| fs::File::create_new(path))?;
            if let Ok(old) = fs::metadata(target) {
                file.as_file().set_permissions(old.permissions())?;
            }
            while io::copy(&mut content.by_ref().take(BLOCK), &mut file)? > 0 {
                // Block by block, so that the last sync is short and a signal is obeyed soon.
                file.as_file().sync_data()?;
            }
            io::Result::Ok(file.into_temp_path())
        };
        Ok(Self { file: write().context(|| cannot_write(target))?, target: target.into() })
    }

    /// Gives the content a second temporary name, which stays when the draft has its own.
    #[cfg(feature = "cli")]
    pub fn twin(&self) -> Result<TempPath> {
        let link =
            |path: &Path| fs::hard_link(&self.file, path).or_else(|_| fs::copy(&self.file, path).map(drop));
        let twin = tempfile::Builder::new().prefix(".cmdshim-").make_in(folder_of(&self.target), link);
        twin.map(|twin| twin.into_temp_path()).context(|| cannot_write(&self.target))
    }

    /// Gives the draft its name, unless a file has that name.
    #[cfg(feature = "cli")]
    pub fn create(self) -> Result<()> {
        let renamed = self.file.persist_noclobber(&self.target);
        renamed.map_err(|e| e.error).context(|| cannot_write(&self.target))
    }

    pub fn replace(self) -> Result<()> {
        let renamed = self.file.persist(&self.target);
        renamed.map_err(|e| e.error).context(|| cannot_write(&self.target))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", text::path(path))
}
