use std::path::PathBuf;

use serde_json::json;

use super::lines::{self, LineOptions};
use super::options::Setup;
use super::shell::Shell;
use super::{Status, print};
use crate::fixture::Fixture;
use crate::functions;
use crate::rule::Bytes;
use crate::sandbox::{DIR_VARIABLE, Isolation};

/// Start a sandbox, and print code that puts it on PATH
#[derive(clap::Args)]
#[command(after_help = r#"Example:
  eval "$(cmdshim start -f cluster.json)"
  cmdshim start --shell fish | source"#)]
pub(super) struct Start {
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    lines: LineOptions,
    /// Where to put the sandbox [default: a new temporary folder]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The shell to print code for
    #[arg(long, value_enum, default_value_t)]
    shell: Shell,
    /// Print the sandbox's dir, bin and log as JSON instead; with --hermetic or --hide, its PATH too
    #[arg(long, conflicts_with = "shell")]
    json: bool,
}

impl Start {
    pub fn run(self) -> Status {
        let (fixture, isolation) = (Fixture::read(&self.setup.fixtures)?, self.setup.isolation());
        let (dir, search_path) = self.setup.create(self.dir.as_deref(), fixture)?;
        let mut variables = self.lines.variables_for_new(&dir)?;
        if self.json {
            variables.extend(functions::variables(&dir, |name| std::env::var_os(name))?);
            let (path, bin, log) =
                (Bytes::from(dir.path().as_os_str()), Bytes::from(dir.bin()), Bytes::from(dir.log()));
            let mut facts = json!({ "dir": path, "bin": bin, "log": log });
            if !matches!(isolation, Isolation::Open) {
                facts["path"] = json!(search_path.inner);
            }
            if !variables.is_empty() {
                facts["env"] = lines::as_json(&variables);
            }
            return print(format!("{facts}\n"));
        }
        let code = [
            self.shell.export(DIR_VARIABLE, Some(dir.path().as_os_str())),
            self.shell.export("PATH", Some(search_path.inner.as_os_str())),
            self.shell.stop_hashing(),
            lines::start_code(self.shell, &dir, &variables)?,
            self.shell.stub_functions(&dir).inspect_err(|_| drop(dir.remove()))?,
        ];
        print(code.concat())
    }
}
