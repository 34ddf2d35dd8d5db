//! Values that will be different in the next run: temporary paths, UUIDs and the present time.

use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{env, str};

use super::{Regex, built_in};

/// Where in a sandbox a confined run has its `TMPDIR`.
pub(crate) const OWN_TMPDIR: &str = "cmdshim.marks/tmp";

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    TemporaryPath,
    Uuid,
    Time,
}

/// The volatile values in `text`, in order. They do not overlap. The range of a path ends with the
/// name that was made up. The working folder and `HOME` are never temporary.
pub(crate) fn find(text: &[u8]) -> Vec<(Range<usize>, Kind)> {
    let fixed = [env::current_dir().ok(), env::var_os("HOME").map(PathBuf::from)];
    let fixed: Vec<Vec<u8>> =
        fixed.into_iter().flatten().map(|path| path.into_os_string().into_vec()).collect();
    let mut found = Vec::new();
    for (path, name) in in_temporary_folders(text, &temporary_folders()) {
        // Names are made up in a confined run's own temporary folder too.
        let own = [&text[path.clone()], b"/", OWN_TMPDIR.as_bytes()].concat();
        let inner = in_temporary_folders(text, &[own]).into_iter();
        let made_up = inner.filter(|(inner, name)| !is_plain_name(&text[*name..inner.end]));
        found.extend(made_up.map(|(inner, _)| (inner, Kind::TemporaryPath)));
        let holds = |folder: &Vec<u8>| {
            folder.starts_with(&text[path.clone()]) && text[path.start..].starts_with(folder)
        };
        if !is_plain_name(&text[name..path.end]) && !fixed.iter().any(holds) {
            found.push((path, Kind::TemporaryPath));
        }
    }
    found.extend(made_by_mktemp(text).map(|name| (name, Kind::TemporaryPath)));
    found.extend(identifiers(text));
    found.sort_by_key(|(range, _)| (range.start, std::cmp::Reverse(range.end)));
    found.dedup_by(|(next, _), (kept, _)| next.start < kept.end);
    found
}

/// `TMPDIR` and the system's temporary folders, also with their links resolved. Longest first.
pub(crate) fn temporary_folders() -> Vec<Vec<u8>> {
    let folders = [env::temp_dir(), "/tmp".into(), "/var/tmp".into()].into_iter();
    let folders =
        folders.flat_map(|folder| [folder.canonicalize().ok(), Some(folder.components().collect())]);
    let folders = folders.flatten().filter(|folder| folder.is_absolute() && folder.parent().is_some());
    let mut folders: Vec<_> = folders.map(|folder| folder.into_os_string().into_vec()).collect();
    folders.sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
    folders.dedup();
    folders
}

/// Each path in `text` of something directly in one of `folders`, and the offset of its name.
/// Of two that start at one place, the one in the earlier folder is given.
pub(crate) fn in_temporary_folders(text: &[u8], folders: &[Vec<u8>]) -> Vec<(Range<usize>, usize)> {
    let mut found = Vec::new();
    for folder in folders {
        for start in occurrences(text, folder) {
            // `$TMPDIR/x` has two slashes if `TMPDIR` ends in one, as it does on macOS.
            let slashes = text[start + folder.len()..].iter().take_while(|b| **b == b'/').count();
            let name = start + folder.len() + slashes;
            let length = text[name..].iter().take_while(|b| is_in_name(b) || **b == b'.').count();
            let length =
                text[name..name + length].iter().rposition(|b| *b != b'.').map_or(0, |last| last + 1);
            found.extend((slashes > 0 && length > 0).then_some((start..name + length, name)));
        }
    }
    found.sort_by_key(|(path, _)| path.start);
    found.dedup_by_key(|(path, _)| path.start);
    found
}

