use std::env;
use std::process::ExitCode;

use super::options::Place;
use super::shell::Shell;
use super::{FAILED_CHECK, Status, print};
use crate::lines::coverage;
use crate::sandbox::{DIR_VARIABLE, Dir};
use crate::verify::Gate;
use crate::{terminal, text};

/// Remove the sandbox, and print code that restores PATH
///
/// It also reports the failures that no `verify` has reported.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eval \"$(cmdshim stop)\"")]
pub(super) struct Stop {
    #[command(flatten)]
    place: Place,
    /// Exit 1, and make the code fail, if there are failures that no `verify` has reported
    #[arg(long)]
    verify: bool,
    /// The shell to print code for
    #[arg(long, value_enum, default_value_t)]
    shell: Shell,
}

impl Stop {
    pub fn run(self) -> Status {
        let dir = self.place.open()?;
        let search_path = dir.search_path()?;
        let is_current = env::var_os(DIR_VARIABLE)
            .is_some_and(|current| Dir::open(current.as_ref()).is_ok_and(|current| current == dir));
        let was_on_path =
            env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|entry| entry == dir.bin());
        let report = match Gate(&dir).unreported() {
            Ok(verdict) => verdict.failure().map(|failure| failure.to_string()),
            Err(error) => Some(error.to_string()),
        };
        match &report {
            Some(report) if self.verify => terminal::fail(report),
            Some(report) => terminal::warn(report),
            None => {}
        }
        let without_lines = super::lines::stop_code(self.shell, &dir);
        // The shell has to get its PATH back in any case.
        let is_collected = coverage::collect(&dir).map_err(terminal::fail).is_ok();
        remove(&dir)?;
        super::bats::forget(&dir);

        let mut code = self.shell.export("PATH", Some(&search_path.restored(&dir)));
        if is_current {
            code.extend(without_lines);
            let outer = search_path.outer_dir.as_ref().filter(|outer| Dir::open(outer.as_path()).is_ok());
            code.extend(self.shell.export(DIR_VARIABLE, outer.map(|outer| outer.as_os_str())));
        }
        if is_current || was_on_path {
            code.extend(self.shell.resume_hashing());
        }
        if self.verify && report.is_some() || !is_collected {
            // `eval "$(...)"` hides this process's status.
            code.extend(b"false\n");
            return print(code).map(|_| ExitCode::from(FAILED_CHECK));
        }
        print(code)
    }
}

pub(super) fn remove(dir: &Dir) -> crate::Result<()> {
    if !dir.remove()? {
        terminal::note(format_args!(
            "{} stays, since it holds files that cmdshim did not make",
            text::path(dir.path())
        ));
    }
    Ok(())
}
