//! A sandbox's calls, and assertions on them.

use std::path::Path;
use std::time::Duration;

use super::{Conditions, Sandbox, caller};
use crate::error::Result;
use crate::fixture::built_conditions;
use crate::rule::{Call, Times};
use crate::verify::{Assertion, Gate, Query, SnapshotFile};

/// # Calls and assertions
///
/// `args` is a pattern, an array of literals and matchers, or [`Conditions`]. A failed assertion
/// panics with a full report, at the caller's line. So does one that the log cannot prove: on a
/// command that was never stubbed, on stdin that was not read, or after a shim was lost. In those
/// cases `calls` and `calls_to` return an error.
impl Sandbox {
    /// Every call so far, in order.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("git").returns("")?;
    /// sandbox.command("sh").args(["-c", "git add .; git commit"]).status()?;
    ///
    /// let lines: Vec<_> = sandbox.calls()?.iter().map(ToString::to_string).collect();
    /// assert_eq!(lines, ["git add .", "git commit"]);
    /// assert_eq!(sandbox.calls_to("git", "add *")?[0].args(), ["add", "."]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn calls(&self) -> Result<Vec<Call>> {
        self.noting(Gate(&self.dir).calls(None))
    }

    /// The calls to a command that match; `"..."` matches them all.
    #[track_caller]
    pub fn calls_to(&self, command: &str, args: impl Into<Conditions>) -> Result<Vec<Call>> {
        self.noting(query(command, args.into()).and_then(|query| Gate(&self.dir).calls(Some(&query))))
    }

    /// Asserts that at least one call matches.
    ///
    /// ```should_panic
    /// let sandbox = cmdshim::Sandbox::new().unwrap();
    /// sandbox.stub("git").returns("").unwrap();
    /// sandbox.command("git").args(["push", "upstream"]).status().unwrap();
    ///
    /// sandbox.assert_called("git", "push origin"); // argument 2 is "upstream"
    /// ```
    #[track_caller]
    pub fn assert_called(&self, command: &str, args: impl Into<Conditions>) {
        self.assert_called_within(command, args, Duration::ZERO);
    }

    /// Asserts that a call matches, waiting up to `timeout` for one from a background process.
    #[track_caller]
    pub fn assert_called_within(&self, command: &str, args: impl Into<Conditions>, timeout: Duration) {
        let query = query(command, args.into());
        self.assert(query.map(|query| Assertion::Count(query, Times::AT_LEAST_ONCE)), timeout);
    }

    /// Asserts how many calls match: a number, or a range such as `1..=3`.
    #[track_caller]
    pub fn assert_called_times(&self, command: &str, args: impl Into<Conditions>, times: impl Into<Times>) {
        let query = query(command, args.into());
        self.assert(query.map(|query| Assertion::Count(query, times.into())), Duration::ZERO);
    }

    /// Asserts that no call matches.
    #[track_caller]
    pub fn assert_not_called(&self, command: &str, args: impl Into<Conditions>) {
        self.assert_called_times(command, args, 0);
    }

    /// Asserts that the last call to a command matches.
    #[track_caller]
    pub fn assert_last_call(&self, command: &str, args: impl Into<Conditions>) {
        self.assert(query(command, args.into()).map(Assertion::Last), Duration::ZERO);
    }

    /// Asserts that a command's `n`th call, counted from 1, matches.
    #[track_caller]
    pub fn assert_nth_call(&self, command: &str, n: u64, args: impl Into<Conditions>) {
        self.assert(query(command, args.into()).map(|query| Assertion::Nth(query, n)), Duration::ZERO);
    }

    /// Asserts that calls came in this order, with any others between. Each step is a command's
    /// name and a pattern.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("docker").returns("")?;
    /// sandbox.command("sh").args(["-c", "docker build .; docker images; docker push app"]).status()?;
    ///
    /// sandbox.assert_in_order(&["docker build ...", "docker push *"]);
    /// sandbox.assert_nth_call("docker", 2, "images");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn assert_in_order(&self, steps: &[&str]) {
        let queries: Result<_> = steps.iter().map(|step| Query::parse(step)).collect();
        self.assert(queries.map(Assertion::InOrder), Duration::ZERO);
    }

    /// Asserts that the calls are exactly the lines of a file, each a command's name and a pattern.
    /// With `CMDSHIM_UPDATE=1` it writes the file instead.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let file = folder.path().join("release.calls");
    /// std::fs::write(&file, "git tag *\ngit push --tags\n")?;
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("git").returns("")?;
    /// sandbox.command("sh").args(["-c", "git tag v1; git push --tags"]).status()?;
    ///
    /// sandbox.assert_snapshot(&file);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn assert_snapshot(&self, file: impl AsRef<Path>) {
        self.assert(Ok(Assertion::Snapshot(SnapshotFile::new(file.as_ref()))), Duration::ZERO);
    }

    #[track_caller]
    fn assert(&self, assertion: Result<Assertion>, wait: Duration) {
        match assertion.and_then(|assertion| Gate(&self.dir).assert(&assertion, wait)) {
            Ok(None) => {}
            Ok(Some(refutation)) => panic!("cmdshim: {refutation}"),
            Err(error) => panic!("cmdshim: {error}"),
        }
    }
}

#[track_caller]
fn query(command: &str, conditions: Conditions) -> Result<Query> {
    let conditions = built_conditions(conditions.into_object().finish()?, caller())?;
    Ok(Query { command: command.into(), conditions })
}
