//! Reads the log, one line at a time however long it is.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::faults::{Fault, Record};
use super::inventory::Inventory;
use super::marks::Mark;
use super::store::At;
use super::{Dir, Ledger, OUTCOMES, Rules, StoredRule};
use crate::error::{Context, Error, Result, bail};
use crate::rule::{Call, Outcome};
use crate::terminal::Printed;
use crate::text;

/// Rules, counters and log as they were at one instant. It holds no lock.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub rules: Rules,
    /// How many calls the log holds.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub seq: u64,
    /// What was recorded, and the faults that show at this instant.
    pub record: Record,
    /// If set, these are its calls, and it no longer reads the file.
    pub held: Option<Vec<Call>>,
    dir: Dir,
    counts: Vec<u64>,
    epoch: u64,
    log_length: u64,
}

impl Snapshot {
    /// The sandbox as it is, whatever its faults and whichever calls are under way. That serves to
    /// show or save the log, and proves nothing: a check goes through `verify::Gate`.
    pub fn unchecked(dir: &Dir) -> Result<Self> {
        let ledger = Ledger::open_to_read(dir)?;
        let mut locked = ledger.lock().or_else(|_| ledger.lock_with(false))?;
        // For the sake of whoever reads the file next. This reader stops short of the line anyway.
        let _ = locked.cut_torn_line();
        let (rules, head) = (locked.rules()?, locked.head);
        let mut record = Record::read(&rules.store, &head)?;
        record.add((head.unlogged > 0).then_some(Fault::Unwritten(head.unlogged)));
        record.add(ledger.has_crashed().then_some(Fault::Crashed));
        record.add(Mark::all(dir)?.iter().filter_map(Mark::fault));
        record.add(rules.store.get::<Inventory>(head.inventory)?.audit(dir, &rules));
        record.add(dir.audit_functions(&rules)?);
        Ok(Self {
            counts: locked.counts(0, rules.catalog.counters)?,
            rules,
            seq: head.seq,
            record,
            held: None,
            dir: dir.clone(),
            epoch: head.epoch,
            log_length: head.log_length,
        })
    }

    /// The faults that spoil every check.
    pub fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.record.faults.iter().filter(|fault| !fault.is_partial())
    }

    /// How many calls a rule has taken.
    pub fn taken(&self, rule: &StoredRule) -> u64 {
        self.counts.get(rule.counter as usize).copied().unwrap_or(0)
    }

    /// Every call in order, each with its outcome if that is known by now.
    pub fn calls(&self) -> Result<Box<dyn Iterator<Item = Result<Call>> + '_>> {
        if let Some(held) = &self.held {
            return Ok(Box::new(held.iter().cloned().map(Ok)));
        }
        let mut outcomes = self.outcomes()?;
        outcomes.seek(SeekFrom::Start((self.epoch + 1) * 8)).context(|| "cannot read the calls' outcomes")?;
        let outcomes = Some((BufReader::new(outcomes), &self.rules));
        Ok(Box::new(Calls { outcomes, ..Calls::open(&self.dir.log(), self.log_length)? }))
    }

    /// Reads the calls into memory, and from now on has only those that `keeps` accepts.
    #[cfg(feature = "cli")]
    pub fn retain(&mut self, keeps: impl Fn(&Call) -> bool) -> Result<()> {
        let kept = self.calls()?.filter(|call| call.as_ref().map_or(true, &keeps)).collect::<Result<_>>()?;
        self.held = Some(kept);
        Ok(())
    }

    /// What a failed call said about itself.
    pub fn report(&self, call: &Call) -> Option<Printed> {
        let mut address = [0; 8];
        self.outcomes().ok()?.read_exact_at(&mut address, (self.epoch + call.seq) * 8).ok()?;
        match outcome(&self.rules, address)? {
            Outcome::Failed { report, .. } => Some(report),
            _ => None,
        }
    }

    fn outcomes(&self) -> Result<File> {
        let path = self.dir.0.join(OUTCOMES);
        File::open(&path).context(|| format!("cannot read {}", text::path(&path)))
    }
}

/// `None` for a call that had not ended when the snapshot was taken.
fn outcome(rules: &Rules, address: [u8; 8]) -> Option<Outcome> {
    let at = Some(u64::from_le_bytes(address)).filter(|&at| at > 0)?;
    rules.outcome(At(at)).ok()
}

pub(crate) struct Calls<'a> {
    path: PathBuf,
    lines: std::io::Take<BufReader<File>>,
    line: Vec<u8>,
    number: u64,
    outcomes: Option<(BufReader<File>, &'a Rules)>,
}

impl Calls<'_> {
    /// The calls of a log that was saved from a sandbox.
    #[cfg(feature = "cli")]
    pub fn saved(path: &Path) -> Result<Self> {
        Self::open(path, u64::MAX)
    }

    fn open(path: &Path, length: u64) -> Result<Self> {
        let file = File::open(path).context(|| format!("cannot read the log {}", text::path(path)))?;
        let lines = BufReader::with_capacity(length.min(1 << 16) as usize, file).take(length);
        Ok(Self { path: path.into(), lines, line: Vec::new(), number: 0, outcomes: None })
    }

    fn read(&mut self) -> Result<Option<Call>> {
        self.line.clear();
        while self.line.trim_ascii().is_empty() {
            self.number += 1;
            let read = self.lines.read_until(b'\n', &mut self.line);
            if read.context(|| format!("cannot read the log {}", text::path(&self.path)))? == 0 {
                return Ok(None);
            }
        }
        let mut call = parse(&self.line).context(|| format!("{}:{}", text::path(&self.path), self.number))?;
        if let Some((outcomes, rules)) = &mut self.outcomes {
            let mut address = [0; 8];
            // A call that was logged with its error has nothing more to learn.
            if outcomes.read_exact(&mut address).is_ok() && call.error.is_none() {
                outcome(rules, address).inspect(|outcome| call.set_outcome(outcome));
            }
        }
        Ok(Some(call))
    }
}

impl Iterator for Calls<'_> {
    type Item = Result<Call>;

    fn next(&mut self) -> Option<Result<Call>> {
        self.read().transpose()
    }
}

fn parse(line: &[u8]) -> Result<Call> {
    #[derive(Deserialize)]
    struct Versioned {
        v: u32,
    }
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let call = serde_json::from_slice::<Call>(line);
    match call.as_ref().map(|call| call.v).or_else(|_| serde_json::from_slice(line).map(|Versioned { v }| v))
    {
        Ok(v) if v != Call::VERSION => {
            bail!("this cmdshim reads log version {}, not version {v}", Call::VERSION)
        }
        _ => call.map_err(|cause| {
            // The parser saw this line alone, so its own line number would mislead.
            let cause = cause.to_string().replace(&format!(" at line {} ", cause.line()), " at ");
            Error::new(format!("this line is not a call: {}", text::escape(cause)))
        }),
    }
}
