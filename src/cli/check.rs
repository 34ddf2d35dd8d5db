use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::{Value, json};

use super::{MISUSE, Status, print};
use crate::fixture::{Fixture, ScriptFault};
use crate::rule::missing_method;
use crate::sandbox::search_path;
use crate::{terminal, text};

/// Validate fixtures and their scripts and templates, and warn of rules that an earlier one hides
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
            let Some(fixture) = valid(path) else {
                status = MISUSE.into();
                continue;
            };
            let rules = text::count(fixture.rule_count() as u64, "rule");
            let commands = text::count(fixture.commands.len() as u64, "command");
            print(format!("{}: ok, {rules} for {commands}\n", text::path(path)))?;
        }
        Ok(status)
    }
}

/// Reports all that is wrong with a fixture, and returns it unless that makes it invalid.
fn valid(path: &Path) -> Option<Fixture> {
    let fixture = Fixture::read(&[path]).map_err(terminal::fail).ok()?;
    fixture.hidden_rules().into_iter().for_each(terminal::warn);
    let real_program = |name: &str| search_path::find_all_real(name, &search_path::current()).next();
    let mut faults = fixture.script_faults(real_program);
    for entry in fixture.commands.values().flatten() {
        let origin = &entry.rule.origin;
        if json!(entry.rule.conditions.state).to_string().contains("{{") {
            terminal::warn(format_args!(
                r#"{origin}: "state" has a literal {{{{; only a string or "contains" with "template": true is rendered"#
            ));
        }
        for fault in templates(&json!(entry.responses)).into_iter().filter_map(missing_method) {
            faults.push(ScriptFault::Syntax(format!("{origin}: {fault}")));
        }
    }
    let is_valid = !faults.iter().any(|fault| matches!(fault, ScriptFault::Syntax(_)));
    for fault in faults {
        match fault {
            ScriptFault::Unchecked(warning) => terminal::warn(warning),
            ScriptFault::Syntax(error) => terminal::fail(error),
        }
    }
    is_valid.then_some(fixture)
}

/// Finds each `Text::Template` in the serialized form, so that no kind of response is forgotten.
fn templates(value: &Value) -> Vec<&str> {
    match value {
        Value::Array(items) => items.iter().flat_map(templates).collect(),
        Value::Object(map) => map.values().flat_map(templates).chain(value["Template"].as_str()).collect(),
        _ => Vec::new(),
    }
}
