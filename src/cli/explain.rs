use std::ffi::OsString;
use std::path::PathBuf;

use super::{FAILED_CHECK, Status, print};
use crate::fixture::Fixture;
use crate::rule::Bytes;
use crate::verify::explain;

/// Show which rule would answer a call and why the others would not; runs nothing
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim explain -f cluster.json -- kubectl get pods -n prod")]
pub(super) struct Explain {
    /// A fixture to load; a later one goes in front
    #[arg(short = 'f', long = "fixture", value_name = "FIXTURE", required = true)]
    fixtures: Vec<PathBuf>,
    /// The call's stdin, for rules that have a condition on it
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    stdin: Option<OsString>,
    /// The command and its arguments
    #[arg(value_name = "NAME ARG", required = true, trailing_var_arg = true)]
    call: Vec<OsString>,
}

impl Explain {
    pub fn run(self) -> Status {
        let fixture = Fixture::read(&self.fixtures)?;
        let args: Vec<_> = self.call[1..].iter().cloned().map(Bytes::from).collect();
        let stdin = self.stdin.map(Bytes::from);
        let explanation = explain(&fixture, &self.call[0].to_string_lossy(), &args, stdin.as_deref())?;
        let printed = print(explanation.text + "\n")?;
        Ok(if explanation.is_answered { printed } else { FAILED_CHECK.into() })
    }
}
