//! The lock, and the bookkeeping that has to agree with the log.
//!
//! A call changes the log, a counter and the state, and may be killed between any two writes. So
//! it first notes in the ledger's head what it is about to do, and where the log will then end.
//! Whoever takes the lock next compares that with the log's length: if the line is whole the call
//! happened, with all its effects, and otherwise it did not and its torn line is cut off.

use std::fs::{File, OpenOptions, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt};

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

use super::catalog::{Rules, StoredRule};
use super::head::{self, Head, Intent};
use super::marks::OwnMark;
use super::store::{At, Batch, Store};
use super::{Dir, LEDGER, LOG, OUTCOMES, STORE};
use crate::error::{Context, Error, Kind, Result, bail};
use crate::rule::{Call, Outcome, State};
use crate::text;

/// After the head comes a byte that is 1 if a call has crashed.
const CRASHED: u64 = head::SIZE as u64;
/// Then come the counters, each a count and the epoch in which it was made.
const COUNTERS: u64 = CRASHED + 16;

/// A sandbox's open files. Opening creates none, so a call that races `stop` brings nothing back.
pub(crate) struct Ledger {
    pub dir: Dir,
    file: File,
    pub(super) store: File,
    /// Set if this process is a call.
    mark: Option<OwnMark>,
}

/// The lock, held until this is dropped or the process dies.
pub(crate) struct Locked<'a> {
    guard: Guard<'a>,
    pub(super) log: File,
    pub(super) head: Head,
    /// A call that reached the log, but perhaps not its counter.
    landed: Intent,
    is_torn: bool,
}

/// The lock alone, for work that has to go on even if the log is lost.
pub(super) struct Guard<'a>(pub &'a Ledger);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        // A call that lets go before it is logged is about to wait for something, or to give up.
        self.0.leave_mark();
        // Closing would not do: a child that another thread has just forked shares the lock.
        let _ = self.0.file.unlock();
    }
}

impl Ledger {
    pub fn open(dir: &Dir) -> Result<Self> {
        Self::with(dir, true)
    }

    /// For the call that this process is. From here on, it is either logged or leaves a mark.
    pub fn open_for_call(dir: &Dir, command: &str) -> Result<Self> {
        let mark = OwnMark::new(command);
        let ledger = Self::open(dir).map_err(|error| {
            dir.refuse_other_user(command).unwrap_or_else(|| {
                mark.leave(dir);
                error
            })
        })?;
        // Past this limit a write kills the process.
        if getrlimit(Resource::RLIMIT_FSIZE).is_ok_and(|(limit, _)| limit != RLIM_INFINITY) {
            mark.leave(dir);
        }
        Ok(Self { mark: Some(mark), ..ledger })
    }

    /// For checks, which work in a read-only sandbox too.
    pub(super) fn open_to_read(dir: &Dir) -> Result<Self> {
        Self::with(dir, true).or_else(|_| Self::with(dir, false))
    }

    fn with(dir: &Dir, write: bool) -> Result<Self> {
        let open = |name| match OpenOptions::new().read(true).write(write).open(dir.0.join(name)) {
            Err(cause) if name == LEDGER && cause.kind() == ErrorKind::NotFound => Err(gone(dir)),
            opened => opened.context(|| format!("cannot open {}", text::path(dir.0.join(name)))),
        };
        let file = open(LEDGER)?;
        // Another version may have other files, and then its number is the better complaint.
        let store = open(STORE).or_else(|error| Head::read(&file, dir).and(Err(error)))?;
        Ok(Self { dir: dir.clone(), file, store, mark: None })
    }

    fn leave_mark(&self) {
        self.mark.as_ref().inspect(|mark| mark.leave(&self.dir));
    }

    /// Who may use the sandbox, for a new file to copy.
    pub(super) fn permissions(&self) -> Result<Permissions> {
        Ok(self.file.metadata().context(|| "cannot read the sandbox")?.permissions())
    }

    pub fn is_removed(&self) -> bool {
        !self.file.metadata().is_ok_and(|metadata| metadata.nlink() > 0)
    }

