//! The arguments that name a sandbox or set one up.

use std::env;
use std::path::{Path, PathBuf};

use super::bats;
use crate::error::{Result, bail};
use crate::fixture::Fixture;
use crate::sandbox::{DIR_VARIABLE, Dir, Isolation, SearchPath};

#[derive(clap::Args)]
pub(super) struct Place {
    /// The sandbox [default: $CMDSHIM_DIR]
    #[arg(long, value_name = "DIR", display_order = 100)]
    dir: Option<PathBuf>,
}

impl Place {
    pub fn open(&self) -> Result<Dir> {
        let current = env::var_os(DIR_VARIABLE).filter(|dir| !dir.is_empty()).map(PathBuf::from);
        let Some(path) = self.dir.clone().or(current) else {
            bail!(
                r#"no sandbox is running: start one with  eval "$(cmdshim start)"  or name it with --dir or CMDSHIM_DIR"#
            );
        };
        bats::prepare(&path)?;
        Dir::open(&path)
    }
}

/// What a new sandbox holds.
#[derive(clap::Args)]
pub(super) struct Setup {
    /// A fixture to load; a later one goes in front
    #[arg(short = 'f', long = "fixture", value_name = "FIXTURE")]
    pub fixtures: Vec<PathBuf>,
    /// Put only stubs, allowed commands and cmdshim on PATH
    #[arg(long)]
    hermetic: bool,
    /// Real commands to keep on a hermetic PATH
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "hermetic")]
    allow: Vec<String>,
    /// Make these commands look uninstalled
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with_all = ["hermetic", "allow"])]
    hide: Vec<String>,
    /// Answer calls by other users too, as after su; they can then read the log and change the rules
    #[arg(long)]
    any_user: bool,
}

impl Setup {
    /// Makes the sandbox at `place`, or else in the temporary folder.
    pub fn create(&self, place: Option<&Path>, fixture: Fixture) -> Result<(Dir, SearchPath)> {
        let (dir, search_path) = Dir::create(place, &self.isolation(), fixture)?;
        if self.any_user {
            dir.admit_other_users().inspect_err(|_| drop(dir.remove()))?;
        }
        Ok((dir, search_path))
    }

    pub fn isolation(&self) -> Isolation {
        match (self.hermetic, self.hide.is_empty()) {
            (true, _) => Isolation::Hermetic { allow: self.allow.clone(), with_cli: true },
            (false, true) => Isolation::Open,
            (false, false) => Isolation::Hide(self.hide.clone()),
        }
    }
}
