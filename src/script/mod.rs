//! All reading of shell source.

mod apart;
mod fit;
mod parse;
mod route;
mod spots;
mod status;
pub(crate) mod tree;
mod usage;

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub(crate) use self::fit::only_place;
pub(crate) use self::parse::same_words;
pub(crate) use self::spots::{Doing, Spot, Spots};
use self::tree::List;
pub(crate) use self::usage::Library;
use crate::error::{Context, Error, Result, bail};
use crate::text;

/// A larger file is an archive with a script in front, or no script at all.
const LARGEST: u64 = 4 << 20;

/// In a step of a workflow, it stands for an expression: any text, even between quotes.
pub(crate) const UNKNOWN: &str = "\u{e000}";

/// A file of shell source, or a workflow, or one of its steps.
#[derive(Debug, Default)]
pub(crate) struct Script {
    pub body: List,
    /// Its text, which alone has the comments.
    pub source: String,
    pub origin: Option<Origin>,
    /// A workflow has these instead of a body.
    steps: Vec<Script>,
    setting: Setting,
}

/// What a workflow says of one of its steps.
#[derive(Debug, Default)]
pub(crate) struct Setting {
    /// The shell's command line.
    pub flags: Vec<String>,
    /// A failure of the step does not stop the workflow.
    pub is_tolerated: bool,
    /// It runs only after a failure.
    pub is_recovery: bool,
}

/// Says that a script was cut from another file, whose name and lines stand for its own.
/// It is the script's last line: [`Origin::MARK`], and then this as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Origin {
    /// An absolute path.
    pub file: PathBuf,
    /// For each line of the script, the line of that file.
    pub lines: Vec<u32>,
}

impl Origin {
    pub(crate) const MARK: &str = "# cmdshim: origin ";
}

impl Script {
    /// The one way from a file to its commands.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let action = || format!("cannot read {}", text::path(path));
        let metadata = fs::metadata(path).context(action)?;
        // To read a pipe would take its text from the shell that is running it.
        if !metadata.is_file() || metadata.len() > LARGEST {
            bail!("{}: it is not a regular file of at most 4 MiB", action());
        }
        let source = String::from_utf8_lossy(&fs::read(path).context(action)?).into_owned();
        if path.extension().is_some_and(|extension| extension == "yml" || extension == "yaml") {
            // The one import from below: only `job` knows what a workflow is.
            let steps = crate::job::scripts(path)?.into_iter();
            let steps = steps.map(|step| Self { source: source.clone(), ..step }).collect();
            return Ok(Self { steps, ..Self::default() });
        }
        Self::parse(&source).context(|| text::path(path))
    }

    /// A step, whose lines have these numbers in its workflow.
    pub(crate) fn cut(source: &str, lines: &[u32], setting: Setting) -> Result<Self> {
        let mut body = Self::parse(source)?.body;
        tree::renumber(&mut body, lines);
        Ok(Self { body, setting, ..Self::default() })
    }

    /// Itself, and each of its steps.
    fn parts(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.steps)
    }

    /// The step that has a command on this line, or else itself.
    fn part_at(&self, line: u32) -> &Self {
        let has_line =
            |step: &&Self| !route::find(&step.body, route::Role::Script, &|it| it.line == line).is_empty();
        self.steps.iter().find(has_line).unwrap_or(self)
    }

    pub(crate) fn parse(source: &str) -> Result<Self> {
        let parsed = apart::run(|| parse::parse(source, 1).map_err(|error| error.to_string()));
        let body = parsed.unwrap_or_else(|| Err("cannot parse it".into())).map_err(Error::new)?;
        let origin = source.lines().next_back().and_then(|line| line.strip_prefix(Origin::MARK));
        Ok(Self {
            body,
            source: source.into(),
            origin: origin.and_then(|json| serde_json::from_str(json).ok()),
            ..Self::default()
        })
    }
}

#[cfg(test)]
mod tests;
