use super::options::Place;
use super::{Status, conclude};
use crate::verify::Gate;

/// Report every call that failed and every unmet `times`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim verify --strict")]
pub(super) struct Verify {
    /// Also report unused rules and unfinished sequences
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    place: Place,
}

impl Verify {
    pub fn run(self) -> Status {
        conclude(Gate(&self.place.open()?).report(self.strict)?.failure())
    }
}
