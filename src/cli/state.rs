use std::ffi::OsString;
use std::process::ExitCode;

use super::options::Place;
use super::{FAILED_CHECK, Status, print};
use crate::sandbox::Snapshot;

/// Print all state as JSON, print one value, or set one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim state vm/web running")]
pub(super) struct State {
    /// The name to print or set; the status is 1 if there is nothing to print
    name: Option<String>,
    /// Its new value
    #[arg(allow_negative_numbers = true)]
    value: Option<OsString>,
    #[command(flatten)]
    place: Place,
}

impl State {
    pub fn run(self) -> Status {
        let dir = self.place.open()?;
        if let (Some(name), Some(value)) = (&self.name, self.value) {
            dir.edit(|edit| edit.set_state(&edit.state()?.with(name, value.into())))?;
            return Ok(ExitCode::SUCCESS);
        }
        let state = Snapshot::unchecked(&dir)?.rules.state()?;
        match self.name.map(|name| state.get(&name)) {
            None => print(format!("{}\n", serde_json::json!(*state))),
            Some(Some(value)) => print([value, &b"\n"[..]].concat()),
            Some(None) => Ok(FAILED_CHECK.into()),
        }
    }
}
