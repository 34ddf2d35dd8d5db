//! Reads content of any size through a window of fixed size.
//!
//! Each window repeats the end of the one before, so whatever is shorter than [`MARGIN`] is seen
//! whole, with the text around it, in one of them.

use std::io::Read;
use std::ops::Range;

use crate::error::{Context, Result, bail};
use crate::process;
use crate::shim::capture::Content;

const SIZE: usize = 512 << 10;
const MARGIN: usize = 32 << 10;

/// Calls `visit` with each window and the part of it that is its turn. The parts follow each other.
/// `visit` returns where its part ended, which may be later than it was asked.
pub(super) fn slide(
    content: &Content,
    mut visit: impl FnMut(&[u8], Range<usize>) -> Result<usize>,
) -> Result<()> {
    let failed = || "cannot read a recorded call";
    let mut source = content.open().context(failed)?;
    let (mut window, mut done) = (Vec::new(), 0);
    loop {
        stop_if_interrupted()?;
        let room = SIZE - window.len();
        let is_last = source.by_ref().take(room as u64).read_to_end(&mut window).context(failed)? < room;
        let end = if is_last { window.len() } else { line_start(&window, SIZE - MARGIN) };
        if done < end {
            done = visit(&window, done..end)?;
        }
        if is_last {
            return Ok(());
        }
        let dropped = line_start(&window, done - MARGIN);
        window.drain(..dropped);
        done -= dropped;
    }
}

/// The same for a search, which may see some text twice.
pub(super) fn scan(content: &Content, mut visit: impl FnMut(&[u8])) -> Result<()> {
    slide(content, |text, part| {
        // The last line may be cut short, and half a secret is a value like any other.
        let is_last = part.end == text.len();
        let end = memchr::memrchr(b'\n', &text[part.end..])
            .filter(|_| !is_last)
            .map_or(text.len(), |at| part.end + at);
        visit(&text[..end]);
        Ok(part.end)
    })
}

/// The start of the line that `at` is in. In a very long line, the start of its character.
fn line_start(text: &[u8], at: usize) -> usize {
    let from = at.saturating_sub(MARGIN);
    let character = || (from..=at).rev().take(4).find(|at| text[*at] & 0xc0 != 0x80).unwrap_or(at);
    memchr::memrchr(b'\n', &text[from..at]).map_or_else(character, |newline| from + newline + 1)
}

/// Half a recording must not take the place of a whole one.
pub(super) fn stop_if_interrupted() -> Result<()> {
    if process::received_signal().is_some() {
        bail!("interrupted");
    }
    Ok(())
}

/// Fails once `record` is interrupted.
pub(super) struct Interruptible<R>(pub R);

impl<R: std::io::Read> std::io::Read for Interruptible<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        stop_if_interrupted().map_err(std::io::Error::other)?;
        self.0.read(buffer)
    }
}

/// Whether `text` is data in which a path cannot change its length. A list that `-print0` made is not.
pub(super) fn is_binary(text: &[u8]) -> bool {
    let head = &text[..text.len().min(4096)];
    head.windows(3).any(|bytes| bytes == [0; 3]) || head.iter().any(|b| matches!(b, 1..=6 | 14..=26))
}
