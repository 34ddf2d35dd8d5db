//! Turns lines on for the programs that get certain variables.

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};
use std::{env, fs};

use super::lcov::Lcov;
use super::{AT_VARIABLE, Variables, coverage};
use crate::error::{Context, Result, ensure};
use crate::sandbox::Dir;
use crate::text;

const COVERAGE_VARIABLE: &str = "CMDSHIM_COVERAGE";
/// Makes the hook follow a script, and names the folder that files are shown from.
pub(super) const START_VARIABLE: &str = "CMDSHIM_LINES";

#[derive(Clone, Debug)]
pub(crate) struct Lines {
    /// Files below this folder are logged relative to it.
    pub start: PathBuf,
    /// The LCOV file to add to.
    pub coverage: Option<PathBuf>,
    /// The user's `BASH_ENV`.
    pub bash_env: Option<OsString>,
}

impl Lines {
    /// Lines in this process's folder and environment, with no coverage.
    pub(crate) fn here() -> Self {
        Self {
            start: env::current_dir().unwrap_or_default(),
            coverage: None,
            bash_env: env::var_os("BASH_ENV"),
        }
    }

    /// What the user asks for, by options or by `$CMDSHIM_COVERAGE`.
    pub(crate) fn asked(lines: bool, coverage: Option<&Path>) -> Option<Self> {
        let by_variable = env::var_os(COVERAGE_VARIABLE).filter(|path| !path.is_empty());
        let coverage = coverage.map(PathBuf::from).or(by_variable.map(PathBuf::from));
        (lines || coverage.is_some()).then(|| Self { coverage, ..Self::here() })
    }

    /// Whether this process's `BASH_ENV` is the hook, so that another file has to be named through that.
    pub(crate) fn is_hooked() -> bool {
        env::var_os("BASH_ENV").is_some_and(|file| Path::new(&file).ends_with(super::HOOK_NAME))
    }

    /// Whether the scripts that this process starts are covered.
    pub(crate) fn is_covering() -> bool {
        env::var_os(coverage::HITS_VARIABLE).is_some()
    }

    /// Gets the sandbox ready. If there is coverage, [`coverage::collect`] has to follow the run.
    pub(crate) fn variables(&self, dir: &Dir) -> Result<Variables> {
        let mut variables = super::hook(dir, self.bash_env.clone())?;
        let start = self.start.canonicalize().unwrap_or_else(|_| "/".into());
        variables.extend([(START_VARIABLE, start.clone().into()), (AT_VARIABLE, OsString::new())]);
        if let Some(file) = &self.coverage {
            let failed = || format!("cannot add coverage to {}", text::path(file));
            let file = path::absolute(self.start.join(file)).context(failed)?;
            ensure!(!file.exists() || file.is_file(), "{}: it is not a regular file", failed());
            // Found out now, a file that is not LCOV does not cost a whole run.
            Lcov::read(&file).context(failed)?;
            file.parent().map_or(Ok(()), fs::create_dir_all).context(failed)?;
            variables.push((coverage::HITS_VARIABLE, coverage::begin(dir, file, start)?.into()));
        }
        Ok(variables)
    }
}
