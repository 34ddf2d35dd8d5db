//! Limits where CMD's processes can write, with Linux's Landlock.

use std::path::{Path, PathBuf};
#[cfg(target_os = "linux")]
use std::{io, os::unix::process::CommandExt, process::Command, sync::Arc};

#[cfg(target_os = "linux")]
use landlock::{
    ABI, AccessFs, CompatLevel, Compatible, Ruleset, RulesetAttr, RulesetCreated, RulesetCreatedAttr,
    path_beneath_rules,
};

use crate::error::{Context, Result, bail};
use crate::sandbox::Dir;
use crate::text;

#[cfg(target_os = "linux")]
const DEVICES: [&str; 6] = ["/dev/null", "/dev/zero", "/dev/full", "/dev/tty", "/dev/ptmx", "/dev/pts"];

/// Rules that the kernel has accepted, and that bind no process yet.
#[derive(Clone, Debug)]
pub(crate) struct Confinement(#[cfg(target_os = "linux")] Arc<RulesetCreated>);

impl Confinement {
    /// For a run in `folder`, which may also write to the `others`.
    pub(super) fn new(dir: &Dir, folder: &Path, others: &[PathBuf]) -> Result<Self> {
        let mut places = vec![folder.into(), dir.scratch(), dir.lines()];
        for other in others {
            places.push(
                other.canonicalize().context(|| format!("cannot make {} writable", text::path(other)))?,
            );
        }
        Self::within(dir, places)
    }

    #[cfg(not(target_os = "linux"))]
    fn within(_: &Dir, _: Vec<PathBuf>) -> Result<Self> {
        bail!("cannot confine: it needs Linux")
    }

    #[cfg(target_os = "linux")]
    fn within(dir: &Dir, mut places: Vec<PathBuf>) -> Result<Self> {
        // This is the first version that sees truncation.
        let all = AccessFs::from_write(ABI::V3);
        let rules = Ruleset::default().set_compatibility(CompatLevel::HardRequirement).handle_access(all);
        let Ok(rules) = rules.and_then(Ruleset::create) else {
            bail!("cannot confine: it needs Landlock as of Linux 6.2, which is missing or turned off here");
        };
        places.extend(DEVICES.map(PathBuf::from));
        // `>/dev/stderr` opens the file behind the stream again.
        places
            .extend(["/dev/stdout", "/dev/stderr"].map(PathBuf::from).into_iter().filter(|to| to.is_file()));
        // A new device file would be a way to any disk.
        let anything = all & !(AccessFs::MakeBlock | AccessFs::MakeChar);
        // After `rm -rf /*` the shims must still be there, or PATH would lead to the real commands.
        let no_removal = anything & !(AccessFs::RemoveFile | AccessFs::RemoveDir);
        let grants = path_beneath_rules(places, anything).chain(path_beneath_rules([dir.path()], no_removal));
        Ok(Self(Arc::new(rules.add_rules(grants).context(|| "cannot confine")?)))
    }

    #[cfg(target_os = "linux")]
    pub(super) fn bind(&self, command: &mut Command) {
        let rules = self.0.clone();
        let restrict =
            move || rules.try_clone()?.restrict_self().map(drop).map_err(|_| io::Error::last_os_error());
        // SAFETY: the closure makes only system calls, which are safe between fork and exec.
        unsafe { command.pre_exec(restrict) };
    }
}