    pub(super) fn guard(&self) -> Result<(Guard<'_>, Head)> {
        if self.file.try_lock().is_err() {
            self.leave_mark();
            while let Err(cause) = self.file.lock() {
                if cause.kind() != ErrorKind::Interrupted {
                    return Err(cause)
                        .context(|| format!("cannot lock the sandbox {}", text::path(&self.dir.0)));
                }
            }
        }
        Ok((Guard(self), Head::read(&self.file, &self.dir)?))
    }

    /// Takes no lock.
    #[cfg(target_os = "linux")]
    pub(super) fn head(&self) -> Result<Head> {
        Head::read(&self.file, &self.dir)
    }

    pub fn lock(&self) -> Result<Locked<'_>> {
        self.lock_with(true)
    }

    pub(super) fn lock_with(&self, write: bool) -> Result<Locked<'_>> {
        let (guard, mut head) = self.guard()?;
        let path = self.dir.0.join(LOG);
        let opened = OpenOptions::new().read(true).write(write).open(&path);
        let (length, log) = match opened.and_then(|log| Ok((log.metadata()?.len(), log))) {
            Err(_) if self.is_removed() => return Err(gone(&self.dir)),
            opened => opened.context(|| format!("cannot open the log {}", text::path(&path)))?,
        };
        let intent = std::mem::take(&mut head.intent);
        if length < head.log_length || length > head.log_length.max(intent.log_length) {
            bail!(
                "something other than cmdshim changed the log {}; `cmdshim reset` starts it afresh",
                text::path(&path)
            );
        }
        let mut locked =
            Locked { guard, log, head, landed: Intent::default(), is_torn: length > head.log_length };
        if locked.is_torn && length == intent.log_length {
            locked.land(intent);
        }
        Ok(locked)
    }

    /// Notes how a call ended, after it was logged. `serial` is what [`Locked::append`] returned.
    pub fn finish(&self, serial: u64, outcome: &Outcome) -> Result<()> {
        let _guard = self.guard()?;
        let at = Batch::write_one(&self.store, outcome)?;
        let outcomes = OpenOptions::new().write(true).open(self.dir.0.join(OUTCOMES));
        let written = outcomes.and_then(|file| file.write_all_at(&at.0.to_le_bytes(), serial * 8));
        written.context(|| "cannot note how the call ended")
    }

    /// Fails later checks. This process may hold the lock already, so it does without.
    pub fn note_crash(&self) {
        let _ = self.file.write_all_at(&[1], CRASHED);
    }

    pub(super) fn has_crashed(&self) -> bool {
        let mut flag = [0];
        self.file.read_exact_at(&mut flag, CRASHED).is_ok() && flag == [1]
    }

    /// Empties the log and zeroes the counters, by starting a new epoch with these values.
    pub(super) fn start_over(&self, head: Head, state: At) -> Result<()> {
        // One more than the calls logged, since a killed call may have left its counter behind.
        let epoch = head.epoch + head.seq + 1;
        // A line that can never be whole: if this process dies, the next cuts the log to nothing.
        let intent = Intent { log_length: u64::MAX, ..Intent::default() };
        let fresh = Head { epoch, state, seq: 0, log_length: 0, unlogged: 0, faults: None, intent, ..head };
        self.write_head(&fresh)?;
        File::create(self.dir.log())
            .context(|| format!("cannot empty the log {}", text::path(self.dir.log())))?;
        self.file.write_all_at(&[0], CRASHED).context(|| "cannot write to the sandbox")?;
        self.write_head(&Head { intent: Intent::default(), ..fresh })
    }

    pub(super) fn write_head(&self, head: &Head) -> Result<()> {
        head.write(&self.file, &self.dir)
    }
}

