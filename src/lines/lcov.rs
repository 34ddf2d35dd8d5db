//! An LCOV file, to which any number of runs add their counts.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::error::{Context, Result, bail};
use crate::text;

// LCOV has no field for these, and its readers pass over comments.
const UNTRACED: &str = "# not traced: ";
const STUBBED: &str = "# stubbed: ";

/// How often each line that could run did.
pub(crate) type Counts = BTreeMap<u32, u64>;

#[derive(Default)]
pub(crate) struct Lcov {
    pub scripts: BTreeMap<PathBuf, Counts>,
    /// Scripts that ran unseen, even once, so that no count of theirs would be true.
    pub untraced: BTreeSet<PathBuf>,
    pub stubbed: BTreeSet<String>,
}

impl Lcov {
    /// A file that is not there is empty. One that cmdshim could not write back whole is an error.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let source = match fs::read_to_string(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => String::new(),
            read => read.context(|| format!("cannot read {}", text::path(path)))?,
        };
        let (mut lcov, mut script) = (Self::default(), None);
        for (number, line) in (1..).zip(source.lines()) {
            if lcov.take(line, &mut script).is_none() {
                bail!("{}:{number}: this is not coverage as cmdshim writes it", text::path(path));
            }
        }
        Ok(lcov)
    }

    fn take(&mut self, line: &str, script: &mut Option<PathBuf>) -> Option<()> {
        if let Some(path) = line.strip_prefix(UNTRACED) {
            self.untraced.insert(path.into());
        } else if let Some(command) = line.strip_prefix(STUBBED) {
            self.stubbed.insert(command.into());
        } else if let Some(path) = line.strip_prefix("SF:") {
            *script = Some(path.into());
        } else if let Some(data) = line.strip_prefix("DA:") {
            let (line, count) = data.split_once(',')?;
            let sum = self.scripts.entry(script.clone()?).or_default().entry(line.parse().ok()?).or_default();
            *sum = sum.saturating_add(count.parse().ok()?);
        } else if !["TN:", "LF:", "LH:", "end_of_record"].iter().any(|start| line.starts_with(start)) {
            return None;
        }
        Some(())
    }

    pub(super) fn add(&mut self, run: Self) {
        for (path, mut counts) in run.scripts {
            // With other lines it has been edited since, and the old counts mean nothing.
            if let Some(before) = self.scripts.get(&path).filter(|before| before.keys().eq(counts.keys())) {
                for (count, before) in counts.values_mut().zip(before.values()) {
                    *count = count.saturating_add(*before);
                }
            }
            self.scripts.insert(path, counts);
        }
        self.stubbed.extend(run.stubbed);
        self.untraced.extend(run.untraced);
        self.scripts.retain(|path, _| !self.untraced.contains(path));
    }
}

pub(crate) fn reached(counts: &Counts) -> usize {
    counts.values().filter(|&&count| count > 0).count()
}

impl Display for Lcov {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for command in &self.stubbed {
            writeln!(f, "{STUBBED}{}", text::escape(command))?;
        }
        for path in &self.untraced {
            writeln!(f, "{UNTRACED}{}", text::path(path))?;
        }
        for (path, counts) in &self.scripts {
            writeln!(f, "TN:\nSF:{}", text::path(path))?;
            for (line, count) in counts {
                writeln!(f, "DA:{line},{count}")?;
            }
            writeln!(f, "LF:{}\nLH:{}\nend_of_record", counts.len(), reached(counts))?;
        }
        Ok(())
    }
}
