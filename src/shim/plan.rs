//! A call to a command that has a bats-mock plan.

use super::Invocation;
use crate::error::{Result, bail};
use crate::rule::Outcome;
use crate::rule::plan::Line;
use crate::sandbox::Rules;

/// The status of a call that the plan does not admit.
pub(super) const REFUSED: u8 = 1;

/// The turn that a call takes.
pub(super) struct Turn {
    /// How many calls came before it.
    pub index: u64,
    /// `None` past the end of the plan.
    pub line: Option<Line>,
    /// Why the line does not admit the call, for the log's `error`.
    pub refusal: Option<String>,
}

/// Remembers what Bash made of a line between tries for the lock.
#[derive(Default)]
pub(super) struct Reader {}

impl Reader {
    /// Under the lock: sets the turn's refusal, or returns `false` if `expand` has to run first.
    pub fn judge(&self, _call: &Invocation, _turn: &mut Turn) -> bool {
        true
    }

    /// Without the lock. An error is logged, and fails the call with status 125.
    pub fn expand(&mut self, _call: &Invocation, _rules: &Rules, _turn: &Turn) -> Result<()> {
        bail!("plans are not built yet")
    }

    /// After the call is logged. The outcome is stored, and nothing is printed for it.
    pub fn answer(&self, _call: &Invocation, _rules: &Rules, _turn: &Turn) -> Result<Outcome> {
        bail!("plans are not built yet")
    }
}
