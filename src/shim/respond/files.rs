//! Creates a response's files, folders, trees and links, each only where it may.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Component, Path, PathBuf};

use crate::error::{Context, Result, bail};
use crate::files::{self, folder_of, is_device_name, is_same_file};
use crate::shim::Invocation;
use crate::shim::reply::{Content, Entry, EntryKind, Renderer};
use crate::shim::repository::{self, is_repository};
use crate::{terminal, text};

/// As many symlinks in a row as Linux follows.
const MAX_LINKS: usize = 40;

struct Writer<'a> {
    call: &'a Invocation,
    renderer: &'a Renderer,
    /// The links made so far, by their real folder and their name. Nothing is written through them.
    links: HashSet<PathBuf>,
    /// Set last, since a folder may not be writable afterwards.
    folder_modes: Vec<(PathBuf, u32)>,
    /// Each place on the way to an entry, and whether it was a repository to stay out of before this
    /// response wrote in it.
    is_precious: BTreeMap<PathBuf, bool>,
}

pub(super) fn create(entries: &[Entry], call: &Invocation, renderer: &Renderer) -> Result<()> {
    if entries.is_empty() {
        return Ok(());
    }
    let mut writer = Writer {
        call,
        renderer,
        links: HashSet::new(),
        folder_modes: Vec::new(),
        is_precious: BTreeMap::new(),
    };
    for Entry { path, folder, kind } in entries {
        writer.entry(path, folder.as_deref(), kind).context(|| cannot_create(path))?;
    }
    writer.note_repositories();
    writer.folder_modes.sort_by_key(|(path, _)| std::cmp::Reverse(path.components().count()));
    for (path, mode) in writer.folder_modes {
        fs::set_permissions(&path, Permissions::from_mode(mode)).context(|| cannot_create(&path))?;
    }
    Ok(())
}

fn cannot_create(path: &Path) -> String {
    format!("cannot create {}", text::cut(&text::path(path), 400))
}

/// Why one entry could not be created.
type Fault = Box<dyn std::error::Error + Send + Sync>;

