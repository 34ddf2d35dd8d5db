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
pub(crate) use self::spots::{Doing, Spot, Spots};
use self::tree::List;
pub(crate) use self::usage::Library;
use crate::error::{Context, Error, Result, bail};
use crate::text;

/// A larger file is an archive with a script in front, or no script at all.
const LARGEST: u64 = 4 << 20;

/// A file of shell source.
#[derive(Debug)]
pub(crate) struct Script {
    pub body: List,
    /// Its text, which alone has the comments.
    pub source: String,
    pub origin: Option<Origin>,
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
        let source = fs::read(path).context(action)?;
        Self::parse(&String::from_utf8_lossy(&source)).context(|| text::path(path))
    }

    pub(crate) fn parse(source: &str) -> Result<Self> {
        let parsed = apart::run(|| parse::parse(source, 1).map_err(|error| error.to_string()));
        let body = parsed.unwrap_or_else(|| Err("cannot parse it".into())).map_err(Error::new)?;
        let origin = source.lines().next_back().and_then(|line| line.strip_prefix(Origin::MARK));
        Ok(Self {
            body,
            source: source.into(),
            origin: origin.and_then(|json| serde_json::from_str(json).ok()),
        })
    }
}

#[cfg(test)]
mod tests;
