//! Finds what will be different in a replay: this machine's folders, and this run's made-up values.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use crate::rule::{Bytes, Places};
use crate::secrets::volatile::{self, Kind};
use crate::shim::capture::Setup;

pub(super) struct Spot {
    pub range: Range<usize>,
    pub value: Value,
}

pub(super) enum Value {
    /// A folder that has a placeholder, such as `<$START>`.
    Place(String),
    /// A value that a replay can know only from a call.
    Given(Given),
}

pub(super) struct Given {
    pub sort: Sort,
    /// What tells it from the others. For a temporary path that is its name, since a command may
    /// print the path with its links resolved.
    pub key: Vec<u8>,
    /// What to write if no call has given it; `None` for the text as it is.
    pub otherwise: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sort {
    Temporary,
    /// The folder above the start. A path through it may move with the start, or be a fixed one.
    Parent,
    Uuid,
    Time,
    Secret,
}

impl Sort {
    /// What its captures and its state are called.
    pub fn name(self) -> &'static str {
        match self {
            Self::Temporary => "tmp",
            Self::Parent => "folder",
            Self::Uuid => "uuid",
            Self::Time => "time",
            Self::Secret => "secret",
        }
    }
}

pub(super) struct Spots<'a> {
    setup: &'a Setup,
    /// Each spelling of each folder that has a placeholder. Of two equal ones, the first counts.
    places: Vec<(Bytes, String)>,
    /// The same for the folder above the start, or above its checkout.
    parents: Vec<(Bytes, String)>,
    /// Whether `/tmp` is where temporary files go. It may then be `$TMPDIR`, or be meant as it is.
    is_tmp_default: bool,
    /// UUIDs that a command printed before any call had them. They will be the same in a replay.
    pub printed: BTreeSet<Vec<u8>>,
}

impl<'a> Spots<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let here = Places::default();
        let spellings = |name| [here.get(name), here.resolved().get(name)].into_iter().flatten();
        let is_tmp_default = here.get("TMPDIR").is_some_and(|folder| *folder == *b"/tmp");
        let mut places = Vec::new();
        for name in Places::NAMES.into_iter().filter(|name| *name != "TMPDIR" || !is_tmp_default) {
            places.extend(spellings(name).map(|folder| (folder, format!("<${name}>"))));
        }
        let above_start = |levels| format!("<$START{}>", "/..".repeat(levels));
        let mut parents = Vec::new();
        for start in spellings("START") {
            let above: Vec<&Path> = start.as_path().ancestors().skip(1).collect();
            // A checkout moves as a whole.
            let checkout =
                start.as_path().ancestors().position(|folder| folder.join(".git").exists()).unwrap_or(0);
            for (levels, folder) in (1..).zip(&above[..checkout]) {
                places.push((folder.as_os_str().into(), above_start(levels)));
            }
            let parent =
                above.get(checkout).filter(|parent| !is_common(parent) && !setup.is_temporary_folder(parent));
            parents.extend(parent.map(|parent| (parent.as_os_str().into(), above_start(checkout + 1))));
        }
        places.retain(|(folder, _)| folder.len() > 1);
        Self { setup, places, parents, is_tmp_default, printed: BTreeSet::new() }
    }

    /// The spots in `text`, in order. They do not overlap. UUIDs and times are slow to find, and are
    /// left out unless asked for.
    pub fn find(&self, text: &[u8], with_identifiers: bool) -> Vec<Spot> {
        let mut spots = Vec::new();
        let given = |range: Range<usize>, sort, key: &[u8], otherwise| Spot {
            range,
            value: Value::Given(Given { sort, key: key.to_vec(), otherwise }),
        };
        for (folder, placeholder) in &self.places {
            let spot = |at| Spot { range: at..at + folder.len(), value: Value::Place(placeholder.clone()) };
            spots.extend(volatile::occurrences(text, folder).map(spot));
        }
        for (path, name) in self.setup.temporary_paths(text) {
            let root = &text[path.start..name];
            let root = &root[..root.iter().rposition(|b| *b != b'/').map_or(0, |last| last + 1)];
            let is_tmpdir = self.places.iter().any(|(folder, _)| **folder == *root);
            let is_tmp = self.is_tmp_default && !root.ends_with(b"/var/tmp");
            if !volatile::is_plain_name(&text[name..path.end]) {
                let otherwise = str::from_utf8(&text[name..path.end]).ok().filter(|_| is_tmpdir || is_tmp);
                let otherwise = otherwise.map(|name| format!("<$TMPDIR>/{name}"));
                spots.push(given(path.clone(), Sort::Temporary, &text[name..path.end], otherwise));
            } else if is_tmp {
                spots.push(given(path.start..path.start + root.len(), Sort::Temporary, b"/tmp", None));
            }
        }
        for (parent, otherwise) in &self.parents {
            let spot = |at| given(at..at + parent.len(), Sort::Parent, parent, Some(otherwise.clone()));
            spots.extend(volatile::occurrences(text, parent).map(spot));
        }
        for name in volatile::made_by_mktemp(text) {
            // It is another value than the whole path that ends in it.
            spots.push(given(name.clone(), Sort::Temporary, &[b"./", &text[name]].concat(), None));
        }
        for (range, kind) in if with_identifiers { volatile::identifiers(text) } else { Vec::new() } {
            let (sort, key) =
                (if kind == Kind::Uuid { Sort::Uuid } else { Sort::Time }, &text[range.clone()]);
            spots.extend((!self.printed.contains(key)).then(|| given(range, sort, key, None)));
        }
        spots.sort_by_key(|spot| (spot.range.start, Reverse(spot.range.end)));
        spots.dedup_by(|next, kept| next.range.start < kept.range.end);
        spots
    }
}

/// Whether every machine has this folder, as `/home` and `/var/lib`.
fn is_common(folder: &Path) -> bool {
    let above = folder.parent().unwrap_or(folder);
    ["/", "/usr", "/var", "/etc", "/opt"].map(Path::new).contains(&above)
}
