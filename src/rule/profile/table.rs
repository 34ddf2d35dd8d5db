//! A list of records that is read in place, so that a call pays only for those it looks at.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::rule::Bytes;

/// Serialized records, and where each starts as four little-endian bytes.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Table<'a> {
    starts: &'a [u8],
    records: &'a [u8],
}

/// Serializes as the [`Table`] that reads it back.
#[derive(Default, Serialize)]
pub(super) struct TableWriter {
    starts: Bytes,
    records: Bytes,
}

impl TableWriter {
    /// A table for [`Table::find`].
    pub fn by_name<T: Serialize>(mut records: Vec<(&str, T)>) -> postcard::Result<Self> {
        records.sort_by_key(|record| record.0);
        let mut table = Self::default();
        records.iter().try_for_each(|record| table.push(record))?;
        Ok(table)
    }

    pub fn push(&mut self, record: &impl Serialize) -> postcard::Result<()> {
        let start = u32::try_from(self.records.len()).or(Err(postcard::Error::SerializeBufferFull))?;
        self.starts.0.extend(start.to_le_bytes());
        postcard::to_io(record, &mut self.records.0).map(drop)
    }
}

impl<'a> Table<'a> {
    pub fn is_empty(self) -> bool {
        self.starts.is_empty()
    }

    /// The record at `index`, or as much of its start as `T` covers.
    pub fn get<T: Deserialize<'a>>(self, index: usize) -> Option<T> {
        let start = u32::from_le_bytes(*self.starts.as_chunks().0.get(index)?);
        postcard::from_bytes(self.records.get(start as usize..)?).ok()
    }

    pub fn find<T: Deserialize<'a>>(self, name: &[u8]) -> Option<T> {
        let (mut low, mut high) = (0, self.starts.len() / 4);
        while low < high {
            let middle = low.midpoint(high);
            match self.get::<&[u8]>(middle)?.cmp(name) {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal => return Some(self.get::<(&[u8], T)>(middle)?.1),
            }
        }
        None
    }

    pub fn all<T: Deserialize<'a>>(self) -> impl Iterator<Item = T> {
        (0..).map_while(move |index| self.get(index))
    }

    pub fn names(self) -> impl Iterator<Item = &'a str> {
        self.all()
    }
}
