use std::path::PathBuf;
use std::process::ExitCode;

use super::options::Place;
use super::{Status, shell};
use crate::fixture::Fixture;

/// Add fixtures to the sandbox, in front of its rules
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim load overrides.json")]
pub(super) struct Load {
    /// The fixtures, a later one in front; - reads stdin
    #[arg(value_name = "FIXTURE", required = true)]
    fixtures: Vec<PathBuf>,
    #[command(flatten)]
    place: Place,
}

impl Load {
    pub fn run(self) -> Status {
        shell::load(&self.place.open()?, Fixture::read(&self.fixtures)?)?;
        Ok(ExitCode::SUCCESS)
    }
}
