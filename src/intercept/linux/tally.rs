//! The real programs that ran, for `--trace`.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::fmt::{self, Display};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::program::{Program, is_bin, last_part};
use crate::text;

pub(super) struct Tally {
    /// How often each ran. `None` without `--trace`.
    runs: Option<BTreeMap<PathBuf, u64>>,
    /// The names and paths that were asked for and not found.
    absent: BTreeSet<PathBuf>,
    /// Paths below this folder are shown from it.
    start: PathBuf,
    sandbox: PathBuf,
}

impl Tally {
    pub fn new(is_on: bool, sandbox: &Path) -> Self {
        Self {
            runs: is_on.then(BTreeMap::new),
            absent: BTreeSet::new(),
            start: env::current_dir().unwrap_or_default(),
            sandbox: sandbox.into(),
        }
    }

    pub fn is_on(&self) -> bool {
        self.runs.is_some()
    }

    /// What to [`add`](Self::add) if the program starts.
    pub fn key(&self, program: &Program) -> Option<PathBuf> {
        let mut location = self.is_on().then(|| program.location())?;
        // With `--hide` or `--hermetic`, `PATH` holds folders of links that last for this run alone.
        if location.starts_with(&self.sandbox) {
            location = location.read_link().unwrap_or(location);
        }
        Some(match location.strip_prefix(&self.start) {
            Ok(below) if self.start.parent().is_some() => Path::new(".").join(below),
            _ => location,
        })
    }

    pub fn add_absent(&mut self, program: &Path) {
        self.absent.insert(program.into());
    }

    pub fn add(&mut self, key: PathBuf) {
        if let Some(runs) = &mut self.runs {
            *runs.entry(key).or_default() += 1;
        }
    }
}

impl Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let runs: Vec<_> = self.runs.iter().flatten().collect();
        write!(f, "{} ran besides the command itself", text::count(runs.len() as u64, "real program"))?;
        let width = runs.iter().map(|(_, count)| count.to_string().len()).max().unwrap_or(0);
        for (path, count) in &runs {
            write!(f, "\n  {count:width$}  {}", text::path(path))?;
        }
        for path in &self.absent {
            write!(f, "\n  not found: {}", text::path(path))?;
        }
        let all = runs.iter().map(|(path, _)| *path).chain(&self.absent);
        let entries: BTreeSet<_> = all.map(|path| only_entry(path)).collect();
        let list = entries.into_iter().collect::<Vec<_>>().join(&b',');
        write!(f, "\n  to forbid all others, use  --only {}", text::quote(list))
    }
}

/// How `--only` would list a program: an installed one by its name, which is the same on other machines.
fn only_entry(path: &Path) -> &[u8] {
    let is_installed = path.is_absolute() && path.parent().and_then(Path::file_name).is_some_and(is_bin);
    if is_installed { last_part(path) } else { path.as_os_str() }.as_bytes()
}
