//! Placeholders such as `<$START>`, which stand for what differs from one machine or run to the next.

use std::env;
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Bytes;
use crate::error::Result;

/// Replaces the folder that a fixture is loaded from as the value of `<$START>`.
const START_VARIABLE: &str = "CMDSHIM_START";

const MAX_NAME: usize = 64;
/// Longer text is never a placeholder, so a stream has to be held back by no more than this.
const MAX_LENGTH: usize = 256;

/// `<$NAME>`, or `<$NAME/..>` for the folder above.
#[derive(Clone, Copy)]
pub(crate) struct Placeholder<'a> {
    pub name: &'a str,
    parents: usize,
    /// It has more than one `$`, and stands for itself with one fewer.
    is_escaped: bool,
    pub length: usize,
}

/// Where a fixture is being loaded. By default, where this process is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Places {
    pub start: Option<PathBuf>,
    /// Whether symlinks are resolved, as they are in a call's `cwd`.
    pub is_resolved: bool,
}

/// The places as they were at load, for a response to fill in later.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Folders([Option<Bytes>; 3]);

impl<'a> Placeholder<'a> {
    /// The placeholder that the text starts with, if any.
    pub fn at(text: &'a [u8]) -> Option<Self> {
        let inner = text[..text.len().min(MAX_LENGTH)].strip_prefix(b"<")?;
        let dollars = inner.iter().take_while(|&&byte| byte == b'$').count();
        let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
        let (name, mut rest) =
            inner[dollars..].split_at(inner[dollars..].iter().take_while(is_in_name).count());
        if dollars == 0 || name.len() > MAX_NAME || name.first()?.is_ascii_digit() {
            return None;
        }
        let mut parents = 0;
        while let Some(after) = rest.strip_prefix(b"/..") {
            (rest, parents) = (after, parents + 1);
        }
        let length = 1 + inner.len() - rest.strip_prefix(b">")?.len();
        Some(Self { name: str::from_utf8(name).ok()?, parents, is_escaped: dollars > 1, length })
    }

    /// Each placeholder in the text that stands for a value, with its offset.
    pub fn all(text: &'a [u8]) -> impl Iterator<Item = (usize, Self)> {
        let found = memchr::memchr_iter(b'<', text).filter_map(|at| Some((at, Self::at(&text[at..])?)));
        found.filter(|(_, placeholder)| !placeholder.is_escaped)
    }

    /// What it stands for, given the value of its name.
    pub fn value(self, named: &[u8]) -> Bytes {
        let mut path = PathBuf::from(Bytes::from(named).as_os_str());
        for _ in 0..self.parents {
            path.pop();
        }
        path.into()
    }
}

impl Places {
    pub const NAMES: [&str; 3] = ["START", "HOME", "TMPDIR"];

    pub fn resolved(&self) -> Self {
        Self { is_resolved: true, ..self.clone() }
    }

    /// `None` for another name, or for a place that this process lacks.
    pub fn get(&self, name: &str) -> Option<Bytes> {
        let path = match name {
            "START" => {
                self.start.clone().or_else(|| folder_variable(START_VARIABLE)).or_else(working_folder)?
            }
            "HOME" => folder_variable(name)?,
            "TMPDIR" => folder_variable(name).unwrap_or_else(|| "/tmp".into()),
            _ => return None,
        };
        let resolved = self.is_resolved.then(|| path.canonicalize().ok()).flatten();
        Some(resolved.unwrap_or(path).into())
    }

    pub fn folders(&self) -> Folders {
        Folders(Self::NAMES.map(|name| self.get(name)))
    }
}

impl Folders {
    /// A call's own `HOME` and `TMPDIR` come first, so that a test that moves its home is never
    /// given the real one.
    pub fn get(&self, name: &str) -> Option<Bytes> {
        let index = Places::NAMES.iter().position(|known| *known == name)?;
        let own = (name != "START").then(|| folder_variable(name)).flatten();
        own.map(Bytes::from).or_else(|| self.0[index].clone())
    }
}

/// Absolute, and with no `/` at its end.
fn folder_variable(name: &str) -> Option<PathBuf> {
    Some(path::absolute(env::var_os(name)?).ok()?.components().collect())
}

/// As a shell spells it, which may be through a symlink.
fn working_folder() -> Option<PathBuf> {
    let identity = |path: &Path| path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()));
    let real = env::current_dir().ok()?;
    Some(folder_variable("PWD").filter(|spelled| identity(spelled) == identity(&real)).unwrap_or(real))
}

/// Replaces each placeholder with the value of its name. Values are not looked at again.
pub(crate) fn fill(text: &[u8], lookup: &dyn Fn(&str) -> Result<Bytes>) -> Result<Bytes> {
    let mut filled = Vec::with_capacity(text.len());
    fill_part(text, true, lookup, &mut filled)?;
    Ok(filled.into())
}

/// The same for one part of a stream. Returns how much of it was used: unless it is the last, the
/// rest may be the start of a placeholder, and has to come again in front of the next part.
pub(crate) fn fill_part(
    text: &[u8],
    is_last: bool,
    lookup: &dyn Fn(&str) -> Result<Bytes>,
    filled: &mut Vec<u8>,
) -> Result<usize> {
    let end = if is_last { text.len() } else { text.len().saturating_sub(MAX_LENGTH) };
    let mut used = 0;
    for at in memchr::memchr_iter(b'<', &text[..end]) {
        let Some(placeholder) = Placeholder::at(&text[at..]) else { continue };
        filled.extend_from_slice(&text[used..at]);
        used = at + placeholder.length;
        if placeholder.is_escaped {
            filled.push(b'<');
            filled.extend_from_slice(&text[at + 2..used]);
        } else {
            filled.extend_from_slice(&placeholder.value(&lookup(placeholder.name)?));
        }
    }
    let end = end.max(used);
    filled.extend_from_slice(&text[used..end]);
    Ok(end)
}
