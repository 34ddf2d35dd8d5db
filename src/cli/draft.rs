use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};

use super::{FAILED_CHECK, Status};
use crate::error::Context;
use crate::fixture::Fixture;
use crate::intercept::{Drafting, Options};
use crate::process::{self, Launch};
use crate::record::draft::Drafter;
use crate::rule::Bytes;
use crate::sandbox::{basic, search_path};
use crate::sweep::{Input, Output, Settings};
use crate::{files, job, terminal, text};

/// Run a script harmlessly, with no real service, and write a first fixture for it (Linux)
///
/// Exits 0 if CMD did, 125 if set-up fails, and otherwise 1.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim draft -o install.json -- ./install.sh")]
pub(super) struct Draft {
    /// The fixture to write, or to add to
    #[arg(short, long, value_name = "FIXTURE")]
    output: PathBuf,
    /// Programs to run, besides @basic and the folder's own scripts
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    allow: Vec<String>,
    /// Basic programs to stub
    #[arg(short, long = "command", value_name = "LIST", value_delimiter = ',')]
    commands: Vec<String>,
    /// Make these commands look uninstalled
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    hide: Vec<String>,
    /// One more place that CMD can write in; repeatable
    #[arg(long, value_name = "PATH")]
    writable: Vec<PathBuf>,
    /// End the script after this long
    #[arg(long, value_name = "DURATION", default_value = "20s", value_parser = super::sweep::timeout)]
    timeout: Duration,
    /// The command to run, and its arguments
    #[arg(value_name = "CMD", required = true, trailing_var_arg = true)]
    line: Vec<OsString>,
}

impl Draft {
    pub fn run(self) -> Status {
        let claimed = super::run::inputs_of(&Fixture::default(), &self.line).claim(&self.output, "the draft");
        claimed.context(|| format!("cannot draft to {}", text::path(&self.output)))?;
        process::relay_signals();
        let scratch =
            tempfile::Builder::new().prefix("cmdshim-").tempdir().and_then(|made| made.keep().canonicalize());
        let scratch =
            scratch.context(|| format!("cannot create a folder in {}", text::path(env::temp_dir())))?;
        let status = self.run_with(&scratch);
        files::remove(&scratch).and(status)
    }

    fn run_with(&self, scratch: &Path) -> Status {
        let (home, prevented) = (scratch.join("home"), scratch.join("prevented"));
        fs::create_dir(&home).context(|| format!("cannot create {}", text::path(&home)))?;
        // SAFETY: there is no other thread yet. The fixture's `<$HOME>` has to mean this folder too.
        unsafe { env::set_var("HOME", &home) };
        let mut commands = self.commands.clone();
        commands.extend((!self.allow.iter().any(|name| name == "sleep")).then(|| "sleep".into()));
        let drafter = Drafter { fixture: self.output.clone(), commands, hidden: self.hide.clone() };
        let drafted = drafter.run(&self.settings(scratch, &prevented), scratch)?;

        let (has_succeeded, is_answered) = (drafted.has_succeeded(), drafted.is_answered());
        let mut summary = drafted.summary();
        for harm in BTreeSet::from_iter(fs::read_to_string(prevented).unwrap_or_default().lines()) {
            summary.line(format_args!("warning: only a draft stops the script's attempt to {harm}"));
        }
        if has_succeeded && is_answered {
            let uses_home = fs::read_dir(&home).is_ok_and(|mut entries| entries.next().is_some());
            summary.line("to replay it, run:").line(self.replay(uses_home));
        } else {
            let line = env::args_os().skip(1).map(|word| job::without_secret(word.as_encoded_bytes()));
            summary
                .line("to go further, edit the fixture and run:")
                .line(format_args!("cmdshim {}", text::quote_all(line)));
        }
        terminal::note(summary);
        Ok(if has_succeeded { ExitCode::SUCCESS } else { FAILED_CHECK.into() })
    }

    fn settings(&self, scratch: &Path, prevented: &Path) -> Settings {
        // A basic program that is not installed gets a rule, as any other command does.
        let path = env::var_os("PATH").unwrap_or_default();
        let installed =
            basic::programs().filter(|name| search_path::find_all(name.as_ref(), &path).next().is_some());
        let only =
            installed.map(String::from).chain(self.allow.clone()).map(|name| Bytes::from(name.as_bytes()));
        let writable = [&self.writable[..], &[scratch.into()]].concat();
        let own = writable.iter().flat_map(|path| path.canonicalize()).map(Bytes::from).collect();
        let drafting = Some(Drafting { own, prevented: prevented.as_os_str().into() });
        Settings {
            launch: Launch::of(&self.line),
            input: (!io::stdin().is_terminal()).then(Input::default),
            output: Output::Kept,
            interception: Some(Options { only: Some(only.collect()), trace: false, drafting }),
            writable: Some(writable),
            copies: Some(1),
            timeout: Some(self.timeout),
            ..Settings::default()
        }
    }

    fn replay(&self, uses_home: bool) -> String {
        let mut line = String::from(match uses_home {
            true => r#"home=$(mktemp -d) && HOME=$home cmdshim run --strict --confine --writable "$home""#,
            false => "cmdshim run --strict --confine",
        });
        for path in &self.writable {
            line += &format!(" --writable {}", text::quote(path.as_os_str().as_encoded_bytes()));
        }
        if !self.hide.is_empty() {
            line += &format!(" --hide {}", text::quote(self.hide.join(",")));
        }
        let only = text::quote([&[basic::NAME.into(), "./".into()], &self.allow[..]].concat().join(","));
        let fixture = text::quote(self.output.as_os_str().as_encoded_bytes());
        let command = text::quote_all(self.line.iter().map(|it| job::without_secret(it.as_encoded_bytes())));
        format!("{line} --only {only} -f {fixture} -- {command}")
    }
}
