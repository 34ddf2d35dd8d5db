use super::Status;

/// Fail each call of a script in turn
#[derive(clap::Args)]
pub(super) struct Sweep {}

impl Sweep {
    pub fn run(self) -> Status {
        anyhow::bail!("`sweep` is not built yet")
    }
}
