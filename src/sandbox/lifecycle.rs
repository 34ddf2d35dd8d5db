//! Makes, finds and removes sandboxes.

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{self, Path};

use super::catalog::Catalog;
use super::head::Head;
use super::store::{Batch, Store};
use super::{
    BIN, CAPTURES, CHANNEL, Dir, Isolation, LEDGER, LOG, Ledger, OUTCOMES, Rules, STAND_INS, STORE,
    SearchPath, links,
};
use crate::error::{Context, Result, bail};
use crate::fixture::Fixture;
use crate::rule::State;
use crate::text;

const PRIVATE_FOLDERS: [&str; 2] = [STAND_INS, CAPTURES];
/// The ledger goes last: while it is there, a shim knows that it is one.
const PRIVATE_FILES: [&str; 5] = [CHANNEL, LOG, OUTCOMES, STORE, LEDGER];

impl Dir {
    /// Makes a sandbox at `place`, or else in the temporary folder. A failure leaves nothing.
    pub fn create(
        place: Option<&Path>,
        isolation: &Isolation,
        fixture: Fixture,
    ) -> Result<(Self, SearchPath)> {
        let (dir, is_new) = match place {
            Some(place) => claim(place)?,
            None => (temporary()?, true),
        };
        let furnished = dir.furnish(isolation, is_new).and_then(|path| dir.load(fixture).map(|()| path));
        if furnished.is_err() {
            let _ = dir.clear(&[], is_new);
        }
        Ok((dir, furnished?))
    }

    /// An existing sandbox.
    pub fn open(path: &Path) -> Result<Self> {
        let dir = Self(path.canonicalize().unwrap_or_else(|_| path.into()));
        Ledger::open_to_read(&dir).map(|_| dir)
    }

    /// The sandbox at `path`, which the first of any number of processes to ask for it makes.
    pub fn open_or_create(path: &Path) -> Result<Self> {
        // The folder is a test's own, so `bin` may be there already or have been deleted since.
        let locked = fs::create_dir_all(path.join(BIN)).and_then(|()| lock_folder(path));
        let _only_creator = locked.context(|| format!("cannot use the folder {}", text::path(path)))?;
        Self::open(path).or_else(|_| Ok(Self::create(Some(path), &Isolation::Open, Fixture::default())?.0))
    }

    pub fn search_path(&self) -> Result<SearchPath> {
        let ledger = Ledger::open_to_read(self)?;
        let (_guard, head) = ledger.guard()?;
        Store::map(&ledger.store)?.get(head.search_path)
    }

    /// Takes no lock, for a caller that the lock's holder may be waiting for.
    pub fn is_stubbed_now(&self, command: &str) -> Result<bool> {
        let ledger = Ledger::open_to_read(self)?;
        let head = ledger.head()?;
        Ok(Rules::new(Store::map(&ledger.store)?, &head)?.is_stubbed(command))
    }

    /// Deletes what cmdshim made. Returns `false` if that includes the folder, but it has to stay
    /// since it holds someone else's files.
    pub fn remove(&self) -> Result<bool> {
        let ledger = Ledger::open(self)?;
        let (_guard, head) = ledger.guard()?;
        let rules = Rules::new(Store::map(&ledger.store)?, &head)?;
        self.clear(&rules.stubbed().collect::<Vec<_>>(), rules.catalog.owns_folder)
    }

    fn furnish(&self, isolation: &Isolation, owns_folder: bool) -> Result<SearchPath> {
        refuse_colon(&self.0)?;
        let failed = || format!("cannot create the sandbox {}", text::path(&self.0));
        let create = |name| -> Result<File> {
            OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(self.0.join(name))
                .context(failed)
        };
        DirBuilder::new().mode(0o700).recursive(true).create(self.bin()).context(failed)?;
        create(LOG)?;
        create(OUTCOMES)?;
        let search_path = SearchPath::create(self, isolation)?;

        let store = create(STORE)?;
        let mut batch = Batch::new(&store)?;
        let state = batch.put(&State::new())?;
        let head = Head {
            search_path: batch.put(&search_path)?,
            catalog: batch.put(&Catalog { initial_state: state, owns_folder, ..Catalog::default() })?,
            state,
            ..Head::default()
        };
        batch.write()?;
        head.write(&create(LEDGER)?, self)?;
        Ok(search_path)
    }

