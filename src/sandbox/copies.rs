//! Copies of the `cmdshim` binary, for shims to link to in its place.
//!
//! Copying takes longer than a whole `cmdshim run`, so a sandbox borrows a spare copy from a small
//! pool, and gives it back if it is unharmed. Both are one `rename`. No two sandboxes hold the same
//! copy, so a test that damages its shims harms no other.

use std::fs::{self, DirBuilder, File, Metadata, Permissions};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, iter};

use nix::sys::resource::{Resource, getrlimit};
use nix::unistd::{AccessFlags, access, geteuid};

/// What a copy has after the binary's last byte, so that it never acts as the command line.
const TRAILER: &[u8; 16] = b"\ncmdshim's shim\n";
const MODE: u32 = 0o555;
/// Where a pool may be. A sandbox uses the first on its own file system, since `rename` needs that.
const POOL_PARENTS: [&str; 3] = ["/tmp", "/var/tmp", "/dev/shm"];
/// How many spare copies a pool keeps, and how many shared ones.
const KEPT: usize = 8;

static IS_INSTALLED: AtomicBool = AtomicBool::new(false);

/// Says that this process is the `cmdshim` binary. Any other executable is taken for a test's.
#[cfg(feature = "cli")]
pub(crate) fn protect_executable() {
    IS_INSTALLED.store(true, Ordering::Relaxed);
}

pub(super) fn is_executable_protected() -> bool {
    IS_INSTALLED.load(Ordering::Relaxed)
}

/// The running executable, behind any symlink that it was started by.
pub(super) fn executable() -> io::Result<PathBuf> {
    let path = env::current_exe()?;
    if cfg!(target_os = "linux") { Ok(path) } else { path.canonicalize() }
}

/// Linux can still open the running executable after an upgrade has replaced it.
fn open_executable() -> io::Result<File> {
    File::open("/proc/self/exe").or_else(|_| File::open(executable()?))
}

/// Whether the running executable is one of these copies, or a copy of one.
#[cfg(feature = "cli")]
pub(crate) fn is_running_a_copy() -> bool {
    use std::os::unix::fs::FileExt;

    let read_end = || -> io::Result<[u8; 16]> {
        let (file, mut end) = (open_executable()?, [0; 16]);
        file.read_exact_at(&mut end, file.metadata()?.len().saturating_sub(16))?;
        Ok(end)
    };
    read_end().is_ok_and(|end| end == *TRAILER)
}

/// The running binary.
pub(super) struct Binary {
    file: File,
    metadata: Metadata,
    /// Tells this build from any other.
    pub build: u64,
}

impl Binary {
    pub fn open() -> io::Result<Self> {
        let file = open_executable()?;
        let (metadata, mut hasher) = (file.metadata()?, DefaultHasher::new());
        (metadata.dev(), metadata.ino(), metadata.len(), metadata.modified()?).hash(&mut hasher);
        (metadata.ctime(), metadata.ctime_nsec()).hash(&mut hasher);
        Ok(Self { file, metadata, build: hasher.finish() })
    }

    /// Puts a copy at `path`, in a sandbox. A failure leaves nothing there.
    pub fn lend(&self, path: &Path) -> io::Result<()> {
        let prefix = format!("spare-{:x}-", self.build);
        let spares = pool_beside(path).map(|pool| entries(&pool, &prefix)).unwrap_or_default();
        for spare in spares {
            // Another sandbox may have taken it first.
            if fs::rename(spare, path).is_ok() {
                if self.is_copied_at(path) {
                    return keep_if_executable(path);
                }
                fs::remove_file(path)?;
            }
        }
        self.copy_to(path)
    }

    /// A copy outside the sandbox, for one whose own file system is full or mounted `noexec`.
    /// Every user can run it: the shell of one who could not would go on to the real command.
    pub fn share(&self) -> io::Result<PathBuf> {
        let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
        let cache = cache.or_else(|| Some(Path::new(&env::var_os("HOME")?).join(".cache")));
        let parents = POOL_PARENTS.iter().map(PathBuf::from).chain(cache.filter(|path| path.is_absolute()));
        for pool in parents.filter_map(|parent| pool_in(&parent, "-shared", 0o711)) {
            let path = pool.join(format!("shared-{:x}", self.build));
            let Ok(_turn) = super::lock_folder(&pool) else { continue };
            if self.is_copied_at(&path) && access(&path, AccessFlags::X_OK).is_ok() {
                return Ok(path);
            }
            let _ = fs::remove_file(&path);
            if self.copy_to(&path).is_ok() {
                prune(&pool, "shared-");
                return Ok(path);
            }
        }
        Err(io::ErrorKind::NotFound.into())
    }

