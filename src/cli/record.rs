use super::Status;

/// Not built yet
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim")]
pub(super) struct Record {}

impl Record {
    pub fn run(self) -> Status {
        anyhow::bail!("not built yet")
    }
}
