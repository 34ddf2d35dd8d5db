use super::Status;

/// Not built yet
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim")]
pub(super) struct Bridge {}

impl Bridge {
    pub fn run(self) -> Status {
        anyhow::bail!("not built yet")
    }
}
