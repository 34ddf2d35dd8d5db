//! What the Bats helper calls. The helper is saved in users' projects, so these arguments have to
//! keep working even though they are hidden.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::shell::Shell;
use super::{FAILED_CHECK, Status, conclude, lines, print};
use crate::error::{Context, Result};
use crate::fixture::check_stub_name;
use crate::lines::{Lines, coverage};
use crate::rule::Bytes;
use crate::sandbox::{Dir, Fault};
use crate::verify::{Gate, Unstubbed};
use crate::{files, functions, plan, text};

/// The variable in which the helper names the folder that becomes a sandbox on first use.
const DIR_VARIABLE: &str = "CMDSHIM_BATS_DIR";

/// The workings of `stub` and `unstub` in Bats
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim init bats")]
pub(super) struct Bats {
    /// The test's folder
    #[arg(long)]
    dir: PathBuf,
    #[command(subcommand)]
    function: Function,
}

#[derive(clap::Subcommand)]
enum Function {
    /// Append the lines on stdin to a command's plan
    #[command(override_usage = "stub NAME [LINE]...")]
    Stub {
        /// The Bash that runs the lines
        #[arg(long)]
        bash: OsString,
        /// Which bats-mock the lines are written for
        #[arg(long, value_enum, default_value_t)]
        dialect: plan::Dialect,
        /// Let each line answer any number of calls
        #[arg(long)]
        repeat: bool,
        /// The command
        name: String,
    },
    /// Check a command's plan, and remove the command
    #[command(override_usage = "unstub [--allow-missing] NAME")]
    Unstub {
        /// Succeed if the command is not stubbed
        #[arg(long)]
        allow_missing: bool,
        /// The command
        name: String,
        /// bats-mock ignores these, so suites have them
        #[arg(hide = true, allow_hyphen_values = true)]
        _rest: Vec<OsString>,
    },
    /// Print code that turns on the coverage that $CMDSHIM_COVERAGE asks for
    Cover,
    /// Add the test's coverage to that file
    Collect,
    /// Put the code for stubs of functions in the folder, which is no sandbox
    Functions,
}

impl Bats {
    pub fn run(self) -> Status {
        let dir = || open(&self.dir);
        match self.function {
            Function::Stub { bash, dialect, repeat, name } => {
                stub(&dir()?, &name, bash.into(), dialect, repeat, &read_plan()?)
            }
            Function::Unstub { allow_missing, name, .. } => unstub(&dir()?, &name, allow_missing),
            Function::Cover => {
                let variables =
                    Lines::asked(false, None).map(|lines| lines.variables(&dir()?)).transpose()?;
                print(lines::exports(Shell::Sh, &variables.unwrap_or_default()))
            }
            Function::Collect => coverage::collect(&dir()?).map(|()| ExitCode::SUCCESS),
            Function::Functions => {
                fs::create_dir_all(&self.dir)
                    .context(|| format!("cannot create {}", text::path(&self.dir)))?;
                files::replace(&self.dir.join(functions::CODE_NAME), functions::CODE.as_bytes())?;
                Ok(ExitCode::SUCCESS)
            }
        }
    }
}

/// Makes the sandbox at `path` on its first use, if the Bats helper named that folder.
pub(super) fn prepare(path: &Path) -> Result<()> {
    if std::env::var_os(DIR_VARIABLE).is_some_and(|named| named == path) {
        open(path)?;
    }
    Ok(())
}

/// A test may empty its own folder, and the new sandbox there would then verify.
fn open(path: &Path) -> Result<Dir> {
    let note_if_second = |dir: &Dir| match witness(dir).map(fs::File::create_new) {
        Some(Err(cause)) if cause.kind() == io::ErrorKind::AlreadyExists => {
            Fault::SandboxDeleted { path: dir.path().as_os_str().into() }.note(dir)
        }
        _ => Ok(()),
    };
    Dir::open_or_create(path, note_if_second)
}

/// A file outside the test's folder, in Bats's own, that says that a sandbox was made there.
fn witness(dir: &Dir) -> Option<PathBuf> {
    let run = Path::new(&std::env::var_os("BATS_RUN_TMPDIR")?).canonicalize().ok()?;
    let mut name = OsString::from("cmdshim");
    for part in dir.path().strip_prefix(&run).ok()? {
        name.extend(["-".as_ref(), part]);
    }
    // Each retry of a test gets a new folder at the same path, and Bats then writes this file again.
    if let Ok(file) = dir.path().with_extension("name").metadata() {
        name.push(format!("-{}-{}", file.mtime(), file.mtime_nsec()));
    }
    Some(run.join(name))
}

/// Lets a test that has stopped its sandbox on purpose make another.
pub(super) fn forget(dir: &Dir) {
    let _ = witness(dir).map(fs::remove_file);
}

/// Each line ends in a newline, and the helper's here-string adds one more.
fn read_plan() -> Result<Vec<u8>> {
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input).context(|| "cannot read the plan")?;
    input.pop();
    Ok(input)
}

fn stub(dir: &Dir, name: &str, bash: Bytes, dialect: plan::Dialect, repeat: bool, input: &[u8]) -> Status {
    check_stub_name(name)?;
    dir.edit(|edit| {
        edit.excuse_lost_shims(name)?;
        if !edit.rules.is_stubbed(name) {
            // A file of the suite's own gives way. If it will not, making the link says so.
            let _ = fs::remove_file(dir.bin().join(name));
        }
        let lines = input.split_inclusive(|byte| *byte == b'\n').filter_map(|line| line.strip_suffix(b"\n"));
        plan::append(edit, name, bash, dialect, repeat, lines)
    })?;
    Ok(ExitCode::SUCCESS)
}

fn unstub(dir: &Dir, name: &str, allow_missing: bool) -> Status {
    match Gate(dir).unstub_plan(name)? {
        Unstubbed::Failed(report) => conclude(Some(report)),
        Unstubbed::WasNotStubbed if !allow_missing => {
            // Suites compare this text, so it has no prefix.
            writeln!(io::stderr(), "{} is not stubbed", text::escape(name))
                .context(|| "cannot write to stderr")?;
            Ok(FAILED_CHECK.into())
        }
        Unstubbed::AsPlanned | Unstubbed::WasNotStubbed => Ok(ExitCode::SUCCESS),
    }
}
