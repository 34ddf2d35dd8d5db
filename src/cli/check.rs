use std::path::PathBuf;
use std::process::ExitCode;

use super::{MISUSE, Status, print};
use crate::fixture::Fixture;
use crate::{terminal, text};

/// Validate fixtures, and warn of rules that an earlier one hides
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim check tests/fixtures/*.json")]
pub(super) struct Check {
    /// The fixtures, each checked on its own; - reads stdin
    #[arg(value_name = "FIXTURE", required = true)]
    fixtures: Vec<PathBuf>,
}

impl Check {
    pub fn run(self) -> Status {
        let mut status = ExitCode::SUCCESS;
        for path in &self.fixtures {
            match Fixture::read(&[path]) {
                Ok(fixture) => {
                    fixture.hidden_rules().into_iter().for_each(terminal::warn);
                    let (rules, commands) = (fixture.rule_count() as u64, fixture.commands.len() as u64);
                    print(format!(
                        "{}: ok, {} for {}\n",
                        text::path(path),
                        text::count(rules, "rule"),
                        text::count(commands, "command")
                    ))?;
                }
                Err(error) => {
                    terminal::fail(error);
                    status = MISUSE.into();
                }
            }
        }
        Ok(status)
    }
}
