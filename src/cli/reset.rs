use std::process::ExitCode;

use super::Status;
use super::options::Place;

/// Clear the log, the counters and the state; keep the rules
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim reset")]
pub(super) struct Reset {
    #[command(flatten)]
    place: Place,
}

impl Reset {
    pub fn run(self) -> Status {
        self.place.open()?.reset()?;
        Ok(ExitCode::SUCCESS)
    }
}