/// Each offset where the absolute path `folder` stands in `text`, other than as a part of a longer
/// name or as the end of another path.
pub(crate) fn occurrences<'a>(text: &'a [u8], folder: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    memchr::memmem::find_iter(text, folder).filter(move |start| {
        let goes_on = match &text[start + folder.len()..] {
            [b'.', next, ..] | [next, ..] => is_in_name(next),
            [] => false,
        };
        let word = text[..*start].iter().rev().take_while(|b| is_in_name(b) || b".~".contains(b)).count();
        let follows_a_name = match (text[..start - word].last(), &text[start - word..*start]) {
            // Nothing, a flag such as `-I`, an escaped line end, or the end of a colour code.
            (_, [] | [b'-', _]) | (Some(b'\\'), [_]) | (Some(b'[' | b';'), [.., b'm']) => false,
            _ => true,
        };
        !goes_on && !follows_a_name
    })
}

fn is_in_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii() || matches!(byte, b'_' | b'-')
}

/// Whether a person chose this name, such as `out.json`. A made-up one has digits, capitals or a
/// long run of letters.
pub(crate) fn is_plain_name(name: &[u8]) -> bool {
    let is_word = |word: &[u8]| word.len() <= 5 && word.iter().all(u8::is_ascii_lowercase);
    !name.starts_with(b"tmp") && name.split(|b| b".-_".contains(b)).all(is_word)
}

/// The names that `mktemp` makes by default, in any folder.
pub(crate) fn made_by_mktemp(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    static NAME: LazyLock<Regex> = LazyLock::new(|| built_in(r"\btmp\.[[:alnum:]]{10}\b"));
    NAME.find_iter(text).map(|name| name.range())
}

/// Each UUID, and each time within a day of now, which allows for any time zone.
pub(crate) fn identifiers(text: &[u8]) -> Vec<(Range<usize>, Kind)> {
    static SHAPES: LazyLock<Regex> = LazyLock::new(|| {
        let uuid = "H{8}-H{4}-H{4}-H{4}-H{12}".replace('H', "[[:xdigit:]]");
        let days = [SystemTime::now() - DAY, SystemTime::now(), SystemTime::now() + DAY].map(day_regex);
        // Seconds since 1970 come last, since a date can have ten digits too.
        built_in(&format!(r"({uuid})|{}|(\d{{10}}(?:\.\d+|(?:\d{{3}}){{0,3}}))", days.join("|")))
    });
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let mut found = Vec::new();
    for groups in SHAPES.captures_iter(text) {
        let Some(range) = groups.get_match().map(|whole| whole.range()) else {
            continue;
        };
        let seconds = || str::from_utf8(&text[range.start..range.start + 10]).ok()?.parse::<u64>().ok();
        let is_far =
            groups.get_group(2).is_some() && seconds().is_none_or(|at| at.abs_diff(now) > DAY.as_secs());
        let is_digit = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_digit);
        if groups.get_group(1).is_some() {
            found.push((range, Kind::Uuid));
        } else if !is_far && !is_digit(text[..range.start].last()) && !is_digit(text.get(range.end)) {
            found.push((range, Kind::Time));
        }
    }
    found
}

/// The usual spellings of a day, each with any time of that day.
fn day_regex(day: SystemTime) -> String {
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let stamp = humantime::format_rfc3339_seconds(day).to_string();
    let (year, month, day) = (&stamp[..4], &stamp[5..7], &stamp[8..10]);
    let name = MONTHS[month.parse::<usize>().unwrap_or(1) - 1];
    let short_day = format!("0?{}", day.trim_start_matches('0'));
    let clock = r"\d\d[-:.]?\d\d(?:[-:.]?\d\d(?:[.,]?\d{3,9})?)?(?:Z| ?[+-]\d\d:?\d\d| [A-Z]{3,4}\b)?";
    let weekday = "(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?";
    format!(
        "{year}[-/._]?{month}[-/._]?{day}(?:[-T_ .]?{clock})?\
        |{weekday}(?:{short_day} {name} {year}(?: {clock})?|{name} +{short_day} {clock} {year})"
    )
}