    /// A copy is given the binary's own time, so any write to it shows.
    fn is_copied_at(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok_and(|copy| {
            copy.is_file()
                && copy.mode() & 0o7777 == MODE
                && copy.len() == self.copy_length()
                && copy.modified().ok() == self.metadata.modified().ok()
        })
    }

    fn copy_length(&self) -> u64 {
        self.metadata.len() + TRAILER.len() as u64
    }

    fn copy_to(&self, path: &Path) -> io::Result<()> {
        // Past this limit a write would kill the process.
        if getrlimit(Resource::RLIMIT_FSIZE)?.0 < self.copy_length() {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        write_executable(path, MODE, |copy| {
            io::Seek::rewind(&mut &self.file)?;
            io::copy(&mut &self.file, copy)?;
            copy.write_all(TRAILER)?;
            copy.set_modified(self.metadata.modified()?)
        })?;
        keep_if_executable(path)
    }
}

/// Moves a sandbox's unharmed copy into the pool, if there is one.
pub(super) fn give_back(path: &Path, build: u64) {
    let Ok(copy) = path.symlink_metadata() else { return };
    // Whoever holds another link to it could still change it.
    if let Some(pool) = pool_beside(path).filter(|_| copy.nlink() == 1)
        && fs::rename(path, pool.join(format!("spare-{build:x}-{}", copy.ino()))).is_ok()
    {
        prune(&pool, "spare-");
    }
}

/// Creates a file that can be executed at once. It replaces none, and a failure leaves none.
pub(super) fn write_executable(
    path: &Path,
    mode: u32,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    let written = fill(&mut file).and_then(|()| file.set_permissions(Permissions::from_mode(mode)));
    // A child that another thread forked meanwhile has the file open for writing, so executing it
    // would give ETXTBSY. That child shares this lock, and the next waits until it has let go.
    let closed = written.and_then(|()| file.lock()).and_then(|()| {
        drop(file);
        File::open(path)?.lock_shared()
    });
    closed.inspect_err(|_| drop(fs::remove_file(path)))
}

/// A shell skips what it cannot execute, and would go on to the real command.
fn keep_if_executable(path: &Path) -> io::Result<()> {
    access(path, AccessFlags::X_OK).map_err(io::Error::from).inspect_err(|_| drop(fs::remove_file(path)))
}

fn pool_beside(path: &Path) -> Option<PathBuf> {
    let device = path.parent()?.metadata().ok()?.dev();
    let is_beside = |parent: &&Path| parent.metadata().is_ok_and(|parent| parent.dev() == device);
    POOL_PARENTS.iter().map(Path::new).filter(is_beside).find_map(|parent| pool_in(parent, "", 0o700))
}

/// Anyone can make a folder of this name first, so it counts only if it is this user's, with this mode.
fn pool_in(parent: &Path, suffix: &str, mode: u32) -> Option<PathBuf> {
    let user = geteuid().as_raw();
    let pool = parent.join(format!(".cmdshim-{user}{suffix}"));
    let made = || {
        let _ = DirBuilder::new().mode(0o700).recursive(true).create(parent);
        if DirBuilder::new().mode(mode).create(&pool).is_ok() {
            // The umask may have taken some of it.
            fs::set_permissions(&pool, Permissions::from_mode(mode))?;
        }
        pool.symlink_metadata()
    };
    let folder = pool.symlink_metadata().or_else(|_| made()).ok()?;
    (folder.is_dir() && folder.uid() == user && folder.mode() & 0o077 == mode & 0o077).then_some(pool)
}

fn entries(pool: &Path, prefix: &str) -> Vec<PathBuf> {
    let all = iter::once(pool).flat_map(fs::read_dir).flatten().flatten();
    let wanted = all.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes()));
    wanted.map(|entry| entry.path()).collect()
}

/// Removes the copies that have lain longest.
fn prune(pool: &Path, prefix: &str) {
    let mut copies = entries(pool, prefix);
    if copies.len() > KEPT {
        copies.sort_by_cached_key(|path| path.metadata().ok().map(|copy| (copy.ctime(), copy.ctime_nsec())));
        for old in &copies[..copies.len() - KEPT] {
            let _ = fs::remove_file(old);
        }
    }
}
