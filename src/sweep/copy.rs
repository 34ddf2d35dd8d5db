//! A copy of the working folder, made again for each run.

use std::ffi::{OsStr, OsString};
use std::fs::{self, DirBuilder, File, Permissions};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt, symlink};
use std::path::{Component, Path, PathBuf};
use std::sync::PoisonError;
use std::{env, io};

use crate::error::{Context, Result};
use crate::process::NO_FORK;
use crate::secrets::volatile;
use crate::{files, terminal, text};

/// The start of the name of each temporary folder that cmdshim makes.
const OURS: &str = "cmdshim-";

/// What may stand on either side of a path, in an argument or a variable.
const SEPARATORS: &[u8] = b":=,; \t\n'\"";

/// Dropping it removes the copy.
pub(super) struct Copy {
    original: PathBuf,
    /// The original's other path, if a shell came to it through a symlink.
    alias: Option<PathBuf>,
    /// The temporary folder that holds the copy, which keeps the original's name.
    holder: PathBuf,
    path: PathBuf,
}

impl Copy {
    /// Chooses the place. [`refresh`](Self::refresh) fills it.
    pub fn of(folder: &Path) -> Result<Self> {
        let original = folder.canonicalize().context(|| format!("cannot copy {}", text::path(folder)))?;
        let is_alias =
            |pwd: &PathBuf| *pwd != original && pwd.canonicalize().is_ok_and(|real| real == original);
        let alias = env::var_os("PWD").map(PathBuf::from).filter(|pwd| pwd.is_absolute()).filter(is_alias);
        let made = env::temp_dir().canonicalize().and_then(|parent| {
            tempfile::Builder::new()
                .prefix(OURS)
                .permissions(Permissions::from_mode(0o700))
                .tempdir_in(parent)
        });
        let holder =
            made.context(|| format!("cannot create a folder in {}", text::path(env::temp_dir())))?.keep();
        let path = holder.join(original.file_name().unwrap_or("root".as_ref()));
        Ok(Self { original, alias, holder, path })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn refresh(&self, is_interrupted: &dyn Fn() -> bool) -> Result<()> {
        // A run may have written next to the copy too.
        files::remove(&self.holder)?;
        let made = DirBuilder::new().mode(0o700).create(&self.holder);
        made.context(|| format!("cannot create {}", text::path(&self.holder)))?;

        let mut names = files::list(&self.original, |path| !self.is_ours(path) && !is_interrupted())?;
        names.insert(0, PathBuf::new());
        let failed = |name: &Path| format!("cannot copy {}", text::path(self.original.join(name)));
        for name in names.iter().take_while(|_| !is_interrupted()) {
            self.copy(&self.original.join(name), &self.path.join(name)).context(|| failed(name))?;
        }
        // A folder gets its mode and its time once it is full.
        for name in names.iter().rev().take_while(|_| !is_interrupted()) {
            copy_metadata(&self.original.join(name), &self.path.join(name)).context(|| failed(name))?;
        }
        Ok(())
    }

    /// The temporary folder may lie in the original, and sandboxes and copies with it.
    fn is_ours(&self, path: &Path) -> bool {
        path.as_os_str().as_bytes().starts_with(self.holder.with_file_name(OURS).as_os_str().as_bytes())
    }

    /// An argument or a variable, with each absolute path into the original leading into the copy.
    pub fn redirect(&self, text: &OsStr) -> OsString {
        let mut redirected = Vec::new();
        for part in self.respell(text).as_bytes().split_inclusive(|byte| SEPARATORS.contains(byte)) {
            let (word, separator) =
                part.split_at(part.len() - usize::from(SEPARATORS.contains(&part[part.len() - 1])));
            let moved = self.through_link(OsStr::from_bytes(word).as_ref());
            redirected.extend(
                [moved.as_ref().map_or(word, |path| path.as_os_str().as_bytes()), separator].concat(),
            );
        }
        let redirected = OsString::from_vec(redirected);
        // The whole may be one path, with a separator in its name.
        self.through_link(redirected.as_ref()).map_or(redirected, Into::into)
    }

    /// `PATH`, on which a link to a program of the original is covered by one to its copy. Such a
    /// program finds its own folder by following the link.
    pub fn search_path(&self, path: &OsStr, shims: &Path) -> Result<OsString> {
        let mut folders = Vec::new();
        for folder in env::split_paths(path).filter(|folder| folder != shims) {
            let folder = PathBuf::from(self.redirect(folder.as_os_str()));
            let cover = self.holder.join(format!(".{OURS}path-{}", folders.len()));
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                if entry.file_type().is_ok_and(|kind| kind.is_symlink())
                    && let Some(moved) = self.through_link(&entry.path())
                {
                    let linked = fs::create_dir_all(&cover)
                        .and_then(|()| symlink(moved, cover.join(entry.file_name())));
                    linked.context(|| format!("cannot create {}", text::path(&cover)))?;
                }
            }
            folders.extend(cover.exists().then_some(cover));
            folders.push(folder);
        }
        folders.insert(0, shims.into());
        env::join_paths(folders).context(|| "cannot put the copy on PATH")
    }

