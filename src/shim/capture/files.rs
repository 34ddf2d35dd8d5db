//! Decides which of the paths that changed are the command's work, and keeps those.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, io};

use super::changes::{Change, Ending, Lookout, Request, TICK, changed_at, entries};
use super::named::{self, Named};
use super::rivals::{self, Claims};
use super::transcript::{Caveat, Effect, Event, Made, Writer};
use super::wiring::{Streams, Wiring};
use super::{Setup, identity};
use crate::rule::Bytes;
use crate::secrets::Marked;
use crate::shim::{Invocation, repository};

/// The most that is kept of one call's effects, besides the files that its arguments name.
pub(crate) const MOST_PATHS: usize = 5000;
pub(crate) const MOST_BYTES: u64 = 64 << 20;
/// How much of stdout is searched for a temporary path that the command made.
const SEARCHED: usize = 4096;

pub(super) struct Files<'a> {
    setup: &'a Setup,
    named: Vec<Named>,
    lookout: Lookout,
    streams: &'a Streams,
    is_compared: bool,
}

impl<'a> Files<'a> {
    /// Call this just before the command starts.
    pub fn watch(
        call: &Invocation,
        setup: &'a Setup,
        streams: &'a Streams,
        is_compared: bool,
    ) -> io::Result<Self> {
        // A secret that replaces an older file must be known for one too.
        let args: Vec<&[u8]> = call.args.iter().map(|arg| &arg[..]).collect();
        let mut named = named::in_args(&call.args, Marked::output(&call.command, &args).is_some());
        let variables: Vec<Bytes> = env::vars_os().map(|(_, value)| value.into()).collect();
        let mut folders = Vec::new();
        for text in call.args.iter().chain(&call.cwd).chain(&variables) {
            for temporary in
                setup.temporary_paths(text).into_iter().filter_map(|(path, _)| Named::new(&text[path], true))
            {
                match temporary.path.is_dir() {
                    true => folders.push(temporary.path.into()),
                    false => named.push(temporary),
                }
            }
        }
        let path = |named: &Named| Bytes::from(named.path.clone());
        let outputs = ["/proc/self/fd/1", "/proc/self/fd/2"].into_iter().flat_map(fs::read_link);
        let claims = Claims {
            paths: named.iter().map(path).chain(call.cwd.clone()).collect(),
            targets: named.iter().filter(|named| named.is_target).map(path).collect(),
            streams: outputs.map(Bytes::from).collect(),
            is_fed_by_pipe: streams.is_fed_by_pipe,
        };
        let lookout = Lookout::post(&call.ledger.dir, Request { folders, claims })?;
        Ok(Self { setup, named, lookout, streams, is_compared })
    }

    /// Call this as soon as the command has ended.
    pub fn note(self, wiring: &Wiring, transcript: &mut Writer) -> io::Result<()> {
        let Self { setup, mut named, lookout, streams, is_compared } = self;
        let (since, output) = (lookout.since, transcript.printed()?);
        let written = rivals::written_by_children().and_then(|all| all.checked_sub(output));
        let ending = Ending { feeds_pipe: wiring.is_in_pipeline, written };
        let mut busy = None;
        let mut changes = lookout.changes(setup, &ending, || busy = Some(being_written()));
        let siblings: Vec<_> =
            named.iter().flat_map(|named| named.add_to(&mut changes, since, setup)).collect();
        named.extend(siblings);
        named.retain(Named::is_made);
        let printed = transcript.stdout().head(SEARCHED)?;
        for (path, _) in setup.temporary_paths(&printed) {
            let path = super::resolve(Bytes::from(&printed[path]).as_path());
            if fs::symlink_metadata(&path).is_ok_and(|file| file.created().is_ok_and(|born| born >= since)) {
                changes.walk(&path, since, setup);
            }
        }

        let mut paths = Vec::from_iter(changes.paths.iter().map(|(path, change)| (path.as_path(), *change)));
        // If not all fits, doubtful files and a repository's own are missed least.
        paths.sort_by_cached_key(|(path, change)| (change.is_disputed, repository::holding(path).is_some()));
        let busy = if paths.is_empty() { HashSet::new() } else { busy.unwrap_or_else(being_written) };
        let read_since = wiring.read_since();
        let is_downstream = streams.is_fed_by_pipe && transcript.has_input()?;
        let longest_own = written.filter(|_| is_downstream).unwrap_or(u64::MAX);
        let mut keeper = Keeper {
            setup,
            named,
            streams,
            busy,
            read_since,
            longest_own,
            is_compared,
            transcript,
            paths: 0,
            bytes: 0,
        };
        for (path, change) in paths {
            keeper.consider(path, change)?;
        }
        changes.unwatched.iter().try_for_each(|folder| keeper.warn(Caveat::Unwatched, folder.as_path()))
    }
}

struct Keeper<'a> {
    setup: &'a Setup,
    /// The paths that the call names and has made.
    named: Vec<Named>,
    streams: &'a Streams,
    busy: HashSet<PathBuf>,
    /// From then on, the next command of a pipeline may have written files too.
    read_since: Option<SystemTime>,
    /// A new file that is longer is likely the work of the command before it in a pipeline, such as `tee`.
    longest_own: u64,
    is_compared: bool,
    transcript: &'a mut Writer,
    /// How much has been kept.
    paths: usize,
    bytes: u64,
}

