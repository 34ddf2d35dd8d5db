use std::process::ExitCode;

use super::Status;
use super::options::Place;

/// Remove a command and its rules; its calls stay in the log
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim unstub kubectl")]
pub(super) struct Unstub {
    /// The command
    #[arg(value_name = "NAME")]
    command: String,
    #[command(flatten)]
    place: Place,
}

impl Unstub {
    pub fn run(self) -> Status {
        self.place.open()?.edit(|edit| edit.unstub(&self.command))?;
        Ok(ExitCode::SUCCESS)
    }
}