    /// The place in the copy, if this absolute path leads into the original only by way of a link.
    fn through_link(&self, path: &Path) -> Option<PathBuf> {
        if !path.is_absolute() || files::is_device_name(path) || path.starts_with(&self.holder) {
            return None;
        }
        let real = path.canonicalize().unwrap_or_else(|_| files::destination(path));
        let rest = real.strip_prefix(&self.original).ok().filter(|_| !self.is_ours(&real))?;
        Some(self.path.iter().chain(rest).collect())
    }

    /// Replaces the original's own path wherever the text has it.
    fn respell(&self, text: &OsStr) -> OsString {
        let (text, mut found) = (text.as_encoded_bytes(), Vec::new());
        for folder in self.alias.iter().chain([&self.original]) {
            let folder = folder.as_os_str().as_encoded_bytes();
            found.extend(volatile::occurrences(text, folder).map(|start| start..start + folder.len()));
        }
        found.retain(|range| !self.is_ours(OsStr::from_bytes(&text[range.start..]).as_ref()));
        found.sort_by_key(|range| range.start);
        let (mut redirected, mut done) = (Vec::new(), 0);
        for range in found {
            if range.start >= done {
                redirected
                    .extend([&text[done..range.start], self.path.as_os_str().as_encoded_bytes()].concat());
                done = range.end;
            }
        }
        redirected.extend(&text[done..]);
        OsString::from_vec(redirected)
    }

    /// The same for a program, whose path may also be relative and lead out of the folder.
    pub fn program(&self, program: &OsStr) -> OsString {
        if Path::new(program).components().any(|part| part == Component::ParentDir) {
            return self.moved(&self.original.join(program)).into();
        }
        self.redirect(program)
    }

    /// Where an absolute path should lead for a script in the copy.
    fn moved(&self, path: &Path) -> PathBuf {
        // The last part may be a link whose name matters, or may not exist yet.
        let resolved = match (path.parent().map(Path::canonicalize), path.file_name()) {
            (Some(Ok(parent)), Some(name)) => parent.join(name),
            _ => path.canonicalize().unwrap_or_else(|_| path.into()),
        };
        let inside = |path: &Path| path.strip_prefix(&self.original).ok().map(|rest| self.path.join(rest));
        inside(&resolved).or_else(|| inside(&resolved.canonicalize().ok()?)).unwrap_or(resolved)
    }

    /// Copies one entry. Sockets, pipes and devices are left out.
    fn copy(&self, from: &Path, to: &Path) -> io::Result<()> {
        let metadata = from.symlink_metadata()?;
        if metadata.is_symlink() {
            self.copy_link(from, to)?;
        } else if metadata.is_dir() {
            fs::create_dir(to)?;
        } else if metadata.is_file() {
            let _writing = NO_FORK.read().unwrap_or_else(PoisonError::into_inner);
            fs::copy(from, to)?;
        }
        Ok(())
    }

    /// A link into the original leads into the copy, and a link out of it leads where it did.
    fn copy_link(&self, from: &Path, to: &Path) -> io::Result<()> {
        let target = from.read_link()?;
        let only_descends =
            target.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        symlink(if only_descends { target } else { self.moved(&from.with_file_name("").join(target)) }, to)
    }
}

impl Drop for Copy {
    fn drop(&mut self) {
        if let Err(error) = files::remove(&self.holder) {
            terminal::warn(error);
        }
    }
}

fn copy_metadata(from: &Path, to: &Path) -> io::Result<()> {
    let metadata = from.symlink_metadata()?;
    if metadata.is_dir() || metadata.is_file() {
        // `make` and `rsync` go by the time.
        let copy = File::open(to)?;
        copy.set_modified(metadata.modified()?)?;
        copy.set_permissions(metadata.permissions())?;
    }
    Ok(())
}