impl Keeper<'_> {
    fn consider(&mut self, path: &Path, change: Change) -> io::Result<()> {
        let setup = self.setup;
        let is_scripts = setup.is_scripts(path);
        let named = self.named.iter().find(|named| path.starts_with(&named.path));
        let is_named = self.named.iter().any(|named| named.path == path);
        if setup.is_own(path) || setup.is_temporary_folder(path) {
            return Ok(());
        }
        let repository = repository::holding(path);
        if let Some(folder) = repository.filter(|folder| is_precious(folder, setup)) {
            // Even `git status` refreshes the index, under a lock file.
            let is_refresh = path.ends_with("index") || path.is_dir() || !(path.exists() || change.was_there);
            return if is_refresh { Ok(()) } else { self.warn(Caveat::Repository, folder) };
        }
        let Ok(file) = fs::symlink_metadata(path) else {
            let is_missed = change.was_there && repository.is_none();
            return if is_missed { self.warn(Caveat::Removed, path) } else { Ok(()) };
        };
        // In `tool | jq . >out`, the shell creates `out` while the command runs.
        let is_others = self.busy.contains(path)
            || (cfg!(target_os = "macos") && self.streams.is_pipe && file.len() == 0);
        if [self.streams.stdout, self.streams.stderr].contains(&identity(&file)) || (is_others && !is_named) {
            return Ok(());
        }
        let spelled: PathBuf = match named {
            _ if is_scripts => path.into(),
            Some(named) => {
                let below = path.components().skip(named.path.components().count());
                named.spelled.components().chain(below).collect()
            }
            None if self.named.iter().any(|named| named.path.starts_with(path)) => return Ok(()),
            None => return self.warn(Caveat::Elsewhere, path),
        };
        // A file's time stamp may be a tick behind the clock.
        let is_late = self.read_since.is_some_and(|read| changed_at(&file) + TICK >= read);
        let is_too_long = !change.was_there && file.is_file() && file.len() > self.longest_own;
        let is_unsure = change.is_disputed || (named.is_none() && (is_late || is_too_long));
        if change.was_there && change.was_folder != file.is_dir() {
            self.warn(Caveat::Replaced, path)?;
        }
        let usual = (setup.file_mode | 0o044) | if file.is_dir() { 0o111 } else { 0 };
        let mode = Some(file.mode() & 0o777).filter(|mode| *mode != usual && !file.is_symlink());
        if let Some(folder) = repository {
            self.transcript.add(&Event::Repository(folder.as_os_str().into()))?;
        }
        // Its entries bring a folder with them.
        if file.is_dir() && mode.is_none() && entries(path).next().is_some() {
            return Ok(());
        }
        if is_unsure && !self.is_compared {
            return self.warn(Caveat::Unsure, path);
        }
        let Some(made) = self.keep(path, &file, is_named)? else {
            return Ok(());
        };
        let effect = Effect { path: spelled.into(), made, mode, is_named };
        if is_unsure {
            self.transcript.add(&Event::Doubtful(effect))?;
            return self.warn(Caveat::Unsure, path);
        }
        self.transcript.add(&Event::Effect(effect))?;
        if (change.is_old && !is_named && !file.is_dir()) || !is_scripts {
            self.warn(Caveat::Overwritten, path)?;
        }
        Ok(())
    }

    /// What is at the path, unless it cannot be kept.
    fn keep(&mut self, path: &Path, file: &Metadata, is_named: bool) -> io::Result<Option<Made>> {
        if !is_named {
            if self.paths == MOST_PATHS || self.bytes + file.len() > MOST_BYTES {
                return self.warn(Caveat::TooLarge, path).map(|()| None);
            }
            self.paths += 1;
            self.bytes += file.len();
        }
        let made = if file.is_dir() {
            Made::Folder
        } else if let Ok(target) = fs::read_link(path) {
            Made::Link(target.into())
        } else if let Some(Ok(mut opened)) = file.is_file().then(|| File::open(path)) {
            Made::File(self.transcript.keep(|copy| io::copy(&mut opened, copy).map(drop))?)
        } else {
            return self.warn(Caveat::Unreadable, path).map(|()| None);
        };
        Ok(Some(made))
    }

    fn warn(&mut self, caveat: Caveat, path: &Path) -> io::Result<()> {
        self.transcript.add(&Event::Caveat(caveat, path.as_os_str().into()))
    }
}

/// Whether a replay might find a real repository at `folder`.
fn is_precious(folder: &Path, setup: &Setup) -> bool {
    let is_starts = setup.start.as_ref().is_some_and(|start| folder == start.as_path().join(".git"));
    is_starts || repository::birth(folder).is_none_or(|born| born < setup.began)
}

/// The files that some process has open for writing. macOS does not tell.
fn being_written() -> HashSet<PathBuf> {
    let is_process =
        |path: &PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes()[0].is_ascii_digit());
    let descriptors =
        entries(Path::new("/proc")).filter(is_process).flat_map(|process| entries(&process.join("fd")));
    let is_writable = |link: &PathBuf| fs::symlink_metadata(link).is_ok_and(|link| link.mode() & 0o200 != 0);
    descriptors.filter(is_writable).flat_map(fs::read_link).collect()
}
