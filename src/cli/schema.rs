use super::{Status, print};
use crate::fixture;

/// Print the JSON Schema of a fixture
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim schema > cmdshim.schema.json")]
pub(super) struct Schema {}

impl Schema {
    pub fn run(self) -> Status {
        print(format!("{:#}\n", fixture::schema()))
    }
}