impl Writer<'_> {
    /// `folder` is the one that the path has to stay in.
    fn entry(&mut self, path: &Path, folder: Option<&Path>, kind: &EntryKind) -> Result<(), Fault> {
        // A recording writes what a tool wrote, and tools such as git replace what is in their way.
        let replaces = self.renderer.has_placeholders() && !is_device_name(path);
        let takes_place =
            matches!(kind, EntryKind::Link(_)) || replaces && matches!(kind, EntryKind::Regular { .. });
        self.confine(if takes_place { folder_of(path) } else { path }, folder)?;
        if self.is_in_precious_repository(path, takes_place)? {
            return Ok(());
        }
        match kind {
            EntryKind::Regular { content, mode } => self.regular(path, content, *mode, replaces),
            EntryKind::Folder { mode } => Ok(self.folder(path, *mode)?),
            EntryKind::Link(target) => self.link(path, target),
            EntryKind::Tree(source) => self.tree(path, source),
        }
    }

    fn regular(
        &self,
        path: &Path,
        content: &Content,
        mode: Option<u32>,
        replaces: bool,
    ) -> Result<(), Fault> {
        // Creating a file empties it, which must not happen to the body that is to fill it.
        if matches!(content, Content::File(body) if is_same_file(body, path)) {
            return Ok(());
        }
        let file = open(path, mode, replaces)?;
        Ok(super::write(content, file.as_fd(), self.call, self.renderer)??)
    }

    fn folder(&mut self, path: &Path, mode: Option<u32>) -> io::Result<()> {
        self.folder_modes.extend(mode.map(|mode| (path.to_owned(), mode)));
        fs::create_dir_all(path)
    }

    fn link(&mut self, path: &Path, target: &Path) -> Result<(), Fault> {
        fs::create_dir_all(folder_of(path))?;
        if path.symlink_metadata().is_ok_and(|old| old.is_symlink() || old.is_file()) {
            fs::remove_file(path)?;
        }
        symlink(target, path)?;
        self.links.insert(folder_of(path).canonicalize()?.join(path.file_name().unwrap_or_default()));
        Ok(())
    }

    /// Copies what is in `source`, with its modes, and its links as links.
    fn tree(&mut self, root: &Path, source: &Path) -> Result<(), Fault> {
        // Listed first, in case the copy lies inside its source.
        let names = files::list(source, |_| true)?;
        fs::create_dir_all(root)?;
        for name in names {
            self.copy(&source.join(&name), &root.join(&name), root).context(|| text::path(&name))?;
        }
        Ok(())
    }

    fn copy(&mut self, from: &Path, to: &Path, root: &Path) -> Result<(), Fault> {
        let metadata = from.symlink_metadata()?;
        let mode = Some(metadata.mode() & 0o7777);
        self.confine(if metadata.is_dir() { to } else { folder_of(to) }, Some(root))?;
        if self.is_in_precious_repository(to, !metadata.is_dir())? {
            return Ok(());
        }
        if metadata.is_dir() {
            self.folder(to, mode)?;
        } else if metadata.is_symlink() {
            self.link(to, &fs::read_link(from)?)?;
        } else if !metadata.is_file() {
            return Err("it is not a file, a folder or a link".into());
        } else if to.is_symlink() || !is_same_file(from, to) {
            io::copy(&mut File::open(from)?, &mut open(to, mode, true)?)?;
        }
        Ok(())
    }

    /// Whether `path` leads into a Git repository that was there before the sandbox, other than
    /// to a new add-on. With `takes_place`, a link at its end is not followed.
    fn is_in_precious_repository(&mut self, path: &Path, takes_place: bool) -> Result<bool> {
        let real = match path.file_name().filter(|_| takes_place) {
            Some(name) => self.resolve(folder_of(path))?.join(name),
            None => self.resolve(path)?,
        };
        for place in repository::candidates(&real) {
            if repository::is_add_on(place, &real) && (!real.is_file() || self.is_new(&real)) {
                continue;
            }
            if !self.is_precious.contains_key(place) {
                self.is_precious.insert(place.into(), is_repository(place) && !self.is_new(place));
            }
            if self.is_precious[place] {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_new(&self, repository: &Path) -> bool {
        let began = self.call.ledger.dir.bin().metadata().and_then(|bin| bin.created());
        began.is_ok_and(|began| repository::birth(repository) > Some(began))
            || self.receipt(repository).is_ok_and(|receipt| receipt.exists())
    }

    /// The file that says that a response made this repository. A time of birth may be too coarse
    /// to tell, and not every file system has one.
    fn receipt(&self, repository: &Path) -> io::Result<PathBuf> {
        let made = repository.metadata()?;
        Ok(self.call.ledger.dir.scratch().join(format!("repository-{}-{}", made.dev(), made.ino())))
    }

    fn note_repositories(&self) {
        for (place, is_precious) in &self.is_precious {
            if *is_precious {
                let place = text::path(place);
                terminal::warn(format_args!(
                    "the response's files in {place} are left out: that Git repository was there before"
                ));
            } else if is_repository(place) {
                // Without the receipt, later responses only stay out of it.
                let _ = self.receipt(place).and_then(File::create);
            }
        }
    }

    /// Refuses a path that leads through a new link, or through any link out of `folder`.
    fn confine(&self, path: &Path, folder: Option<&Path>) -> Result<()> {
        if folder.is_none() && self.links.is_empty() {
            return Ok(());
        }
        let real = self.resolve(path)?;
        match folder {
            Some(folder) if !real.starts_with(self.resolve(folder)?) => {
                bail!("a link would make it leave the folder {}", text::path(folder))
            }
            _ => Ok(()),
        }
    }

    /// Where a path leads, even if its end does not exist yet.
    fn resolve(&self, path: &Path) -> Result<PathBuf> {
        let start = if path.is_absolute() { Ok(PathBuf::new()) } else { std::env::current_dir() };
        let mut real = start.context(|| "cannot find the working folder")?;
        let (mut rest, mut followed) = (path.to_owned(), 0);
        loop {
            let mut parts = rest.components();
            match parts.next() {
                None => return Ok(real),
                Some(Component::CurDir) => {}
                Some(Component::ParentDir) => drop(real.pop()),
                Some(part) => real.push(part),
            }
            rest = parts.as_path().to_owned();
            let Ok(target) = fs::read_link(&real) else { continue };
            if self.links.contains(&real) {
                bail!(
                    "it would leave its folder through {}, a link that this response makes",
                    text::path(&real)
                );
            }
            followed += 1;
            if followed > MAX_LINKS {
                bail!("its links lead in a circle");
            }
            real.pop();
            rest = target.join(rest);
        }
    }
}

/// Opens a file to be filled. With `replaces`, a link at the path gives way.
fn open(path: &Path, mode: Option<u32>, replaces: bool) -> io::Result<File> {
    fs::create_dir_all(folder_of(path))?;
    let is_locked =
        |old: &fs::Metadata| old.is_file() && old.permissions().readonly() && (replaces || mode.is_some());
    if path.symlink_metadata().is_ok_and(|old| is_locked(&old) || replaces && old.is_symlink()) {
        fs::remove_file(path)?;
    }
    let file = File::create(path)?;
    // Before the contents, which may be meant for the owner alone. A device keeps its mode.
    if let Some(mode) = mode.filter(|_| !is_device_name(path))
        && file.metadata()?.is_file()
    {
        file.set_permissions(Permissions::from_mode(mode))?;
    }
    Ok(file)
}