    fn clear(&self, stubbed: &[&str], owns_folder: bool) -> Result<bool> {
        let failed = || format!("cannot remove the sandbox {}", text::path(&self.0));
        stubbed.iter().try_for_each(|name| links::remove(self, name))?;
        if fs::remove_dir(self.bin()).is_err() {
            let entries = fs::read_dir(self.bin()).into_iter().flatten().flatten().map(|entry| entry.path());
            entries.filter(|entry| links::is_ours(entry)).try_for_each(fs::remove_file).context(failed)?;
            let _ = fs::remove_dir(self.bin());
        }
        for name in PRIVATE_FOLDERS {
            // A command that outlived the recording may still be adding a file.
            let remove = || fs::remove_dir_all(self.0.join(name));
            unless_absent(remove().or_else(|cause| if is_absent(&cause) { Ok(()) } else { remove() }))
                .context(failed)?;
        }
        for name in PRIVATE_FILES {
            unless_absent(fs::remove_file(self.0.join(name))).context(failed)?;
        }
        Ok(!owns_folder || fs::remove_dir(&self.0).is_ok())
    }
}

/// Waits for other processes that have locked the folder, and holds them off until the file is dropped.
pub(crate) fn lock_folder(path: &Path) -> io::Result<File> {
    let folder = File::open(path)?;
    folder.lock().map(|()| folder)
}

fn temporary() -> Result<Dir> {
    let parent = std::env::temp_dir();
    let made = parent.canonicalize().and_then(|parent| {
        tempfile::Builder::new()
            .prefix("cmdshim-")
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(parent)
    });
    Ok(Dir(made.context(|| format!("cannot create a sandbox in {}", text::path(&parent)))?.keep()))
}

/// Makes the folder, or takes an existing one if it holds none of a sandbox's own files.
fn claim(place: &Path) -> Result<(Dir, bool)> {
    let failed = || format!("cannot create the sandbox {}", text::path(place));
    let absolute = path::absolute(place).context(failed)?;
    refuse_colon(&absolute)?;
    absolute.parent().map_or(Ok(()), fs::create_dir_all).context(failed)?;
    let is_new = match DirBuilder::new().mode(0o700).create(&absolute) {
        Err(_) if absolute.is_dir() => false,
        made => made.map(|()| true).context(failed)?,
    };
    let names = PRIVATE_FILES.iter().rev().chain(&PRIVATE_FOLDERS);
    match names.copied().find(|name| absolute.join(name).symlink_metadata().is_ok()) {
        Some(LEDGER) => bail!("{}: there is one there already; `cmdshim stop` removes it", failed()),
        Some(name) => bail!("{}: it already holds {name}", failed()),
        None => {}
    }
    if !is_new && fs::read_dir(&absolute).context(failed)?.next().is_none() {
        // Someone else's folder may refuse this; the files inside are private all the same.
        let _ = fs::set_permissions(&absolute, Permissions::from_mode(0o700));
    }
    Ok((Dir(absolute.canonicalize().context(failed)?), is_new))
}

fn refuse_colon(path: &Path) -> Result<()> {
    if path.as_os_str().as_bytes().contains(&b':') {
        bail!(
            "cannot put a sandbox at {}: PATH cannot hold a folder with a colon (:) in its name",
            text::path(path)
        );
    }
    Ok(())
}

fn is_absent(cause: &io::Error) -> bool {
    cause.kind() == io::ErrorKind::NotFound
}

fn unless_absent(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|cause| if is_absent(&cause) { Ok(()) } else { Err(cause) })
}
