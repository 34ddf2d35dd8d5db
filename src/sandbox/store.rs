//! Compiled values in a file that is only ever appended to.
//!
//! Nothing is overwritten, so a value's address stays good for ever and can be read without the
//! lock. A half-written tail harms nobody, since nothing points at it until the ledger does.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use memmap2::{Mmap, MmapOptions};
use serde::{Deserialize, Serialize};

use crate::error::{Context, Error, Result};

/// Where a value starts in the store. No value starts at 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct At(pub u64);

/// Up to this size, to read a store whole is cheaper than to map it.
const SMALL: u64 = 8 << 10;

/// The store as it was when it was opened.
#[derive(Clone)]
pub(super) enum Store {
    Read(Vec<u8>),
    /// Only the pages that are touched get read.
    Mapped(Arc<Mmap>),
}

impl Store {
    pub fn open(file: &File) -> Result<Self> {
        let open = || {
            let length = file.metadata()?.len();
            if length <= SMALL {
                let mut bytes = vec![0; length as usize];
                return file.read_exact_at(&mut bytes, 0).map(|()| Self::Read(bytes));
            }
            // SAFETY: cmdshim never shortens this file, nor changes a byte once it is written.
            unsafe { MmapOptions::new().len(length as usize).map(file) }.map(Arc::new).map(Self::Mapped)
        };
        open().context(|| "cannot read the sandbox's rules")
    }

    pub fn get<'a, T: Deserialize<'a>>(&'a self, at: At) -> Result<T> {
        postcard::from_bytes(self.bytes_from(at)?).map_err(|_| damaged())
    }

    /// Rows of `N` bytes each, which [`Batch::put_rows`] wrote.
    pub fn rows<const N: usize>(&self, at: At, count: u64) -> Result<&[[u8; N]]> {
        self.bytes_from(at)?.as_chunks().0.get(..count as usize).ok_or_else(damaged)
    }

    fn bytes_from(&self, at: At) -> Result<&[u8]> {
        let all: &[u8] = match self {
            Self::Read(bytes) => bytes,
            Self::Mapped(map) => map,
        };
        all.get(at.0 as usize..).ok_or_else(damaged)
    }
}

/// Values on their way to the end of the store. The lock must be held from `new` to `write`.
pub(super) struct Batch<'a> {
    file: &'a File,
    start: u64,
    bytes: Vec<u8>,
}

impl<'a> Batch<'a> {
    pub fn new(file: &'a File) -> Result<Self> {
        let length = file.metadata().context(|| "cannot read the sandbox's rules")?.len();
        Ok(Self { file, start: length.max(1), bytes: Vec::new() })
    }

    /// Writes one value, and returns its address.
    pub fn write_one(file: &'a File, value: &impl Serialize) -> Result<At> {
        let mut batch = Self::new(file)?;
        let at = batch.put(value)?;
        batch.write().map(|()| at)
    }

    pub fn put(&mut self, value: &(impl Serialize + ?Sized)) -> Result<At> {
        let at = self.end();
        postcard::to_io(value, &mut self.bytes).context(|| "cannot compile a rule")?;
        Ok(at)
    }

    pub fn put_rows<const N: usize>(&mut self, rows: &[[u8; N]]) -> At {
        let at = self.end();
        self.bytes.extend_from_slice(rows.as_flattened());
        at
    }

    pub fn write(self) -> Result<()> {
        self.file.write_all_at(&self.bytes, self.start).context(|| "cannot write to the sandbox")
    }

    fn end(&self) -> At {
        At(self.start + self.bytes.len() as u64)
    }
}

pub(super) fn damaged() -> Error {
    Error::new("the sandbox's files are damaged; start a new sandbox")
}
