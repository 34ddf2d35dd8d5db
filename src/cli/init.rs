use super::{Status, print};

/// Print the helper for a test framework, to save or to eval
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim init bats > test/cmdshim.bash")]
pub(super) struct Init {
    /// The test framework
    framework: Framework,
}

#[derive(Clone, clap::ValueEnum)]
enum Framework {
    /// `stub` and `unstub`, as in bats-mock
    Bats,
}

impl Init {
    pub fn run(self) -> Status {
        match self.framework {
            Framework::Bats => print(include_str!("../../bindings/bats/cmdshim.bash")),
        }
    }
}
