//! Verifies a sandbox: when the test asks, and when it is dropped.

use std::{panic, thread};

use super::sandbox::Owner;
use super::{Sandbox, TestResult, lock};
use crate::error::{Error, Result};
use crate::rule::Origin;
use crate::sandbox::{Fault, Snapshot};
use crate::verify::Gate;

const HIDDEN_ERROR: &str =
    "note: if the test was returning an error, this failure hides it; `Sandbox::scope` shows both";

/// What the test has done and been told, as far as the report on drop depends on it.
#[derive(Debug, Default)]
pub(super) struct Notes {
    /// Whether the test has been told that the sandbox is too damaged to verify.
    knows_of_damage: bool,
    /// What the sandbox last returned, if that was an error. `?` may be ending the test with it.
    last_error: Option<Error>,
    /// Each stub that was started, and has no response yet.
    pub unfinished: Vec<(String, Origin)>,
}

/// # Verifying
impl Sandbox {
    /// Fails if a call could not be answered, a rule's `times` is unmet, or the log cannot be trusted.
    ///
    /// A failure that this has returned does not fail the test again when the sandbox is dropped.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("git").args("push").times(1).returns("")?;
    /// assert!(sandbox.verify().unwrap_err().to_string().contains("expected 1 call, got 0"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify(&self) -> Result<()> {
        self.check(false)
    }

    /// Like [`verify`](Self::verify), and also fails for unused rules and unfinished sequences.
    pub fn verify_strict(&self) -> Result<()> {
        self.check(true)
    }

    /// Runs a test's body, then drops the sandbox. If the body returns an error, so does this, and
    /// any failed verification is only printed.
    ///
    /// A test that leaves early with `?` has often not made its calls. A sandbox that is simply
    /// dropped then panics, and Rust never shows the test's own error.
    ///
    /// ```
    /// let result = cmdshim::Sandbox::new()?.scope(|sandbox| {
    ///     sandbox.stub("git").times(1).returns("")?;
    ///     let branch = std::fs::read_to_string("no such file")?;
    ///     Ok(sandbox.command("git").args(["push", &branch]).status()?)
    /// });
    /// assert!(result.unwrap_err().is::<std::io::Error>());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn scope<T>(mut self, body: impl FnOnce(&Self) -> TestResult<T>) -> TestResult<T> {
        let result = body(&self);
        if let Some(message) = self.close() {
            eprintln!("{message}");
            if result.is_ok() {
                self.fail(message);
            }
        }
        result
    }

    /// Passes a result on to the test.
    pub(super) fn noting<T>(&self, result: Result<T>) -> Result<T> {
        lock(&self.notes).last_error = result.as_ref().err().cloned();
        result
    }

    /// The real command may have run in place of such a stub.
    pub(super) fn fault_unfinished_stubs(&self) -> Result<()> {
        let unfinished = std::mem::take(&mut lock(&self.notes).unfinished);
        for (command, origin) in unfinished {
            Fault::UnfinishedStub { command, origin: origin.to_string() }.note(&self.dir)?;
        }
        Ok(())
    }

    fn check(&self, strict: bool) -> Result<()> {
        let verdict = self.fault_unfinished_stubs().and_then(|()| Gate(&self.dir).report(strict));
        lock(&self.notes).knows_of_damage = verdict.is_err();
        self.callbacks.take_panic();
        self.noting(verdict.and_then(|verdict| match verdict.failure() {
            Some(failure) => Err(Error::new(failure.to_string())),
            None => Ok(()),
        }))
    }

    /// What is wrong that the test has not had its chance to act on.
    fn unreported(&self) -> Option<String> {
        let gate = Gate(&self.dir);
        // A sweep has verified its rules in a sandbox of its own.
        if lock(&self.history).is_swept && gate.calls(None).is_ok_and(|calls| calls.is_empty()) {
            return None;
        }
        match self.fault_unfinished_stubs().and_then(|()| gate.unreported()) {
            Ok(verdict) => verdict.failure().map(|failure| failure.to_string()),
            Err(error) => (!lock(&self.notes).knows_of_damage).then(|| error.to_string()),
        }
    }

    /// Verifies and removes the sandbox, once. Returns what has to fail the test.
    fn close(&mut self) -> Option<String> {
        self.callbacks.close(&self.dir);
        let Owner { origin, guard } = self.owner.take()?;
        let (snapshot, report) = (Snapshot::unchecked(&self.dir), self.unreported());
        let guarded = snapshot.and_then(|snapshot| guard.refuse(snapshot.rules.stubbed()));
        #[cfg(feature = "cli")]
        let guarded = guarded.and(crate::lines::coverage::collect(&self.dir));
        let removed = self.dir.remove().and(guarded).err().map(|error| error.to_string());
        let report = report.or(removed)?;
        Some(format!("cmdshim: the sandbox made at {origin}: {report}"))
    }

    fn fail(&self, message: String) -> ! {
        // `panic!` would name a line of this file as the place that failed.
        panic::resume_unwind(self.callbacks.take_panic().unwrap_or(Box::new(message)))
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        let Some(mut message) = self.close() else { return };
        if thread::panicking() {
            return eprintln!("{message}");
        }
        if let Some(error) = lock(&self.notes).last_error.take() {
            message = format!("cmdshim: the sandbox last returned this error: {error}\n\n{message}");
            eprintln!("{message}");
        } else {
            eprintln!("{message}\n\n{HIDDEN_ERROR}");
        }
        self.fail(message);
    }
}
