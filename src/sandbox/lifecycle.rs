//! Makes, finds and removes sandboxes.

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{self, Path};

use super::catalog::Catalog;
use super::head::Head;
use super::inventory::Inventory;
use super::stamp::{Fate, Stamp};
use super::store::{Batch, Store};
use super::{
    BIN, BIN_MODE, CAPTURES, CHANNEL, COPY, Dir, Isolation, LEDGER, LINES, LOG, Ledger, MARKS, OUTCOMES,
    STAND_INS, STORE, SearchPath, marks, search_path, unless_absent,
};
use crate::error::{Context, Result, bail};
use crate::fixture::Fixture;
use crate::rule::State;
use crate::{files, text};

/// Other users must be able to reach the shims, or their shells would go on to the real commands.
const FOLDER_MODE: u32 = 0o711;
/// The ledger goes last: while it is there, a shim knows that it is one.
const PRIVATE_FILES: [&str; 5] = [COPY, CHANNEL, OUTCOMES, STORE, LEDGER];
const PRIVATE_FOLDERS: [&str; 4] = [STAND_INS, CAPTURES, LINES, MARKS];

impl Dir {
    /// Makes a sandbox at `place`, or else in the temporary folder. A failure leaves nothing.
    pub fn create(
        place: Option<&Path>,
        isolation: &Isolation,
        fixture: Fixture,
    ) -> Result<(Self, SearchPath)> {
        let Some(place) = place else { return temporary()?.fill(true, isolation, fixture) };
        let failed = || format!("cannot create the sandbox {}", text::path(place));
        let absolute = path::absolute(place).context(failed)?;
        refuse_colon(&absolute)?;
        let made_folder = make_folder(&absolute).context(failed)?;
        // A second `start` waits here, and then finds the first one's sandbox whole.
        let _only_creator = lock_folder(&absolute).context(failed)?;
        let dir = Self(absolute.canonicalize().context(failed)?);
        dir.refuse_taken_names().context(failed)?;
        if fs::read_dir(&absolute).context(failed)?.next().is_none() {
            // Someone else's folder may refuse this; the files inside are private all the same.
            let _ = fs::set_permissions(&absolute, Permissions::from_mode(FOLDER_MODE));
        }
        dir.fill(made_folder, isolation, fixture)
    }

    /// An existing sandbox.
    pub fn open(path: &Path) -> Result<Self> {
        let dir = Self(path.canonicalize().unwrap_or_else(|_| path.into()));
        Ledger::open_to_read(&dir).map(|_| dir)
    }

    /// The sandbox at `path`, which the first of any number of processes to ask for it makes.
    /// `on_creation` runs before any of the others goes on.
    #[cfg(feature = "cli")]
    pub fn open_or_create(path: &Path, on_creation: impl FnOnce(&Self) -> Result<()>) -> Result<Self> {
        let failed = || format!("cannot create the sandbox {}", text::path(path));
        // The folder is a test's own, so `bin` may be there already or have been deleted since.
        let locked = fs::create_dir_all(path.join(BIN)).and_then(|()| lock_folder(path));
        let _only_creator = locked.context(|| format!("cannot use the folder {}", text::path(path)))?;
        match Self::open(path) {
            Err(error) if error.kind() == crate::error::Kind::NoSandbox => {}
            opened => return opened,
        }
        let dir = Self(path.canonicalize().context(failed)?);
        dir.refuse_taken_names().context(failed)?;
        let (dir, _) = dir.fill(false, &Isolation::Open, Fixture::default())?;
        on_creation(&dir).map(|()| dir)
    }

    pub fn search_path(&self) -> Result<SearchPath> {
        let ledger = Ledger::open_to_read(self)?;
        let (_guard, head) = ledger.guard()?;
        Store::open(&ledger.store)?.get(head.search_path)
    }

    /// Takes no lock, for a caller that the lock's holder may be waiting for.
    #[cfg(target_os = "linux")]
    pub fn is_stubbed_now(&self, command: &str) -> Result<bool> {
        let ledger = Ledger::open_to_read(self)?;
        let head = ledger.head()?;
        Ok(super::Rules::new(Store::open(&ledger.store)?, &head)?.is_stubbed(command))
    }

    /// Deletes what cmdshim made. Returns `false` if that includes the folder, but it has to stay
    /// since it holds someone else's files.
    pub fn remove(&self) -> Result<bool> {
        let ledger = Ledger::open(self)?;
        let (_guard, head) = ledger.guard()?;
        self.clear(Store::open(&ledger.store)?.get(head.inventory)?)
    }

    fn refuse_taken_names(&self) -> Result<()> {
        let names = PRIVATE_FILES.iter().rev().chain(&PRIVATE_FOLDERS).chain([&LOG]);
        match names.copied().find(|name| self.0.join(name).symlink_metadata().is_ok()) {
            Some(LEDGER) => bail!("there is one there already; `cmdshim stop` removes it"),
            Some(name) => bail!("it already holds {name}"),
            None => Ok(()),
        }
    }

