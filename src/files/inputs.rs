//! The files that a run reads, and so must not write.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::{destination, is_same_file};
use crate::error::{Result, bail};

/// Each input has a role, such as "the snapshot", for the message that refuses it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs(Vec<(Input, &'static str)>);

#[derive(Clone, Debug)]
enum Input {
    File(PathBuf),
    /// Every file below the folder whose name has this ending.
    Below {
        folder: PathBuf,
        ending: String,
    },
}

impl Inputs {
    pub fn add(&mut self, path: &Path, role: &'static str) {
        self.0.push((Input::File(path.into()), role));
    }

    pub fn add_below(&mut self, folder: &Path, ending: &str, role: &'static str) {
        self.0.push((Input::Below { folder: folder.into(), ending: ending.into() }, role));
    }

    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Takes a path to write to, unless it is an input or was claimed before. The error says only which.
    pub fn claim(&mut self, path: &Path, role: &'static str) -> Result<()> {
        // A terminal or a pipe holds nothing that could be lost.
        if path.exists() && !path.is_file() {
            return Ok(());
        }
        if let Some((_, taken)) = self.0.iter().find(|(input, _)| input.covers(path)) {
            bail!("it is {taken}");
        }
        self.add(path, role);
        Ok(())
    }
}

impl Input {
    fn covers(&self, path: &Path) -> bool {
        match self {
            Self::File(file) if path.exists() => is_same_file(file, path),
            Self::File(file) => destination(file) == destination(path),
            Self::Below { folder, ending } => {
                let file = destination(path);
                file.exists()
                    && file.as_os_str().as_bytes().ends_with(ending.as_bytes())
                    && folder.canonicalize().is_ok_and(|folder| file.starts_with(folder))
            }
        }
    }
}
