//! Rewritten content, kept in the sandbox until it is known where it goes.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use tempfile::{NamedTempFile, TempPath};

use super::window::{self, Interruptible};
use crate::error::{Context, Result};
use crate::secrets::{Secrets, random};

/// How much of the content is kept in memory, to tell what it is.
const HEAD: usize = 4096;
/// How many suspects of one content are listed.
const MOST_SUSPECTS: usize = 100;

pub(super) struct Staged {
    pub path: TempPath,
    pub length: u64,
    pub hash: Hash,
    pub head: Vec<u8>,
    pub suspects: Vec<Suspect>,
}

/// Something that is left in, and that a person should look at.
pub(super) struct Suspect {
    pub word: Vec<u8>,
    pub line: usize,
    pub reason: String,
}

pub(super) struct Stager<'a> {
    file: File,
    pub staged: Staged,
    secrets: &'a Secrets,
    /// Whether it comes from git, whose hashes have no label.
    is_from_git: bool,
    lines: usize,
}

impl<'a> Stager<'a> {
    pub fn new(folder: &Path, secrets: &'a Secrets, is_from_git: bool) -> Result<Self> {
        let (file, path) = NamedTempFile::new_in(folder).context(|| FAILED)?.into_parts();
        let staged =
            Staged { path, length: 0, hash: Hash::default(), head: Vec::new(), suspects: Vec::new() };
        Ok(Self { file, staged, secrets, is_from_git, lines: 0 })
    }

    pub fn write(&mut self, part: &[u8]) -> Result<()> {
        let Staged { length, hash, head, suspects, .. } = &mut self.staged;
        head.extend_from_slice(&part[..part.len().min(HEAD - head.len())]);
        *length += part.len() as u64;
        hash.add(part);
        if suspects.len() < MOST_SUSPECTS && !window::is_binary(head) {
            for suspect in suspects_in(part, self.secrets, self.is_from_git) {
                if suspects.len() < MOST_SUSPECTS && suspects.iter().all(|other| other.word != suspect.word) {
                    suspects.push(Suspect { line: self.lines + suspect.line, ..suspect });
                }
            }
            self.lines += memchr::memchr_iter(b'\n', part).count();
        }
        self.file.write_all(part).context(|| FAILED)
    }
}

const FAILED: &str = "cannot keep the output in the sandbox";

pub(super) fn suspects_in(
    text: &[u8],
    secrets: &Secrets,
    is_from_git: bool,
) -> impl Iterator<Item = Suspect> {
    let (mut line, mut counted) = (1, 0);
    random::words(text).filter_map(move |range| {
        let word = &text[range.clone()];
        let is_commit = || is_from_git && word.split(|b| !b.is_ascii_hexdigit()).any(|hex| hex.len() >= 12);
        let is_random = || random::is_suspect(text, range.clone()) && !is_commit();
        let reason = match secrets.doubt(word) {
            Some(kind) => format!("it is also {kind}"),
            None if is_random() && !secrets.is_spared_value(word) => {
                format!("{}… ({} characters) looks random", String::from_utf8_lossy(&word[..4]), word.len())
            }
            None => return None,
        };
        line += memchr::memchr_iter(b'\n', &text[counted..range.start]).count();
        counted = range.start;
        Some(Suspect { word: word.to_vec(), line, reason })
    })
}

impl Staged {
    /// All of it, if it is short.
    pub fn whole(&self) -> Option<&[u8]> {
        (self.length == self.head.len() as u64).then_some(&self.head)
    }

    pub fn extension(&self) -> &'static str {
        let is_json = |whole| serde_json::from_slice::<serde::de::IgnoredAny>(whole).is_ok();
        let is_broken = str::from_utf8(&self.head).is_err_and(|error| error.error_len().is_some());
        match &self.head[..] {
            head if is_broken || head.contains(&0) => "bin",
            [b'{' | b'[', next, ..] if self.whole().map_or(b"\"{\n\r ".contains(next), is_json) => "json",
            _ => "txt",
        }
    }

    /// Whether the file at `path` holds the same bytes.
    pub fn is_in(&self, path: &Path) -> bool {
        let compare = || {
            let (mut ours, mut theirs) = (File::open(&self.path)?, File::open(path)?);
            loop {
                let (a, b) = (next_block(&mut ours)?, next_block(&mut theirs)?);
                if a != b || a.is_empty() {
                    return io::Result::Ok(a == b);
                }
            }
        };
        path.metadata().is_ok_and(|file| file.is_file() && file.len() == self.length)
            && compare().unwrap_or(false)
    }
}

/// Empty at the end of the file. Fails once `record` is interrupted.
fn next_block(source: &mut File) -> io::Result<Vec<u8>> {
    let mut block = Vec::new();
    Interruptible(source).take(1 << 20).read_to_end(&mut block)?;
    Ok(block)
}

/// FNV-1a, which unlike the standard library's hash is the same in every release.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hash(u32);

impl Default for Hash {
    fn default() -> Self {
        Self(0x811c_9dc5)
    }
}

impl Hash {
    pub fn of(bytes: &[u8]) -> Self {
        let mut hash = Self::default();
        hash.add(bytes);
        hash
    }

    pub fn of_file(path: &Path) -> io::Result<Self> {
        let (mut hash, mut file) = (Self::default(), File::open(path)?);
        let mut block = vec![0; 64 << 10];
        loop {
            // Not `next_block`: once a fixture is saved, a signal must not leave its old bodies behind.
            match file.read(&mut block)? {
                0 => return Ok(hash),
                count => hash.add(&block[..count]),
            }
        }
    }

    fn add(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |hash, byte| (hash ^ u32::from(*byte)).wrapping_mul(0x0100_0193));
    }

    pub fn text(self) -> String {
        format!("{:08x}", self.0)
    }
}
