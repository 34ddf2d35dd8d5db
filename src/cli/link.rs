use std::path::PathBuf;
use std::process::ExitCode;

use super::Status;
use super::options::Place;

/// Put a command's stub at a fixed path too, until the sandbox ends
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim link gradlew ./gradlew")]
pub(super) struct Link {
    /// The command, which must be stubbed
    #[arg(value_name = "NAME")]
    command: String,
    /// Where to put it; a file that is there is never replaced
    path: PathBuf,
    #[command(flatten)]
    place: Place,
}

impl Link {
    pub fn run(self) -> Status {
        self.place.open()?.link(&self.command, &self.path)?;
        Ok(ExitCode::SUCCESS)
    }
}
