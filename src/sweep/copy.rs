//! A copy of the working folder, made again for each run.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Component, Path, PathBuf};
use std::sync::PoisonError;
use std::{env, io};

use super::process::NO_FORK;
use crate::error::{Context, Result};
use crate::secrets::volatile;
use crate::text;

/// The start of the name of each temporary folder that cmdshim makes.
const OURS: &str = "cmdshim-";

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
        for entry in fs::read_dir(&self.holder).into_iter().flatten().flatten() {
            remove(&entry.path()).context(|| format!("cannot remove {}", text::path(entry.path())))?;
        }
        self.copy(&self.original, &self.path, is_interrupted)
    }

    /// An argument or a variable, with each absolute path into the original leading into the copy.
    pub fn redirect(&self, text: &OsStr) -> OsString {
        let (text, mut found) = (text.as_encoded_bytes(), Vec::new());
        for folder in self.alias.iter().chain([&self.original]) {
            let folder = folder.as_os_str().as_encoded_bytes();
            found.extend(volatile::occurrences(text, folder).map(|start| start..start + folder.len()));
        }
        // The temporary folder may lie in the original, and sandboxes with it.
        let ours = self.holder.with_file_name(OURS).into_os_string().into_vec();
        found.retain(|range| !text[range.start..].starts_with(&ours));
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

    /// Sockets, pipes and devices are left out.
    fn copy(&self, from: &Path, to: &Path, is_interrupted: &dyn Fn() -> bool) -> Result<()> {
        let failed = || format!("cannot copy {}", text::path(from));
        let metadata = from.symlink_metadata().context(failed)?;
        if metadata.is_symlink() {
            return self.copy_link(from, to).context(failed);
        } else if metadata.is_dir() {
            fs::create_dir(to).context(failed)?;
            let holds_ours = Some(from) == self.holder.parent();
            for entry in fs::read_dir(from).context(failed)?.take_while(|_| !is_interrupted()) {
                let name = entry.context(failed)?.file_name();
                if !(holds_ours && name.as_encoded_bytes().starts_with(OURS.as_bytes())) {
                    self.copy(&from.join(&name), &to.join(&name), is_interrupted)?;
                }
            }
            fs::set_permissions(to, metadata.permissions()).context(failed)?;
        } else if metadata.is_file() {
            let _writing = NO_FORK.read().unwrap_or_else(PoisonError::into_inner);
            fs::copy(from, to).context(failed)?;
        } else {
            return Ok(());
        }
        // `make` and `rsync` go by it.
        metadata.modified().and_then(|time| File::open(to)?.set_modified(time)).context(failed)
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
        let _ = remove(&self.holder);
    }
}

/// Removes a tree, even where its folders are read-only.
fn remove(path: &Path) -> io::Result<()> {
    if !path.symlink_metadata()?.is_dir() {
        return fs::remove_file(path);
    }
    fs::set_permissions(path, Permissions::from_mode(0o700))?;
    for entry in fs::read_dir(path)? {
        remove(&entry?.path())?;
    }
    fs::remove_dir(path)
}
