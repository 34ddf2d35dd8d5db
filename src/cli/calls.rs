use std::borrow::Cow;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use super::Status;
use super::options::Place;
use super::selection::Selection;
use crate::error::{Context, Error, Result, ensure};
use crate::rule::{Call, Pattern, Rows};
use crate::sandbox::{self, Snapshot};
use crate::terminal;
use crate::verify::{self, Gate};

/// Show the calls so far, shell-quoted
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim calls kubectl 'apply ...' --json")]
pub(super) struct Calls {
    /// The command [default: all]
    #[arg(value_name = "NAME")]
    command: Option<String>,
    #[command(flatten)]
    selection: Selection,
    /// Print the log's JSON lines
    #[arg(long)]
    json: bool,
    /// Print only how many there are
    #[arg(long, conflicts_with = "json")]
    count: bool,
    /// Read a log that `run --log` saved, instead of a sandbox's
    #[arg(long, value_name = "FILE", conflicts_with = "dir")]
    log: Option<PathBuf>,
    #[command(flatten)]
    place: Place,
}

impl Calls {
    pub fn run(self) -> Status {
        let mut stdout = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        let mut count = 0_u64;
        self.each(|call| {
            count += 1;
            self.show(&mut stdout, &call).context(|| "cannot write to stdout")
        })?;
        let counted = if self.count { writeln!(stdout, "{count}") } else { Ok(()) };
        counted.and_then(|()| stdout.flush()).context(|| "cannot write to stdout")?;
        Ok(ExitCode::SUCCESS)
    }

    fn each(&self, mut take: impl FnMut(Call) -> Result<()>) -> Result<()> {
        let mut query = self.selection.query(self.command.as_deref().unwrap_or_default())?;
        // A count of 0 would pass for proof, and is refused. Whoever reads a list is only warned.
        if !self.count && query.conditions.args.with_wildcards().is_some() {
            terminal::warn("a wildcard after -- is literal; for a pattern, write one string with no --");
            query.conditions.args = Pattern::parse(query.conditions.args.source()).map_err(Error::new)?;
        }
        if let Some(path) = &self.log {
            ensure!(self.command.as_deref() != Some(""), "the command's name is empty");
            // A pipe cannot be read twice.
            if path.is_file() {
                self.selection.refuse_misread_query(&query.command, || sandbox::Calls::saved(path))?;
            }
            return verify::each_saved(path, &query, take);
        }
        let dir = self.place.open()?;
        if self.command.is_some() {
            let log = Snapshot::unchecked(&dir)?;
            self.selection.refuse_misread_query(&query.command, || log.calls())?;
            return Gate(&dir).each_call(Some(&query), take);
        }
        if self.selection.has_conditions() {
            return Gate(&dir).each_fitting(&query, take);
        }
        let log = Gate(&dir).show()?;
        log.record.faults.iter().for_each(terminal::warn);
        log.calls()?.try_for_each(|call| take(call?))
    }

    fn show(&self, stdout: &mut impl Write, call: &Call) -> io::Result<()> {
        match (self.count, self.json) {
            (true, _) => Ok(()),
            (_, true) => write_json(stdout, call),
            _ => writeln!(stdout, "{call}"),
        }
    }
}

pub(super) fn write_json(to: &mut impl Write, call: &Call) -> io::Result<()> {
    // A line of source may hold a secret that the call was never given.
    let mut call = Cow::Borrowed(call);
    if let Some(masked) = call.site.source.as_ref().map(|source| Rows::new("").masked(source)) {
        call.to_mut().site.source = Some(masked);
    }
    serde_json::to_writer(&mut *to, &call)?;
    to.write_all(b"\n")
}
