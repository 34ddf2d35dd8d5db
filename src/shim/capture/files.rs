//! Notices the files that a call writes, among those that its arguments name.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::SystemTime;

use super::transcript::{Event, Named, Writer};
use super::{Identity, identity};
use crate::rule::Bytes;

/// A path that an argument may be naming, as it was before the call.
pub(super) struct Watched<'a> {
    place: Named,
    path: &'a Path,
    before: Option<Version>,
    /// Whether a file that was already there is only being replaced, as by `-o`.
    is_target: bool,
}

type Version = (u64, Option<SystemTime>);

fn version(file: &Metadata) -> Version {
    (file.len(), file.modified().ok())
}

pub(super) fn watch(args: &[Bytes]) -> Vec<Watched<'_>> {
    let mut watched = Vec::new();
    let mut previous = &b""[..];
    for (arg, text) in args.iter().enumerate() {
        // `PATH`, `--flag=PATH` or `-oPATH`
        let after_equals = memchr::memchr(b'=', text).map(|at| at + 1);
        let after_flag = text.starts_with(b"-o").then_some(2);
        for offset in [Some(0), after_equals.or(after_flag)].into_iter().flatten() {
            let path = Path::new(OsStr::from_bytes(&text[offset..]));
            let flag = if offset == 0 { previous } else { &text[..offset] };
            watched.push(Watched {
                place: Named { arg, offset },
                path,
                before: fs::metadata(path).ok().as_ref().map(version),
                is_target: is_output_flag(flag.strip_suffix(b"=").unwrap_or(flag)),
            });
        }
        previous = text;
    }
    watched
}

fn is_output_flag(flag: &[u8]) -> bool {
    match flag {
        [b'-', b'-', name @ ..] => name == b"out" || name.starts_with(b"output"),
        [b'-', .., b'o'] | b"-out" => true,
        _ => false,
    }
}

/// Adds the files that the call wrote. Those in `streams` are its stdout and stderr.
pub(super) fn note(watched: Vec<Watched>, streams: [Identity; 2], transcript: &mut Writer) -> io::Result<()> {
    for file in watched {
        let Ok(now) = fs::metadata(file.path) else {
            continue;
        };
        let is_stream = streams.contains(&identity(&now));
        if !now.is_file() || is_stream || file.before == Some(version(&now)) {
            continue;
        }
        // A replay must not overwrite a file that the command merely edited, such as its
        // configuration. An empty file is what `mktemp` leaves.
        let is_new = file.is_target || matches!(file.before, None | Some((0, _)));
        transcript.add(&match is_new.then(|| fs::read(file.path)) {
            Some(Ok(content)) => Event::Created(file.place, content.into()),
            _ => Event::Changed(file.place),
        })?;
    }
    Ok(())
}
