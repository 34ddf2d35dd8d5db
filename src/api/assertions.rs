//! A sandbox's calls, and assertions on them.

use std::time::Duration;

use super::{Args, Sandbox, caller};
use crate::error::Result;
use crate::fixture::built_conditions;
use crate::rule::{Call, Times};
use crate::verify::{Assertion, Query};

/// The assertions panic with a full report, at the caller's line. So does one on a command that
/// was never stubbed.
impl Sandbox {
    /// Every call so far, in order.
    pub fn calls(&self) -> Result<Vec<Call>> {
        self.dir.snapshot()?.calls()?.collect()
    }

    /// The calls to a command that match; `"..."` matches them all.
    #[track_caller]
    pub fn calls_to(&self, command: &str, args: impl Into<Args>) -> Result<Vec<Call>> {
        let (query, snapshot) = (query(command, args.into())?, self.dir.snapshot()?);
        let finder = query.finder(&snapshot.rules)?;
        snapshot.calls()?.filter(|call| call.as_ref().map_or(true, |call| finder.matches(call))).collect()
    }

    /// Asserts that at least one call matches.
    #[track_caller]
    pub fn assert_called(&self, command: &str, args: impl Into<Args>) {
        self.assert_called_within(command, args, Duration::ZERO);
    }

    /// Asserts that a call matches, waiting up to `timeout` for one from a background process.
    #[track_caller]
    pub fn assert_called_within(&self, command: &str, args: impl Into<Args>, timeout: Duration) {
        self.assert(
            query(command, args.into()).map(|query| Assertion::Count(query, Times::AT_LEAST_ONCE)),
            timeout,
        );
    }

    /// Asserts how many calls match.
    #[track_caller]
    pub fn assert_called_times(&self, command: &str, args: impl Into<Args>, times: impl Into<Times>) {
        self.assert(
            query(command, args.into()).map(|query| Assertion::Count(query, times.into())),
            Duration::ZERO,
        );
    }

    /// Asserts that no call matches.
    #[track_caller]
    pub fn assert_not_called(&self, command: &str, args: impl Into<Args>) {
        self.assert_called_times(command, args, 0);
    }

    /// Asserts that the last call to a command matches.
    #[track_caller]
    pub fn assert_last_call(&self, command: &str, args: impl Into<Args>) {
        self.assert(query(command, args.into()).map(Assertion::Last), Duration::ZERO);
    }

    /// Asserts that calls came in this order, with any others between. Each step is a command's
    /// name and a pattern, such as `"docker build ..."`.
    #[track_caller]
    pub fn assert_in_order(&self, steps: &[&str]) {
        let queries: Result<_> = steps.iter().map(|step| Query::parse(step)).collect();
        self.assert(queries.map(Assertion::InOrder), Duration::ZERO);
    }

    #[track_caller]
    fn assert(&self, assertion: Result<Assertion>, wait: Duration) {
        match assertion.and_then(|assertion| assertion.check(&self.dir, wait)) {
            Ok(None) => {}
            Ok(Some(refutation)) => panic!("cmdshim: {refutation}"),
            Err(error) => panic!("cmdshim: {error}"),
        }
    }
}

#[track_caller]
fn query(command: &str, args: Args) -> Result<Query> {
    Ok(Query {
        command: command.into(),
        conditions: built_conditions(serde_json::json!({ "args": args.0 }), caller())?,
    })
}
