use super::Status;

/// Print the manual page
#[derive(clap::Args)]
pub(super) struct Man {}

impl Man {
    pub fn run(self) -> Status {
        anyhow::bail!("`man` is not built yet")
    }
}
