use std::time::Duration;

use anyhow::{Result, ensure};

use super::options::Place;
use super::selection::Selection;
use super::{Status, conclude};
use crate::rule::Times;
use crate::verify::{Assertion, Query};

/// Check the calls so far; by default, that at least one matches
#[derive(clap::Args)]
#[command(after_help = "Example:
  cmdshim assert kubectl 'rollout status deployment/*' --times 2
  cmdshim assert --in-order 'docker build ...' 'kubectl apply ...'")]
pub(super) struct Assert {
    /// The command
    #[arg(value_name = "NAME", required_unless_present = "in_order")]
    command: Option<String>,
    #[command(flatten)]
    selection: Selection,
    /// Exactly N calls match
    #[arg(long, value_name = "N", group = "sole")]
    times: Option<u64>,
    /// N or more calls match
    #[arg(long, value_name = "N", conflicts_with = "sole")]
    at_least: Option<u64>,
    /// N or fewer calls match
    #[arg(long, value_name = "N", conflicts_with = "sole")]
    at_most: Option<u64>,
    /// No call matches
    #[arg(long, group = "sole")]
    never: bool,
    /// The command's last call matches
    #[arg(long, group = "sole")]
    last: bool,
    /// Calls came in this order, with any others between; each step is a name and a pattern
    #[arg(long, value_name = "STEP", num_args = 1.., group = "sole", conflicts_with_all = ["command", "selection"])]
    in_order: Vec<String>,
    /// Wait up to this long, such as 2s, for calls from a background process
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    wait: Option<Duration>,
    #[command(flatten)]
    place: Place,
}

impl Assert {
    pub fn run(self) -> Status {
        conclude(self.assertion()?.check(&self.place.open()?, self.wait.unwrap_or_default())?)
    }

    fn assertion(&self) -> Result<Assertion> {
        let Some(command) = &self.command else {
            let steps: Result<_, _> = self.in_order.iter().map(|step| Query::parse(step)).collect();
            return Ok(Assertion::InOrder(steps?));
        };
        let query = self.selection.query(command)?;
        let times = match (self.times.or(self.never.then_some(0)), self.at_least, self.at_most) {
            _ if self.last => return Ok(Assertion::Last(query)),
            (Some(n), ..) => Times::exactly(n),
            (None, None, None) => Times::AT_LEAST_ONCE,
            (None, min, max) => Times { min: min.unwrap_or(0), max },
        };
        ensure!(times.allows(times.min), "--at-least is above --at-most");
        Ok(Assertion::Count(query, times))
    }
}
