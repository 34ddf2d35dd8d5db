//! Runs part of a test with the sandbox on the process's own `PATH`.
//!
//! Tests share a process, so changing its `PATH` would leak into the others, and is undefined
//! behaviour if one of them is reading it. The test is run again instead, alone, in a child.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::task::Poll;
use std::{env, fs, future, process, thread};

use serde::{Deserialize, Serialize};

use super::callbacks::message;
use super::{Sandbox, TestResult};
use crate::error::{Context, Error, Result, bail};
use crate::sandbox::{DIR_VARIABLE, Dir};

/// In the child, a file that lists how the test's earlier closures ended. The child acts
/// those out, so that the test takes the same path again, and adds the ending of the next.
const ENDINGS_VARIABLE: &str = "CMDSHIM_RERUN";

thread_local! {
    /// How this test's closures have ended so far.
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

/// What this process does about one `body`.
enum Role {
    /// It is the child that is to run it.
    Run(Box<Child>),
    /// Another process has run it.
    Report(Ending),
}

struct Child {
    sandbox: Sandbox,
    file: PathBuf,
    earlier: Vec<Ending>,
}

/// # Code that runs commands from the test's own process
impl Sandbox {
    /// Runs `body` in a process whose own `PATH` is a new sandbox's, for code under test that calls
    /// `Command::new("kubectl")` itself. The sandbox is verified afterwards.
    ///
    /// That process is this test, run again on its own up to the end of `body`. So make this the
    /// whole test, and put the assertions in `body`. Call it from the thread of a `#[test]` function.
    ///
    /// ```test_harness
    /// use std::process::Command;
    ///
    /// #[test]
    /// fn reads_the_branch() -> cmdshim::Result<()> {
    ///     cmdshim::Sandbox::inside(|sandbox| {
    ///         sandbox.stub("git").returns("main\n")?;
    ///         assert_eq!(Command::new("git").arg("branch").output()?.stdout, b"main\n");
    ///         Ok(())
    ///     })
    /// }
    /// ```
    ///
    /// `body` cannot capture a variable, since a write to one would stay in the other process.
    ///
    /// ```compile_fail,E0308
    /// let mut has_run = false;
    /// cmdshim::Sandbox::inside(|_| Ok(has_run = true));
    /// ```
    pub fn inside(body: fn(&Self) -> TestResult) -> Result<()> {
        Role::take("inside")?.play(body)
    }

    /// Like [`inside`](Self::inside), for an async test on any runtime.
    ///
    /// ```test_harness
    /// use tokio::process::Command;
    ///
    /// #[tokio::test]
    /// async fn reads_the_branch() -> cmdshim::Result<()> {
    ///     cmdshim::Sandbox::inside_async(|sandbox| async move {
    ///         sandbox.stub("git").returns("main\n")?;
    ///         assert_eq!(Command::new("git").arg("branch").output().await?.stdout, b"main\n");
    ///         Ok(())
    ///     })
    ///     .await
    /// }
    /// ```
    pub async fn inside_async<F: Future<Output = TestResult>>(body: fn(&'static Self) -> F) -> Result<()> {
        let child: &Child = match Role::take("inside")? {
            // The process exits at the end of `body`.
            Role::Run(child) => Box::leak(child),
            Role::Report(ending) => return ending.report(),
        };
        let mut future = pin!(async { body(&child.sandbox).await });
        let result = future::poll_fn(|context| {
            let polled = panic::catch_unwind(AssertUnwindSafe(|| future.as_mut().poll(context)));
            polled.map_or_else(|panic| Poll::Ready(Err(panic)), |poll| poll.map(Ok))
        });
        child.exit(result.await)
    }

    /// Like [`inside`](Self::inside), but `body` may capture variables. What it writes to them is lost.
    #[deprecated(note = "what the closure writes to captured variables is lost; use `Sandbox::inside`")]
    pub fn enter(body: impl FnOnce(&Self) -> TestResult) -> Result<()> {
        Role::take("enter")?.play(body)
    }

    fn rerun(self, entry: &str, earlier: &[Ending]) -> Result<Ending> {
        let current = thread::current();
        let Some(test) = current.name().filter(|&name| name != "main") else {
            bail!("Sandbox::{entry} has to be called from the thread of a #[test] function");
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

impl Role {
    /// `entry` is the function that the test called, for errors.
    fn take(entry: &str) -> Result<Self> {
        let earlier = ENDINGS.with_borrow(Vec::clone);
        let Some(file) = env::var_os(ENDINGS_VARIABLE).map(PathBuf::from) else {
            return Ok(Self::Report(Sandbox::new()?.rerun(entry, &earlier)?));
        };
        match &read(&file)?[..] {
            [.., Ending::Unfinished] => bail!("Sandbox::{entry} cannot be nested"),
            endings if endings.len() > earlier.len() => Ok(Self::Report(endings[earlier.len()].clone())),
            _ => {
                let sandbox =
                    Sandbox::attach(Dir::open(env::var_os(DIR_VARIABLE).unwrap_or_default().as_ref())?)?;
                write(&file, &[&earlier[..], &[Ending::Unfinished]].concat())?;
                Ok(Self::Run(Box::new(Child { sandbox, file, earlier })))
            }
        }
    }

    fn play(self, body: impl FnOnce(&Sandbox) -> TestResult) -> Result<()> {
        match self {
            Self::Run(child) => child.exit(panic::catch_unwind(AssertUnwindSafe(|| body(&child.sandbox)))),
            Self::Report(ending) => ending.report(),
        }
    }
}

impl Child {
    fn exit(&self, result: thread::Result<TestResult>) -> Result<()> {
        self.sandbox.fault_unfinished_stubs()?;
        let ending = match (self.sandbox.callbacks.take_panic(), result) {
            (Some(panic), _) | (None, Err(panic)) => Ending::Panicked(message(&panic).into()),
            (None, Ok(Err(error))) => Ending::Failed(error.to_string()),
            (None, Ok(Ok(()))) => Ending::Passed,
        };
        write(&self.file, &[&self.earlier[..], &[ending]].concat())?;
        process::exit(0)
    }
}

impl Ending {
    fn report(self) -> Result<()> {
        ENDINGS.with_borrow_mut(|endings| endings.push(self.clone()));
        match self {
            Self::Passed => Ok(()),
            Self::Failed(error) => Err(Error::new(error)),
            Self::Panicked(message) => panic::resume_unwind(Box::new(message)),
            Self::Unfinished => bail!("{LOST_TOUCH}"),
        }
    }
}

const LOST_TOUCH: &str = "cannot pass results between the test and its rerun";

fn read(file: &Path) -> Result<Vec<Ending>> {
    serde_json::from_slice(&fs::read(file).context(|| LOST_TOUCH)?).context(|| LOST_TOUCH)
}

fn write(file: &Path, endings: &[Ending]) -> Result<()> {
    fs::write(file, serde_json::to_vec(endings).context(|| LOST_TOUCH)?).context(|| LOST_TOUCH)
}