    fn fill(self, made_folder: bool, isolation: &Isolation, fixture: Fixture) -> Result<(Self, SearchPath)> {
        let mut inventory = Inventory { made_folder, ..Inventory::default() };
        let search_path = match self.create_files(&mut inventory, isolation) {
            Ok(search_path) => search_path,
            Err(error) => return self.clear(inventory).map_or(Err(error.clone()), |_| Err(error)),
        };
        self.load(fixture).inspect_err(|_| drop(self.remove()))?;
        Ok((self, search_path))
    }

    fn create_files(&self, inventory: &mut Inventory, isolation: &Isolation) -> Result<SearchPath> {
        refuse_colon(&self.0)?;
        inventory.made_bin = self.create_folder(BIN, BIN_MODE)?;
        inventory.log = Stamp::of(&self.create_file(LOG)?.metadata().context(|| self.cannot_create())?);
        self.create_file(OUTCOMES)?;
        self.create_folder(MARKS, marks::FOLDER_MODE)?;
        let search_path = SearchPath::create(self, search_path::current(), isolation)?;

        let store = self.create_file(STORE)?;
        let mut batch = Batch::new(&store)?;
        let state = batch.put(&State::new())?;
        let head = Head {
            search_path: batch.put(&search_path)?,
            catalog: batch.put(&Catalog { initial_state: state, ..Catalog::default() })?,
            inventory: batch.put(inventory)?,
            state,
            ..Head::default()
        };
        batch.write()?;
        head.write(&self.create_file(LEDGER)?, self)?;
        Ok(search_path)
    }

    pub(super) fn create_file(&self, name: &str) -> Result<File> {
        let made = OpenOptions::new().write(true).create_new(true).mode(0o600).open(self.0.join(name));
        made.context(|| self.cannot_create())
    }

    /// Gives it this mode whatever the umask. Returns `false` if it was there already.
    pub(super) fn create_folder(&self, name: impl AsRef<Path>, mode: u32) -> Result<bool> {
        let path = self.0.join(name);
        match DirBuilder::new().mode(mode).create(&path) {
            Err(_) if path.is_dir() => Ok(false),
            made => {
                made.context(|| self.cannot_create())?;
                // Some file systems have no modes, and serve one user well enough.
                let _ = fs::set_permissions(&path, Permissions::from_mode(mode));
                Ok(true)
            }
        }
    }

    fn cannot_create(&self) -> String {
        format!("cannot create the sandbox {}", text::path(&self.0))
    }

    fn clear(&self, mut inventory: Inventory) -> Result<bool> {
        let failed = || format!("cannot remove the sandbox {}", text::path(&self.0));
        inventory.launchers.iter().rev().try_for_each(|launcher| launcher.remove())?;
        inventory.shims.remove_all(self, Fate::is_disposable)?;
        if inventory.made_bin {
            let _ = fs::remove_dir(self.bin());
        }
        search_path::remove_stand_ins(self).context(failed)?;
        for name in [CAPTURES, LINES, MARKS] {
            let folder = self.0.join(name);
            // A call that outlived the test may still be adding an entry.
            let again = |_| files::remove(&folder);
            files::remove(&folder).or_else(again).or_else(again).context(failed)?;
        }
        if inventory.log.fate(&self.log()).is_same_file() {
            fs::remove_file(self.log()).context(failed)?;
        }
        for name in PRIVATE_FILES {
            unless_absent(fs::remove_file(self.0.join(name))).context(failed)?;
        }
        Ok(!inventory.made_folder || fs::remove_dir(&self.0).is_ok())
    }
}

/// Waits for other processes that have locked the folder, and holds them off until the file is dropped.
pub(crate) fn lock_folder(path: &Path) -> io::Result<File> {
    let folder = File::open(path)?;
    folder.lock().map(|()| folder)
}

fn temporary() -> Result<Dir> {
    let parent = std::env::temp_dir();
    let make = || {
        let mut builder = tempfile::Builder::new();
        builder.prefix("cmdshim-").permissions(Permissions::from_mode(FOLDER_MODE));
        let folder = builder.tempdir_in(parent.canonicalize()?)?.keep();
        let _ = fs::set_permissions(&folder, Permissions::from_mode(FOLDER_MODE));
        io::Result::Ok(Dir(folder))
    };
    make().context(|| format!("cannot create a sandbox in {}", text::path(&parent)))
}

/// Returns `false` if it was there already.
fn make_folder(path: &Path) -> io::Result<bool> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    match DirBuilder::new().mode(FOLDER_MODE).create(path) {
        Err(_) if path.is_dir() => Ok(false),
        made => made.map(|()| true),
    }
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
