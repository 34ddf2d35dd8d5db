use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::options::Place;
use super::selection::Selection;
use super::{Status, conclude};
use crate::error::Result;
use crate::rule::Times;
use crate::sandbox::Snapshot;
use crate::verify::{Assertion, Gate, Query, SnapshotFile};

/// Check the calls so far; by default, that at least one matches
#[derive(clap::Args)]
#[command(after_help = "Example:
  cmdshim assert kubectl 'rollout status deployment/*' --times 2
  cmdshim assert --in-order 'docker build ...' 'kubectl apply ...'
  cmdshim assert --snapshot deploy.calls")]
pub(super) struct Assert {
    /// The command
    #[arg(value_name = "NAME", required_unless_present_any = ["in_order", "snapshot"])]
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
    /// The command's Nth call matches, counted from 1
    #[arg(long, value_name = "N", group = "sole")]
    nth: Option<u64>,
    /// Calls came in this order, with any others between; each step is a name and a pattern
    #[arg(long, value_name = "STEP", num_args = 1.., group = "sole", conflicts_with_all = ["command", "selection"])]
    in_order: Vec<String>,
    /// The calls are exactly this file's lines; CMDSHIM_UPDATE=1 writes it
    #[arg(long, value_name = "FILE", group = "sole", conflicts_with_all = ["command", "selection"])]
    snapshot: Option<PathBuf>,
    /// Wait up to this long, such as 2s, for calls from a background process
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    wait: Option<Duration>,
    #[command(flatten)]
    place: Place,
}

impl Assert {
    pub fn run(self) -> Status {
        let (assertion, dir, wait) = (self.assertion()?, self.place.open()?, self.wait.unwrap_or_default());
        let start = Instant::now();
        let mut refutation = Gate(&dir).assert(&assertion, wait);
        // An exact count is settled as soon as it is reached, but `--at-most` watches the whole time.
        if let (Ok(None), Assertion::Count(query, times)) = (&refutation, assertion)
            && times.min > 0
            && self.at_most == Some(times.min)
        {
            let limit = Assertion::Count(query, Times { min: 0, ..times });
            refutation = Gate(&dir).assert(&limit, wait.saturating_sub(start.elapsed()));
        }
        if let Some(command) = &self.command {
            let snapshot = Snapshot::unchecked(&dir)?;
            self.selection.refuse_misread_query(command, || snapshot.calls())?;
        }
        conclude(refutation?)
    }

    fn assertion(&self) -> Result<Assertion> {
        if let Some(path) = &self.snapshot {
            return Ok(Assertion::Snapshot(SnapshotFile::new(path)));
        }
        let Some(command) = &self.command else {
            let steps: Result<_, _> = self.in_order.iter().map(|step| Query::parse(step)).collect();
            return Ok(Assertion::InOrder(steps?));
        };
        let query = self.selection.query(command)?;
        if let Some(n) = self.nth {
            return Ok(Assertion::Nth(query, n));
        }
        let times = match (self.times.or(self.never.then_some(0)), self.at_least, self.at_most) {
            _ if self.last => return Ok(Assertion::Last(query)),
            (Some(n), ..) => Times::exactly(n),
            (None, None, None) => Times::AT_LEAST_ONCE,
            (None, min, max) => Times { min: min.unwrap_or(0), max },
        };
        Ok(Assertion::Count(query, times))
    }
}