impl Locked<'_> {
    pub(super) fn ledger(&self) -> &Ledger {
        self.guard.0
    }

    /// How many calls the log holds.
    pub fn seq(&self) -> u64 {
        self.head.seq
    }

    pub fn rules(&self) -> Result<Rules> {
        Rules::new(Store::open(&self.ledger().store)?, &self.head)
    }

    /// How many calls a rule has taken.
    pub fn taken(&self, rule: &StoredRule) -> Result<u64> {
        Ok(self.counts(rule.counter, 1)?[0])
    }

    pub(super) fn counts(&self, first: u64, length: u64) -> Result<Vec<u64>> {
        let mut bytes = vec![0; length as usize * 16];
        // The file ends at the last counter that was ever set, and those beyond it are zero.
        self.ledger()
            .file
            .read_at(&mut bytes, COUNTERS + first * 16)
            .context(|| "cannot read the sandbox's counters")?;
        let count = |(bytes, counter): (&[u8; 16], u64)| match u128::from_le_bytes(*bytes) {
            _ if self.landed.count > 0 && self.landed.counter == counter => self.landed.count,
            both if (both >> 64) as u64 == self.head.epoch => both as u64,
            _ => 0,
        };
        Ok(bytes.as_chunks().0.iter().zip(first..).map(count).collect())
    }

    /// Logs a call, counts it against its rule and replaces the state: all of that, or none.
    /// Returns a serial number that, unlike `seq`, a reset does not hand out again.
    pub fn append(
        &mut self,
        call: &Call,
        turn: Option<(&StoredRule, u64)>,
        state: Option<&State>,
    ) -> Result<u64> {
        let appended = self.try_append(call, turn, state);
        // The head is written in place, which a full disk still allows.
        if appended.is_ok() || self.save(Head { unlogged: self.head.unlogged + 1, ..self.head }).is_ok() {
            self.ledger().mark.as_ref().inspect(|mark| mark.erase());
        }
        appended
    }

    fn try_append(
        &mut self,
        call: &Call,
        turn: Option<(&StoredRule, u64)>,
        state: Option<&State>,
    ) -> Result<u64> {
        let mut line = serde_json::to_vec(call).context(|| "cannot log the call")?;
        line.push(b'\n');
        let (counter, count) = turn.map_or((0, 0), |(rule, taken)| (rule.counter, taken + 1));
        let mut intent = Intent {
            log_length: self.head.log_length + line.len() as u64,
            state: self.head.state,
            counter,
            count,
        };
        if let Some(state) = state {
            intent.state = Batch::write_one(&self.ledger().store, state)?;
        }

        self.save(Head { intent, ..self.head })?;
        if let Err(cause) = self.log.write_all_at(&line, self.head.log_length) {
            self.is_torn = true;
            return Err(cause)
                .context(|| format!("cannot append to the log {}", text::path(self.ledger().dir.log())));
        }
        self.land(intent);
        // The call has happened. If this fails, the next holder of the lock finishes the job.
        let _ = self.save(self.head);
        Ok(self.head.epoch + self.head.seq)
    }

    fn land(&mut self, intent: Intent) {
        self.head =
            Head { seq: self.head.seq + 1, log_length: intent.log_length, state: intent.state, ..self.head };
        (self.landed, self.is_torn) = (intent, false);
    }

    /// Writes a new head, after completing or undoing what the old one intended.
    pub(super) fn save(&mut self, head: Head) -> Result<()> {
        self.cut_torn_line().context(|| "cannot repair the log")?;
        let Intent { counter, count, .. } = self.landed;
        if count > 0 {
            let both = u128::from(self.head.epoch) << 64 | u128::from(count);
            let written = self.ledger().file.write_all_at(&both.to_le_bytes(), COUNTERS + counter * 16);
            written.context(|| "cannot write the sandbox's counters")?;
            self.landed = Intent::default();
        }
        self.ledger().write_head(&head)
    }

    pub(super) fn cut_torn_line(&mut self) -> io::Result<()> {
        if self.is_torn {
            self.log.set_len(self.head.log_length)?;
            self.is_torn = false;
        }
        Ok(())
    }
}

pub(super) fn gone(dir: &Dir) -> Error {
    Error::of(
        Kind::NoSandbox,
        format!("there is no sandbox at {}; it was stopped, or never started", text::path(&dir.0)),
    )
}
