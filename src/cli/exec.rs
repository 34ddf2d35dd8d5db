use super::Status;

/// Run a command, intercepted, in a started sandbox
#[derive(clap::Args)]
pub(super) struct Exec {}

impl Exec {
    pub fn run(self) -> Status {
        anyhow::bail!("`exec` is not built yet")
    }
}
