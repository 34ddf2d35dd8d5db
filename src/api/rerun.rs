//! Runs part of a test with the sandbox on the process's own `PATH`.
//!
//! Tests share a process, so changing its `PATH` would leak into the others, and is undefined
//! behaviour if one of them is reading it. The test is run again instead, alone, in a child.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::{env, fs, process, thread};

use serde::{Deserialize, Serialize};

use super::Sandbox;
use super::callbacks::message;
use crate::error::{Context, Error, Result, bail};
use crate::sandbox::{DIR_VARIABLE, Dir};

/// In the child, a file that lists how the test's earlier calls to `enter` ended. The child acts
/// those out, so that the test takes the same path again, and adds the ending of the next.
const ENDINGS_VARIABLE: &str = "CMDSHIM_RERUN";

thread_local! {
    /// How this test's calls to `enter` have ended so far.
    static ENDINGS: RefCell<Vec<Ending>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Serialize, Deserialize)]
enum Ending {
    Passed,
    Failed(String),
    Panicked(String),
    /// The child is inside the closure.
    Unfinished,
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
        let earlier = ENDINGS.with_borrow(Vec::clone);
        let ending = match env::var_os(ENDINGS_VARIABLE) {
            None => Self::new()?.rerun(&earlier)?,
            Some(file) => match &read(file.as_ref())?[..] {
                [.., Ending::Unfinished] => Ending::Unfinished,
                endings if endings.len() > earlier.len() => endings[earlier.len()].clone(),
                _ => return run_and_exit(body, file.as_ref(), &earlier),
            },
        };
        ENDINGS.with_borrow_mut(|endings| endings.push(ending.clone()));
        match ending {
            Ending::Passed => Ok(()),
            Ending::Failed(error) => Err(Error::new(error)),
            Ending::Panicked(message) => panic::resume_unwind(Box::new(message)),
            Ending::Unfinished => bail!("Sandbox::enter cannot be nested"),
        }
    }

    fn rerun(self, earlier: &[Ending]) -> Result<Ending> {
        let current = thread::current();
        let Some(test) = current.name().filter(|&name| name != "main") else {
            bail!("Sandbox::enter has to be called from the thread of a #[test] function");
        };
        let failed = || format!("cannot run the test {test} again");
        let file = tempfile::NamedTempFile::new().context(failed)?;
        write(file.path(), earlier)?;
        let mut child = self.command(env::current_exe().context(failed)?);
        child.args(["--exact", test, "--include-ignored", "--nocapture", "--quiet"]);
        let output = child.env(ENDINGS_VARIABLE, file.path()).output().context(failed)?;
        print!("{}", String::from_utf8_lossy(&output.stdout).trim_start_matches("\nrunning 1 test\n"));
        eprint!("{}", String::from_utf8_lossy(&output.stderr));

        let verified = self.verify();
        Ok(match (read(file.path())?.get(earlier.len()).cloned(), verified) {
            (None | Some(Ending::Unfinished), _) => Ending::Failed(format!(
                "{}: it ended ({}) before the end of the closure",
                failed(),
                output.status
            )),
            (Some(ending), Ok(())) => ending,
            (Some(Ending::Passed), Err(report)) => Ending::Failed(report.to_string()),
            (Some(ending), Err(report)) => {
                eprintln!("cmdshim: {report}");
                ending
            }
        })
    }
}

fn run_and_exit(
    body: impl FnOnce(&Sandbox) -> Result<(), Box<dyn std::error::Error>>,
    file: &Path,
    earlier: &[Ending],
) -> Result<()> {
    let sandbox = Sandbox::attach(Dir::open(env::var_os(DIR_VARIABLE).unwrap_or_default().as_ref())?)?;
    write(file, &[earlier, &[Ending::Unfinished]].concat())?;
    let result = panic::catch_unwind(AssertUnwindSafe(|| body(&sandbox)));
    let ending = match (sandbox.callbacks.take_panic(), result) {
        (Some(panic), _) | (None, Err(panic)) => Ending::Panicked(message(&panic).into()),
        (None, Ok(Err(error))) => Ending::Failed(error.to_string()),
        (None, Ok(Ok(()))) => Ending::Passed,
    };
    write(file, &[earlier, &[ending]].concat())?;
    process::exit(0)
}

const LOST_TOUCH: &str = "cannot pass results between the test and its rerun";

fn read(file: &Path) -> Result<Vec<Ending>> {
    serde_json::from_slice(&fs::read(file).context(|| LOST_TOUCH)?).context(|| LOST_TOUCH)
}

fn write(file: &Path, endings: &[Ending]) -> Result<()> {
    fs::write(file, serde_json::to_vec(endings).context(|| LOST_TOUCH)?).context(|| LOST_TOUCH)
}
