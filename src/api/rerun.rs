//! Runs part of a test with the sandbox on the process's own `PATH`.
//!
//! Tests share a process, so changing its `PATH` would leak into the others, and is undefined
//! behaviour if one of them is reading it. The test is run again instead, alone, in a child.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::{env, fs, process, thread};

use serde::{Deserialize, Serialize};

use super::Sandbox;
use super::callbacks::message;
use crate::error::{Context, Error, Result, bail};
use crate::sandbox::{DIR_VARIABLE, Dir};

/// In the child: which of the test's calls to `enter` it is there for, and where it reports.
const ENTRY_VARIABLE: &str = "CMDSHIM_RERUN_ENTRY";
const REPORT_VARIABLE: &str = "CMDSHIM_RERUN_REPORT";

thread_local! {
    static ENTRIES: Cell<u32> = const { Cell::new(0) };
}

type Body<'a> = Box<dyn FnOnce(&Sandbox) -> Result<(), Box<dyn std::error::Error>> + 'a>;

#[derive(Serialize, Deserialize)]
enum Ending {
    Passed,
    Failed(String),
    Panicked(String),
}

impl Sandbox {
    /// Runs `body` in a process whose own `PATH` is a new sandbox's, for code under test that calls
    /// `Command::new("kubectl")` itself. The sandbox is verified afterwards.
    ///
    /// That process is this test, run again on its own up to the end of `body`. So code before the
    /// call runs twice, and what `body` changes in memory is not seen after it. Call it from the
    /// thread of a `#[test]` function.
    #[track_caller]
    pub fn enter(body: impl FnOnce(&Self) -> Result<(), Box<dyn std::error::Error>>) -> Result<()> {
        let entry = ENTRIES.replace(ENTRIES.get() + 1).to_string();
        match env::var(ENTRY_VARIABLE).ok().zip(env::var_os(REPORT_VARIABLE)) {
            None => Self::new()?.rerun(&entry),
            Some((wanted, report)) if wanted == entry => run_and_exit(Box::new(body), report.as_ref()),
            Some((wanted, _)) if wanted.parse().is_ok_and(|wanted: u32| wanted >= ENTRIES.get()) => Ok(()),
            Some(_) => bail!("Sandbox::enter cannot be nested"),
        }
    }

    fn rerun(self, entry: &str) -> Result<()> {
        let current = thread::current();
        let Some(test) = current.name().filter(|&name| name != "main") else {
            bail!("Sandbox::enter has to be called from the thread of a #[test] function");
        };
        let failed = || format!("cannot run the test {test} again");
        let report = tempfile::NamedTempFile::new().context(failed)?;
        let mut child = self.command(env::current_exe().context(failed)?);
        child.args(["--exact", test, "--include-ignored", "--nocapture", "--quiet"]);
        let output =
            child.env(ENTRY_VARIABLE, entry).env(REPORT_VARIABLE, report.path()).output().context(failed)?;
        print!("{}", String::from_utf8_lossy(&output.stdout).trim_start_matches("\nrunning 1 test\n"));
        eprint!("{}", String::from_utf8_lossy(&output.stderr));

        let verified = self.verify();
        match serde_json::from_reader(report.as_file()) {
            Ok(Ending::Passed) => verified,
            Ok(Ending::Failed(error)) => {
                Err(Error::new(verified.map_or_else(|also| format!("{error}\n\n{also}"), |()| error.clone())))
            }
            Ok(Ending::Panicked(message)) => {
                verified.unwrap_or_else(|report| eprintln!("cmdshim: {report}"));
                panic::resume_unwind(Box::new(message))
            }
            Err(_) => bail!("{}: it ended ({}) before the end of the closure", failed(), output.status),
        }
    }
}

fn run_and_exit(body: Body, report: &Path) -> Result<()> {
    let sandbox = Sandbox::attach(Dir::open(env::var_os(DIR_VARIABLE).unwrap_or_default().as_ref())?)?;
    let result = panic::catch_unwind(AssertUnwindSafe(|| body(&sandbox)));
    let ending = match (sandbox.callbacks.take_panic(), result) {
        (Some(panic), _) | (None, Err(panic)) => Ending::Panicked(message(&panic).into()),
        (None, Ok(Err(error))) => Ending::Failed(error.to_string()),
        (None, Ok(Ok(()))) => Ending::Passed,
    };
    let json = serde_json::to_vec(&ending).context(|| "cannot report to the test")?;
    fs::write(report, json).context(|| "cannot report to the test")?;
    process::exit(0)
}
