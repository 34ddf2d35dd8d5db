use super::{Status, print};
use crate::plan::{Dialect, rbenv};

const BATS: &str = include_str!("../../bindings/bats/cmdshim.bash");
const FIND: &str = include_str!("../../bindings/bats/rbenv/find.bash");
const STUB: &str = include_str!("../../bindings/bats/rbenv/stub.bash");

/// Print the helper for a test framework, to save or to eval
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim init bats > test/cmdshim.bash")]
pub(super) struct Init {
    /// The test framework
    framework: Framework,
    /// Which bats-mock the suite is written for
    #[arg(long, value_enum, default_value_t)]
    dialect: Dialect,
}

#[derive(Clone, clap::ValueEnum)]
enum Framework {
    /// `stub` and `unstub`, as in bats-mock
    Bats,
}

impl Init {
    pub fn run(self) -> Status {
        match (self.framework, self.dialect) {
            (Framework::Bats, Dialect::Buildkite) => print(BATS),
            (Framework::Bats, Dialect::Rbenv) => print([FIND, BATS, STUB, rbenv::INSPECT_ARGS].join("\n")),
        }
    }
}
