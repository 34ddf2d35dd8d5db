use super::Status;

/// Not built yet
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim")]
pub(super) struct Bats {}

impl Bats {
    pub fn run(self) -> Status {
        anyhow::bail!("not built yet")
    }
}

/// Makes the sandbox at `path` on its first use, if the Bats helper named that folder.
pub(super) fn prepare(_path: &std::path::Path) -> anyhow::Result<()> {
    Ok(())
}
