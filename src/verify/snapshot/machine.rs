//! Writes a call as a line that holds no secret, and that fits the same call on another machine.

use std::env;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::rule::{Call, Pattern};
use crate::sandbox::Rules;
use crate::secrets::{Secrets, volatile};
use crate::shim::failure::word_with_holes;
use crate::text;

pub(crate) struct Speller {
    /// Learned from all the calls, since a value that is plainly a secret in one may be bare in another.
    secrets: Secrets,
    /// Folders that lie elsewhere on another machine, and whose contents keep their names.
    places: Vec<PathBuf>,
    working_folder: PathBuf,
    temporary: Vec<Vec<u8>>,
}

impl Speller {
    pub fn new(rules: &Rules, calls: &[Call]) -> Self {
        let mut secrets = Secrets::of_this_process();
        for call in calls {
            secrets.learn_args(&call.command, &slices(call));
            for (name, value) in &call.env {
                secrets.learn_variable(name.as_bytes(), value.as_deref().unwrap_or_default());
            }
        }

        let working_folder = env::current_dir().unwrap_or_default();
        let named = |name: &str| env::var_os(name).map(PathBuf::from);
        let mut places = Vec::from_iter(named("HOME"));
        for folder in named("PWD").iter().chain([&working_folder]) {
            places.extend(project_folders(folder).map(PathBuf::from));
        }
        // The first folder on a sandbox's PATH is its `bin`.
        let first_on_path =
            rules.search_path().ok().and_then(|path| env::split_paths(path.inner.as_os_str()).next());
        places.extend(first_on_path.as_deref().and_then(Path::parent).map(PathBuf::from));
        places.retain(|place| place.is_absolute() && place.parent().is_some());
        Self { secrets, places, working_folder, temporary: volatile::temporary_folders() }
    }

    pub fn line(&self, call: &Call) -> String {
        format!("{} {}", text::quote(&call.command), self.pattern(call).source()).trim_end().to_owned()
    }

    pub fn pattern(&self, call: &Call) -> Pattern {
        let args = slices(call);
        let words = args.iter().zip(self.secrets.in_args(&call.command, &args)).map(|(arg, secrets)| {
            let mut holes: Vec<_> = secrets.into_iter().map(|secret| secret.range).collect();
            holes.extend(self.paths(arg, call));
            holes.extend(descriptors(arg).chain(volatile::made_by_mktemp(arg)));
            // A UUID may as well name an account as a run, so it stays until the user says otherwise.
            let times =
                volatile::identifiers(arg).into_iter().filter(|found| found.1 == volatile::Kind::Time);
            holes.extend(times.map(|found| found.0));
            word_with_holes(arg, holes)
        });
        // Only captures make a pattern invalid, and these words have none.
        Pattern::from_words(words.collect()).unwrap_or_default()
    }

    /// The part of each path in `arg` that belongs to this machine or this run.
    fn paths(&self, arg: &[u8], call: &Call) -> Vec<Range<usize>> {
        let is_foreign = |cwd: &&Path| is_deep(cwd) && !cwd.starts_with(&self.working_folder);
        let places = self.places.iter().map(PathBuf::as_path).chain(call.cwd().filter(is_foreign));
        let places =
            places.map(|place| place.as_os_str().as_bytes().trim_ascii()).map(|place| (place, false));
        let mut found = Vec::new();
        for (folder, is_temporary) in places.chain(self.temporary.iter().map(|folder| (&folder[..], true))) {
            let folder = folder.strip_suffix(b"/").unwrap_or(folder);
            found.extend(
                volatile::occurrences(arg, folder).map(|start| (start, start + folder.len(), is_temporary)),
            );
        }
        // Of the folders that start at one place, the innermost decides.
        found.sort_by(|a, b| a.0.cmp(&b.0).then((b.1, b.2).cmp(&(a.1, a.2))));
        found.dedup_by_key(|found| found.0);
        let hole = |(start, end, is_temporary): (usize, usize, bool)| {
            let is_everywhere = arg[start..end] == *b"/tmp" && arg.get(end) != Some(&b'/');
            let made_up = if is_temporary { made_up_length(&arg[end..]) } else { 0 };
            (!is_everywhere).then_some(start..end + made_up)
        };
        found.into_iter().filter_map(hole).collect()
    }
}

fn slices(call: &Call) -> Vec<&[u8]> {
    call.args.iter().map(AsRef::as_ref).collect()
}

/// A folder at the top, such as `/etc`, is more likely the system's than the project's.
fn is_deep(folder: &Path) -> bool {
    folder.components().count() > 2
}

/// The working folder, and those above it that a script may find its files from.
fn project_folders(folder: &Path) -> impl Iterator<Item = &Path> {
    folder.ancestors().filter(move |above| *above == folder || is_deep(above) || above.join(".git").exists())
}

/// How much of what follows a temporary folder was made up for this run: `/tmp.x7Kq` of `/tmp.x7Kq/a.txt`.
fn made_up_length(rest: &[u8]) -> usize {
    let is_in_path = |byte: &&u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"/._-+".contains(byte);
    let path = &rest[..rest.iter().take_while(is_in_path).count()];
    let (mut length, mut end, mut is_first) = (0, 0, true);
    for name in path.split(|byte| *byte == b'/') {
        end += name.len();
        let is_last = end == path.len();
        if name.is_empty() {
            // Two slashes come of a `TMPDIR` that ends in one.
            length = if is_first { end } else { length };
        } else if is_made_up(name, is_first, is_last) {
            length = end - if is_last { extension_length(name) } else { 0 };
        }
        is_first &= name.is_empty();
        end += 1;
    }
    length
}

/// Test runners number their folders, but a file in a made-up folder mostly has a name of its own.
fn is_made_up(name: &[u8], is_first: bool, is_last: bool) -> bool {
    let is_random = |word: &[u8]| {
        let has = |kind: fn(&u8) -> bool| word.iter().skip(1).any(kind);
        word.len() >= 6
            && has(u8::is_ascii_uppercase)
            && (has(u8::is_ascii_lowercase) || has(u8::is_ascii_digit))
    };
    is_first && !volatile::is_plain_name(name)
        || name.strip_prefix(b".").unwrap_or(name).starts_with(b"tmp")
        || !is_last && name.iter().any(u8::is_ascii_digit)
        || name.split(|byte| !byte.is_ascii_alphanumeric()).any(is_random)
}

/// The length of an ending such as `.json`, unless it may be the made-up part of the name.
fn extension_length(name: &[u8]) -> usize {
    let Some(dot) = memchr::memrchr(b'.', name) else { return 0 };
    let (stem, ending) = (&name[..dot], &name[dot + 1..]);
    let is_extension = (1..=4).contains(&ending.len()) && ending.iter().all(u8::is_ascii_lowercase);
    if is_extension && stem.len() >= 6 { ending.len() + 1 } else { 0 }
}

/// The paths that `<(...)` makes, which differ from shell to shell.
fn descriptors(arg: &[u8]) -> impl Iterator<Item = Range<usize>> {
    [&b"/dev/fd"[..], b"/proc/self/fd"].into_iter().flat_map(move |folder| {
        volatile::occurrences(arg, folder).filter_map(move |start| {
            let number = arg[start + folder.len()..].strip_prefix(b"/")?;
            let digits = number.iter().take_while(|byte| byte.is_ascii_digit()).count();
            // The standard streams have their numbers everywhere.
            (digits > 1).then_some(start..start + folder.len() + 1 + digits)
        })
    })
}
