//! Finds the line of a call that has moved, without trying each call on each removed line.

use std::collections::{BTreeMap, HashMap};

use super::file::Line;
use crate::diff::Edit;
use crate::rule::{Args, Keys};

pub(super) struct Removed {
    /// The lines that share one text, the first last.
    groups: Vec<Vec<usize>>,
    /// The groups that have a key, as written and by meaning.
    by_key: [BTreeMap<u32, Vec<usize>>; 2],
}

impl Removed {
    pub fn new(lines: &[Line], edits: &[Edit]) -> Self {
        let mut by_text = HashMap::<&str, Vec<usize>>::new();
        for edit in edits.iter().rev() {
            if let Edit::Remove { old } = *edit {
                by_text.entry(&lines[old].text).or_default().push(old);
            }
        }
        let groups: Vec<_> = by_text.into_values().collect();
        let patterns: Vec<_> = groups.iter().map(|group| &lines[group[0]].pattern).collect();
        let mut by_key = [BTreeMap::<u32, Vec<usize>>::new(), BTreeMap::new()];
        for (group, keys) in Keys::of(&patterns).into_iter().enumerate() {
            by_key[0].entry(keys.as_written).or_default().push(group);
            by_key[1].entry(keys.by_meaning).or_default().push(group);
        }
        Self { groups, by_key }
    }

    /// Takes out the first line that `fits` a call with these arguments.
    pub fn take(&mut self, args: &Args, fits: impl Fn(usize) -> bool) -> Option<usize> {
        let by_key = &self.by_key[usize::from(args.reading.is_some())];
        let mut candidates: Vec<usize> = Vec::new();
        Keys::each_held_by(args, |key| candidates.extend(by_key.get(&key).into_iter().flatten()));
        let firsts = candidates.into_iter().filter_map(|group| Some((*self.groups[group].last()?, group)));
        let (_, group) = firsts.filter(|&(line, _)| fits(line)).min()?;
        self.groups[group].pop()
    }
}
