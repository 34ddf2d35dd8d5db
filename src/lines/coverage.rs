//! From the commands that ran to counts for lines.
//!
//! Shells and shims append to a file of hits in the sandbox, a line at a time and without a lock.
//! When the run is over, that is added to the user's LCOV file.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::{self, File, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::lcov::{Counts, Lcov};
use super::step::{Scripts, Step};
use super::{Caller, Variables};
use crate::error::{Context, Result};
use crate::rule::Bytes;
use crate::sandbox::{Dir, Snapshot, lock_folder};
use crate::{files, text};

pub(super) const HITS_VARIABLE: &str = "CMDSHIM_HITS";
const HITS_PREFIX: &str = "hits-";

/// Installed scripts are not the user's to cover.
const SYSTEM: [&str; 10] = [
    "/bin",
    "/etc",
    "/lib",
    "/sbin",
    "/usr/bin",
    "/usr/lib",
    "/usr/libexec",
    "/usr/local/bin",
    "/usr/sbin",
    "/usr/share",
];

/// The first line of a file of hits.
#[derive(Serialize, Deserialize)]
struct Header {
    target: Bytes,
    start: Bytes,
}

/// Makes a file of hits that is meant for `target`.
pub(super) fn begin(dir: &Dir, target: PathBuf, start: PathBuf) -> Result<PathBuf> {
    let create = || {
        let (mut file, path) =
            tempfile::Builder::new().prefix(HITS_PREFIX).tempfile_in(dir.lines())?.keep()?;
        // Whoever may add to the log may add to this.
        file.set_permissions(Permissions::from_mode(dir.log().metadata()?.permissions().mode()))?;
        writeln!(file, "{}", serde_json::to_string(&Header { target: target.into(), start: start.into() })?)?;
        std::io::Result::Ok(path)
    };
    create().context(|| format!("cannot create a file in {}", text::path(dir.lines())))
}

/// Notes that the command is a stub, and that the hook did not see the script that called it.
pub(super) fn note_call(caller: &Caller, unseen: Option<&Path>) {
    let Some(hits) = (caller.variable)(HITS_VARIABLE) else { return };
    let mut lines = format!("stub {}\n", caller.command);
    lines.extend(unseen.map(|script| format!("untraced {}\n", script.display())));
    let _ = File::options()
        .append(true)
        .open(hits.as_path())
        .and_then(|mut file| file.write_all(lines.as_bytes()));
}

/// Adds all that ran in the sandbox to the files that it was meant for.
pub(crate) fn collect(dir: &Dir) -> Result<()> {
    let files = fs::read_dir(dir.lines()).into_iter().flatten().flatten();
    let mut hits =
        files.filter(|file| file.file_name().as_encoded_bytes().starts_with(HITS_PREFIX.as_bytes()));
    hits.try_for_each(|file| collect_file(dir, &file.path()))
}

/// The same for one run, while others in the sandbox may go on.
pub(crate) fn collect_run(dir: &Dir, variables: &Variables) -> Result<()> {
    let mut hits = variables.iter().filter(|(name, _)| *name == HITS_VARIABLE);
    hits.try_for_each(|(_, path)| collect_file(dir, path.as_ref()))
}

fn collect_file(dir: &Dir, path: &Path) -> Result<()> {
    let failed = || format!("cannot read the coverage in {}", text::path(path));
    let mut lines = BufReader::new(File::open(path).context(failed)?).split(b'\n');
    fs::remove_file(path).context(failed)?;
    // A script that outlives its run makes the file anew, with no header.
    let Some(Header { target, start }) =
        lines.next().and_then(|line| serde_json::from_slice(&line.ok()?).ok())
    else {
        return Ok(());
    };
    let mut hits = HashMap::new();
    for line in lines {
        *hits.entry(String::from_utf8_lossy(&line.context(failed)?).into_owned()).or_default() += 1;
    }
    let mut run = count(&hits, &mut Scripts::new(dir.lines()));
    let is_users = |script: &Path| {
        let is_installed =
            SYSTEM.iter().any(|folder| script.starts_with(folder) && !start.as_path().starts_with(folder));
        !is_installed && !script.starts_with(dir.scratch())
    };
    run.scripts.retain(|script, _| is_users(script));
    run.untraced.retain(|script| is_users(script));
    if let Ok(log) = Snapshot::unchecked(dir) {
        run.stubbed.extend(log.rules.stubbed().map(String::from));
    }

    let target = files::destination(target.as_path());
    let failed = || format!("cannot add coverage to {}", text::path(&target));
    // The file itself is replaced each time, so it cannot hold the lock.
    let _only_writer = lock_folder(files::folder_of(&target)).context(failed)?;
    let mut all = Lcov::read(&target).context(failed)?;
    all.add(run);
    files::replace(&target, all.to_string().as_bytes())
}

/// `hits` has each line of the file, and how often it is there.
fn count(hits: &HashMap<String, u64>, scripts: &mut Scripts) -> Lcov {
    let mut run = Lcov::default();
    let mut ran: BTreeMap<PathBuf, Counts> = BTreeMap::new();
    let lost: BTreeSet<_> = hits.keys().filter_map(|line| line.strip_prefix("lost ")).collect();
    for (line, times) in hits {
        match line.split_once(' ') {
            Some(("stub", command)) => drop(run.stubbed.insert(command.into())),
            Some(("untraced", script)) => {
                let Some(path) = Path::new(script).canonicalize().ok().filter(|path| path.is_file()) else {
                    continue;
                };
                // A workflow's step is named with its line, since the other steps there may be traced.
                let step = scripts
                    .get(&path)
                    .map(|spots| spots.frame(&path, 1, None))
                    .filter(|it| it.file() != path);
                run.untraced
                    .insert(step.map_or(path, |it| format!("{}:{}", it.file().display(), it.line).into()));
            }
            Some(("ran", record)) => {
                let Some(step) = Step::parse(record) else { continue };
                let Some(frame) = step.frames.first() else { continue };
                for script in step.files(frame) {
                    match scripts.get(&script) {
                        Some(spots) if lost.contains(step.shell) => {
                            run.untraced.insert(spots.frame(&script, 1, None).file().into())
                        }
                        Some(_) => false,
                        None => run.untraced.insert(script),
                    };
                }
                if let Some(frame) = step.resolve(frame, scripts, |_, frame| frame) {
                    *ran.entry(frame.file().into()).or_default().entry(frame.line).or_default() += times;
                }
            }
            _ => {}
        }
    }
    for (file, mut counts) in ran {
        let Some(spots) = scripts.get(&file) else {
            run.untraced.insert(file);
            continue;
        };
        for spot in &spots.all {
            counts.entry(spot.line).or_default();
        }
        run.scripts.insert(file, counts);
    }
    run
}
